"""Reports with a row for each day and billing determinant, and a column for each hour.

They are the hourly sheets of `ms_rsg_srw` and `ms_rnu_srw`, and `MARKET_SETTLEMENT_DATA_SRW`.
"""

from collections.abc import Iterator
from functools import cache

from shadowsettle.engine.determinants import Determinant, Unit
from shadowsettle.engine.grains import Step
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.grids import Grid, Row, name_in
from shadowsettle.readers.items import Item, Note
from shadowsettle.readers.miso.report_dates import issue_number
from shadowsettle.readers.miso.report_tables import (
    HOUR_LABELS,
    Fact,
    ReportTable,
    distinct_rows,
    header_with,
)
from shadowsettle.readers.report_days import Found, Use, listed
from shadowsettle.rules.catalog import CATALOG

_CONSTRAINT = "CONSTRAINT NAME"
_LAYOUTS = (
    ("OPERATING DATE", "BILL_DETERMINANT", "CHNL NBR"),
    ("STARTTIME", "BILL_DETERMINANT", "CHANNEL"),
    ("DATE", "BILL_DET"),
)
"""The day's column and the determinant's, and one that is not read."""
_MOST_NAMED = 60
_Series = tuple[str, str, list[str | None]]
"""A determinant, its constraint if it has one, and its hours."""


def header_of(grid: Grid) -> Row | None:
    """A user's own table may have a `Bill Determinant` too, but not with all these columns."""
    return next(filter(None, (header_with(grid, *layout) for layout in _LAYOUTS)), None)


@cache
def market_figure(written: str, coordinates: tuple[str, ...] = ()) -> Determinant | None:
    """The hourly number of that name which has just these coordinates, and so is nobody's own."""
    for each in CATALOG.spellings.get(written.upper().replace(" ", "_"), ()):
        is_number = each.unit not in (Unit.FLAG, Unit.CODE, Unit.CURVE)
        if is_number and each.per.step == Step.HOUR and each.per.scope.coordinates == coordinates:
            return each
    return None


def read(grid: Grid, header: Row, choices: Choices) -> Iterator[Found]:
    table = ReportTable(grid, header, "hourly determinants", choices)
    date, name, *unread = next(layout for layout in _LAYOUTS if all(map(table.has, layout)))
    table.expect([date, name, *HOUR_LABELS], [*unread, _CONSTRAINT])
    coordinates = ("constraint",) * table.has(_CONSTRAINT)
    dates, revision = table.dates(date), issue_number(grid)
    unknown: set[str] = set()

    def day_of(row: Row) -> str | None:
        day, written = dates.day(date, table.cell(row, date)), name_in(name, table.cell(row, name))
        if market_figure(written, coordinates):
            return day
        unknown.add(written)
        return None

    def series(row: Row) -> tuple[object, _Series]:
        determinant = market_figure(table.cell(row, name), coordinates)
        assert determinant
        constraint = name_in(_CONSTRAINT, table.cell(row, _CONSTRAINT)) if coordinates else ""
        figures = table.hourly(row)
        if constraint:  # A blank is an hour in which the constraint was not active.
            figures = [each or "0" for each in figures]
        return (determinant.name, constraint), (determinant.name, constraint, figures)

    def read_day(day: str, rows: list[Row]) -> Iterator[Item]:
        kept, refusals = distinct_rows(table, day, rows, series)
        yield from refusals
        outer: dict[str, object] = {"type": "determinant", "day": day}
        facts = [fact for each, row in kept for fact in _facts(each, row)]
        yield from table.frames(outer | ({"revision": revision} if revision else {}), facts)

    yield from table.by_day(day_of, read_day, Use.HISTORY)
    if unknown:
        why = "as no rule reads an hourly market figure of that name"
        yield Note(f"{grid.name}: passed over, {why}: {listed(unknown, _MOST_NAMED)}")


def _facts(series: _Series, row: Row) -> Iterator[Fact]:
    name, constraint, figures = series
    place = {"constraint": constraint} if constraint else {}
    for hour, figure in enumerate(figures, 1):
        if figure is not None:
            yield {"hour": hour, **place, "values": {name: figure}}, row
