"""All the days of some files or of a log, each with its runs and its latest amounts."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from itertools import chain
from pathlib import Path

import pyarrow as pa

from shadowsettle.audit.refusals import Refusals
from shadowsettle.ledger.failures import blamed_on
from shadowsettle.ledger.finals import finals_of
from shadowsettle.ledger.ledger import differ
from shadowsettle.ledger.plan import in_force
from shadowsettle.ledger.settlement import PROVISIONAL, Settlement
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.publishing.rejections import read_refusals
from shadowsettle.reports.allocation.parts import parts_of
from shadowsettle.reports.allocation.tables import table_of, without_hours
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.service.file_source import FileSource
from shadowsettle.service.intake import Intake
from shadowsettle.service.log_source import LogSource
from shadowsettle.service.published import published_runs
from shadowsettle.service.source import NotInTheLog, Source
from shadowsettle.state.day_index import DayIndex
from shadowsettle.state.log import EVENTS, Log
from shadowsettle.state.placement import REGISTRATIONS, days_named, home_of


class SettledDays(ABC):
    source: Source
    refusals: Refusals
    """While one may bear on a day, no sum over that day is complete."""

    @property
    @abstractmethod
    def days(self) -> list[str]:
        """In order. Some may have no amounts."""

    @abstractmethod
    def runs(self, day: str) -> Sequence[Settlement]:
        """In the order in which they were made. Of a log, they are the published ones."""

    @abstractmethod
    def latest(self, day: str) -> Settlement:
        """Its last run, or its provisional amounts if it has had none or they have moved since."""

    def snapshot(self, day: str, run: str) -> Snapshot:
        """The facts and determinants behind a run, or behind PROVISIONAL."""
        return self.source.snapshot(day, run)

    def parts(self, day: str, by_hour: bool) -> pa.Table:
        """The latest amounts, allocated as far as the day's own facts allow."""
        table = self._allocated(self.latest(day))
        return table if by_hour else without_hours(table)

    def _allocated(self, latest: Settlement) -> pa.Table:
        day, snapshot = latest.day, None
        with suppress(NotInTheLog):  # Today's rules may refuse a run that was published.
            snapshot = self.snapshot(day, latest.run)
        with blamed_on(day, "cannot be allocated"):
            return table_of(day, parts_of(latest.finals, snapshot))


class FileDays(SettledDays):
    def __init__(
        self,
        paths: Sequence[Path],
        intake: Intake,
        refusals: Refusals,
        estimates_at: datetime | None = None,
    ) -> None:
        """`intake` must add what it refuses to `refusals`."""
        self.source = files = FileSource(intake, keeps_snapshots=True, estimates_at=estimates_at)
        self.refusals, self._settled = refusals, defaultdict[str, list[Settlement]](list)
        for each in chain(files.read("Settling", paths), files.unsettled()):
            self._settled[each.day].append(each)

    @property
    def days(self) -> list[str]:
        return self.source.days

    def runs(self, day: str) -> Sequence[Settlement]:
        return [each for each in self._settled.get(day, ()) if each.run != PROVISIONAL]

    def latest(self, day: str) -> Settlement:
        return (self._settled.get(day) or [Settlement(day, PROVISIONAL, ())])[-1]


class LogDays(SettledDays):
    """It holds one or two days at a time."""

    def __init__(self, log: Log) -> None:
        self.log, self.source, self.refusals = log, LogSource(log), read_refusals(log)
        self._days = sorted(day for n in range(log.partitions) for day in _days_in(log, n))

    @property
    def days(self) -> list[str]:
        return self._days

    def runs(self, day: str) -> Sequence[Settlement]:
        found = published_runs(self.log, self.log.partition_of(day), day)
        if faulty := next((each for each in found if each.fault), None):
            raise Unavailable(f"{day} {faulty.record.run} cannot be used: {faulty.fault}")
        return [Settlement(day, e.record.run, e.finals, e.record.warnings) for e in found]

    def latest(self, day: str) -> Settlement:
        *_, last = Settlement(day, PROVISIONAL, ()), *self.runs(day)
        if not self.source.has_day(day):
            return last
        with blamed_on(day, "has no provisional amounts"):
            evaluation, charges = self.snapshot(day, PROVISIONAL).evaluation, in_force().charges
            evaluation.want(each for charge in charges for each in charge.totals)
            evaluation.refresh()
            now = finals_of(evaluation, charges, day, PROVISIONAL, last.finals)
        return Settlement(day, PROVISIONAL, now) if differ(now, last.finals) else last


def _days_in(log: Log, number: int) -> set[str]:
    """From the workers' index, and from the records that they have not reached."""
    progress = (index := DayIndex(log, number)).load()
    days = {name for name, each in index.days.items() if not each.has_only_messages}
    start = progress.next_offset if progress and progress.index_from is not None else 0
    days.update(day for each in log.read(EVENTS, number, start) for day in days_named(each.value))
    return {day for day in days - {REGISTRATIONS} if home_of(log, day) == number}
