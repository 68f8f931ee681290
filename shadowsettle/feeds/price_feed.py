"""Decides what to fetch from MISO at each poll. Time is the feed's own stamps, not our clock."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Protocol

from shadowsettle.feeds.download import FetchFailed
from shadowsettle.feeds.miso_api import Table, Window
from shadowsettle.readers.miso.five_minute_json import NODE, STAMP, fact_of, time_of
from shadowsettle.readers.miso.json_fields import Fact
from shadowsettle.schemas.errors import BadInput, quoted

POLL_SECONDS = 60
"""MISO asks that no link be fetched more than once a minute."""

_LONGEST_BACK_OFF, _LONGEST_ASKED_WAIT = 15 * 60, 3600
_INTERVAL, _DAY = timedelta(minutes=5), timedelta(1)
_STALE_POLLS = 20
_MOST_WARNINGS = 20


class Book(Protocol):
    def nodes(self, day: str) -> frozenset[str]: ...


@dataclass
class _Debt:
    """A window that must be fetched, until its answer reaches `until`."""

    until: datetime
    failures: int = 0
    polls_to_skip: int = 0


class PriceFeed:
    def __init__(
        self,
        fetch: Callable[[Window], Table],
        book: Book,
        publish: Callable[[Window, Sequence[Fact]], None],
        warn: Callable[[str], None],
    ) -> None:
        self._fetch, self._book, self._publish, self._warn = fetch, book, publish, warn
        self._latest: datetime | None = None
        self._nodes: set[tuple[str, str]] = set()
        self._debts: dict[Window, _Debt] = {}
        self._failures = self._idle_polls = 0
        self._told: set[str] = set()
        self.has_refused = False

    @property
    def is_behind(self) -> bool:
        return bool(self._failures or self._debts)

    def poll(self) -> float:
        """Returns the seconds to wait before the next."""
        try:
            table = self._fetch("Current")
            latest = _newest(table)
        except FetchFailed as error:
            self._failures += 1
            wait = max(_back_off(self._failures), _asked(error))
            self._warn(f"Current: {error}; the next try is in {wait:.0f} s")
            return wait
        self._failures = 0
        current = self._facts("Current", table)
        self._publish("Current", current)
        absent = self._book.nodes(time_of(latest.isoformat())[0]) - _column(table, NODE)
        self._tell([f"MISO's feed has no price for the node {quoted(n)}" for n in sorted(absent)])
        self._note_debts(latest)
        return self._catch_up(current)

    def _note_debts(self, latest: datetime) -> None:
        before, midnight = self._latest, latest.replace(hour=0, minute=0)
        days = [(midnight - _DAY * back).date().isoformat() for back in (0, 1)]
        nodes = {(day, node) for day in days for node in self._book.nodes(day)}
        # For prices that MISO has changed, today is read again each hour, and yesterday at 01:00.
        is_next = before and latest - before <= _INTERVAL and latest.hour == before.hour
        owes_both = not before or latest.date() > before.date() or not nodes <= self._nodes
        if owes_both or (latest.hour == 1 and not is_next):
            self._owe("Previous", midnight - _INTERVAL)
        if latest > midnight and (owes_both or not is_next):
            self._owe("Rolling", latest - _INTERVAL)
        if before and before + _INTERVAL < midnight - _DAY:
            gap = f"after {before:%Y-%m-%d %H:%M} and before {days[1]}"
            self._warn(f"MISO no longer serves the prices {gap}; publish its reports of them")
        self._idle_polls = self._idle_polls + 1 if latest == before else 0
        if self._idle_polls == _STALE_POLLS:
            self._warn(f"MISO has had no interval after {latest:%Y-%m-%d %H:%M} EST")
        self._latest, self._nodes = latest, nodes

    def _owe(self, window: Window, until: datetime) -> None:
        self._debts.setdefault(window, _Debt(until)).until = until

    def _catch_up(self, current: Sequence[Fact]) -> float:
        """A window can be cached for longer than `Current`, so it does not overrule that."""
        fresh = {_place(fact) for fact in current}
        for window, debt in sorted(self._debts.items()):
            debt.polls_to_skip -= 1
            if debt.polls_to_skip > 0:
                continue
            try:
                table = self._fetch(window)
                facts = self._facts(window, table)
                self._publish(window, [fact for fact in facts if _place(fact) not in fresh])
                if (newest := _newest(table)) < debt.until - _allowance(window):
                    raise FetchFailed(f"it ends at {newest:%Y-%m-%d %H:%M} so far")
                del self._debts[window]
            except FetchFailed as error:
                debt.failures += 1
                debt.polls_to_skip = _back_off(debt.failures) // POLL_SECONDS
                self._warn(f"{window}: {error}; it will be tried again")
                if error.wait_seconds > 0:
                    return max(POLL_SECONDS, _asked(error))
        return POLL_SECONDS

    def _facts(self, window: Window, table: Table) -> list[Fact]:
        """Only the book's rows are checked, as they are few among 700,000."""
        (columns, rows), facts, refusals = table, [], []
        stamp_at, node_at = columns.index(STAMP), columns.index(NODE)
        for cells in rows:
            try:
                if isinstance(cells, list) and len(cells) == len(columns):
                    day = time_of(str(cells[stamp_at]))[0]
                    if str(cells[node_at]).strip() not in self._book.nodes(day):
                        continue
                facts.append(fact_of(columns, cells))
            except BadInput as error:
                refusals.append(f"a row is refused: {quoted(cells)}: {error}")
        self.has_refused |= bool(refusals)
        self._tell(refusals)
        return [fact for fact in facts if fact.row["values"]]

    def _tell(self, warnings: Sequence[str]) -> None:
        """Each only once, though every poll finds it again."""
        if len(self._told) > 100_000:
            self._told.clear()
        new = [each for each in warnings if each not in self._told]
        self._told.update(new)
        for warning in new[:_MOST_WARNINGS]:
            self._warn(warning)
        if len(new) > _MOST_WARNINGS:
            self._warn(f"and {len(new) - _MOST_WARNINGS:,} more")


def _place(fact: Fact) -> tuple[object, ...]:
    return fact.day, fact.row["hour"], fact.row["interval"], fact.row["node"]


def _allowance(window: Window) -> timedelta:
    """Yesterday's last intervals may never come. It is enough that the day has turned."""
    return timedelta(hours=1) if window == "Previous" else timedelta(0)


def _column(table: Table, name: str) -> set[str]:
    rows, at = table[1], table[0].index(name)
    return {str(row[at]).strip() for row in rows if isinstance(row, list) and len(row) > at}


def _newest(table: Table) -> datetime:
    """The end of the table's last interval, in EST."""
    times = []
    for stamp in _column(table, STAMP):
        with suppress(BadInput):
            times.append(time_of(stamp))
    if not times:
        raise FetchFailed("the answer holds no interval")
    day, hour, interval = max(times)
    return datetime.fromisoformat(day) + timedelta(hours=hour - 1) + _INTERVAL * interval


def _back_off(failures: int) -> int:
    return min(POLL_SECONDS << min(failures - 1, 10), _LONGEST_BACK_OFF)


def _asked(error: FetchFailed) -> float:
    return min(error.wait_seconds, _LONGEST_ASKED_WAIT)
