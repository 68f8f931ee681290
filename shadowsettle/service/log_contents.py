"""Which days a log holds at one moment, their published runs, and what each day rests on."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import chain

from shadowsettle.schemas.amounts import RunRecord
from shadowsettle.service.published import published_runs
from shadowsettle.service.registration_stamps import RegistrationStamps, Stamp, stamp_of
from shadowsettle.state.day_index import DayIndex
from shadowsettle.state.log import EVENTS, FINALS, RUNS, Log, Record
from shadowsettle.state.placement import REGISTRATIONS, days_named, home_of
from shadowsettle.state.published_runs import PublishedRun, run_records, with_finals


class PartitionContents:
    """From the workers' index, and from the records that they have not reached."""

    def __init__(self, log: Log, number: int) -> None:
        self._log, self._number = log, number
        self._log_ends = self._ends_now()
        self._runs: dict[str, list[RunRecord]] = defaultdict(list)
        for run in run_records(log, number):
            self._runs[run.day].append(run)
        self._index = index = DayIndex(log, number)
        progress = index.load()
        forwarding = progress and progress.forwarding
        self._forwarding = forwarding and (forwarding.start, forwarding.moved_runs)
        self._ends = {name: index.ends(name).get(EVENTS, 0) for name in index.days}
        days = {name for name, each in index.days.items() if not each.has_only_messages}
        start = progress.next_offset if progress and progress.index_from is not None else 0
        self._undated: list[Record] = []
        for record in log.read(EVENTS, number, start):
            days.update(named := days_named(record.value))
            self._ends |= dict.fromkeys(named, record.offset + 1)
            self._undated += [] if named else [record]
        self.days = {day for day in days - {REGISTRATIONS} if home_of(log, day) == number}
        self._last_records: dict[str, Stamp] = {}

    def is_current(self) -> bool:
        return self._ends_now() == self._log_ends

    def run_records(self, day: str) -> Sequence[RunRecord]:
        return self._runs.get(day, ())

    def runs(self, day: str) -> Sequence[PublishedRun]:
        records = self.run_records(day)
        found = list(with_finals(records, self._index.read(day, FINALS)))
        if any(each.fault for each in found):  # The index may be absent.
            return published_runs(self._log, self._number, day)[: len(records)]
        return found

    def has_events_after(self, day: str, run: RunRecord) -> bool:
        return self._ends.get(day, 0) > run.position.offset + 1

    def basis(self, day: str) -> object:
        """It changes with any record that bears on the day. Other days' messages are among them."""
        return [
            self._log.identity,
            self._forwarding,
            self.registrations.of(day),
            self._last_record(day),
            [(each.run, each.checksum) for each in self.run_records(day)],
        ]

    def _last_record(self, day: str) -> Stamp:
        if day not in self._last_records and (end := self._ends.get(day)):
            self._last_records[day] = stamp_of(self._log.record_at(EVENTS, self._number, end - 1))
        return self._last_records.get(day, ())

    @cached_property
    def registrations(self) -> RegistrationStamps:
        stamps = RegistrationStamps()
        for record in chain(self._index.read(REGISTRATIONS, EVENTS), self._undated):
            stamps.add(record)
        return stamps

    def _ends_now(self) -> list[int]:
        return [self._log.end_offset(topic, self._number) for topic in (EVENTS, RUNS)]
