"""The feed's side of the log: which nodes are in the book, and what it has published already."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from datetime import datetime, timedelta
from typing import Any

from kafka import TopicPartition

from shadowsettle.ledger.registry import Registry
from shadowsettle.readers.items import frames
from shadowsettle.readers.miso.json_fields import Fact
from shadowsettle.schemas.codec import decode_event, load_json
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import EST
from shadowsettle.schemas.numbers import plain
from shadowsettle.schemas.registrations import Contract, Node
from shadowsettle.state.log import Message, count_within
from shadowsettle.streams.reader import Reader, committed_consumer
from shadowsettle.streams.topics import Topics, partition_of
from shadowsettle.streams.writer import Writer

FEED_HEADER = "shadowsettle-feed"
"""Marks the feed's own records. A price that a user corrected is not one that MISO changed."""

_PATIENCE_SECONDS = 30
_DAYS_IN_MEMORY = 4
Row = dict[str, Any]
Prices = dict[tuple[int, int, str], dict[str, str]]
"""By hour, interval and node."""


class FeedLog:
    def __init__(self, topics: Topics) -> None:
        self._topics, cluster = topics, topics.cluster
        with ExitStack() as stack:
            # First, so that what an earlier feed left open is decided before the log is read.
            name, largest = f"{cluster.prefix}.feed", topics.largest_message_bytes
            writer = Writer(cluster, name, _PATIENCE_SECONDS, largest)
            self._writer = stack.enter_context(closing(writer))
            self._reader = stack.enter_context(closing(Reader(cluster)))
            self.close = stack.pop_all().close
        self._registry, self._next_offset = Registry(), 0
        self.is_empty = True
        self._nodes: dict[str, frozenset[str]] = {}
        self._prices: dict[str, Prices] = {}

    def read_registrations(self) -> None:
        """Every partition has a copy of each, so one is enough."""
        for record in self._reader.read(self._topics.cluster.events, 0, self._next_offset):
            self._next_offset = record.offset + 1
            with suppress(BadInput):  # The worker reports it.
                event = decode_event(record.value) if b'"from"' in record.value else None
                if isinstance(event, Node | Contract) and self._registry.add(event):
                    self._nodes, self.is_empty = {}, False

    def nodes(self, day: str) -> frozenset[str]:
        if day not in self._nodes:
            book = self._registry.book(day)
            ends = [(each.source, each.sink, each.delivery) for each in book.contracts.values()]
            ties = [(each.node, each.aggregate, each.host) for each in book.nodes.values()]
            self._nodes[day] = frozenset(name for some in ends + ties for name in some if name)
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
        partition = partition_of(day, self._topics.partitions)
        for frame in frames({"type": "price", "day": day, "preliminary": True}, rows):
            yield Message(self._topics.cluster.events, partition, day, frame, [(FEED_HEADER, b"1")])

    def _published(self, day: str) -> Prices:
        self._prices[day] = self._prices.pop(day) if day in self._prices else self._load(day)
        return self._prices[day]

    def _load(self, day: str) -> Prices:
        prices: Prices = {}
        topic, partition = self._topics.cluster.events, partition_of(day, self._topics.partitions)
        if (start := self._first_offset(day, TopicPartition(topic, partition))) is not None:
            for record in self._reader.read(topic, partition, start):
                if record.key == day.encode() and FEED_HEADER in dict(record.headers):
                    _remember(prices, load_json(record.value)["rows"])
        return prices

    def _first_offset(self, day: str, place: TopicPartition) -> int | None:
        """No live price is older than its day. Two days more allow for a wrong clock."""
        since = min(datetime.fromisoformat(day).replace(tzinfo=EST), datetime.now(EST))
        milliseconds = max(int((since - timedelta(2)).timestamp()), 0) * 1000
        with closing(committed_consumer(self._topics.cluster)) as consumer:
            found = consumer.offsets_for_times({place: milliseconds})[place]
        return None if found is None else int(found.offset)


def _place(row: Row) -> tuple[int, int, str]:
    return row["hour"], row["interval"], row["node"]


def _values(row: Row) -> dict[str, str]:
    """`25.0` is no change from `25.00`."""
    return {name: plain(value) for name, value in row["values"].items()}


def _remember(prices: Prices, rows: Iterable[Row]) -> None:
    for row in rows:
        prices.setdefault(_place(row), {}).update(_values(row))
