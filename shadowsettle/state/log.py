"""What the commit path and the readers of days need of a log. Kafka or a book holds it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, takewhile
from pathlib import Path
from typing import NamedTuple, Protocol

from shadowsettle.schemas.errors import Unavailable

ENVELOPE_BYTES = 1024
"""Room in a message for its key, its headers and its batch."""
EVENTS = "events"
PROVISIONAL_AMOUNTS = "amounts.provisional"
FINALS = "amounts.final"
RUNS = "runs"
REJECTED = "rejected"
PROGRESS = "progress"
CHECKPOINTS = "watched"
"""Only a log that `publish --watch` has written to has this topic. It has one partition."""


class Record(NamedTuple):
    offset: int
    value: bytes
    headers: Sequence[tuple[str, bytes | None]] = ()
    key: bytes | None = None
    timestamp_ms: int = 0


class Message(NamedTuple):
    topic: str
    partition: int
    key: str
    value: bytes
    headers: Sequence[tuple[str, bytes]] = ()


Closing = Callable[[Sequence[int]], Iterable[Message]]
"""From the offsets that some messages were given, the messages that end their transaction."""


class NotAppended(Unavailable):
    """Nothing of the commit is in the log. The writer is ready for another try, maybe with less."""


class Ends(NamedTuple):
    last_stable: int
    """Where the first open transaction starts. No `read_committed` consumer gets past it."""
    high_watermark: int


class LogWriter(Protocol):
    @property
    def transaction_bytes(self) -> int:
        """The most that one transaction should hold, where the caller has the choice."""
        ...

    def commit(self, messages: Iterable[Message], closing: Closing | None = None) -> list[int]:
        """Append all the messages or none. Returns the offset of each, the closing ones last."""
        ...

    def close(self) -> None: ...


class Log(Protocol):
    """Topics go by their names without a prefix, and all have the same partitions."""

    @property
    def name(self) -> str:
        """For messages, as in "Published 3 events to NAME"."""
        ...

    @property
    def errors(self) -> tuple[type[Exception], ...]:
        """What it raises when its broker or its disk fails."""
        ...

    @property
    def partitions(self) -> int: ...

    @property
    def identity(self) -> str:
        """Changes when a topic is made anew, so that no offset is taken for another log's."""
        ...

    @property
    def largest_message_bytes(self) -> int: ...

    @property
    def delivery_seconds(self) -> float:
        """How long a record may be on its way while one that was sent after it has arrived."""
        ...

    @property
    def cache_folder(self) -> Path | None:
        """Where readers may keep what they work out from it. Only a book's log has one."""
        ...

    def partition_of(self, day: str) -> int: ...

    def end_offset(self, topic: str, partition: int) -> int: ...

    def end_offsets(self, topic: str) -> list[int]:
        """Of every partition."""
        ...

    def stable_offsets(self, topic: str) -> list[int]:
        """Where each partition's first open transaction starts. Reading up to there never waits."""
        ...

    def record_at(self, topic: str, partition: int, offset: int) -> Record | None:
        """It never waits for a transaction, and takes one that is still open as committed."""
        ...

    def require_from(self, topic: str, partition: int, offset: int) -> None:
        """Raises Unavailable if records from `offset` on have been deleted."""

    def read(
        self, topic: str, partition: int, start: int = 0, end: int | None = None
    ) -> Iterator[Record]:
        """Committed records, up to `end` or to where the partition now ends.

        Finish or drop one reading before going on with another.
        """
        ...

    def writer(self, partition: int) -> LogWriter:
        """Fences the partition's last writer, and waits until its last commit is decided."""
        ...

    def appender(self, name: str | None = None) -> LogWriter:
        """A producer's writer. One with a name fences the last of that name, as `writer` does.

        One without may raise NotAppended.
        """
        ...

    def why_too_large(self, message: Message) -> str | None: ...


def size_of(messages: Iterable[Message]) -> int:
    """As `LogWriter.transaction_bytes` counts it."""
    return sum(len(each.key) + len(each.value) for each in messages)


def count_within(groups: Iterable[Iterable[Message]], most_bytes: int) -> int:
    """How many of the first groups fit a transaction. It is at least one, however large."""
    totals = takewhile(lambda total: total <= most_bytes, accumulate(map(size_of, groups)))
    return max(len(list(totals)), 1)


def partitions_for(log: Log, day: str | None) -> list[int]:
    """The partition of one day, or all of them."""
    return [log.partition_of(day)] if day else list(range(log.partitions))


def ends_of(log: Log, topic: str) -> list[Ends]:
    # In this order, a record that arrives between the two does not look like a transaction.
    high, stable = log.end_offsets(topic), log.stable_offsets(topic)
    return [Ends(low, max(low, end)) for low, end in zip(stable, high, strict=True)]


def last_record(log: Log, topic: str, partition: int, end: int | None = None) -> Record | None:
    end, span = log.end_offset(topic, partition) if end is None else end, 2
    while True:
        records = list(log.read(topic, partition, max(end - span, 0), end))
        if records or span >= end:
            return records[-1] if records else None
        span *= 16
