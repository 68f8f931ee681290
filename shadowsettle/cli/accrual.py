"""`accrual`: what is earned or owed, and not yet invoiced."""

from collections.abc import Sequence

import click

from shadowsettle.cli import invoice_options, options, output, settled_days
from shadowsettle.cli.invoice_notes import tell_of_accrual
from shadowsettle.cli.output import Output
from shadowsettle.ledger.due_dates import RunDates
from shadowsettle.service.accruals import accrual_of
from shadowsettle.service.settled_days import SettledDays


@click.command()
@click.option("--as-of", type=options.DAY, required=True, help="The last day that counts.")
@invoice_options.owners
@invoice_options.resettlements
@invoice_options.detail
@output.options
@settled_days.source
def accrual(
    days: SettledDays,
    output: Output,
    as_of: str,
    owners: Sequence[str],
    run_dates: RunDates,
    detail: bool,
) -> None:
    """Show what is earned or owed, and not yet invoiced.

    For the operating days up to --as-of, it is the latest amounts, less the deltas of the runs
    that the calendar puts on or before that day.
    """
    found = accrual_of(days, as_of, run_dates, owners)
    is_summed = output.kind == "table" and not detail
    output.write(found.by_charge() if is_summed else found.table(), ["amount", "estimated"])
    tell_of_accrual(found, days)
