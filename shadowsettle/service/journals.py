"""The entries that book an invoice, an accrual or adjustments, so that no amount counts twice."""

from pathlib import Path

from shadowsettle.readers import accounts
from shadowsettle.readers.accounts import ACCRUAL, PAYABLE, RECEIVABLE, Accounts
from shadowsettle.readers.choices import NO_CHOICES, Choices
from shadowsettle.readers.reading import grids_of, shown
from shadowsettle.reports.deltas import grouped
from shadowsettle.reports.journal import JournalEntry
from shadowsettle.schemas.market_time import shifted
from shadowsettle.service.accruals import Accrual
from shadowsettle.service.adjustments import Adjustments
from shadowsettle.service.invoices import KINDS, Invoice


def accounts_at(path: Path, choices: Choices = NO_CHOICES) -> Accounts:
    return accounts.read(shown(path), grids_of(shown(path), path.read_bytes(), choices))


def invoice_entries(invoice: Invoice) -> list[JournalEntry]:
    """One for each statement date, since an accrual in mid-week has left out the dates up to it."""
    entries = []
    for kind in KINDS:
        offset = RECEIVABLE if invoice.total_of(kind) < 0 else PAYABLE
        by_date = grouped(invoice.lines_of(kind), lambda each: each.date or invoice.ending)
        entries += [
            JournalEntry(f"{kind}-{date}", date, lines, offset, is_lacking=invoice.is_lacking)
            for date, lines in sorted(by_date.items())
        ]
    return entries


def accrual_entries(accrual: Accrual) -> list[JournalEntry]:
    """It is reversed on the next day."""
    day = accrual.as_of
    entry = JournalEntry(f"accrual-{day}", day, accrual.lines, ACCRUAL, False, accrual.is_lacking)
    return [entry, entry.reversed_on(shifted(day, 1))]


def adjustment_entries(adjustments: Adjustments) -> list[JournalEntry]:
    """They move each change back into its month, from the date on which an invoice books it."""
    month, entries = adjustments.last_day[:7], []
    next_day = shifted(adjustments.closed, 1)
    for date, lines in sorted(grouped(adjustments.lines, lambda e: e.date or next_day).items()):
        name, is_lacking = f"adjustment-{month}-{date}", adjustments.is_lacking
        entry = JournalEntry(name, adjustments.last_day, lines, ACCRUAL, False, is_lacking)
        entries += [entry, entry.reversed_on(date)]
    return entries
