"""Puts one sample of each kind of row, and each distinct cell, through the checks of an event."""

from collections.abc import Callable
from typing import Any, NamedTuple

from pydantic import ValidationError

from shadowsettle.engine.determinants import Unit
from shadowsettle.engine.grains import Key
from shadowsettle.ledger.entries import checked_values, parse_entry
from shadowsettle.readers.parquet.cells import Value
from shadowsettle.readers.parquet.event_rows import as_json
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.frames import Fields, model_of
from shadowsettle.state.fact_columns import Series

DECIDING = ("type", "preliminary", "basis", "statement")
"""The checks of a row depend on what these say. Of other fields, only on whether they are there."""
_MOST_REMEMBERED = 100_000
_shapes: dict[tuple[object, ...], "Shape | None"] = {}


class KeyLayout(NamedTuple):
    columns: tuple[str | None, ...]
    """For each part of a key, the column that gives it."""
    constants: Key
    """For the parts that no column gives."""
    states_owner: bool


class Shape(NamedTuple):
    series: Series
    layout: KeyLayout
    has_revision: bool

    @property
    def is_word(self) -> bool:
        return self.series.determinant.unit in (Unit.FLAG, Unit.CODE)


def checked_fields(field: str, cells: list[Value]) -> list[Any]:
    """Each as an event would hold it, or None if it is refused."""
    check = model_of(field).validator.validate_python
    try:
        return list(map(check, cells))
    except ValidationError:
        return [check(each) if _passes(check, each) else None for each in cells]


def _passes(check: Callable[[Value], object], cell: Value) -> bool:
    try:
        check(cell)
    except ValidationError:
        return False
    return True


def checked_value(shape: Shape, value: Value) -> str | None:
    """The text that is stored for a value that is not null, or None if it is refused."""
    try:
        return checked_values(shape.series.determinant, "", [value], None)[0]
    except BadInput:
        return None


def shape_of(fields: Fields, name: str) -> Shape | None:
    """None for a fact that must go as JSON: a wrong one, an estimate or a statement's."""
    key = name, *fields, *map(fields.get, DECIDING)
    if key not in _shapes:
        if len(_shapes) > _MOST_REMEMBERED:
            _shapes.clear()
        _shapes[key] = _tried(fields, name)
    return _shapes[key]


def _tried(fields: Fields, name: str) -> Shape | None:
    try:
        (block,) = parse_entry(as_json(fields | {"values": {name: None}})).blocks
    except BadInput:
        return None
    if block.is_of_statement or block.rank.is_estimate:
        return None
    columns = tuple(c if c in fields else None for c in block.determinant.per.scope.coordinates)
    constants = tuple("" if c else part for c, part in zip(columns, block.keys[0], strict=True))
    layout = KeyLayout(columns, constants, bool(block.owners))
    return Shape(Series(block.determinant, block.rank), layout, bool(block.revisions))
