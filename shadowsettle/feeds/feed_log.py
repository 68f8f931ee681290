"""The feed's side of the log: which nodes are in the book, and what it has published already."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any

from shadowsettle.feeds.registrations import Registrations, priced_nodes
from shadowsettle.readers.items import frames
from shadowsettle.readers.miso.json_fields import Fact
from shadowsettle.schemas.codec import load_json
from shadowsettle.schemas.market_time import EST
from shadowsettle.schemas.numbers import plain
from shadowsettle.state.log import EVENTS, Log, Message, Record, count_within

FEED_HEADER = "shadowsettle-feed"
"""Marks the feed's own records. A price that a user corrected is not one that MISO changed."""

_DAYS_IN_MEMORY = 4
_FEW_RECORDS = 64
Row = dict[str, Any]
Prices = dict[tuple[int, int, str], dict[str, str]]
"""By hour, interval and node."""


class FeedLog:
    def __init__(self, log: Log) -> None:
        # First, so that what an earlier feed left open is decided before the log is read.
        self._log, self._writer = log, log.appender("feed")
        self.close = self._writer.close
        self._registrations, self._next_offset = Registrations(), 0
        self.is_empty = True
        self._nodes: dict[str, frozenset[str]] = {}
        self._prices: dict[str, Prices] = {}

    def read_registrations(self) -> None:
        for record in self._log.read(EVENTS, 0, self._next_offset):
            self._next_offset = record.offset + 1
            if self._registrations.add(record):
                self._nodes, self.is_empty = {}, False

    def nodes(self, day: str) -> frozenset[str]:
        if day not in self._nodes:
            self._nodes[day] = priced_nodes(self._registrations.book(day))
        return self._nodes[day]

    def publish(self, facts: Iterable[Fact]) -> int:
        """Append the rows that are new or changed. Returns their count.

        After a failure, some may be in the log. A new FeedLog finds those, and skips them.
        """
        days: dict[str, dict[object, Row]] = defaultdict(dict)
        for fact in facts:
            days[fact.day][_place(fact.row)] = fact.row
        news = {day: self._new(day, rows.values()) for day, rows in days.items()}
        messages = [each for day, rows in news.items() for each in self._messages(day, rows)]
        while messages:
            count = count_within(([each] for each in messages), self._writer.transaction_bytes)
            self._writer.commit(messages[:count])
            messages = messages[count:]
        for day, rows in news.items():
            _remember(self._published(day), rows)
        for day in list(self._prices)[:-_DAYS_IN_MEMORY]:
            del self._prices[day]
        return sum(map(len, news.values()))

    def _new(self, day: str, rows: Iterable[Row]) -> list[Row]:
        known = self._published(day)
        return [
            row for row in rows if not _values(row).items() <= known.get(_place(row), {}).items()
        ]

    def _messages(self, day: str, rows: list[Row]) -> Iterator[Message]:
        partition = self._log.partition_of(day)
        for frame in frames({"type": "price", "day": day, "preliminary": True}, rows):
            yield Message(EVENTS, partition, day, frame, [(FEED_HEADER, b"1")])

    def _published(self, day: str) -> Prices:
        self._prices[day] = self._prices.pop(day) if day in self._prices else self._load(day)
        return self._prices[day]

    def _load(self, day: str) -> Prices:
        prices: Prices = {}
        partition = self._log.partition_of(day)
        for record in self._own_records(partition, self._first_offset(day, partition)):
            if record.key == day.encode():
                _remember(prices, load_json(record.value)["rows"])
        return prices

    def _own_records(self, partition: int, start: int, end: int | None = None) -> Iterator[Record]:
        records = self._log.read(EVENTS, partition, start, end)
        return (record for record in records if FEED_HEADER in dict(record.headers))

    def _first_offset(self, day: str, partition: int) -> int:
        """No live price is older than its day. Two days more allow for a wrong clock.

        It bisects by the feed's own timestamps, since another producer may set any.
        """
        since = min(datetime.fromisoformat(day).replace(tzinfo=EST), datetime.now(EST))
        since_ms = (since - timedelta(2)).timestamp() * 1000
        low, high = 0, self._log.end_offset(EVENTS, partition)
        while high - low > _FEW_RECORDS:
            middle = (low + high) // 2
            record = next(self._own_records(partition, middle, high), None)
            if record and record.timestamp_ms < since_ms:
                low = record.offset + 1
            else:
                high = middle
        return low


def _place(row: Row) -> tuple[int, int, str]:
    return row["hour"], row["interval"], row["node"]


def _values(row: Row) -> dict[str, str]:
    """`25.0` is no change from `25.00`."""
    return {name: plain(value) for name, value in row["values"].items()}


def _remember(prices: Prices, rows: Iterable[Row]) -> None:
    for row in rows:
        prices.setdefault(_place(row), {}).update(_values(row))
