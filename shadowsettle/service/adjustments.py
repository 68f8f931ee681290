"""Prior-period adjustments: what a month's later runs changed after the month was closed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

from shadowsettle.ledger.due_dates import CALENDAR, RunDates
from shadowsettle.reports.deltas import Delta
from shadowsettle.reports.typed_tables import Field, TypedTable, dollars_field
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import checked_day, days_from, month_end
from shadowsettle.service.day_deltas import DeltaReader, Deltas
from shadowsettle.service.settled_days import SettledDays


@dataclass(frozen=True)
class Adjustments(Deltas):
    last_day: str
    closed: str
    first_runs: Sequence[Delta]
    """Of the days that had no run by the close. They stand for what was accrued, so they are
    not among the lines."""

    def table(self) -> TypedTable:
        fields = [*map(Field, ("day", "run", "ao", "charge")), dollars_field("amount")]
        rows = [(e.day, e.run, e.ao, e.charge, e.amount, e.date, e.quality) for e in self.lines]
        return TypedTable(self.title, [*fields, Field("date"), Field("quality")], rows)


def days_of_closed_month(month: str, closed: str) -> list[str]:
    """Raises BadInput unless `month` is YYYY-MM and has ended by `closed`."""
    try:
        last = month_end(first := checked_day(f"{month}-01"))
    except ValueError:
        raise BadInput("", f"{month!r} is not a month written YYYY-MM") from None
    if closed < last:
        raise BadInput("", f"{month} cannot be closed on {closed}, before its last day")
    return days_from(first, last)


def adjustments_of(
    days: SettledDays,
    month: str,
    closed: str,
    dates: RunDates = CALENDAR,
    owners: Collection[str] = (),
) -> Adjustments:
    """A day was closed at the last of its runs that is dated by `closed`, or else at its first."""
    reader, of_month = DeltaReader(days, dates, owners), days_of_closed_month(month, closed)
    if reader.held.isdisjoint(of_month):
        raise BadInput("", f"the source holds no day of {month}")
    lines: list[Delta] = []
    first_runs: list[Delta] = []
    for day in sorted(reader.held.intersection(of_month)):
        runs = reader.runs(day)
        booked = [place for place, each in enumerate(runs) if dates.is_by(closed, day, each.run)]
        if runs and not booked:
            first_runs += reader.between(None, runs[0])
        for before, run in pairwise(runs[max(booked, default=0) :]):
            lines += reader.between(before, run)
    reader.check_owners()
    return Adjustments(
        title=f"Adjustments to {month} after {closed}",
        lines=lines,
        refused=days.refusals.bearing_on(*of_month),
        not_made=(),
        absent_days=reader.absent(of_month),
        last_day=of_month[-1],
        closed=closed,
        first_runs=first_runs,
    )
