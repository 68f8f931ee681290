"""MISO's daily `ccf_co.csv`: how much of each node's injection flows over each constraint."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache, partial

from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.grids import Grid, Row, name_in
from shadowsettle.readers.items import Item, Note, Refusal
from shadowsettle.readers.miso.report_tables import (
    HOUR_LABELS,
    Fact,
    ReportTable,
    distinct_rows,
    header_with,
)
from shadowsettle.readers.report_days import Found, ReportDay
from shadowsettle.schemas.errors import BadInput

_DATE, _CONSTRAINT, _NODE = "OPERATING DATE", "CONSTRAINT NAME", "NODE NAME"
_Factors = tuple[dict[str, object], list[str | None]]
"""A node and a constraint, and their hours."""


def header_of(grid: Grid) -> Row | None:
    """A user's own table of factors names the determinant, or has no column for each hour."""
    header = header_with(grid, _DATE, _CONSTRAINT, _NODE, "HOUR1")
    return None if not header or "DETERMINANT" in "".join(header.cells).upper() else header


def read(grid: Grid, header: Row, choices: Choices) -> Iterator[Found]:
    table = ReportTable(grid, header, "constraint contribution factors", choices)
    table.expect([_DATE, _CONSTRAINT, _NODE, *HOUR_LABELS])
    dates, undated = table.dates(_DATE), list[Refusal]()
    read_day = partial(_read_day, table, undated)
    if not table.rows:
        day = table.market_day()
        yield ReportDay(grid.name, day, partial(read_day, day, []))
    found = list(table.by_day(lambda row: dates.day(_DATE, table.cell(row, _DATE)), read_day))
    undated += (each for each in found if isinstance(each, Refusal))
    yield from found


def _read_day(
    table: ReportTable, undated: list[Refusal], day: str, rows: list[Row]
) -> Iterator[Item]:
    size = cache(lambda factor: abs(Decimal(factor)))

    def factors(row: Row) -> tuple[object, _Factors]:
        node, constraint = (
            table.node(row, _NODE),
            name_in(_CONSTRAINT, table.cell(row, _CONSTRAINT)),
        )
        hours = table.hourly(row)
        if large := [each for each in set(hours) if each and size(each) > 1]:
            raise BadInput("CCF", f"must be from -1 to 1, not {min(large)}")
        return (node, constraint), ({"node": node, "constraint": constraint}, hours)

    kept, refusals = distinct_rows(table, day, rows, factors)
    yield from refusals
    has_blanks = any(None in hours for (_, hours), _ in kept)
    is_whole = table.ends_in_words and not (refusals or undated or has_blanks)
    facts: list[Fact] = [({"values": {"OTHER_CCF": "0"}}, table.header)] * is_whole
    for (place, hours), row in kept:
        if hours[0] and len(set(hours)) == 1:
            facts.append(({**place, "values": {"CCF": hours[0]}}, row))
            continue
        facts += (
            ({"hour": hour, **place, "values": {"CCF": factor}}, row)
            for hour, factor in enumerate(hours, 1)
            if factor and (size(factor) or not is_whole)
        )
    if not is_whole and not (refusals or undated):
        cause = "has blank hours" if has_blanks else "lacks its closing line, and may be cut short"
        yield Note(f"{table.grid.name}: it {cause}, so a factor that it lacks is only assumed zero")
    yield from table.frames({"type": "determinant", "day": day}, facts)
