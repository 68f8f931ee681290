"""Reads the deltas that an invoice, an accrual or a month's adjustments are made of."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from shadowsettle.audit.refusals import Refused
from shadowsettle.ledger.due_dates import CALENDAR, RunDates
from shadowsettle.ledger.settlement import PROVISIONAL, Settlement
from shadowsettle.reports.deltas import Delta, deltas_between, worst
from shadowsettle.schemas.amounts import Quality
from shadowsettle.schemas.errors import BadInput, unknown
from shadowsettle.service.settled_days import SettledDays

DayRun = tuple[str, str]
"""An operating day and a run's code."""


@dataclass(frozen=True)
class Deltas:
    title: str
    lines: Sequence[Delta]
    refused: Refused
    not_made: Sequence[DayRun]
    """The runs that it should have counted, of days that the source holds."""
    absent_days: Sequence[str]
    """The days that it should have counted and the source lacks, after the source's first."""

    @property
    def is_lacking(self) -> bool:
        return bool(self.refused or self.not_made or self.absent_days)

    def quality_of(self, lines: Iterable[Delta]) -> Quality:
        """Of the total of some of its lines."""
        return "incomplete" if self.is_lacking else worst(each.quality for each in lines)


class DeltaReader:
    def __init__(
        self, days: SettledDays, dates: RunDates = CALENDAR, owners: Collection[str] = ()
    ) -> None:
        """With no `owners`, it reads them all."""
        self._days, self._dates, self._owners = days, dates, owners
        self.held = frozenset(days.days)
        self._owners_seen: set[str] = set()

    def between(self, before: Settlement | None, after: Settlement) -> Iterator[Delta]:
        """Hours are read only to tell the estimated part from the firm one."""
        date = self._dates.of(after.day, after.run)
        found = list(deltas_between(before, after, date))
        if any(each.quality != "complete" for each in found):
            full = {each.run: each for each in self._days.runs(after.day)}
            if after.run == PROVISIONAL:
                full[PROVISIONAL] = self._days.latest(after.day)
            found = list(deltas_between(before and full[before.run], full[after.run], date))
        is_refused = bool(self._days.refusals.bearing_on(after.day))
        for each in found:
            if not self._owners or each.ao in self._owners:
                yield each._replace(quality="incomplete") if is_refused else each

    def runs(self, day: str) -> Sequence[Settlement]:
        return [self._seen(each) for each in self._days.run_totals(day)]

    def latest(self, day: str) -> Settlement:
        return self._seen(self._days.latest_totals(day))

    def absent(self, days: Iterable[str]) -> list[str]:
        """A source answers for no day before its first."""
        first = min(self.held, default="")
        return sorted({day for day in days if day > first} - self.held)

    def check_owners(self) -> None:
        """A mistyped owner must not pass for one that owes nothing."""
        for name in self._owners if self._owners_seen else ():
            if name not in self._owners_seen:
                problem = unknown("asset owner", name, self._owners_seen)
                raise BadInput("", f"on the days that were read, {problem}")

    def _seen(self, settlement: Settlement) -> Settlement:
        if self._owners:
            self._owners_seen.update(each.ao for each in settlement.finals)
        return settlement
