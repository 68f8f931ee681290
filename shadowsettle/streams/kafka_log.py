"""The topics of a Kafka cluster, as a `Log`."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from kafka.errors import KafkaError

from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.integrity import require_intact
from shadowsettle.state.log import Message, Record
from shadowsettle.streams.appender import NamedWriter, PrivateWriter
from shadowsettle.streams.message_sizes import WANTED_BYTES, excess_size
from shadowsettle.streams.reader import Reader, committed_consumer
from shadowsettle.streams.topics import (
    Cluster,
    Topics,
    kafka_errors_explained,
    open_topics,
    partition_of,
)

_PATIENCE_SECONDS = 20  # Short, because a worker can simply take its partition again.
_PRODUCER_PATIENCE_SECONDS = 30


class KafkaLog:
    """For one thread at a time. It connects when it is first used, and again after `close`."""

    delivery_seconds = 2.0
    """Kafka's console producer holds a batch back for one second."""
    errors = (KafkaError,)
    cache_folder: Path | None = None

    def __init__(self, topics: Topics) -> None:
        self.topics, self.name = topics, topics.cluster.events
        self.partitions, self.identity = topics.partitions, topics.identity
        self.largest_message_bytes = topics.largest_message_bytes
        self._reader: Reader | None = None

    @property
    def reader(self) -> Reader:
        self._reader = self._reader or Reader(self.topics.cluster)
        return self._reader

    def close(self) -> None:
        reader, self._reader = self._reader, None
        if reader:
            reader.close()

    def partition_of(self, day: str) -> int:
        return partition_of(day, self.partitions)

    def end_offset(self, topic: str, partition: int) -> int:
        return self.reader.end_offsets(self._named(topic), [partition])[0]

    def end_offsets(self, topic: str) -> list[int]:
        return self.reader.end_offsets(self._named(topic), range(self.partitions))

    def stable_offsets(self, topic: str) -> list[int]:
        return self.reader.stable_offsets(self._named(topic), range(self.partitions))

    def record_at(self, topic: str, partition: int, offset: int) -> Record | None:
        return self.reader.record_at(self._named(topic), partition, offset)

    def require_from(self, topic: str, partition: int, offset: int) -> None:
        self.reader.require_from(self._named(topic), partition, offset)

    def read(
        self, topic: str, partition: int, start: int = 0, end: int | None = None
    ) -> Iterator[Record]:
        return self.reader.read(self._named(topic), partition, start, end)

    def writer(self, partition: int) -> NamedWriter:
        return NamedWriter(self.topics, f"worker.{partition}", _PATIENCE_SECONDS)

    def appender(self, name: str | None = None) -> NamedWriter:
        if name:
            return NamedWriter(self.topics, name, _PRODUCER_PATIENCE_SECONDS)
        return PrivateWriter(self.topics)

    def why_too_large(self, message: Message) -> str | None:
        topic = self._named(message.topic)
        limit = self.topics.max_message_bytes.get(topic, self.largest_message_bytes)
        if not (size := excess_size(limit, message.key.encode(), message.value, message.headers)):
            return None
        mend = self.topics.cluster.mend(topic, {"max.message.bytes": WANTED_BYTES})
        return f"its record of {size} bytes is more than topic {topic} takes. {mend}"

    def _named(self, topic: str) -> str:
        return f"{self.topics.cluster.prefix}.{topic}"


@contextmanager
def opened_log(
    cluster: Cluster, create: bool = False, partitions: int | None = None
) -> Iterator[KafkaLog]:
    """Kafka's errors in the block are put in the user's words."""
    with (
        kafka_errors_explained(cluster),
        closing(KafkaLog(open_topics(cluster, create=create, partitions=partitions))) as log,
    ):
        require_intact(log)
        yield log


@contextmanager
def unchecked_log(cluster: Cluster, *needed: str) -> Iterator[KafkaLog]:
    """For reading some topics whatever has become of the others, and with no right to those."""
    with kafka_errors_explained(cluster):
        with closing(committed_consumer(cluster)) as consumer:
            for name in (f"{cluster.prefix}.{topic}" for topic in needed):
                if not (found := consumer.partitions_for_topic(name)):
                    raise Unavailable(f"{cluster.servers} has no topic {name}; check the prefix")
        with closing(KafkaLog(Topics(cluster, len(found), identity=""))) as log:
            yield log


def intact_topics(cluster: Cluster, *, create: bool, partitions: int | None = None) -> Topics:
    """As `open_topics`, and they must also hold all that the workers have seen."""
    topics = open_topics(cluster, create=create, partitions=partitions)
    with closing(KafkaLog(topics)) as log:
        require_intact(log)
    return topics
