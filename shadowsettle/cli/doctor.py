"""`doctor`: what a book lacks, by the dollars at stake."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import click

from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options, whole_book
from shadowsettle.cli.doctor_report import print_csv, print_tables
from shadowsettle.cli.nets import NetLines
from shadowsettle.cli.terminal import plural, progress, say
from shadowsettle.readers.choices import Choices
from shadowsettle.schemas.market_time import EST, checked_day
from shadowsettle.service.backtest import Backtest
from shadowsettle.service.diagnosis import Diagnosis

_MOST_NET_DAYS = 14


def _moment(context: click.Context, option: click.Parameter, text: str | None) -> datetime:
    try:
        moment = datetime.fromisoformat(text) if text else datetime.now(EST)
        checked_day(moment.date().isoformat())
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a time such as 2026-10-01T14:30") from None
    return moment.replace(tzinfo=moment.tzinfo or EST)


@click.command()
@click.argument("paths", nargs=-1, type=options.INPUT_PATH)
@log_options.paths_or_log
@whole_book.days
@click.option(
    "--now",
    callback=_moment,
    metavar="TIME",
    help="Judge what is pending as at this time, which is EST unless it has an offset.",
)
@click.option("--inputs", "with_inputs", is_flag=True, help="Name the determinants, as CSV does.")
@options.output_format
@options.reading
def doctor(
    paths: tuple[Path, ...],
    address: LogAddress | None,
    span: whole_book.Span,
    now: datetime,
    with_inputs: bool,
    output_format: str,
    choices: Choices,
) -> None:
    """List what is missing, by the dollars at stake, with what supplies it.

    An input that cannot be had yet is pending, and is listed with the time at which it is due.
    Below the list, each owner's net is split into firm and estimated dollars.
    """
    with whole_book.opened(paths, address, choices, now) as book:
        days = book.days_in(span)
        diagnosis = Diagnosis(book.ledger, book.estimator, now, min(days, default=""))
        with progress("Examining", len(days)) as advance:
            for day in days:
                diagnosis.examine(day, book.intake.refuse_day)
                advance(1)
        diagnosis.findings.add_refusals(book.refusals, days if any(span) else None, bool(address))
        findings = diagnosis.findings.in_order()
        if output_format == "csv":
            print_csv(findings)
        else:
            print_tables(findings, with_inputs)
            _print_nets(diagnosis, book)
    if not findings:
        say("Nothing is missing." if days else "The book holds no operating day yet.")
    book.intake.exit_if_any_refused()


def _print_nets(diagnosis: Diagnosis, book: whole_book.WholeBook) -> None:
    settled = [each for each in diagnosis.settlements if each.finals]
    shown = settled[-_MOST_NET_DAYS:]
    lines = NetLines()
    for each in shown:
        lines.add(replace(each, run="now"))
    lines.print(Backtest(book.ledger, estimator=book.estimator).errors_for, book.refusals)
    if left_out := len(settled) - len(shown):
        say(f"The nets of {plural(left_out, 'earlier day')} are left out; --to shows them.")
