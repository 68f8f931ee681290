"""Tables of nodes and of contracts."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

from shadowsettle.readers.formats.grids import Row, check_calculated, folded
from shadowsettle.readers.items import Item, RawEvent
from shadowsettle.readers.repeats import Distinct
from shadowsettle.readers.tables.asset_kinds import kind_and_asset
from shadowsettle.readers.tables.columns import Column, Kind
from shadowsettle.readers.tables.table import Table, whole_number, yes_or_no
from shadowsettle.readers.tables.vocabulary import CODES, REMARK
from shadowsettle.schemas.codec import decode_event, dump_json
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.market_time import FIRST_DAY, LAST_DAY
from shadowsettle.schemas.numbers import plain

_IN_CAPITALS = ("kind", "region", "stage")
_OF_ASSETS = ("kind", "type", "asset")
_IN_SMALL_LETTERS = ("pricing", "held_for", "auction", "peak")
_FLAGS = ("residual", "dispatchable", "intermittent", "option")
_NUMBERS = ("mw", "cost", "price")
_Event = dict[str, object]


def read(table: Table) -> Iterator[Item]:
    kind = "node" if table.kind is Kind.NODES else "contract"
    if not {"kind", "asset"} & table.by_role.keys():
        raise BadInput("header", f"a table of {kind}s needs a Kind column")
    if "from" not in table.by_role:
        table.note(f"with no From column, each {kind} is registered for every day")
    if any(column.label.unit.startswith("K") for column in table.columns):
        raise BadInput("header", "a right's size must be in MW")
    return events_of(table, partial(_event, table, kind=kind), kind)


def events_of(
    table: Table, event_of: Callable[[Row], _Event], *names: str, may_nest: bool = False
) -> Iterator[Item]:
    """A registration for each row. The fields in `names` tell what it registers.

    If terms `may_nest`, a short one may start with a long one, and then wins on its days.
    """
    found = Distinct[tuple[object, ...], _Event](table.grid)
    for row in table.rows():
        try:
            event = event_of(row)
            check_event(table, event)
        except BadInput as error:
            table.refuse(row, error)
        else:
            fields = (*names, "from", "revision", *["to"] * may_nest)
            found.add(tuple(map(event.get, fields)), event, row, table.heading(names[-1]))
    # A later registration replaces an earlier one, so the rows' order must not decide.
    kept = [([str(event[n]) for n in names], event, row) for _, event, row in found.kept()]
    kept.sort(key=lambda each: str(each[1].get("to", LAST_DAY)) * may_nest, reverse=True)
    kept.sort(key=lambda each: (each[0], str(each[1]["from"])))
    for (name, earlier, _), (other, later, row) in pairwise(kept):
        if name == other and str(earlier.get("to", LAST_DAY)) >= str(later["from"]):
            what = names[-1].replace("_", " ")
            table.note(f"overlaps another row of its {what}, and replaces it where it does", row)
    events = [RawEvent(table.grid.place(row), dump_json(event)) for _, event, row in kept]
    return iter([*found.remarks(), *events])


def check_event(table: Table, event: _Event) -> None:
    """Names a field by its heading."""
    try:
        decode_event(dump_json(event))
    except BadInput as error:
        raise BadInput(table.heading(error.field.removeprefix("values.")), error.problem) from None


def term_of(table: Table, row: Row) -> _Event:
    """`from` and `to`. A `to` in the year 9999 is no end."""
    first = table.cell(row, "from")
    term: _Event = {"from": table.dates.day(table.heading("from"), first)}
    if (cell := table.cell(row, "to")) and (
        last := table.dates.day(table.heading("to"), cell)
    ) <= LAST_DAY:
        term["to"] = last
    return term


def term_or_always(table: Table, row: Row) -> _Event:
    if "from" in table.by_role:
        return term_of(table, row)
    if table.cell(row, "to"):
        raise BadInput("from", "is required beside a last day")
    return {"from": FIRST_DAY}


def revision_of(table: Table, row: Row) -> _Event:
    cell = table.cell(row, "revision")
    return {"revision": whole_number(table.heading("revision"), cell)} if cell else {}


def names_of(table: Table, row: Row, *roles: str) -> _Event:
    cells = ((role, table.cell(row, role)) for role in roles)
    return {role: table.name(role, table.heading(role), cell) for role, cell in cells if cell}


def _event(table: Table, row: Row, kind: str) -> _Event:
    event: _Event = {"type": kind}
    apart = (REMARK, "type", "from", "to", *(_OF_ASSETS if kind == "node" else ()))
    for column in table.columns:
        if (cell := row.at(column.place)) and column.role not in apart:
            event[column.role] = _field(table, column, cell)
    if kind == "node":
        event = _asset(table, row, event) | event
    elif (cell := table.cell(row, "type")).lower() not in ("", kind):
        raise BadInput(table.heading("type"), f"must be {kind} beside a Kind, not {quoted(cell)}")
    if "from" in table.by_role:
        return event | term_of(table, row)
    if event.get("kind") in ("FTR", "ARR") or table.cell(row, "to"):
        raise BadInput("from", "is required for a right, and beside a last day")
    return event | {"from": FIRST_DAY}


def _asset(table: Table, row: Row, event: _Event) -> _Event:
    cells = {
        role: (table.heading(role), cell)
        for role in _OF_ASSETS
        if (cell := table.cell(row, role)) and (role, cell.lower()) != ("type", "node")
    }
    fields = kind_and_asset(cells)
    if event.get("dispatchable") is False:
        fields.pop("intermittent", None)
    if fields.get("intermittent") and "intermittent" not in event:
        table.note("wind and solar are read as dispatchable intermittent resources", row)
    if "asset" in fields and "owner" not in event:
        table.note("has no owner, so nothing is settled for it", row)
    return {"type": "node", **fields}


def _field(table: Table, column: Column, cell: str) -> object:
    role, field = column.role, column.heading
    check_calculated(field, cell)
    if role in _IN_CAPITALS or role in _IN_SMALL_LETTERS:
        small = "_".join(cell.lower().replace("-", " ").split())
        word = folded(cell) if role in _IN_CAPITALS else small
        return CODES.get(role, {}).get(folded(cell), word)
    if role in _FLAGS:
        return yes_or_no(field, cell)
    if role in _NUMBERS:
        return plain(table.numbers.read(field, cell))
    return whole_number(field, cell) if role == "revision" else table.name(role, field, cell)
