"""`feed`: MISO's live five-minute prices and its public reports, into the log."""

import signal
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from time import sleep
from typing import get_args

import click

from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.following import Stop, until_stopped
from shadowsettle.cli.terminal import plural, say
from shadowsettle.feeds import miso_api
from shadowsettle.feeds.miso_feeds import FeedSettings, MisoFeeds
from shadowsettle.feeds.price_feed import POLL_SECONDS
from shadowsettle.readers.choices import Edge
from shadowsettle.state.log import Log
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.topics import Topics

_URL = options.Checked(
    "url",
    r"https?://([\w-]{1,63}(\.[\w-]{1,63})*|\[[0-9a-fA-F:]+\])(:[0-9]{1,5})?(/[^\s?#]*)?",
    "is not an http or https address with no query",
)
_NO_BOOK = "the log registers no node or contract, so there is nothing to fetch"
_MOST_NAMED = 5

prices_url = click.option(
    "--url",
    "prices_url",
    type=_URL,
    default=miso_api.URL,
    envvar="SHADOWSETTLE_PRICES_URL",
    show_envvar=True,
    help="What /Current, /Rolling and /Previous are added to.  [default: MISO's public API]",
)
reports_url = click.option(
    "--reports-url",
    type=_URL,
    envvar="SHADOWSETTLE_REPORTS_URL",
    show_envvar=True,
    help="What the name of each report is added to.  [default: MISO's own addresses]",
)


@click.command()
@log_options.log_as_it_is
@prices_url
@click.option("--reports", is_flag=True, help="Also fetch the public reports that the book lacks.")
@reports_url
@click.option(
    "--cache",
    type=options.FOLDER,
    metavar="DIR",
    help="Where reports are kept.  [default: inside the book; with --broker it is required]",
)
@click.option(
    "--weekly-stamps",
    type=click.Choice(get_args(Edge)),
    help="Which end of its interval a stamp marks in the five-minute reports.",
)
@click.option("--once", is_flag=True, help="Catch up and exit, with status 1 if that failed.")
def feed(
    address: LogAddress,
    prices_url: str,
    reports: bool,
    reports_url: str | None,
    cache: Path | None,
    weekly_stamps: Edge | None,
    once: bool,
) -> None:
    """Poll MISO's five-minute prices for the nodes in the book, and append them to the log.

    The book is the log's registered nodes, and those of its contracts. The prices are preliminary.
    With --reports, final prices, rates and market figures follow as MISO publishes them.
    """
    if cache and not reports:
        raise click.UsageError("--cache is only for --reports")
    if reports and address.book:
        cache = cache or address.book.reports
    if reports and not cache:
        raise click.UsageError("give --cache, a folder in which to keep the reports")
    if address.book and not weekly_stamps:
        weekly_stamps = address.book.settings().choices.get("weekly_stamps")
    settings = FeedSettings(cache, prices_url, reports_url, weekly_stamps)
    with address.opened() as log:
        if once:
            _once(log, settings)
        elif cluster := address.cluster:
            until_stopped(cluster, partial(_follow_topics, settings), POLL_SECONDS)
        else:
            _follow_embedded(log, settings)


def _once(log: Log, settings: FeedSettings) -> None:
    with closing(MisoFeeds(log, settings, say)) as feeds:
        if not feeds.has_nodes:
            raise click.ClickException(_NO_BOOK)
        feeds.prices.poll()
        if reports := feeds.reports:
            reports.catch_up(sleep)
    if reports and (names := sorted(reports.unpublished)):
        more = f" and {plural(len(names) - _MOST_NAMED, 'other')}" * (len(names) > _MOST_NAMED)
        say(f"note: not published yet: {', '.join(names[:_MOST_NAMED])}{more}")
    if reports and reports.is_behind:
        say("Some reports could not be fetched or read.", "red")
    if feeds.prices.is_behind or feeds.prices.has_refused or (reports and reports.is_behind):
        raise click.exceptions.Exit(1)
    say("Up to date.")


def _follow_topics(settings: FeedSettings, topics: Topics, stop: Stop) -> None:
    with closing(KafkaLog(topics)) as log:
        _follow(log, settings, stop)


def _follow_embedded(log: Log, settings: FeedSettings) -> None:
    """Its commits are whole or absent, so a signal may end it at any point."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            _follow(log, settings, Stop())
        say("Stopped.")
    finally:
        signal.signal(signal.SIGTERM, before)


def _follow(log: Log, settings: FeedSettings, stop: Stop) -> None:
    with closing(MisoFeeds(log, settings, say, stop.held)) as feeds:
        say(f"Polling {settings.prices_url} for {log.name}.")
        if not feeds.has_nodes:
            say(f"note: {_NO_BOOK} yet")
        while True:
            sleep(feeds.step())
