"""Recognises a record again, so that a topic which lost it is not taken for the one that had it.

Kafka loses records only from a partition's end, or all of them, and then gives their offsets to
new ones. So while one record stands at its offset, those before it stand too.
"""

from collections.abc import Iterable
from hashlib import sha256
from typing import Self

from shadowsettle.schemas.amounts import Published
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.log import Log, Message, Record


class LogChanged(Unavailable):
    """The topics are not those that the published amounts came from. No retry can mend it."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            f"{cause}. Nothing more can be settled from these topics. Restore a backup, or copy "
            "what is left to a new prefix: `shadowsettle events > FILE`, and then "
            "`shadowsettle publish FILE --prefix NEW`. docs/recovery.md has the steps"
        )
        self.cause = cause


class Anchor(Published):
    """A record that a worker has read or written."""

    topic: str
    partition: int
    offset: int
    digest: str
    timestamp_ms: int | None = None
    """It tells a record from the same bytes sent again. A writer does not learn it."""

    @classmethod
    def of_record(cls, topic: str, partition: int, record: Record) -> Self:
        return cls(
            topic=topic,
            partition=partition,
            offset=record.offset,
            digest=_digest(record.value),
            timestamp_ms=record.timestamp_ms,
        )

    @classmethod
    def of_message(cls, message: Message, offset: int) -> Self:
        digest = _digest(message.value)
        return cls(topic=message.topic, partition=message.partition, offset=offset, digest=digest)

    def matches(self, found: Record | None) -> bool:
        return (
            found is not None
            and (found.offset, _digest(found.value)) == (self.offset, self.digest)
            and self.timestamp_ms in (None, found.timestamp_ms)
        )

    def stands_in(self, log: Log) -> bool:
        return self.matches(log.record_at(self.topic, self.partition, self.offset))

    def require(self, found: Record | None) -> None:
        if not self.matches(found):
            now = "is another one now" if found and found.offset == self.offset else "is gone"
            raise LogChanged(
                f"{self.topic} partition {self.partition} has lost records, or the topic was "
                f"made again: the record that a worker saw at offset {self.offset} {now}"
            )


def require_records(log: Log, anchors: Iterable[Anchor]) -> None:
    for anchor in dict.fromkeys(anchors):
        anchor.require(log.record_at(anchor.topic, anchor.partition, anchor.offset))


def _digest(value: bytes) -> str:
    return sha256(value).hexdigest()[:16]
