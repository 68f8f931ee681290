"""Journal entries: each charge type on its account, against the account that offsets them."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from shadowsettle.readers.accounts import ACCRUAL, DEFAULT, PAYABLE, RECEIVABLE, Account, Accounts
from shadowsettle.reports.deltas import ZERO, Delta, grouped, merged, total, worst
from shadowsettle.reports.sheets import Cell
from shadowsettle.reports.typed_tables import Field, TypedTable, dollars_field
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.amounts import Quality
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.numbers import EXACT

_FIELDS = (
    *map(Field, ("entry", "date", "account")),
    *map(dollars_field, ("debit", "credit")),
    *map(Field, ("ao", "charge", "quality")),
)
_NOT_CHARGE_TYPES = {
    PAYABLE: "An invoice that you pay",
    RECEIVABLE: "An invoice that MISO pays",
    ACCRUAL: "What is not yet invoiced",
    DEFAULT: "Every charge type that has no account below",
}


class JournalEntry(NamedTuple):
    name: str
    date: str
    lines: Sequence[Delta]
    offset: str
    """PAYABLE, RECEIVABLE or ACCRUAL."""
    is_reversal: bool = False
    is_lacking: bool = False
    """Something that it should have counted is not among its lines."""

    def reversed_on(self, date: str) -> "JournalEntry":
        return self._replace(name=f"{self.name}-reversal", date=date, is_reversal=True)


class _Posting(NamedTuple):
    account: str
    amount: Decimal
    """Positive for a debit."""
    charge: str | None
    quality: Quality


def journal_table(title: str, entries: Sequence[JournalEntry], accounts: Accounts) -> TypedTable:
    """Each entry balances for each owner. Raises BadInput with all that has no account."""
    found = _accounts_for(entries, accounts)
    return TypedTable(title, _FIELDS, [row for each in entries for row in _rows(each, found)])


def starting_table() -> TypedTable:
    """The table of accounts, with none filled in."""
    titles = _NOT_CHARGE_TYPES | dict(sorted((each.name, each.title) for each in CATALOG.charges))
    fields = list(map(Field, ("charge", "account", "credit_account", "title")))
    return TypedTable("Accounts", fields, [(n, None, None, title) for n, title in titles.items()])


def _accounts_for(entries: Sequence[JournalEntry], accounts: Accounts) -> dict[str, Account]:
    moving = [(entry, each) for entry in entries for each in entry.lines if each.amount]
    names = sorted({each.charge for _, each in moving}) + sorted({e.offset for e, _ in moving})
    found = {name: account for name in names if (account := accounts.of(name))}
    if lacking := [name for name in names if name not in found]:
        raise BadInput(
            accounts.source,
            f"has no account for {', '.join(lacking)}. Add a row for each; a pattern such as "
            f"RT_ASM_*, or the default row {DEFAULT}, serves for charge types",
        )
    return found


def _rows(entry: JournalEntry, accounts: dict[str, Account]) -> Iterator[Sequence[Cell]]:
    for ao, lines in sorted(grouped(entry.lines, lambda each: each.ao).items()):
        for account, amount, charge, quality in _postings(entry, lines, accounts):
            if amount:
                is_debit, size = (amount > 0) != entry.is_reversal, amount.copy_abs()
                sides = (size, ZERO) if is_debit else (ZERO, size)
                yield entry.name, entry.date, account, *sides, ao, charge, quality


def _postings(
    entry: JournalEntry, lines: Sequence[Delta], accounts: dict[str, Account]
) -> Iterator[_Posting]:
    for charge, some in sorted(grouped(lines, lambda each: each.charge).items()):
        if not any(each.amount for each in some):
            continue
        line, (for_charges, for_credits) = merged(some), accounts[charge]
        charged = line.amount if for_charges == for_credits else line.charged
        yield _Posting(for_charges, charged, charge, line.quality)
        yield _Posting(for_credits, EXACT.subtract(line.amount, charged), charge, line.quality)
    if net := total(each.amount for each in lines):
        offset = accounts[entry.offset]
        is_earned = net < 0 and entry.offset == ACCRUAL
        quality = "incomplete" if entry.is_lacking else worst(each.quality for each in lines)
        account = offset.for_credits if is_earned else offset.for_charges
        yield _Posting(account, net.copy_negate(), None, quality)
