"""The messages that a partition's worker publishes."""

from collections.abc import Iterator

from shadowsettle.ledger.deferral import Settled
from shadowsettle.ledger.partition import Outcome
from shadowsettle.rules.catalog import RULES_VERSION
from shadowsettle.schemas.amounts import Position, Published, RunRecord, checksum
from shadowsettle.schemas.codec import encode
from shadowsettle.schemas.cross_day import CrossDayMessage
from shadowsettle.schemas.provisional_records import Running
from shadowsettle.state.integrity import ANCHORED_HEADER
from shadowsettle.state.log import (
    ENVELOPE_BYTES,
    EVENTS,
    FINALS,
    PROVISIONAL_AMOUNTS,
    RUNS,
    Log,
    Message,
)

MOST_WARNINGS = 100


class Outputs:
    def __init__(self, log: Log, number: int) -> None:
        self._log, self._number = log, number

    def of(self, topic: str, key: str, value: Published) -> Message:
        return Message(topic, self._number, key, encode(value))

    def of_outcome(self, outcome: Outcome) -> list[Message]:
        """Without its rejections. An answer must follow the sums of the runs that it waited for."""
        of_runs = (message for run in outcome.runs for message in self.of_run(run))
        return [*of_runs, *map(self.to_day, outcome.cross_day)]

    def of_run(self, run: Settled) -> Iterator[Message]:
        settlement = run.settlement
        for final in settlement.finals:
            yield self.of(FINALS, final.key, final)
        warnings = list(settlement.warnings[:MOST_WARNINGS])
        if more := len(settlement.warnings) - len(warnings):
            warnings.append(f"and {more} more")
        record = RunRecord(
            day=settlement.day,
            run=settlement.run,
            position=Position(partition=self._number, offset=run.offset),
            rules=RULES_VERSION,
            count=len(settlement.finals),
            checksum=checksum(settlement.finals),
            warnings=tuple(warnings),
        )
        yield self.of(RUNS, record.key, record)._replace(headers=[(ANCHORED_HEADER, b"1")])
        yield from map(self.to_day, run.sums)

    def of_running(self, amount: Running) -> Message:
        data = amount.data
        if len(data) > self._log.largest_message_bytes - ENVELOPE_BYTES:
            # The amount matters more than its split, and the partition more than either.
            data = encode(amount.read().model_copy(update={"nodes": ()}))
        return Message(PROVISIONAL_AMOUNTS, self._number, amount.key, data)

    def to_day(self, message: CrossDayMessage) -> Message:
        return Message(EVENTS, self._log.partition_of(message.day), message.day, encode(message))
