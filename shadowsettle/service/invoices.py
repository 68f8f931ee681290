"""What MISO's weekly invoice should be: the deltas of the runs that are dated in its week."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from shadowsettle.ledger.due_dates import CALENDAR, STANDARD_RUNS, RunDates
from shadowsettle.readers.statements.invoice_xml import InvoiceKind, MisoInvoice
from shadowsettle.reports.deltas import Delta, grouped, total, worst
from shadowsettle.reports.typed_tables import Field, TypedTable, dollars_field
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import shifted
from shadowsettle.service.day_deltas import DayRun, DeltaReader, Deltas
from shadowsettle.service.settled_days import SettledDays

FEES = ("DA_ADMIN", "RT_ADMIN", "FTR_ADMIN")
"""Tariff Schedules 17 and 16, which pay for MISO's own costs (MS-OP-029 B.4 and C.2)."""
KINDS: tuple[InvoiceKind, ...] = ("market", "fees")


@dataclass(frozen=True)
class Invoice(Deltas):
    ending: str
    fees: Collection[str]
    before_source: Sequence[DayRun]
    """The week's runs of days before the source's first."""
    undated: Sequence[Delta]
    """Those of R runs of the days that it bills. They are on no invoice."""
    out_of_turn: Sequence[DayRun]
    """Its standard runs that did not follow the one before them, so their deltas are not MISO's."""

    def kind_of(self, line: Delta) -> InvoiceKind:
        return "fees" if line.charge in self.fees else "market"

    def lines_of(self, kind: InvoiceKind | None) -> list[Delta]:
        return [each for each in self.lines if kind in (None, self.kind_of(each))]

    def total_of(self, kind: InvoiceKind | None) -> Decimal:
        """None is both invoices together."""
        return total(each.amount for each in self.lines_of(kind))

    def table(self) -> TypedTable:
        fields = [*map(Field, ("day", "run", "ao", "charge")), dollars_field("amount")]
        fields += map(Field, ("invoice", "date", "quality"))
        rows = [
            (e.day, e.run, e.ao, e.charge, e.amount, self.kind_of(e), e.date, e.quality)
            for e in self.lines
        ]
        return TypedTable(self.title, fields, rows)

    def by_run(self) -> TypedTable:
        fields = [*map(Field, ("day", "run", "date", "ao")), *map(dollars_field, KINDS)]
        rows = [
            (
                *key,
                *(total(e.amount for e in lines if self.kind_of(e) == kind) for kind in KINDS),
                worst(each.quality for each in lines),
            )
            for key, lines in grouped(self.lines, lambda e: (e.day, e.run, e.date, e.ao)).items()
        ]
        return TypedTable(self.title, [*fields, Field("quality")], rows)


def invoice_of(
    days: SettledDays,
    ending: str,
    dates: RunDates = CALENDAR,
    owners: Collection[str] = (),
    fees: Collection[str] = FEES,
) -> Invoice:
    """It reads only the operating days that have a run dated in the week: 28, but for R runs."""
    reader, due = DeltaReader(days, dates, owners), dates.between(shifted(ending, -6), ending)
    due_days = {day for day, _ in due}
    lines: list[Delta] = []
    undated: list[Delta] = []
    made: dict[str, list[str]] = {}
    for day in sorted(due_days & reader.held):
        runs = reader.runs(day)
        made[day] = [each.run for each in runs]
        for before, run in pairwise([None, *runs]):
            if run and (day, run.run) in due:
                lines += reader.between(before, run)
            elif run and not dates.of(day, run.run):
                undated += (each for each in reader.between(before, run) if each.amount)
    reader.check_owners()
    absent = reader.absent(due_days)
    return Invoice(
        title=f"Invoice for the week ending {ending}",
        lines=lines,
        refused=days.refusals.bearing_on(*due_days),
        not_made=[(day, code) for day, code in due if day in made and code not in made[day]],
        absent_days=absent,
        ending=ending,
        fees=fees,
        before_source=[run for run in due if run[0] not in made and run[0] not in absent],
        undated=undated,
        out_of_turn=[(day, code) for day, code in due if _is_out_of_turn(code, made.get(day, ()))],
    )


def of_week(found: Sequence[MisoInvoice], ending: str) -> list[MisoInvoice]:
    """Raises BadInput if all of them are of other weeks."""
    if found and all(each.ending != ending for each in found):
        nearest = max(found, key=lambda each: each.ending)
        raise BadInput(nearest.source, f"its period ends on {nearest.ending}, not on {ending}")
    return [each for each in found if each.ending == ending]


def one_of_each(found: Iterable[MisoInvoice]) -> list[MisoInvoice]:
    """A copy counts once. Raises BadInput if two of one kind differ."""
    kept: dict[InvoiceKind, MisoInvoice] = {}
    for each in found:
        if (first := kept.setdefault(each.kind, each)).total != each.total:
            problem = f"is of the same week and kind as {first.source}, with another total"
            raise BadInput(each.source, f"{problem}; give only one of them")
    return [kept[kind] for kind in KINDS if kind in kept]


def _is_out_of_turn(code: str, made: Iterable[str]) -> bool:
    standard = [each for each in made if each in STANDARD_RUNS]
    if code not in standard:
        return False
    place, turn = standard.index(code), STANDARD_RUNS.index(code)
    return tuple(standard[:place][-1:]) != STANDARD_RUNS[:turn][-1:]
