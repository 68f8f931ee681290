"""A year's report on a portfolio's book, beside settling three of its days."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.inputs import PORTFOLIO, SEED, shifted
from benchmarks.measuring import SHADOWSETTLE, Command, Result, settle, timed
from shadowsettle.book.folder import Book
from shadowsettle.book.upkeep import kept_up
from shadowsettle.readers.choices import Choices

_FIRST_DAY = "2026-01-01"
_MONTH_DAYS = 31


def on_a_book(bench: Bench) -> Iterator[Result]:
    days, book = bench.report_days, _book(bench)
    three_days = settle(bench.inputs.json(3, PORTFOLIO, _FIRST_DAY))
    shutil.rmtree(book.amounts, ignore_errors=True)
    first = timed(_report(book, "month,ao,charge"), uncached := bench.new_file())
    month = ("--to", shifted(_FIRST_DAY, min(days, _MONTH_DAYS) - 1))
    settled, by_charge, by_node, by_hour, of_a_month = bench.side_by_side(
        three_days,
        _report(book, "month,ao,charge"),
        _report(book, "month,node"),
        _report(book, "hour"),
        _report(book, "month,ao,charge", *month),
    )
    if uncached.read_bytes() != by_charge.output.read_bytes():
        raise RuntimeError("the cache gives another report than the log")
    work, rival = f"`report` on {days} portfolio days", "`settle` of 3 days"
    yield Result.of_times(f"{work}, with no cache", first, rival, settled.took)
    yield Result.of_times(f"{work}, by month and charge", by_charge.took, rival, settled.took, 1)
    yield Result.of_times(f"{work}, by month and node", by_node.took, rival, settled.took, 1)
    yield Result.of_times(f"{work}, by hour", by_hour.took, rival, settled.took)
    peak, its_peak = by_charge.took.peak_mb, of_a_month.took.peak_mb
    beside = f"its first month {of_a_month.took}"
    yield Result(f"{work}, memory", f"{peak} MB", beside, peak / its_peak, at_most=1.2)


def _book(bench: Bench) -> Book:
    """It is kept with the inputs, since importing a year takes many minutes."""
    folder: Path = bench.inputs.folder / f"book-{bench.report_days}"
    if not (folder / f"{shifted(_FIRST_DAY, bench.report_days - 1)}.jsonl").exists():
        folder.mkdir(parents=True, exist_ok=True)
        options = [f"--seed={SEED}", f"--day={_FIRST_DAY}", f"--days={bench.report_days}"]
        command: Command = [*SHADOWSETTLE, "simulate", *options, "--out", folder]
        subprocess.run(command, check=True, capture_output=True)
    (book := Book(folder)).open_log(create=True).close()
    with (
        book.lock("upkeep"),
        kept_up(book, Choices(), lambda text, style: None, is_brief=True) as upkeep,
    ):
        upkeep.catch_up()
    return book


def _report(book: Book, by: str, *more: str) -> Command:
    return [*SHADOWSETTLE, "report", "--book", book.folder, "--by", by, "--format=csv", *more]
