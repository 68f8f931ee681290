"""A batch of rows that are events, and the JSON that each of them stands for."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import orjson

from shadowsettle.readers.items import RawEvent, Refusal
from shadowsettle.readers.parquet.cells import Cells, Value
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.events import COORDINATES
from shadowsettle.schemas.frames import Fields

OUTER_FIELDS = (
    "type",
    "day",
    "hour",
    "interval",
    "revision",
    "preliminary",
    "basis",
    "statement",
    "estimate",
)
"""Those that the rows of a frame tend to share."""
FIELDS = (*OUTER_FIELDS, *COORDINATES)
EVENT, DETERMINANT, VALUE = "event", "determinant", "value"


def are_event_columns(names: Sequence[str]) -> bool:
    others = set(names) - {*FIELDS, EVENT}
    is_wide = bool(others or EVENT in names) and others <= CATALOG.spellings.keys()
    return "type" in names and (is_wide or others == {DETERMINANT, VALUE})


def as_json(event: Fields) -> bytes:
    """A typed number stays a bare one, since the checks tell it from text."""
    return orjson.dumps(event, default=lambda number: orjson.Fragment(str(number)))


@dataclass(frozen=True)
class EventRows:
    file: str
    first: int
    size: int
    cells: dict[str, Cells]
    """A column that is null throughout is left out."""
    is_long: bool

    @cached_property
    def wide_names(self) -> list[str]:
        return [name for name in self.cells if name not in (*FIELDS, EVENT, DETERMINANT, VALUE)]

    def source(self, row: int) -> str:
        return f"{self.file} rows[{self.first + row}]"

    def cell(self, name: str, row: int) -> Value:
        cells = self.cells.get(name)
        return cells.values[cells.codes[row]] if cells else None

    def stated(self, names: Sequence[str], row: int) -> Fields:
        cells = ((name, self.cell(name, row)) for name in names if name in self.cells)
        return {name: each for name, each in cells if each is not None}

    def event(self, row: int) -> Fields:
        values = self.stated(self.wide_names, row)
        if (name := self.cell(DETERMINANT, row)) is not None:
            values = {str(name): self.cell(VALUE, row)}
        return self.stated(FIELDS, row) | ({"values": values} if values else {})

    def item(self, row: int) -> RawEvent | Refusal:
        """The row by itself, to be checked as a line of JSON is."""
        event = self.event(row)
        values = {f"values.{name}": each for name, each in event.get("values", {}).items()}
        for field, value in (event | values).items():
            if isinstance(value, Decimal) and not value.is_finite():
                error = BadInput(field, f"must be a decimal number, not {value}")
                return Refusal(self.source(row), error, orjson.dumps(event, default=str))
        return RawEvent(self.source(row), as_json(event))

    def whole_events(self, rows: Sequence[int]) -> list[RawEvent | Refusal]:
        """Of rows that have an `event`. Their other cells may only repeat what it says."""
        picked = {name: each.codes[rows] for name, each in self.cells.items()}
        texts = [str(each).encode() for each in self.cells[EVENT].values]
        codes = picked.pop(EVENT).tolist()
        others = [
            [(name, self.cells[name].values[code]) for code in own.tolist()]
            for name, own in picked.items()
            if own.any()
        ]
        found: list[RawEvent | Refusal] = []
        for row, code, *cells in zip(rows, codes, *others, strict=True):
            source, data = self.source(row), texts[code]
            error = _contradiction(cells, data) if cells else None
            found.append(Refusal(source, error, data) if error else RawEvent(source, data))
        return found


def _contradiction(cells: Sequence[tuple[str, Value]], data: bytes) -> BadInput | None:
    try:
        event = orjson.loads(data)
    except orjson.JSONDecodeError:
        return None  # It is refused as any line of JSON is.
    for name, cell in cells if isinstance(event, dict) else ():
        # A registration has no day, and may be filed under any.
        if cell is not None and str(event.get(name, cell if name == "day" else None)) != str(cell):
            return BadInput(name, f"is {quoted(cell)}, but the row's `event` does not say so")
    return None
