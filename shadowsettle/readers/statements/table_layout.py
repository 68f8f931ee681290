"""A statement as a plain table: a row for each amount, and perhaps for each determinant."""

import re
from collections.abc import Iterator
from contextlib import suppress

from shadowsettle.readers.cell_dates import Dates
from shadowsettle.readers.cell_numbers import Numbers
from shadowsettle.readers.choices import Choices, Unclear
from shadowsettle.readers.formats.grids import Grid, Row, folded, name_in
from shadowsettle.readers.items import Item, Note
from shadowsettle.readers.repeats import lines as rows_named
from shadowsettle.readers.statements.lines import (
    Heading,
    Line,
    holds_numbers,
    items_of,
    require_few,
    run_code,
)
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.events import COORDINATES
from shadowsettle.schemas.market_time import HOURS, INTERVALS

_PLACES = [each for each in COORDINATES if each != "ao"]
_SPELLINGS = {
    "day": "DAY DATE OPERATINGDAY OPERATINGDATE",
    "run": "RUN SETTLEMENT SETTLEMENTCODE",
    "ao": "AO OWNER ASSETOWNER ASSETOWNERNAME",
    "charge": "CHARGE CHARGETYPE CHGTYPID",
    "amount": "AMOUNT AMOUNTUSD AMT TOTAL",
    "hour": "HOUR HE HOURENDING",
    "interval": "INTERVAL",
    "determinant": "DETERMINANT DETTYPID",
    "value": "VALUE VAL",
    **{each: folded(each) for each in _PLACES},
    "node": "NODE CPNODE",
    **{f"HE {hour}": f"HE{hour} HE{hour:02}" for hour in range(1, HOURS + 1)},
}
_FIELDS = {label: field for field, labels in _SPELLINGS.items() for label in labels.split()}
_OURS = ("DELTA", "QUALITY", "MISSING", "REFUSED", "ASSUMED")
"""Columns of our own CSV that say nothing more of an amount."""
_SUMS = ("TOTAL", "GRANDTOTAL", "SUBTOTAL", "SUM", "NET")


def header_of(grid: Grid) -> Row | None:
    for row in grid.head:
        fields = {_FIELDS.get(folded(cell)) for cell in row.cells}
        if "charge" in fields and not fields.isdisjoint(("amount", "HE 1")):
            return row
    return None


def read(grid: Grid, header: Row, choices: Choices) -> Iterator[Item]:
    table, lines, sums = _Table(grid, header, choices), [], []
    for cell in header.filled:
        if folded(cell) not in (*_FIELDS, *_OURS):
            yield Note(f"{grid.name}: the column {quoted(cell)} is not read")
    for row in grid.rows():
        if row.number <= header.number or row.cells == header.cells:
            continue
        try:
            if table.is_remark(row):
                sums.append(row.number)
            else:
                lines += list(table.lines(row))
        except Unclear:
            raise
        except BadInput as error:
            yield grid.refusal(row, error.on(*table.days_of(row)))
        require_few(len(lines), choices)
    if table.dates.inferred:
        yield Note(f"{grid.name}: {table.dates.inferred}")
    if sums:
        yield Note(f"{grid.name}: {rows_named(sums)}: passed over, as a remark or a total")
    yield from items_of(grid.name, lines)


class _Table:
    def __init__(self, grid: Grid, header: Row, choices: Choices) -> None:
        self._grid, self._width, self._known = grid, len(header.cells), choices.known
        self._numbers, self.dates = Numbers.of(grid, choices), Dates.of(grid, choices)
        self._columns: dict[str, int] = {}
        for place, cell in enumerate(header.cells):
            field = _FIELDS.get(folded(cell))
            if field and self._columns.setdefault(field, place) != place:
                raise BadInput("header", f"has two columns for the {field}")

    def is_remark(self, row: Row) -> bool:
        names = [self._cell(row, "charge"), self._cell(row, "determinant")]
        if not any(names):
            figures = self._cell(row, "amount") + self._cell(row, "value")
            is_sum = any(folded(cell) in _SUMS for cell in row.cells)
            return is_sum or not re.search("[0-9]", figures)
        return folded(names[0]) in _SUMS or (len(row.filled) == 1 and " " in row.filled[0])

    def lines(self, row: Row) -> Iterator[Line]:
        if any(row.cells[self._width :]):
            raise BadInput("", f"the row has {len(row.cells)} cells, and the header {self._width}")
        is_amount = not self._cell(row, "determinant")
        name = self._name(row, "charge" if is_amount else "determinant")
        place = {each: self._name(row, each) for each in _PLACES if self._cell(row, each)}
        hour, interval = self._count(row, "hour", HOURS), self._count(row, "interval", INTERVALS)
        main = "amount" if is_amount or not self._cell(row, "value") else "value"
        fields = {main: hour, **{f"HE {each}": each for each in range(1, HOURS + 1)}}
        given = {field: text for field in fields if (text := self._cell(row, field))}
        if not given:
            raise BadInput(main, "is required")
        for field, text in given.items():
            is_number = is_amount or holds_numbers(name)
            value = (self._numbers.read(field, text) if is_number else text) or ""
            source, heading = self._grid.place(row), self._heading(row)
            yield Line(source, heading, name, value, is_amount, fields[field], interval, place)

    def days_of(self, row: Row) -> list[str]:
        """A row with too many cells may have its day in another column."""
        with suppress(BadInput):
            if "day" in self._columns and not any(row.cells[self._width :]):
                return [self.dates.day("day", self._cell(row, "day"))]
        return []

    def _heading(self, row: Row) -> Heading:
        day, run, ao = (field in self._columns for field in ("day", "run", "ao"))
        code = self._cell(row, "run")
        return Heading(
            self.dates.day("day", self._cell(row, "day")) if day else None,
            run_code("run", code) if run and code.lower() not in ("", "provisional") else None,
            self._name(row, "ao") if ao else None,
        )

    def _cell(self, row: Row, field: str) -> str:
        return row.at(self._columns.get(field))

    def _name(self, row: Row, field: str) -> str:
        """An apostrophe keeps a name such as `=A` from being a formula, and is no part of it."""
        name = re.sub(r"^'(?=[-=+@])", "", name_in(field, self._cell(row, field)))
        return self._known.spelling(field, name)

    def _count(self, row: Row, field: str, most: int) -> int | None:
        cell = self._cell(row, field)
        if folded(cell) in ("", "DAY", "TOTAL"):
            return None
        found = re.fullmatch(r"(?:HE ?)?([0-9]{1,2})(?:[.,]0+)?", cell, re.IGNORECASE)
        if not found or not 1 <= int(found[1]) <= most:
            raise BadInput(field, f"must be from 1 to {most}, not {quoted(cell)}")
        return int(found[1])
