"""Looks up what a day has had, and the registrations, without reading the whole log.

The workers' index says where a day's records lie. Only what they have not reached is searched.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from time import monotonic

from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.records import read_record
from shadowsettle.ledger.run_checks import DayHistory
from shadowsettle.schemas.amounts import RunRecord
from shadowsettle.schemas.errors import BadInput, Unavailable
from shadowsettle.schemas.registrations import Registration
from shadowsettle.state.day_index import DayIndex
from shadowsettle.state.log import EVENTS, Log, Record
from shadowsettle.state.log_snapshot import LogSnapshot
from shadowsettle.state.placement import REGISTRATIONS, days_named, is_cross_day_message
from shadowsettle.state.published_runs import run_records

MOST_BACKLOG_BYTES = 256 * 1024 * 1024
"""Of a partition's records that no worker has reached, no more than this is searched."""
_BYTES_PER_RECORD = 2048  # What reading a record costs beyond its bytes.
_FRESH_SECONDS = 5


class DayLookup:
    def __init__(self, log: Log, is_live: bool = False) -> None:
        """It sees the log as it now ends. One that `is_live` keeps up with other producers."""
        self._log, self._is_live = LogSnapshot(log), is_live
        self._partitions: dict[int, _Partition] = {}
        # A look-up serves only a warning, so its failure must not stop a publisher.
        self._unreadable = (*log.errors, Unavailable, ValueError)
        self._renew()

    def history(self, day: str, needs_facts: bool) -> DayHistory:
        """Unless it `needs_facts`, it looks only for runs."""
        with suppress(*self._unreadable):
            self._keep_up()
            return self._partition(self._log.partition_of(day)).history(day, needs_facts)
        return DayHistory(is_whole=False)

    def registrations(self) -> list[Registration]:
        """Every partition has them all."""
        with suppress(*self._unreadable):
            self._keep_up()
            return self._partition(0).registrations
        return []

    def _keep_up(self) -> None:
        if self._is_live and monotonic() - self._renewed_at > _FRESH_SECONDS:
            self._renew()

    def _renew(self) -> None:
        self._partitions.clear()
        self._log.renew()
        self._log.ends(EVENTS)
        self._renewed_at = monotonic()

    def _partition(self, number: int) -> "_Partition":
        if number not in self._partitions:
            self._partitions[number] = _Partition(self._log, number)
        return self._partitions[number]


class _Partition:
    def __init__(self, log: LogSnapshot, number: int) -> None:
        self._log, self._number, self._index = log, number, DayIndex(log, number)
        progress = self._index.load()
        self._failed = {each.offset for each in progress.failed_runs} if progress else set()
        self._backlog: defaultdict[str, DayHistory] = defaultdict(DayHistory)
        self._backlog_registrations: list[Record] = []
        ends = log.ends(EVENTS)[number]
        start = progress.next_offset if progress and progress.index_from is not None else 0
        self._is_whole = self._search(start) and ends.last_stable == ends.high_watermark

    def history(self, day: str, needs_facts: bool) -> DayHistory:
        found = self._backlog[day].joined(DayHistory(is_whole=self._is_whole))
        # A publisher's own runs may be published by now. They lie beyond the end that we see.
        end = self._log.end_offset(EVENTS, self._number)
        published = [each for each in self._runs if each.day == day and each.position.offset < end]
        found.runs.update(each.run for each in published)
        # After the last published run, others may be waiting for other days.
        start = max((each.position.offset + 1 for each in published), default=0)
        for entry in self._entries(filter(_may_be_run, self._index.read(day, EVENTS, start))):
            found.note(entry)
        if needs_facts and not found.has_facts:
            entries = self._entries(self._index.read(day, EVENTS))
            found.has_facts = any(each.size and day in each.days for each in entries)
        return found

    @cached_property
    def registrations(self) -> list[Registration]:
        records = [*self._index.read(REGISTRATIONS, EVENTS), *self._backlog_registrations]
        events = (each.event for each in self._entries(records))
        return [each for each in events if isinstance(each, Registration)]

    @cached_property
    def _runs(self) -> list[RunRecord]:
        return run_records(self._log, self._number)

    def _search(self, start: int) -> bool:
        """False if there is too much to search."""
        size = 0
        for record in self._log.read(EVENTS, self._number, start):
            if (size := size + len(record.value) + _BYTES_PER_RECORD) > MOST_BACKLOG_BYTES:
                return False
            if not (days := days_named(record.value)):
                self._backlog_registrations.append(record)
            elif _may_be_run(record) or not all(self._backlog[day].has_facts for day in days):
                for entry in self._entries([record]):
                    for day in entry.days:
                        self._backlog[day].note(entry)
        return True

    def _entries(self, records: Iterable[Record]) -> Iterator[Entry]:
        """Without what a worker rejects. The code of a refused run is still free."""
        for record in records:
            if not (record.offset in self._failed or is_cross_day_message(record.value)):
                with suppress(BadInput):
                    yield read_record(record.value, self._log.partitions)


def _may_be_run(record: Record) -> bool:
    return b'"run"' in record.value
