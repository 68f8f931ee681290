"""`invoice`: what MISO's weekly invoice should be, and how the real one compares."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple

import click

from shadowsettle.cli import invoice_options, options, output, settled_days
from shadowsettle.cli.invoice_notes import INVOICE_NAMES, tell_of_invoice
from shadowsettle.cli.output import Output
from shadowsettle.cli.report import dollars
from shadowsettle.cli.terminal import say
from shadowsettle.ledger.due_dates import RunDates
from shadowsettle.readers.statements.invoice_xml import InvoiceKind, dollars_in, invoices_at
from shadowsettle.reports.deltas import total
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.numbers import EXACT
from shadowsettle.service.invoices import KINDS, Invoice, invoice_of, of_week, one_of_each
from shadowsettle.service.settled_days import SettledDays

_TYPED: dict[str, tuple[InvoiceKind | None, str]] = {
    "total": (None, "both invoices together"),
    "market_total": ("market", "the market invoice"),
    "fees_total": ("fees", "the invoice of fees"),
}


class _Billed(NamedTuple):
    source: str
    kind: InvoiceKind | None
    total: Decimal


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _billed(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options that give MISO's totals, and passes them on as `billed`."""

    @wraps(command)
    def with_billed(*, compare: Sequence[Path], ending: str, **named: Any) -> None:
        try:
            typed = [
                _Billed(_flag(name), kind, dollars_in(_flag(name), text))
                for name, (kind, _) in _TYPED.items()
                if (text := named.pop(name)) is not None
            ]
        except BadInput as error:
            raise click.UsageError(str(error)) from None
        read = one_of_each(e for path in compare for e in of_week(invoices_at(path), ending))
        if read:
            say("note: the reader of invoices has met no real file. Check its total on the PDF.")
        billed = [_Billed(each.source, each.kind, each.total) for each in read]
        command(billed=billed + typed, ending=ending, **named)

    decorated: Callable[..., None] = with_billed
    for name, (_, what) in reversed(_TYPED.items()):
        summary = f"Compare with this total of {what}. A charge is positive."
        decorated = click.option(_flag(name), metavar="DOLLARS", help=summary)(decorated)
    return click.option(
        "--compare",
        multiple=True,
        type=click.Path(exists=True, path_type=Path),
        help="MISO's invoice XML, or a zip or folder with it. It may be repeated. "
        "This reader has met no real file.",
    )(decorated)


@click.command()
@click.option("--ending", type=options.DAY, required=True, help="The last day of the week.")
@invoice_options.week_ends
@invoice_options.owners
@invoice_options.fees
@invoice_options.resettlements
@invoice_options.detail
@output.options
@_billed
@settled_days.source
def invoice(
    days: SettledDays,
    output: Output,
    ending: str,
    week_ends: str,
    owners: Sequence[str],
    fees: Sequence[str],
    run_dates: RunDates,
    detail: bool,
    billed: Sequence[_Billed],
) -> None:
    """Show what MISO's weekly invoice should be, by operating day and run.

    It holds the deltas of the runs that the calendar puts in the seven days up to --ending. The
    exit status is 1 if a total that it is compared with differs.
    """
    ours = invoice_of(days, ending, run_dates, owners, fees)
    if output.kind == "table" and not detail:
        output.write(ours.by_run(), KINDS)
    else:
        output.write(ours.table(), ["amount"])
    tell_of_invoice(ours, days, week_ends)
    differing = [each for each in billed if not _agrees(ours, each)]
    if {e.kind for e in differing} == set(KINDS) and (
        total(each.total for each in differing) == ours.total_of(None)
    ):
        say("The two add up to ours, so MISO may bill other charge types as fees. See --fees.")
    if differing:
        raise click.exceptions.Exit(1)


def _agrees(ours: Invoice, billed: _Billed) -> bool:
    name, amount = INVOICE_NAMES[billed.kind], ours.total_of(billed.kind)
    stated = f"{billed.source} has {dollars(billed.total)}"
    if amount == billed.total:
        quality = ours.quality_of(ours.lines_of(billed.kind))
        say(f"{name}: agrees. {stated}." + f" Ours is {quality}." * (quality != "complete"))
        return True
    difference = dollars(EXACT.subtract(billed.total, amount), signed=True)
    say(f"{name}: differs by {difference}. {stated}, and ours is {dollars(amount)}.", "red")
    if amount == billed.total.copy_negate():
        say("Only the sign differs. Here a charge is positive, and a credit negative.")
    return False
