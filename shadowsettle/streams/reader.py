"""Reads committed records of a partition, up to where it ended when the reading began."""

from collections.abc import Iterator, Sequence
from time import monotonic, sleep

from kafka import KafkaConsumer, TopicPartition
from kafka.record import memory_records

from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.log import Record
from shadowsettle.streams.header_names import with_any_header_names
from shadowsettle.streams.topics import Cluster

_POLL_MS = 20
_OFFSETS_MS = 15_000
_MOST_RECORDS = 5000
_FETCH_BYTES = 1024 * 1024  # Small, since a reading may want only one record of it.
# Longer than Kafka's default transaction timeout, after which a dead producer no longer blocks.
_STALL_SECONDS = 90

memory_records.DefaultRecordBatch = with_any_header_names(memory_records.DefaultRecordBatch)


class Stalled(Unavailable):
    """Reading cannot go on now, but may later."""


def committed_consumer(
    cluster: Cluster, fetch_bytes: int = 8 * 1024 * 1024, wait_ms: int = _POLL_MS
) -> KafkaConsumer:
    return KafkaConsumer(
        **cluster.client_settings(),
        isolation_level="read_committed",
        enable_auto_commit=False,
        allow_auto_create_topics=False,
        auto_offset_reset="earliest",
        fetch_max_wait_ms=wait_ms,
        max_partition_fetch_bytes=fetch_bytes,
        max_poll_records=_MOST_RECORDS,
    )


class Reader:
    """Follows one partition at a time."""

    def __init__(self, cluster: Cluster) -> None:
        # The client fetches ahead, and its next request waits for that fetch to end.
        self._consumer = committed_consumer(cluster, _FETCH_BYTES, wait_ms=1)
        # A read_committed consumer is told the end of the decided records only. A transaction
        # whose commit has just returned can lie beyond that for a moment.
        try:
            self._ends = KafkaConsumer(
                **cluster.client_settings(),
                allow_auto_create_topics=False,
                fetch_max_wait_ms=1,
                auto_offset_reset="earliest",
            )
        except BaseException:
            self._consumer.close()
            raise

    def close(self) -> None:
        self._consumer.close()
        self._ends.close()

    def end_offsets(self, topic: str, partitions: Sequence[int]) -> list[int]:
        return _end_offsets(self._ends, topic, partitions)

    def stable_offsets(self, topic: str, partitions: Sequence[int]) -> list[int]:
        return _end_offsets(self._consumer, topic, partitions)

    def record_at(self, topic: str, partition: int, offset: int) -> Record | None:
        if offset < self.stable_offsets(topic, [partition])[0]:
            return next(_read(self._consumer, topic, partition, offset, offset + 1), None)
        if offset < self.end_offsets(topic, [partition])[0]:
            return next(_read(self._ends, topic, partition, offset, offset + 1), None)
        return None

    def first_offset(self, topic: str, partition: int) -> int:
        place = TopicPartition(topic, partition)
        return int(self._ends.beginning_offsets([place])[place])

    def require_from(self, topic: str, partition: int, offset: int) -> None:
        """Refuse to go on if records from `offset` have been deleted."""
        if (first := self.first_offset(topic, partition)) > offset:
            raise Unavailable(
                f"{topic} partition {partition} has lost its records before offset {first}, "
                "so its amounts cannot be rebuilt"
            )

    def read(
        self, topic: str, partition: int, start: int = 0, end: int | None = None
    ) -> Iterator[Record]:
        if end is None:
            (end,) = self.end_offsets(topic, [partition])
        yield from _read(self._consumer, topic, partition, start, end)


def _end_offsets(consumer: KafkaConsumer, topic: str, partitions: Sequence[int]) -> list[int]:
    places = [TopicPartition(topic, partition) for partition in partitions]
    ends = consumer.end_offsets(places, timeout_ms=_OFFSETS_MS)
    return [ends[place] for place in places]


def _read(
    consumer: KafkaConsumer, topic: str, partition: int, start: int, end: int
) -> Iterator[Record]:
    if start >= end:
        return
    place, position, moved_at = TopicPartition(topic, partition), start, monotonic()
    consumer.assign([place])
    consumer.seek(place, start)
    while position < end:
        for record in consumer.poll(_POLL_MS, min(end - position, _MOST_RECORDS)).get(place, ()):
            if position <= record.offset < end:
                value = record.value or b""
                yield Record(record.offset, value, record.headers, record.key, record.timestamp)
        reached = consumer.position(place, _STALL_SECONDS * 1000)
        if reached is not None and reached < position:
            raise Stalled(f"{topic} partition {partition} lost records while it was being read")
        if reached and reached != position:
            position, moved_at = reached, monotonic()
        elif monotonic() - moved_at > _STALL_SECONDS:
            raise Stalled(
                f"{topic} partition {partition} is stuck at offset {position}: "
                "the broker is down, or a producer has left a transaction open"
            )
        elif monotonic() - moved_at > 1:
            sleep(_POLL_MS / 1000)
