"""How long a file that is dropped into a book's folder takes to show in a browser."""

import shutil
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from time import perf_counter, sleep
from typing import Any

import orjson
from playwright.sync_api import Page, sync_playwright

from benchmarks.bench import Bench
from benchmarks.dashboard import address_of
from benchmarks.desk_days import simulated_desk
from benchmarks.measuring import SHADOWSETTLE, Measured, Result, timed

_DAYS, _LATE_DAYS, _DROPS = 60, 7, 12
_TARGET_SECONDS = 2
_NET = ".figure.net strong"
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


def to_the_browser(bench: Bench) -> Iterator[Result]:
    """The drops begin as soon as the page shows, while `up` is still backtesting."""
    book, output = bench.new_file(".book"), bench.new_file()
    day = _write_book(book)
    first = timed([*SHADOWSETTLE, "up", book, "--once"], bench.new_file())
    up = Measured([*SHADOWSETTLE, "up", book, "--port=0"], output)
    try:
        with sync_playwright() as playwright:
            program = shutil.which("chromium")
            page = playwright.chromium.launch(executable_path=program, args=_QUIET).new_page()
            page.goto(f"{address_of(up, output)}/?day={day}")
            seconds = [_dropped(page, book, day, number) for number in range(_DROPS)]
    finally:
        up.stop()
    figures = f"median {median(seconds):.2f} s, worst {max(seconds):.2f} s, {up.ended().peak_mb} MB"
    beside = f"{_TARGET_SECONDS} s. The first import of all {_DAYS} days took {first}"
    ratio = max(seconds) / _TARGET_SECONDS
    yield Result("A dropped file, until the browser shows it", figures, beside, ratio, at_most=1)


def _write_book(folder: Path) -> str:
    """A file for each day. The last week lacks MISO's figures. Returns the last day."""
    by_day: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for event in simulated_desk(1, _DAYS):
        by_day[event.get("day", "0-nodes")].append(event)
    folder.mkdir()
    late = sorted(by_day)[-_LATE_DAYS:]
    for day, events in by_day.items():
        known = (each for each in events if not (day in late and each.get("statement")))
        (folder / f"{day}.jsonl").write_bytes(b"".join(orjson.dumps(e) + b"\n" for e in known))
    return late[-1]


def _dropped(page: Page, book: Path, day: str, number: int) -> float:
    before = page.inner_text(_NET, timeout=120_000)
    rows = (f"{day},{hour},LOAD,{200 + 10 * number}\n" for hour in range(1, 25))
    start = perf_counter()
    (book / f"meters-{number}.csv").write_text("Day,HE,Node,RT_ACT_MTR\n" + "".join(rows))
    has_changed = "([net, before]) => document.querySelector(net).innerText !== before"
    while not page.evaluate(has_changed, [_NET, before]):
        if perf_counter() - start > 60:
            raise TimeoutError("the net did not change")
        sleep(0.02)
    seconds = perf_counter() - start
    sleep(3)
    return seconds
