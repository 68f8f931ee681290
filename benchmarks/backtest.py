"""python -m benchmarks.backtest: the estimator's errors on simulated days, as Markdown tables."""

from collections.abc import Sequence

import click
import orjson

from benchmarks.desk_days import simulated_desk
from shadowsettle.ledger.entries import read_entry
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.reports.backtest_scores import Comparison, inside_range, scores_of
from shadowsettle.service.backtest import DEFAULT_LAG_DAYS, Backtest


@click.command(context_settings={"show_default": True})
@click.option("--days", type=click.IntRange(1), default=60, help="How many days are estimated.")
@click.option("--seeds", type=click.IntRange(1), default=5, help="How many books, from seed 1.")
@click.option("--lag", type=click.IntRange(1), default=DEFAULT_LAG_DAYS, metavar="DAYS")
def main(days: int, seeds: int, lag: int) -> None:
    """Backtest a simulated desk's book, beside carrying the last day's figures forward."""
    books = [backtested(seed, days, lag) for seed in range(1, seeds + 1)]
    _row("Seed", "Days", "Mean error", "Last day forward", "Worst", "Last day forward", "In range")
    _row(*["---"] * 7)
    every_day: list[bool] = []
    for seed, book in enumerate(books, 1):
        inside = [each for own in inside_range(book, lag).values() for each in own]
        _net_row(str(seed), book, inside)
        every_day += inside
    pooled = [each for book in books for each in book]
    _net_row("All", pooled, every_day)
    print()
    _row("Charge type", "Real", "Mean error", "Last day forward")
    _row(*["---"] * 4)
    for each in scores_of(pooled):
        figures = each.real, each.mean_error, each.last_day_mean_error
        _row(each.charge or "Net", *(f"{figure:,f}" for figure in figures))


def backtested(seed: int, days: int, lag: int) -> list[Comparison]:
    """The book starts `lag` days earlier, so that its first tested day has one day of history."""
    ledger = Ledger()
    for event in simulated_desk(seed, days + lag):
        ledger.apply(read_entry(orjson.dumps(event)))
    backtest = Backtest(ledger, lag)
    return [each for day in ledger.days for each in backtest.of_day(day)]


def _net_row(label: str, comparisons: Sequence[Comparison], inside: Sequence[bool]) -> None:
    *_, net = scores_of(comparisons)
    errors = net.mean_error, net.last_day_mean_error, net.worst_error, net.last_day_worst_error
    held = f"{sum(inside)} of {len(inside)}"
    _row(label, str(net.days), *(f"{each:,f}" for each in errors), held)


def _row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
