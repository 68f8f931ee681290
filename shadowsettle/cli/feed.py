"""`feed`: MISO's live five-minute prices, into the log."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from time import sleep

import click

from shadowsettle.cli import options
from shadowsettle.cli.following import Stop, until_stopped
from shadowsettle.cli.terminal import plural, say
from shadowsettle.feeds import miso_api
from shadowsettle.feeds.feed_log import FeedLog
from shadowsettle.feeds.price_feed import POLL_SECONDS, PriceFeed
from shadowsettle.readers.miso.json_fields import Fact
from shadowsettle.streams.kafka_log import intact_topics
from shadowsettle.streams.topics import Cluster, Topics, kafka_errors_explained

_URL = options.Checked(
    "url",
    r"https?://([\w-]{1,63}(\.[\w-]{1,63})*|\[[0-9a-fA-F:]+\])(:[0-9]{1,5})?(/[^\s?#]*)?",
    "is not an http or https address with no query",
)
_NO_BOOK = "the log registers no node or contract, so there is nothing to fetch"


@click.command()
@options.broker
@options.prefix
@click.option(
    "--url",
    type=_URL,
    default=miso_api.URL,
    help="What /Current, /Rolling and /Previous are added to.  [default: MISO's public API]",
)
@click.option("--once", is_flag=True, help="Catch up and exit, with status 1 if that failed.")
def feed(servers: str, prefix: str, url: str, once: bool) -> None:
    """Poll MISO's five-minute prices for the nodes in the book, and append them to the log.

    The book is the log's registered nodes, and those of its contracts. The prices are preliminary.
    """
    cluster = Cluster(servers, prefix)
    with kafka_errors_explained(cluster):
        topics = intact_topics(cluster, create=False)
        if once:
            _once(topics, url)
        else:
            until_stopped(cluster, partial(_follow, url), POLL_SECONDS)


def _once(topics: Topics, url: str) -> None:
    with closing(FeedLog(topics)) as log:
        log.read_registrations()
        if log.is_empty:
            raise click.ClickException(_NO_BOOK)
        prices = _feed(log, url, Stop())
        prices.poll()
    if prices.is_behind or prices.has_refused:
        raise click.exceptions.Exit(1)
    say("Up to date.")


def _follow(url: str, topics: Topics, stop: Stop) -> None:
    with closing(FeedLog(topics)) as log:
        prices = _feed(log, url, stop)
        log.read_registrations()
        say(f"Polling {url} for {topics.cluster.events}.")
        if log.is_empty:
            say(f"note: {_NO_BOOK} yet")
        while True:
            sleep(POLL_SECONDS if log.is_empty else prices.poll())
            log.read_registrations()


def _feed(log: FeedLog, url: str, stop: Stop) -> PriceFeed:
    def publish(window: miso_api.Window, facts: Sequence[Fact]) -> None:
        with stop.held():
            count = log.publish(facts)
        if count:
            say(f"Published {plural(count, 'row')} of prices from {window}.")

    fetch = partial(miso_api.fetch, url)
    return PriceFeed(fetch, log, publish, lambda text: say(f"warning: {text}", "yellow"))
