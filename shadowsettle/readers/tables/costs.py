"""Tables of what assets cost to run, for a term, a month or a day."""

from collections.abc import Iterator
from functools import partial

from shadowsettle.readers.formats.grids import Row
from shadowsettle.readers.items import Item
from shadowsettle.readers.tables.meanings import spelt_out
from shadowsettle.readers.tables.registrations import (
    events_of,
    names_of,
    revision_of,
    term_or_always,
)
from shadowsettle.readers.tables.table import Table
from shadowsettle.readers.tables.terms import month_of
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.market_time import month_end

_DATED = ("day", "month", "from")


def read(table: Table) -> Iterator[Item]:
    roles = table.by_role.keys()
    if not {"node", "per_mwh"} <= roles:
        raise BadInput("header", "a table of costs needs the columns Node and Cost ($/MWh)")
    if not spelt_out(heading := table.heading("per_mwh")).endswith("PERMWH"):
        problem = f"{quoted(heading)} may be a total; if it is for each MWh, head it Cost ($/MWh)"
        raise BadInput("header", problem)
    for role in sorted(roles & {"per_hour", "per_start"}):
        if table.by_role[role].label.unit not in ("", "USD"):
            raise BadInput("header", f"{quoted(table.heading(role))} must be in dollars")
    if any(role.startswith("hour") for role in roles):
        raise BadInput("header", "a cost holds for whole days, so its table can have no hours")
    if not roles & {*_DATED}:
        table.note("with no Day, Month or From column, each cost holds on every day")
    return events_of(table, partial(_event, table), "node", may_nest=True)


def _event(table: Table, row: Row) -> dict[str, object]:
    event = {"type": "cost", **names_of(table, row, "node"), **_term(table, row)}
    for role in ("per_mwh", "per_hour", "per_start"):
        if cell := table.cell(row, role):
            is_null = cell.lower() == "null"
            event[role] = None if is_null else table.numbers.read(table.heading(role), cell)
    return event | revision_of(table, row)


def _term(table: Table, row: Row) -> dict[str, object]:
    if table.cell(row, "from") or table.cell(row, "to") or not {"day", "month"} & {*table.by_role}:
        if table.cell(row, "day") or table.cell(row, "month"):
            raise BadInput(table.heading("from"), "must be blank beside a day or a month")
        return term_or_always(table, row)
    if table.cell(row, "day") or "month" not in table.by_role:
        day = table.dates.day(table.heading("day"), table.cell(row, "day"))
        return {"from": day, "to": day}
    first = month_of(table, row)
    return {"from": first, "to": month_end(first)}
