"""Follows Kafka's topics: the running amounts through one consumer, and the topics' identity."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from functools import partial

from kafka import TopicPartition
from typing_extensions import override

from shadowsettle.dashboard import follower
from shadowsettle.dashboard.follower import Follower, Replaced
from shadowsettle.dashboard.state import DashboardState
from shadowsettle.service.log_source import LogSource
from shadowsettle.state.log import EVENTS, Log, Record
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.reader import committed_consumer
from shadowsettle.streams.topics import Topics, kafka_errors_explained, open_topics

_POLL_MS = 100
_BATCH = 2000


class _StableEvents(KafkaLog):
    """No worker has read beyond an open transaction, so an explanation need not wait for one."""

    def end_offset(self, topic: str, partition: int) -> int:
        if topic == EVENTS:
            return self.stable_offsets(topic)[partition]
        return super().end_offset(topic, partition)


@contextmanager
def following(topics: Topics) -> Iterator[DashboardState]:
    kafka = _StableEvents(topics)
    facts = LogSource(kafka, guard=partial(kafka_errors_explained, topics.cluster))
    with (
        closing(kafka),
        closing(DashboardState("kafka", facts)) as state,
        _KafkaFollower(topics, state).running(),
    ):
        yield state


def following_any(log: Log) -> AbstractContextManager[DashboardState]:
    return following(log.topics) if isinstance(log, KafkaLog) else follower.following(log)


class _KafkaFollower(Follower):
    def __init__(self, topics: Topics, state: DashboardState) -> None:
        self._topics = topics
        super().__init__(self._own_log, state)

    def _own_log(self) -> AbstractContextManager[Log]:
        return closing(KafkaLog(self._topics))

    @override
    def follow_running(self) -> None:
        prefix = self._topics.cluster.prefix
        places = {TopicPartition(f"{prefix}.{topic}", n): (topic, n) for topic, n in self._reached}
        with closing(committed_consumer(self._topics.cluster)) as consumer:
            consumer.assign(list(places))
            for place, ours in places.items():
                consumer.seek(place, self._reached[ours])
            while not self._stopping.is_set():
                for place, found in consumer.poll(_POLL_MS, max_records=_BATCH).items():
                    records = [
                        Record(each.offset, each.value or b"", each.headers, None, each.timestamp)
                        for each in found
                    ]
                    self._take(*places[place], records)
                if self._state.health.loaded_percent is not None:
                    # A partition ends in a transaction's marker, which no record reaches.
                    for place, ours in places.items():
                        position = consumer.position(place, _POLL_MS)
                        self._reached[ours] = position or self._reached[ours]
                    self._note_loading()

    @override
    def _check_identity(self, log: Log) -> None:
        if open_topics(self._topics.cluster, create=False).identity != self._topics.identity:
            raise Replaced("the topics have been made anew")
        super()._check_identity(log)
