"""Opens the topics, and finds the partition that holds a day."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from hashlib import sha256

from kafka import KafkaAdminClient
from kafka.errors import KafkaError
from kafka.partitioner import murmur2

from shadowsettle.schemas.errors import Unavailable
from shadowsettle.streams import topic_checks
from shadowsettle.streams.cluster import Cluster as Cluster
from shadowsettle.streams.message_sizes import WANTED_BYTES
from shadowsettle.streams.topic_admin import broker_count, create_topics, describe_topics

RESTORE_LOCK = "7777777777777777777"
"""The log's `retention.ms` during a restore. It deletes nothing, and keeps every command off."""


@dataclass(frozen=True)
class Topics:
    """A cluster's topics, found to be there and fit for use."""

    cluster: Cluster
    partitions: int
    identity: str
    """Changes when a topic is made anew, so that state is never taken for another log's."""
    risks: tuple[str, ...] = ()
    """How the loss of a broker could lose records, on a cluster that could prevent it."""
    warnings: tuple[str, ...] = ()
    """Other settings that an operator should look at."""
    largest_message_bytes: int = WANTED_BYTES
    """The least `max.message.bytes` of the six. It bounds a whole batch, after compression."""
    max_message_bytes: Mapping[str, int] = field(default_factory=dict, compare=False)
    """The same for each topic, by its full name."""

    def partitions_for(self, day: str | None) -> list[int]:
        """The partition of one day, or all of them."""
        return [partition_of(day, self.partitions)] if day else list(range(self.partitions))


@lru_cache(maxsize=4096)
def partition_of(day: str, partitions: int) -> int:
    """Where Kafka's default partitioner puts a record whose key is the day."""
    return int(murmur2(day.encode()) & 0x7FFFFFFF) % partitions


@contextmanager
def kafka_errors_explained(cluster: Cluster) -> Iterator[None]:
    try:
        yield
    except KafkaError as error:
        raise Unavailable(
            f"Kafka at {cluster.servers} failed or did not answer: {error}"
        ) from error


def open_topics(cluster: Cluster, *, create: bool, partitions: int | None = None) -> Topics:
    """Check the topics, after making those that are absent if `create` is set."""
    names = list(cluster.topic_settings())
    with closing(KafkaAdminClient(**cluster.client_settings())) as admin:
        present = set(admin.list_topics())
        brokers = broker_count(admin)
        if absent := [name for name in names if name not in present]:
            if not create:
                raise Unavailable(
                    f"{cluster.servers} has no topic {absent[0]}; publish something first, "
                    "or check --prefix"
                )
            create_topics(admin, cluster, absent, partitions, brokers)
        wanted = [*names, cluster.watched] if cluster.watched in present else names
        found = describe_topics(admin, wanted, [cluster.events, cluster.finals, cluster.runs])
    six = [found[name] for name in names]
    if found[cluster.events].settings.get("retention.ms") == RESTORE_LOCK:
        raise Unavailable(
            "these topics are being restored, or their restore was interrupted; "
            "wait for it, or run `shadowsettle restore` again"
        )
    topic_checks.require_safe(cluster, six)
    count = found[cluster.events].partitions
    if any(each.partitions != (partitions or count) for each in six):
        counts = ", ".join(f"{each.name} has {each.partitions}" for each in six)
        raise Unavailable(
            f"all topics must keep the partition count that they were made with: {counts}"
        )
    return Topics(
        cluster,
        count,
        identity=sha256(" ".join(each.id for each in six).encode()).hexdigest()[:16],
        risks=tuple(topic_checks.risks(cluster, found.values(), brokers)),
        warnings=tuple(topic_checks.warnings(cluster, found.values())),
        largest_message_bytes=min(each.max_message_bytes for each in six),
        max_message_bytes={name: each.max_message_bytes for name, each in found.items()},
    )
