"""`backtest`: how far a book's past estimates were from the amounts that came later."""

import csv
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options, whole_book
from shadowsettle.cli.report import dollars, new_table, standard_output
from shadowsettle.cli.terminal import plural, printable, progress, say
from shadowsettle.ledger.failures import RuleFailed
from shadowsettle.readers.choices import Choices
from shadowsettle.reports.backtest_scores import Comparison, inside_range, scores_of
from shadowsettle.reports.sheets import csv_cells
from shadowsettle.service.backtest import DEFAULT_LAG_DAYS, Backtest

_COLUMNS = ("day", "ao", "charge", "real", "estimate", "error", "last_day", "last_day_error")
_FIGURES = ("Days", "Real", "Mean error", "Worst", "Bias", "Last day: mean", "Last day: worst")


@click.command()
@click.argument("paths", nargs=-1, type=options.INPUT_PATH)
@log_options.paths_or_log
@whole_book.days
@click.option(
    "--lag",
    type=click.IntRange(1, 365),
    default=DEFAULT_LAG_DAYS,
    show_default=True,
    metavar="DAYS",
    help="How long after its operating day a figure of MISO's is known.",
)
@options.output_format
@options.reading
def backtest(
    paths: tuple[Path, ...],
    address: LogAddress | None,
    span: whole_book.Span,
    lag: int,
    output_format: str,
    choices: Choices,
) -> None:
    """Compare past estimates with the amounts that came later.

    Each day whose real figures have come is estimated again from what was known on that day. The
    errors are shown beside those of carrying the last known day's figures forward.
    """
    found: list[Comparison] = []
    with whole_book.opened(paths, address, choices) as book:
        days, test = book.days_in(span), Backtest(book.ledger, lag, book.estimator)
        with progress("Backtesting", len(days)) as advance:
            for day in days:
                try:
                    found += test.of_day(day)
                except RuleFailed as failure:
                    book.intake.refuse_day(failure)
                advance(1)
    if output_format == "csv":
        rows = ([*e[:5], e.error, e.last_day, e.last_day_error] for e in found)
        csv.writer(sys.stdout, lineterminator="\n").writerows([_COLUMNS, *map(csv_cells, rows)])
    elif found:
        _print_scores(found, lag)
    if not found:
        say(
            "No day can be tested yet. It takes a day with MISO's statement or figures, and "
            f"another at least {plural(lag, 'day')} before it."
        )
    book.intake.exit_if_any_refused()


def _print_scores(found: Sequence[Comparison], lag: int) -> None:
    from rich.text import Text

    title = f"Backtest of {found[0].day} to {found[-1].day}, {plural(lag, 'day')} late"
    table = new_table(title, "Owner", "Charge", *_FIGURES, numeric=_FIGURES)
    for each in scores_of(found):
        is_net = each.charge is None
        names = Text(printable(each.ao)), each.charge or "net", str(each.days)
        table.add_row(*names, *map(dollars, each[3:]), style="bold" * is_net, end_section=is_net)
    standard_output().print(table)
    say(
        "Dollars a day. Real and the errors are sizes. Bias is the mean of the real amount less "
        "the estimate. Last day carries the last known day's figures forward."
    )
    for ao, inside in inside_range(found, lag).items():
        days = plural(len(inside), "day")
        say(f"{ao}: the real net fell inside the range of past errors on {sum(inside)} of {days}.")
