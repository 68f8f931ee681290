"""A CSV file or a sheet as rows of text, which is all that a reader of tables sees."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple

from shadowsettle.readers.items import Refusal
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.fields import LONGEST_NAME, NAME_PATTERN

HEAD_ROWS = 50
_SHEET_ERROR = re.compile(r"#(N/A|REF!|NAME\?|VALUE!|DIV/0!|NUM!|NULL!|SPILL!|CALC!)")
_LOST_DIGITS = re.compile(r"[0-9][.,][0-9]+E\+[0-9]{2}")


class Exact(str):
    """A sheet's number cell. Its point is a decimal point, wherever the file was saved."""


class Padded(Exact):
    """A whole number whose format, such as `00-0000`, shows it as a code with leading zeros."""

    shown: str


class Merged(str):
    """A cell that is covered by a merged one, whose text it repeats."""


class Uncalculated(str):
    """A formula that was saved without its value."""


class Row(NamedTuple):
    number: int
    """The line or row, as the user's editor counts it."""
    cells: list[str]
    """Trimmed. A row may be shorter or longer than its neighbours."""

    def at(self, place: int | None) -> str:
        return self.cells[place] if place is not None and place < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Grid:
    name: str
    """`file`, `file[sheet]` or `zip/file`."""
    rows: Callable[[], Iterator[Row]]
    """Reads the rows that are not blank, from the top each time. It may raise BadInput."""
    delimiter: str = ""
    """Empty for a sheet."""
    notes: Sequence[str] = ()
    height: int = 0
    """How many rows there are at most."""

    @cached_property
    def head(self) -> list[Row]:
        """The rows among which a header is looked for."""
        return list(islice(self.rows(), HEAD_ROWS))

    def cells(self) -> Iterator[str]:
        return (cell for row in self.rows() for cell in row.cells)

    def place(self, row: Row) -> str:
        return f"{self.name}:{row.number}"

    def refusal(self, row: Row, error: BadInput) -> Refusal:
        text = (self.delimiter or ",").join(row.cells)
        return Refusal(self.place(row), error, text.encode(errors="replace"))


@lru_cache(maxsize=4096)
def folded(label: str) -> str:
    """A heading without its case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", label).upper()


def check_calculated(field: str, cell: str) -> None:
    if isinstance(cell, Uncalculated):
        problem = "is a formula with no saved value; calculate the workbook and save it again"
        raise BadInput(field, problem)
    if _SHEET_ERROR.fullmatch(cell):
        raise BadInput(field, f"holds the spreadsheet error {cell}")


def name_in(field: str, cell: str) -> str:
    check_calculated(field, cell)
    if len(cell) > LONGEST_NAME or not re.fullmatch(NAME_PATTERN, cell):
        raise BadInput(field, f"must be a name, not {quoted(cell)}" if cell else "is required")
    if "\ufffd" in cell:
        raise BadInput(field, f"{quoted(cell)} has lost a character; check --encoding")
    if _LOST_DIGITS.fullmatch(cell):
        raise BadInput(field, f"{quoted(cell)} has lost digits; format the column as text")
    return str(cell)
