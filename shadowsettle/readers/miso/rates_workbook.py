"""The sheet `Post_ASM_Rates` of MISO's Market Settlements Rates Factors.

It has a row for each determinant, and a column for each date from which the rates hold.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from shadowsettle.engine.determinants import Determinant, Unit
from shadowsettle.readers.cell_dates import days_in
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.grids import Grid, Row
from shadowsettle.readers.items import Item, Note
from shadowsettle.readers.miso.hourly_determinants import market_figure
from shadowsettle.readers.miso.report_dates import month_first_dates
from shadowsettle.readers.miso.report_tables import Fact, ReportTable, differs, distinct_rows
from shadowsettle.readers.report_days import Found, ReportDay, Use, listed
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.market_time import days_from, month_end, shifted

_TITLE = "rates workbook"
_ROW_OF_DATES = 6
_DAYS_CARRIED = 366
"""How long the last rate stands in after its month. MISO sets most rates anew each month."""
_YEARS = range(2005, 2100)
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)+")
_OTHER_UNIT = re.compile(r"¢|\bcents?\b|\bmills?\b|(?:/|\bper) ?(?:kWh?|GWh|MW)\b", re.IGNORECASE)
_Term = tuple[str, int]
"""An effective date, and the place of its column."""


def read(grid: Grid, choices: Choices) -> Iterator[Found]:
    column, header = _layout(grid)
    table = ReportTable(grid, header, _TITLE, choices)
    terms = _terms(table, column)

    def rates(row: Row) -> tuple[str, tuple[str, list[str | None]]]:
        determinant = _rate_named(row.at(column))
        assert determinant
        if unit := _OTHER_UNIT.search(" ".join(row.cells[:column])):
            raise BadInput(
                determinant.name, f"must be in $/MWh, but its row says {quoted(unit[0])}"
            )
        for place, cell in enumerate(row.cells[column + 1 :], column + 1):
            if cell and not header.at(place):
                raise BadInput(determinant.name, f"{quoted(cell)} stands under no effective date")
        return determinant.name, (determinant.name, [_rate(row, *each) for each in terms])

    def _rate(row: Row, day: str, place: int) -> str | None:
        try:
            return table.numbers.read(f"{row.at(column)} from {day}", row.at(place))
        except BadInput as error:
            unreadable[day].append(grid.refusal(row, error))
            return None

    unreadable: dict[str, list[Item]] = defaultdict(list)
    below = [row for row in grid.rows() if row.number > header.number]
    known = [row for row in below if _rate_named(row.at(column))]
    kept, refusals = distinct_rows(table, "", known, rates)
    yield from refusals
    starts = [day for day, _ in terms]
    ends = [*(shifted(day, -1) for day in starts[1:]), month_end(starts[-1])]
    days: dict[str, list[Fact]] = defaultdict(list)
    for (name, figures), row in kept:
        for day, fact in _by_day(name, list(zip(starts, ends, figures, strict=True))):
            days[day].append((fact, row))
    faults = {
        day: unreadable[first]
        for first, last in zip(starts, ends, strict=True)
        if first in unreadable
        for day in days_from(first, last)
    }
    for day in sorted({*days, *faults}):
        is_carried = all("preliminary" in fact for fact, _ in days[day]) and day not in faults
        reader = partial(_read_day, table, day, days[day], faults.get(day, []))
        yield ReportDay(grid.name, day, reader, Use.NEVER if is_carried else Use.RECENT)
    others = {row.at(column) for row in below if not _rate_named(row.at(column))}
    if names := set(filter(_NAME.fullmatch, others)):
        yield Note(f"{grid.name}: passed over, as no rule reads such a rate: {listed(names, 20)}")


def _rate_named(cell: str) -> Determinant | None:
    found = market_figure(cell) if _NAME.fullmatch(cell) else None
    return found if found and found.unit in (Unit.PRICE, Unit.FACTOR) else None


def _layout(grid: Grid) -> tuple[int, Row]:
    """The place of the determinants' column, and the row of effective dates."""
    named = ((row, n) for row in grid.head for n, cell in enumerate(row.cells) if _rate_named(cell))
    first, column = next(named, (None, 0))
    if not first:
        raise differs(_TITLE, "no column names a rate, such as ENERGY_MKT_RATE")
    above = [row for row in grid.head if row.number < first.number]
    counts = [sum(bool(days_in(cell)) for cell in row.cells[column + 1 :]) for row in above]
    dated = [row for row, count in zip(above, counts, strict=True) if 0 < count == max(counts)]
    if len(dated) > 1:
        dated = [row for row in dated if row.number == _ROW_OF_DATES]
    if not dated:
        raise differs(_TITLE, "no one row above the rates holds their effective dates")
    return column, dated[0]


def _terms(table: ReportTable, column: int) -> list[_Term]:
    """By date. A date that cannot be read would stretch the term before it, so it refuses all."""
    cells = {n: cell for n, cell in enumerate(table.header.cells) if n > column and cell}
    dates = month_first_dates(table.grid, cells.values(), table.choices, are_months=True)
    terms = sorted((dates.day("effective date", cell), place) for place, cell in cells.items())
    days = [day for day, _ in terms]
    if twice := {day for day in days if days.count(day) > 1}:
        raise differs(_TITLE, f"the effective date {listed(twice)} comes twice")
    if far := [day for day in days if int(day[:4]) not in _YEARS]:
        raise differs(_TITLE, f"{listed(far)} cannot be an effective date")
    return terms


def _by_day(
    name: str, terms: list[tuple[str, str, str | None]]
) -> Iterator[tuple[str, dict[str, object]]]:
    """`terms` are each column's first day, last day and rate."""
    given = [term for term in terms if term[2] is not None]
    for first, last, rate in given:
        for day in days_from(first, last):
            yield day, {"values": {name: rate}}
    for _, last, rate in given[-1:]:
        for day in days_from(shifted(last, 1), shifted(last, _DAYS_CARRIED)):
            yield day, {"preliminary": True, "values": {name: rate}}


def _read_day(
    table: ReportTable, day: str, facts: list[Fact], faults: list[Item]
) -> Iterator[Item]:
    while faults:  # Each is said once, on the first day of its term that is read.
        yield faults.pop(0)
    yield from table.frames({"type": "determinant", "day": day}, facts)
