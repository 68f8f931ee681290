"""The sheets `MKT TOT` and `RSG MONTHLY` of `ms_rsg_srw` and `ms_rnu_srw`. Estimates read them."""

from collections.abc import Iterator

from shadowsettle.readers.cell_dates import month_in
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.grids import Grid, Row
from shadowsettle.readers.items import Item
from shadowsettle.readers.miso.report_dates import issue_number, named_date
from shadowsettle.readers.miso.report_tables import (
    Fact,
    ReportTable,
    differs,
    distinct_rows,
    header_with,
)
from shadowsettle.readers.report_days import Found, Use
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.market_time import month_end, month_start, shifted

_TITLE = "monthly totals"
_START, _STOP, _MONTH = "START", "STOP", "OPERATING MONTH"
_TOTALS = {
    "TOTAL RNU": "MISO_RT_RNU_MN",
    "DA_RSG_DIST": "MISO_DA_RSG_DIST_MN",
    "DA VLR DIST": "MISO_DA_VLR_DIST_MN",
    "RT VLR DIST": "MISO_RT_VLR_DIST_MN",
}
_SHEETS = (
    (_START, _STOP, "TOTAL RNU"),
    (_START, _STOP, "DA_RSG_DIST", "RT_RSG_MWP"),
    (_MONTH, "DA VLR DIST", "RT VLR DIST"),
)
_DAYS_TO_SETTLE = 7


def header_of(grid: Grid) -> Row | None:
    return next(filter(None, (header_with(grid, *headings) for headings in _SHEETS)), None)


def read(grid: Grid, header: Row, choices: Choices) -> Iterator[Found]:
    table, revision = ReportTable(grid, header, _TITLE, choices), issue_number(grid)
    headings = list(filter(table.has, _TOTALS))
    times = [_MONTH] if table.has(_MONTH) else [_START, _STOP]
    for each in (*headings, *times):
        if table.labels.count(table.labels[table.place(each)]) > 1:
            raise differs(_TITLE, f"the column {each} comes twice")
    dates = table.dates(*times, are_months=True)

    def whole_month(row: Row) -> str | None:
        """Its first day. A row with no dates is a total of the others."""
        cells = [table.cell(row, each) for each in times]
        if not any(cells):
            return None
        first = month_in(cells[0]) or dates.day(times[0], cells[0])
        if table.has(_MONTH):
            if first != month_start(first):
                raise BadInput(_MONTH, f"must be a month or its first day, not {quoted(cells[0])}")
            is_settled = shifted(month_end(first), _DAYS_TO_SETTLE) <= named_date(grid)
            return first if is_settled or not revision else None
        last = dates.day(_STOP, cells[1])
        return first if (first, last) == (month_start(first), month_end(first)) else None

    def totals(row: Row) -> tuple[None, dict[str, str]]:
        found = ((_TOTALS[each], table.number(row, each)) for each in headings)
        return None, {name: total for name, total in found if total is not None}

    def read_month(day: str, rows: list[Row]) -> Iterator[Item]:
        kept, refusals = distinct_rows(table, day, rows, totals)
        yield from refusals
        facts: list[Fact] = [({"values": values}, row) for values, row in kept if values]
        outer: dict[str, object] = {"type": "determinant", "day": day}
        yield from table.frames(outer | ({"revision": revision} if revision else {}), facts)

    yield from table.by_day(whole_month, read_month, Use.MONTH)
