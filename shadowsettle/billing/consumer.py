"""Hands over whole, verified runs, each with the position from which to go on."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from time import sleep

from shadowsettle.billing.position import Position, WrongPosition
from shadowsettle.schemas.amounts import Final
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.log import FINALS, RUNS, Log
from shadowsettle.state.run_tail import with_their_finals
from shadowsettle.streams.kafka_log import unchecked_log
from shadowsettle.streams.topics import Cluster

_POLL_SECONDS = 0.5


class BrokenRun(RuntimeError):
    """A run's finals do not match its count or its checksum. None of it was handed over."""


@dataclass(frozen=True)
class Run:
    """All that one settlement run of one operating day published."""

    day: str
    run: str
    finals: tuple[Final, ...]
    rules: str
    warnings: tuple[str, ...]
    position: str
    """Store it in the transaction that posts the finals, and pass it as `after` on a restart."""


def read_runs(
    broker: str, *, prefix: str = "settlement", after: str | None = None, follow: bool = False
) -> Generator[Run, None, None]:
    """Yield each run published after a position, or from the first. A day's runs come in order.

    It ends once it has caught up, unless `follow` is set. It raises BrokenRun, WrongPosition, or
    Unavailable if Kafka cannot be used. Nothing is stored in Kafka: the position is the caller's.
    """
    position = Position.parsed(after)
    with unchecked_log(Cluster(broker, prefix), FINALS, RUNS) as log:
        yield from runs_after(log, position, follow)


def runs_after(log: Log, position: Position, follow: bool = False) -> Generator[Run, None, None]:
    ends = log.end_offsets(RUNS)
    yield from _new_runs(log, position)
    while follow:
        sleep(_POLL_SECONDS)
        if ends != (ends := log.end_offsets(RUNS)):
            try:
                yield from _new_runs(log, position)
            except WrongPosition as error:
                raise Unavailable(f"{RUNS} has lost records: {error}") from None


def _new_runs(log: Log, position: Position) -> Iterator[Run]:
    """Nothing is handed over unless every partition still holds what was handed over before."""
    numbers = sorted({*range(log.partitions), *position.marks})
    unread = {number: position.records_after(log, number) for number in numbers}
    for number, records in unread.items():
        for arrival in with_their_finals(log, number, records, position.offsets(number)):
            if arrival.run is None or arrival.fault:
                place = f"{RUNS} partition {number} offset {arrival.following.runs - 1}"
                name = f"{arrival.run.record.key} at {place}" if arrival.run else place
                raise BrokenRun(f"{name}: {arrival.fault}")
            record, finals = arrival.run.record, tuple(arrival.run.finals)
            position.advance(number, arrival.following, record)
            stored = position.model_dump_json()
            yield Run(record.day, record.run, finals, record.rules, record.warnings, stored)
