"""Tables of joint owners' shares."""

from collections.abc import Iterator
from functools import partial

from shadowsettle.readers.formats.grids import Merged, Row
from shadowsettle.readers.items import Item
from shadowsettle.readers.tables.registrations import (
    events_of,
    names_of,
    revision_of,
    term_or_always,
)
from shadowsettle.readers.tables.table import Table
from shadowsettle.schemas.errors import BadInput, quoted

_PERCENT = ("PERCENT", "PERCENTAGE", "PCT")


def read(table: Table) -> Iterator[Item]:
    if not {"node", "joint_owner", "share"} <= table.by_role.keys():
        raise BadInput("header", "a table of shares needs the columns Node, Joint owner and Share")
    column = table.by_role["share"]
    if column.label.unit not in ("", "PERCENT"):
        problem = f"{quoted(column.heading)} must be a part of the whole, such as 0.25, 25% or 1/4"
        raise BadInput("header", problem)
    if "from" not in table.by_role:
        table.note("with no From column, each share holds on every day")
    return events_of(table, partial(_event, table), "node", "joint_owner")


def _event(table: Table, row: Row) -> dict[str, object]:
    names = names_of(table, row, "node", "joint_owner")
    term = term_or_always(table, row)
    return {
        "type": "share",
        **names,
        "share": _share(table, row),
        **term,
        **revision_of(table, row),
    }


def _share(table: Table, row: Row) -> str:
    column, cell = table.by_role["share"], table.cell(row, "share")
    if "/" in cell and not isinstance(cell, Merged):
        return cell.removeprefix("'")
    is_percent = "%" in cell or column.label.unit or column.label.core.endswith(_PERCENT)
    digits = type(cell)(cell.removesuffix("%").rstrip())
    number = table.numbers.read(column.heading, digits, "a share, such as 0.25, 25% or 1/4")
    if number is None:
        raise BadInput(column.heading, "is required; give 0 for an owner that has left")
    return f"{number}%" if is_percent else number
