"""The topics of a Kafka cluster, as a `Log`."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager

from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.integrity import require_intact
from shadowsettle.state.log import Closing, Message, Record
from shadowsettle.streams.reader import Reader, committed_consumer
from shadowsettle.streams.topics import (
    Cluster,
    Topics,
    kafka_errors_explained,
    open_topics,
    partition_of,
)
from shadowsettle.streams.writer import Writer

_PATIENCE_SECONDS = 20  # Short, because a worker can simply take its partition again.


class KafkaLog:
    """For one thread at a time. It connects when it is first used, and again after `close`."""

    delivery_seconds = 2.0
    """Kafka's console producer holds a batch back for one second."""

    def __init__(self, topics: Topics) -> None:
        self.topics = topics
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

    def writer(self, partition: int) -> "_PrefixedWriter":
        return _PrefixedWriter(self.topics, partition)

    def _named(self, topic: str) -> str:
        return f"{self.topics.cluster.prefix}.{topic}"


class _PrefixedWriter:
    def __init__(self, topics: Topics, partition: int) -> None:
        self._prefix = f"{topics.cluster.prefix}."
        name, largest = f"{self._prefix}worker.{partition}", topics.largest_message_bytes
        self._writer = Writer(topics.cluster, name, _PATIENCE_SECONDS, largest)
        self.close = self._writer.close

    @property
    def transaction_bytes(self) -> int:
        return self._writer.transaction_bytes

    def commit(self, messages: Iterable[Message], closing: Closing | None = None) -> list[int]:
        last: Closing | None = closing and (lambda offsets: self._named(closing(offsets)))
        return self._writer.commit(self._named(messages), last)

    def _named(self, messages: Iterable[Message]) -> list[Message]:
        return [Message(self._prefix + each[0], *each[1:]) for each in messages]


@contextmanager
def opened_log(servers: str, prefix: str) -> Iterator[KafkaLog]:
    """Topics that exist already. Kafka's errors in the block are put in the user's words."""
    with (
        kafka_errors_explained(cluster := Cluster(servers, prefix)),
        closing(KafkaLog(open_topics(cluster, create=False))) as log,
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
