"""`up`: one command that runs a desk's own book."""

import shlex
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path
from threading import Thread
from time import sleep

import click

from shadowsettle.book import moving
from shadowsettle.book.address import LogAddress
from shadowsettle.book.cache_upkeep import CacheUpkeep
from shadowsettle.book.folder import Book
from shadowsettle.book.folder_notes import deleted
from shadowsettle.book.upkeep import Upkeep, kept_up
from shadowsettle.cli import feed, options, serve, terminal
from shadowsettle.cli.signals import stop_on_sigterm_as_on_ctrl_c
from shadowsettle.dashboard.app import listening
from shadowsettle.dashboard.guard import Gate
from shadowsettle.dashboard.state import DashboardState
from shadowsettle.feeds.miso_feeds import FeedSettings, fetch_until
from shadowsettle.publishing.imports import Imports
from shadowsettle.publishing.rejections import read_refusals
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.reading import shown
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.schemas.market_time import EST
from shadowsettle.service.log_backtest import LogBacktest
from shadowsettle.state.log import Log

_CHECK_SECONDS = 0.2
_BACKTEST_SECONDS = 3
_SWITCH_SECONDS = 0.001


@click.command()
@click.argument(
    "folder", metavar="DIR", type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@serve.listening_options
@click.option(
    "--broker",
    "servers",
    type=options.SERVERS,
    help="Keep the book's log on this Kafka from now on, and run a Faust worker.",
)
@options.prefix
@options.partitions
@click.option("--fetch", is_flag=True, help="Get the prices and reports that it lacks from MISO.")
@feed.prices_url
@feed.reports_url
@click.option(
    "--calendar", "follows_calendar", is_flag=True, help="Also make each run when it falls due."
)
@click.option("--once", is_flag=True, help="Catch up with the folder and exit, with no dashboard.")
@options.reading
def up(
    folder: Path,
    gate: Gate,
    port: int,
    servers: str | None,
    prefix: str,
    partitions: int | None,
    fetch: bool,
    prices_url: str,
    reports_url: str | None,
    follows_calendar: bool,
    once: bool,
    choices: Choices,
) -> None:
    """Follow the folder DIR: settle its files, estimate what they lack, and serve the dashboard.

    A new file is an import, and editing one is a correction. When MISO's statement arrives, its
    run is made and compared with it. The log and the state are kept in DIR/.shadowsettle, and so
    are --broker and the flags for reading files. Other commands reach them with --book DIR.
    """
    if once and fetch:
        raise click.UsageError("--once cannot wait for --fetch; use `feed --reports --once` first")
    book, address = Book(folder), LogAddress(folder=folder)
    stop_on_sigterm_as_on_ctrl_c()
    with ExitStack() as stack:
        if not stack.enter_context(book.lock("up", 0)):
            raise Unavailable(f"`up` is running on {folder} already")
        listener = None if once else stack.enter_context(listening(gate, port))
        with suppress(KeyboardInterrupt) if listener else ExitStack():
            stack.enter_context(book.lock("upkeep"))
            _open_log(book, servers, prefix, partitions)
            choices = _with_earlier_flags(book, choices)
            upkeep = stack.enter_context(kept_up(book, choices, say, follows_calendar, once))
            if not listener:
                _finish(upkeep, address, folder)
                return
            state = stack.enter_context(serve.state_of_log(address))
            serve.announce(stack, state, gate, listener)
            where = shlex.quote(shown(folder))
            say(f"Following {folder}. `shadowsettle doctor --book {where}` lists what it lacks.")
            if fetch:
                settings = FeedSettings(
                    book.reports, prices_url, reports_url, choices.weekly_stamps
                )
                arguments = upkeep.stopping, address.opened, settings, say
                Thread(target=fetch_until, args=arguments, daemon=True).start()
            _run(upkeep, state)
    say("Stopped.")


def say(message: str, style: str = "") -> None:
    """Its output may go to a file on the disk that is full, which must not end it."""
    with suppress(OSError):
        terminal.say(message, style)


def _open_log(book: Book, servers: str | None, prefix: str, partitions: int | None) -> None:
    kept = book.settings()
    if servers:
        with LogAddress(servers, prefix).opened(create=True, partitions=partitions) as kafka:
            if aside := moving.move_to_broker(book, kafka, servers, prefix):
                say(f"The book's log is on Kafka from now on. The embedded one is kept as {aside}.")
    elif kept.broker:
        say(f"The book's log is on {kept.broker}, in the topics {kept.prefix}.*.")
    else:
        book.open_log(create=True, partitions=partitions).close()


def _with_earlier_flags(book: Book, choices: Choices) -> Choices:
    given, earlier = choices.answers(), book.choices().answers()
    if kept := {name: answer for name, answer in earlier.items() if name not in given}:
        listed = ", ".join(f"{name} {answer}" for name, answer in kept.items())
        say(f"note: files are read as before, with {listed}. {book.settings_file} keeps that.")
    book.keep(book.settings().model_copy(update={"choices": earlier | given}))
    return book.choices()


def _finish(upkeep: Upkeep, address: LogAddress, folder: Path) -> None:
    upkeep.catch_up()
    with address.opened() as log:
        CacheUpkeep(log, lambda: None).catch_up()
        refused = read_refusals(log).standing()
        for text in deleted(folder, Imports(log)):
            say(f"note: {text}")
    if refused:
        say("Up to date, but some input stands refused. `shadowsettle refusals` lists it.", "red")
        raise click.exceptions.Exit(1)
    say("Up to date.")


def _run(upkeep: Upkeep, state: DashboardState) -> None:
    def backtest(log: Log, went_well: Callable[[], object]) -> None:
        """It gives each net its range of past errors, in the time that nothing else needs."""
        test = LogBacktest(log, state.store.past_errors)
        while not upkeep.stopping.wait(_BACKTEST_SECONDS):
            went_well()
            days = test.catch_up(datetime.now(EST).date().isoformat())
            while upkeep.is_idle.is_set() and (owners := next(days, None)) is not None:
                for day in state.store.days(frozenset(owners)) if owners else ():
                    state.notifications.tell(day, owners)

    # Python's 5 ms would make each of the worker's many short calls wait behind an estimate.
    sys.setswitchinterval(_SWITCH_SECONDS)
    upkeep.start(backtest)
    upkeep.start(upkeep.keep_amounts)
    while True:
        upkeep.check()
        state.health.outage = upkeep.outage
        sleep(_CHECK_SECONDS)
