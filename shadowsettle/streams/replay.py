"""Settles the log again. It reads the topics and writes nothing."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from shadowsettle.ledger.day import Settlement
from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.schemas.amounts import Final, Position, Rejected
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Registration
from shadowsettle.streams.partition import LogPartition
from shadowsettle.streams.published import PublishedRun, run_records, with_finals
from shadowsettle.streams.reader import Reader
from shadowsettle.streams.topics import Topics, partition_of

WHAT_IF = "what-if"


@dataclass(frozen=True)
class Replayed:
    """One partition, settled to its end."""

    number: int
    ledger: Ledger
    runs: Sequence[tuple[Position, Settlement]]
    rejected: Sequence[Rejected]


class Replay:
    def __init__(self, reader: Reader, topics: Topics) -> None:
        self._reader = reader
        self._topics = topics
        self._sent: list[tuple[Position, int]] = []
        self._taken: dict[int, dict[int, int]] = {}

    def record_count(self, partitions: Sequence[int]) -> int:
        return sum(self._reader.end_offsets(self._topics.cluster.events, partitions))

    def published(self, number: int) -> list[PublishedRun]:
        cluster = self._topics.cluster
        records = run_records(self._reader, cluster, number)
        return list(with_finals(self._reader, cluster, number, records))

    def partition(self, number: int, on_progress: Callable[[int], None]) -> Replayed:
        events = self._topics.cluster.events
        self._reader.require_from(events, number, 0)
        partition = LogPartition(number, self._topics.partitions)
        runs, rejected, reached = [], [], 0
        for record in self._reader.read(events, number):
            outcome = partition.apply(record)
            position = Position(partition=number, offset=record.offset)
            if outcome.settlement:
                runs.append((position, outcome.settlement))
            if outcome.rejected:
                rejected.append(outcome.rejected)
            self._sent += [(position, target) for target, _ in outcome.forwards]
            on_progress(record.offset + 1 - reached)
            reached = record.offset + 1
        self._taken[number] = partition.forwarded
        return Replayed(number, partition.ledger, runs, rejected)

    def not_yet_forwarded(self) -> set[Position]:
        """Records on a wrong partition, which count only once a worker has forwarded them."""
        return {
            source
            for source, target in self._sent
            if target in self._taken
            and source.offset > self._taken[target].get(source.partition, -1)
        }

    def what_if(
        self, replayed: Replayed, corrections: Sequence[tuple[str, Entry]]
    ) -> Iterator[Settlement | Rejected]:
        """Lay corrections over the log. Deltas are against the log without them."""
        ledger, partitions = replayed.ledger, self._topics.partitions
        touched = {day for _, entry in corrections for day in _days_touched(entry, ledger)}
        days = sorted(day for day in touched if partition_of(day, partitions) == replayed.number)
        before = {day: ledger.as_if_run(day, WHAT_IF).finals for day in days}
        for source, entry in corrections:
            try:
                ledger.apply(entry)
            except BadInput as error:
                yield rejection(source, error, entry.data)
        for day in days:
            yield ledger.as_if_run(day, WHAT_IF, before[day])


def _days_touched(entry: Entry, ledger: Ledger) -> list[str]:
    if isinstance(entry.event, Registration):
        return list(filter(entry.event.covers, ledger.days))
    return entry.days


def differences(published: Sequence[PublishedRun], replayed: Replayed) -> Iterator[str]:
    """How published runs differ from the same runs replayed."""
    again = {(run.day, run.run): (position, run) for position, run in replayed.runs}
    seen = set()
    for run in published:
        key, name = (run.record.day, run.record.run), f"{run.record.day} {run.record.run}"
        if key in seen:
            yield f"{name}: published more than once"
        seen.add(key)
        if run.fault:
            yield f"{name}: {run.fault}"
        if key not in again:
            yield f"{name}: published, but the log has no such run"
        elif again[key][0] != run.record.position:
            yield f"{name}: published from {run.record.position}, but stands at {again[key][0]}"
        else:
            yield from _differing_finals(name, run.finals, again[key][1].finals)


def _differing_finals(
    name: str, published: Sequence[Final], again: Sequence[Final]
) -> Iterator[str]:
    old, new = ({(each.ao, each.charge): each for each in side} for side in (published, again))
    for key in sorted(old.keys() | new.keys()):
        if old.get(key) != new.get(key):
            was, now = _described(old.get(key)), _described(new.get(key))
            detail = f"published {was}, replayed {now}" if was != now else "its hours differ"
            yield f"{name} {' '.join(key)}: {detail}"


def _described(final: Final | None) -> str:
    return f"{final.amount} (delta {final.delta}, {final.quality})" if final else "nothing"
