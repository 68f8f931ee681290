"""Settles the log again. It reads the topics and writes nothing."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from shadowsettle.ledger.day import Day
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.ledger.partition import LogPartition, Outcome
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.schemas.amounts import Final, Position, Rejected
from shadowsettle.schemas.codec import encode
from shadowsettle.schemas.cross_day import CrossDayMessage
from shadowsettle.state.day_cache import DayCache
from shadowsettle.state.log import EVENTS, Log, Record
from shadowsettle.state.progress import forwarded_up_to, read_progress
from shadowsettle.state.published_runs import PublishedRun


@dataclass
class Replayed:
    """One partition, settled to its end."""

    partition: LogPartition
    runs: list[tuple[Position, Settlement]] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)
    cross_day: list[CrossDayMessage] = field(default_factory=list)
    """What a worker writes back into the log for these records."""
    next_offset: int = 0

    def apply(self, record: Record) -> Outcome:
        return self.add(record, self.partition.apply(record))

    def add(self, record: Record, outcome: Outcome) -> Outcome:
        for run in outcome.runs:
            position = Position(partition=self.partition.number, offset=run.offset)
            self.runs.append((position, run.settlement))
            self.cross_day += run.sums
        self.rejected += outcome.rejected
        self.cross_day += outcome.cross_day
        self.next_offset = record.offset + 1
        return outcome


class Replay:
    def __init__(self, log: Log) -> None:
        self._log, self._cache = log, DayCache[Day]()
        self._not_forwarded: set[Position] = set()
        self._together: list[Replayed] = []
        self._ends: list[int] = []

    def record_count(self, partitions: Sequence[int]) -> int:
        return sum(self._log.end_offset(EVENTS, number) for number in partitions)

    def partition(self, number: int, on_progress: Callable[[int], None]) -> Replayed:
        if not self._together:
            replayed = self._read(self._opened(number), on_progress)
            if not replayed.partition.deferral.unanswered():
                return replayed
            self._together = self._without_workers()
        return self._together[number]

    def _opened(self, number: int, answers: bool = False) -> LogPartition:
        # One moment's ends for all, so that no run is read without what its `after` covers.
        self._ends = self._ends or self._log.end_offsets(EVENTS)
        progress = read_progress(self._log, number)
        return LogPartition(self._log, number, Ledger(cache=self._cache), progress, answers)

    def _read(self, partition: LogPartition, on_progress: Callable[[int], None]) -> Replayed:
        log, replayed = self._log, Replayed(partition)
        forwarded = forwarded_up_to(log, partition.number)
        log.require_from(EVENTS, partition.number, 0)
        for record in log.read(EVENTS, partition.number, 0, self._ends[partition.number]):
            on_progress(record.offset + 1 - replayed.next_offset)
            if replayed.apply(record).needs_forwarding and record.offset >= forwarded:
                self._not_forwarded.add(Position(partition=partition.number, offset=record.offset))
        return replayed

    def _without_workers(self) -> list[Replayed]:
        """A run waits for answers that no worker has written yet, so pass the messages here.

        Those that are in the log already came first, and their repeats change nothing.
        """
        opened = (self._opened(number, answers=True) for number in range(self._log.partitions))
        together = [self._read(partition, lambda _: None) for partition in opened]
        while senders := [each for each in together if each.cross_day]:
            for sender in senders:
                cross_day, sender.cross_day = sender.cross_day, []
                for message in cross_day:
                    home = together[sender.partition.home_of(message.day)]
                    home.apply(Record(home.next_offset, encode(message)))
        return together

    def not_yet_forwarded(self) -> set[Position]:
        """Misplaced records, which count only once a worker has forwarded them."""
        return self._not_forwarded


def differences(published: Sequence[PublishedRun], replayed: Replayed) -> Iterator[str]:
    """How published runs differ from the same runs replayed."""
    again = {(run.day, run.run): (position, run) for position, run in replayed.runs}
    refusals = {each.position: each.reason for each in replayed.rejected}
    seen = set()
    for run in published:
        key, name = (run.record.day, run.record.run), f"{run.record.day} {run.record.run}"
        if key in seen:
            yield f"{name}: published more than once"
        seen.add(key)
        if run.fault:
            yield f"{name}: {run.fault}"
        if key not in again and run.record.position in refusals:
            yield f"{name}: published, but now refused at {refusals[run.record.position]}"
        elif key not in again:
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
