"""Applies one partition's records to a ledger. The worker and replay both read the log this way."""

from __future__ import annotations

from dataclasses import dataclass, field

from shadowsettle.ledger.deferral import Deferral, Refused, Settled
from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.ledger.record_filter import RecordFilter, Verdict
from shadowsettle.ledger.records import (
    is_for_every_day,
    read_for_forwarding,
    read_record,
    source_of,
)
from shadowsettle.schemas.amounts import Position, Rejected
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.cross_day import CrossDayMessage
from shadowsettle.schemas.disputes import DisputeRecord
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.imports import ImportRecord
from shadowsettle.state.log import Log, Record
from shadowsettle.state.placement import COPY_HEADER, header
from shadowsettle.state.progress import FailedRun, Progress
from shadowsettle.state.provenance import provenance_of


@dataclass(slots=True)
class Outcome:
    """What one record gave rise to. An answer can release runs and events from before it."""

    runs: list[Settled] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)
    failed_runs: list[FailedRun] = field(default_factory=list)
    """Each is among the rejected too."""
    cross_day: list[CrossDayMessage] = field(default_factory=list)
    """They go out after the runs' own sums."""
    needs_forwarding: bool = False
    """It counts, or counts in full, only once the forwarder has copied it."""

    def __bool__(self) -> bool:
        return bool(self.runs or self.rejected or self.cross_day)


class LogPartition:
    def __init__(
        self,
        log: Log,
        number: int,
        ledger: Ledger,
        progress: Progress | None = None,
        answers: bool = True,
    ) -> None:
        """Unless it `answers`, asks are passed over: a replay finds their answers in the log."""
        self.number, self.ledger = number, ledger
        self._partitions, self.home_of = log.partitions, log.partition_of
        holds = ledger.holds
        ledger.holds = lambda day: self.home_of(day) == number and holds(day)
        failed = {each.offset for each in progress.failed_runs} if progress else set()
        self.deferral = Deferral(ledger, self.home_of, answers, failed)
        self.filter = RecordFilter(log, number, progress)

    def apply(self, record: Record) -> Outcome:
        return self.apply_as(self.filter.judge(record), record)

    def apply_as(self, verdict: Verdict, record: Record) -> Outcome:
        if verdict is Verdict.FORWARDED:
            return self._checked(record)
        return self.apply_once(record) if verdict is Verdict.COUNTS else Outcome()

    def apply_again(self, record: Record, day: str) -> Outcome:
        """Apply what a record holds for one day, or for REGISTRATIONS. Its answers are out."""
        holds, self.deferral.is_replaying = self.ledger.holds, True
        self.ledger.holds = lambda name: name == day
        try:
            return self.apply_once(record)
        finally:
            self.ledger.holds, self.deferral.is_replaying = holds, False

    def apply_once(self, record: Record) -> Outcome:
        """For a record that is known to count."""
        try:
            source = source_of(record)
            entry = read_record(record.value, self._partitions)
            entry.provenance = provenance_of(record)
        except BadInput as error:
            return Outcome(rejected=[self._rejected(Refused(record.offset, error, record.value))])
        entry.source = f"partition {self.number} offset {record.offset}"
        if not entry.size and isinstance(entry.event, ImportRecord | DisputeRecord):
            return Outcome()
        is_registration = is_for_every_day(entry)
        homes = set(range(self._partitions) if is_registration else map(self.home_of, entry.days))
        outcome = self._applied(entry, record.offset) if self.number in homes else Outcome()
        is_copy = is_registration and header(record, COPY_HEADER) is not None
        if is_copy and self.number:
            return Outcome()  # Partition 0 reports a refusal for all the copies.
        outcome.needs_forwarding = not (is_copy or source) and bool(homes - {self.number})
        return outcome

    def _checked(self, record: Record) -> Outcome:
        """A record that cannot be forwarded is rejected where its producer put it."""
        try:
            read_for_forwarding(record.value, self._partitions)
        except BadInput as error:
            return Outcome(rejected=[self._rejected(Refused(record.offset, error, record.value))])
        return Outcome(needs_forwarding=True)

    def _applied(self, entry: Entry, offset: int) -> Outcome:
        outcome, self.ledger.next_offset = Outcome(), max(self.ledger.next_offset, offset + 1)
        for result in self.deferral.apply(entry, offset):
            if isinstance(result, Settled):
                outcome.runs.append(result)
            elif isinstance(result, Refused):
                outcome.rejected.append(self._rejected(result))
                if run := result.run:
                    outcome.failed_runs.append(
                        FailedRun(day=run.day, run=run.run, offset=result.offset)
                    )
            else:
                outcome.cross_day.append(result)
        return outcome

    def _rejected(self, refused: Refused) -> Rejected:
        position = Position(partition=self.number, offset=refused.offset)
        return rejection(position, refused.error, refused.data)
