"""The user's table that maps charge types to the accounts of a general ledger."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import NamedTuple

from shadowsettle.readers.formats.grids import Exact, Grid, Padded, Row, check_calculated, folded
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.errors import BadInput, quoted, unknown

PAYABLE, RECEIVABLE, ACCRUAL = "PAYABLE", "RECEIVABLE", "ACCRUAL"
OFFSETS = (PAYABLE, RECEIVABLE, ACCRUAL)
DEFAULT = "*"
_SPELLINGS = {
    "charge": "CHARGE CHARGETYPE CHARGETYPES CHARGECODE CHGTYPID",
    "account": "ACCOUNT ACCT GL GLACCOUNT GLCODE ACCOUNTNUMBER ACCOUNTNO ACCOUNTCODE "
    "CHARGEACCOUNT DEBITACCOUNT EXPENSEACCOUNT",
    "credit_account": "CREDITACCOUNT CREDITACCT REVENUEACCOUNT",
}
_FIELDS = {label: field for field, labels in _SPELLINGS.items() for label in labels.split()}
_REMARKS = ("TITLE", "NAME", "ACCOUNTNAME", "DESCRIPTION", "NOTE", "NOTES", "COMMENT", "COMMENTS")
_KEPT_AS_TEXT = re.compile(r"""'(.+)|="(.+)\"""")
_LOST_DIGITS = re.compile(r"[0-9]([.,][0-9]+)?E\+[0-9]+")


class Account(NamedTuple):
    for_charges: str
    for_credits: str


@dataclass(frozen=True)
class Accounts:
    source: str
    rows: Mapping[str, Account]
    """By charge type, pattern or offset, in the table's order."""
    notes: tuple[str, ...] = ()

    def of(self, name: str) -> Account | None:
        """Its own row, or else the first pattern that fits, or else the default row."""
        if name in self.rows or name in OFFSETS:
            return self.rows.get(name)
        fitting = (each for each in self.rows if each != DEFAULT and fnmatchcase(name, each))
        return self.rows.get(next(fitting, DEFAULT))


def header_of(grid: Grid) -> Row | None:
    for row in grid.head:
        if {"charge", "account"} <= {_FIELDS.get(folded(cell)) for cell in row.cells}:
            return row
    return None


def read(source: str, grids: Iterable[Grid]) -> Accounts:
    """Raises BadInput with every row at fault, since a row left out would go to the default."""
    tables = [(grid, header) for grid in grids if (header := header_of(grid))]
    if not tables:
        problem = "has no table with the columns `charge` and `account`"
        raise BadInput(source, f"{problem}; `shadowsettle journal --template` prints one")
    rows: dict[str, Account] = {}
    faults, notes = [], []
    for grid, header in tables:
        places = _places(grid, header)
        notes += [*grid.notes, *_unread(grid, header)]
        for row in grid.rows():
            if row.number <= header.number or row.cells == header.cells:
                continue
            try:
                if any(row.cells[len(header.cells) :]):
                    raise BadInput("", "has more cells than the header")
                _add(rows, *(row.at(places.get(field)) for field in _SPELLINGS))
            except BadInput as error:
                faults.append(f"{grid.place(row)}: {error}")
    if faults:
        raise BadInput("", "\n".join(faults))
    return Accounts(source, rows, tuple(notes))


def _places(grid: Grid, header: Row) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, cell in enumerate(header.cells):
        if (field := _FIELDS.get(folded(cell))) and places.setdefault(field, place) != place:
            raise BadInput(grid.place(header), f"two columns give the {field}; remove one")
    return places


def _unread(grid: Grid, header: Row) -> Iterator[str]:
    for cell in header.filled:
        if folded(cell) not in (*_FIELDS, *_REMARKS):
            yield f"{grid.name}: the column {quoted(cell)} is not read"


def _add(rows: dict[str, Account], charge: str, account: str, credit_account: str) -> None:
    if not (account or credit_account):
        return
    name, first = _name(charge), _account("account", account)
    if not first:
        raise BadInput("account", "is required beside a credit account")
    found = Account(first, _account("credit_account", credit_account) or first)
    if rows.setdefault(name, found) != found:
        raise BadInput("charge", f"{name} has another account in an earlier row")


def _name(cell: str) -> str:
    name, known = "_".join(cell.upper().split()), [each.name for each in CATALOG.charges]
    if not name:
        raise BadInput("charge", f"is required; the default row has {DEFAULT}")
    if name == "DEFAULT":
        return DEFAULT
    if name in OFFSETS or any(fnmatchcase(each, name) for each in known):
        return name
    if set(name) & set("*?"):
        raise BadInput("charge", f"the pattern {quoted(cell)} fits no charge type")
    raise BadInput("charge", unknown("charge type", name, [*known, *OFFSETS]))


def _account(field: str, cell: str) -> str:
    check_calculated(field, cell)
    if isinstance(cell, Padded):
        return cell.shown
    if _LOST_DIGITS.fullmatch(cell) or (isinstance(cell, Exact) and "." in cell):
        raise BadInput(field, f"{quoted(cell)} may have lost digits; format the column as text")
    kept = _KEPT_AS_TEXT.fullmatch(cell)
    return kept[1] or kept[2] if kept else str(cell)
