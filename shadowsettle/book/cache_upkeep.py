"""Brings a book's cache of allocated amounts up to date, so that a report need not."""

from collections.abc import Callable
from contextlib import suppress

from shadowsettle.ledger.failures import RuleFailed
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.service.settled_days import LogDays
from shadowsettle.service.source import NotInTheLog
from shadowsettle.state.log import EVENTS, RUNS, Log

_MOST_ASSETS = 500
"""A whole market's day takes a gigabyte, so it waits until it is asked for."""


class CacheUpkeep:
    def __init__(self, log: Log, pause: Callable[[], object]) -> None:
        """`pause` is called between short steps. It may wait, or raise to end the work."""
        self._log, self._pause = log, pause
        self._done_at: list[list[int]] | None = None

    def catch_up(self) -> None:
        """The latest days come first. What fails is left for a report to meet, and to tell of."""
        if (ends := self._ends()) == self._done_at:
            return
        days = LogDays(self._log, self._pause)
        days.cache.remove_abandoned_drafts()
        for day in reversed(days.days):
            if days.cache.failure or days.asset_count > _MOST_ASSETS:
                break
            if not days.is_cached(day):
                self._pause()
                if self._ends() != ends:
                    return
                with suppress(RuleFailed, NotInTheLog, Unavailable):
                    days.fill_cache(day)
        self._done_at = ends

    def _ends(self) -> list[list[int]]:
        return [self._log.stable_offsets(topic) for topic in (EVENTS, RUNS)]
