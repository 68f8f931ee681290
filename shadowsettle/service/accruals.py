"""What is earned or owed and not yet invoiced: the latest amounts, less the invoices' deltas."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from shadowsettle.ledger.due_dates import CALENDAR, STANDARD_RUNS, RunDates
from shadowsettle.ledger.settlement import PROVISIONAL, Settlement
from shadowsettle.reports.deltas import Delta, grouped, merged
from shadowsettle.reports.typed_tables import Field, TypedTable, dollars_field
from shadowsettle.schemas.market_time import days_from, shifted
from shadowsettle.service.day_deltas import DayRun, DeltaReader, Deltas
from shadowsettle.service.settled_days import SettledDays

_FIGURES = (dollars_field("amount"), Field("quality"), dollars_field("estimated"))


@dataclass(frozen=True)
class Accrual(Deltas):
    as_of: str
    undated: Sequence[DayRun]
    """The R runs whose deltas it holds for want of a date."""

    def table(self) -> TypedTable:
        rows = [(e.day, e.ao, e.charge, e.amount, e.quality, e.estimated) for e in self.lines]
        return TypedTable(self.title, [*map(Field, ("day", "ao", "charge")), *_FIGURES], rows)

    def by_charge(self) -> TypedTable:
        rows = [(e.ao, e.charge, e.amount, e.quality, e.estimated) for e in _by_charge(self.lines)]
        return TypedTable(self.title, [Field("ao"), Field("charge"), *_FIGURES], rows)


def accrual_of(
    days: SettledDays, as_of: str, dates: RunDates = CALENDAR, owners: Collection[str] = ()
) -> Accrual:
    """It reads every day up to `as_of`, one at a time, since any may have been corrected."""
    reader, held = DeltaReader(days, dates, owners), [day for day in days.days if day <= as_of]
    lines: list[Delta] = []
    not_made: list[DayRun] = []
    undated: list[DayRun] = []
    for day in held:
        runs, latest = reader.runs(day), reader.latest(day)
        steps = [*runs, latest] if latest.run == PROVISIONAL else runs
        spans = _not_invoiced(steps, dates, as_of)
        found = _by_charge([each for span in spans for each in reader.between(*span)])
        if found := [each for each in found if each.amount or each.quality == "incomplete"]:
            lines += found
            not_made += _overdue(day, [each.run for each in runs], as_of)
            undated += ((day, each.run) for each in runs if not dates.of(day, each.run))
    reader.check_owners()
    before_s7 = days_from(shifted(as_of, -6), as_of)
    return Accrual(
        title=f"Accrual as of {as_of}",
        lines=lines,
        refused=days.refusals.bearing_on(*held, *before_s7),
        not_made=not_made,
        absent_days=reader.absent(before_s7),
        as_of=as_of,
        undated=undated,
    )


def _not_invoiced(
    steps: Sequence[Settlement], dates: RunDates, as_of: str
) -> Iterator[tuple[Settlement | None, Settlement]]:
    """What stood before each stretch of steps that is on no invoice yet, and its last step."""
    before = None
    for is_invoiced, stretch in groupby(steps, lambda e: dates.is_by(as_of, e.day, e.run)):
        *_, last = stretch
        if not is_invoiced:
            yield before, last
        before = last


def _overdue(day: str, made: Sequence[str], as_of: str) -> list[DayRun]:
    """MISO has invoiced these. One that a later invoiced run has overtaken no longer matters."""
    due = [code for code in STANDARD_RUNS if CALENDAR.is_by(as_of, day, code)]
    reached = max((place for place, code in enumerate(due, 1) if code in made), default=0)
    return [(day, code) for code in due[reached:]]


def _by_charge(lines: Sequence[Delta]) -> list[Delta]:
    groups = grouped(lines, lambda each: (each.ao, each.charge))
    return [merged(groups[key]) for key in sorted(groups)]
