"""`journal`: an invoice, an accrual or adjustments as balanced debits and credits."""

from collections.abc import Callable, Sequence
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click

from shadowsettle.cli import invoice_notes, invoice_options, options, output, settled_days
from shadowsettle.cli.output import Output
from shadowsettle.cli.terminal import say
from shadowsettle.ledger.due_dates import RunDates
from shadowsettle.readers.accounts import Accounts
from shadowsettle.readers.choices import Choices
from shadowsettle.reports.journal import journal_table, starting_table
from shadowsettle.service import journals
from shadowsettle.service.accruals import accrual_of
from shadowsettle.service.adjustments import adjustments_of
from shadowsettle.service.invoices import invoice_of
from shadowsettle.service.settled_days import SettledDays


def _with_accounts(command: Callable[..., None]) -> Callable[..., None]:
    """Reads the table before the source, or writes a starting one and needs no source."""

    @wraps(command)
    def reading(*, template: bool, accounts: Path | None, output: Output, **named: Any) -> None:
        if template:
            if output.path and output.path.exists():
                raise click.BadParameter(f"{output.path} exists already", param_hint="--out")
            kind = "csv" if output.kind == "table" else output.kind
            output._replace(kind=kind).write(starting_table())
            return
        if sum(named[name] is not None for name in ("ending", "as_of", "month")) != 1:
            raise click.UsageError(
                "give one of --ending for an invoice, --as-of for an accrual, "
                "or --month and --closed for adjustments"
            )
        if not accounts:
            raise click.UsageError("give --accounts; --template prints a table to start from")
        if output.path and output.path.resolve() == accounts.resolve():
            raise click.BadParameter("would overwrite the table of accounts", param_hint="--out")
        table = journals.accounts_at(accounts, Choices(encoding=named["encoding"]))
        for note in table.notes:
            say(f"note: {note}")
        command(accounts=table, output=output, **named)

    return reading


@click.command()
@click.option(
    "--accounts",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The table that maps charge types to accounts, as CSV or a workbook.",
)
@click.option("--template", is_flag=True, help="Print such a table to fill in, and do no more.")
@click.option("--ending", type=options.DAY, help="Book the invoice of the week up to this day.")
@click.option("--as-of", type=options.DAY, help="Book the accrual as of this day.")
@invoice_options.closed_month(is_required=False)
@click.option("--no-reversal", is_flag=True, help="Leave out the reversing entries.")
@invoice_options.week_ends
@invoice_options.owners
@invoice_options.fees
@invoice_options.resettlements
@output.options
@_with_accounts
@settled_days.source
def journal(
    days: SettledDays,
    output: Output,
    accounts: Accounts,
    ending: str | None,
    as_of: str | None,
    month: str,
    closed: str,
    no_reversal: bool,
    week_ends: str,
    owners: Sequence[str],
    fees: Sequence[str],
    run_dates: RunDates,
) -> None:
    """Write journal entries for an invoice, an accrual or a closed month's adjustments.

    A charge is a debit to its charge type's account. Each entry balances against the payable,
    receivable or accrual account.
    """
    if ending:
        invoice = invoice_of(days, ending, run_dates, owners, fees)
        title, entries = invoice.title, journals.invoice_entries(invoice)
        tell = partial(invoice_notes.tell_of_invoice, invoice, days, week_ends)
    elif as_of:
        accrual = accrual_of(days, as_of, run_dates, owners)
        title, entries = accrual.title, journals.accrual_entries(accrual)
        tell = partial(invoice_notes.tell_of_accrual, accrual, days)
    else:
        adjustments = adjustments_of(days, month, closed, run_dates, owners)
        title, entries = adjustments.title, journals.adjustment_entries(adjustments)
        tell = partial(invoice_notes.tell_of_adjustments, adjustments, days)
    entries = [each for each in entries if not (no_reversal and each.is_reversal)]
    table = journal_table(title, entries, accounts)
    if output.kind == "table":  # The entries' names would leave no room for titles.
        table = table._replace(fields=table.fields[1:], rows=[row[1:] for row in table.rows])
    output.write(table, ["debit", "credit"])
    tell()
