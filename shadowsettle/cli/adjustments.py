"""`adjustments`: what a month's later runs changed after it was closed."""

from collections.abc import Sequence

import click

from shadowsettle.cli import invoice_options, output, settled_days
from shadowsettle.cli.invoice_notes import tell_of_adjustments
from shadowsettle.cli.output import Output
from shadowsettle.ledger.due_dates import RunDates
from shadowsettle.service.adjustments import adjustments_of
from shadowsettle.service.settled_days import SettledDays


@click.command()
@invoice_options.closed_month(is_required=True)
@invoice_options.owners
@invoice_options.resettlements
@output.options
@settled_days.source
def adjustments(
    days: SettledDays,
    output: Output,
    month: str,
    closed: str,
    owners: Sequence[str],
    run_dates: RunDates,
) -> None:
    """Show what a month's later runs changed after it was closed.

    Each day is taken as closed at its last run that the calendar puts on or before --closed. If it
    had none by then, its first run stands for what was accrued.
    """
    found = adjustments_of(days, month, closed, run_dates, owners)
    output.write(found.table(), ["amount"])
    tell_of_adjustments(found, days)
