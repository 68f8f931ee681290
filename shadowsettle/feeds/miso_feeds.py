"""Runs the five-minute feed and the fetching of reports together, over any log."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Event
from time import monotonic

from shadowsettle.feeds import miso_api
from shadowsettle.feeds.feed_log import FeedLog
from shadowsettle.feeds.price_feed import POLL_SECONDS, PriceFeed
from shadowsettle.feeds.public_reports.fetcher import IDLE_SECONDS, ReportFetcher
from shadowsettle.publishing.importing import Say
from shadowsettle.readers.choices import Edge
from shadowsettle.readers.miso.json_fields import Fact
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.log import Log


@dataclass(frozen=True)
class FeedSettings:
    cache: Path | None = None
    """Where reports are kept. Without it, none is fetched."""
    prices_url: str = miso_api.URL
    reports_url: str | None = None
    """In place of all of MISO's addresses for reports."""
    weekly_stamps: Edge | None = None


class MisoFeeds:
    """For one thread. After an error of the log, close it and make a new one."""

    def __init__(
        self,
        log: Log,
        settings: FeedSettings,
        say: Say,
        appending: Callable[[], AbstractContextManager[object]] = nullcontext,
    ) -> None:
        """Each commit is made inside `appending`."""
        self._say, self._appending = say, appending
        self.reports: ReportFetcher | None = None
        if settings.cache:
            self.reports = ReportFetcher(
                log, settings.cache, say, settings.reports_url, settings.weekly_stamps, appending
            )
        self._log = FeedLog(log)
        self.close = self._log.close
        fetch = partial(miso_api.fetch, settings.prices_url)
        self.prices = PriceFeed(fetch, self._log, self._publish, self._warn)
        self._next_poll = self._next_report = monotonic()

    @property
    def has_nodes(self) -> bool:
        self._log.read_registrations()
        return not self._log.is_empty

    def step(self) -> float:
        """Does what is due, and returns the seconds until more is."""
        if self._next_poll <= monotonic():
            wait = self.prices.poll() if self.has_nodes else IDLE_SECONDS
            self._next_poll = monotonic() + wait
        if not self.reports:
            return max(self._next_poll - monotonic(), 0)
        if self._next_report <= monotonic():
            try:
                wait = self.reports.step()
            except OSError as error:
                self._warn(f"the cache of reports cannot be used: {error}")
                wait = 15 * POLL_SECONDS
            self._next_report = monotonic() + wait
        return max(min(self._next_poll, self._next_report) - monotonic(), 0)

    def _publish(self, window: miso_api.Window, facts: Sequence[Fact]) -> None:
        with self._appending():
            count = self._log.publish(facts)
        if count:
            self._say(f"Published {count:,} row{'s' * (count != 1)} of prices from {window}.", "")

    def _warn(self, text: str) -> None:
        self._say(f"warning: {text}", "yellow")


def fetch_until(
    stop: Event,
    opened: Callable[[], AbstractContextManager[Log]],
    settings: FeedSettings,
    say: Say,
) -> None:
    """The body of a thread. It waits out a full disk or a broker that is away.

    A download is not interrupted, so make the thread a daemon. A kill at any point is safe.
    """
    while not stop.is_set():
        try:
            with opened() as log, closing(MisoFeeds(log, settings, say)) as feeds:
                while not stop.wait(feeds.step()):
                    pass
        except (Unavailable, OSError) as error:
            say(f"warning: fetching has stopped, and will be tried again: {error}", "yellow")
            stop.wait(POLL_SECONDS)
