"""The publisher of `publish --watch` on Kafka, with its topic of checkpoints."""

from collections.abc import Sequence
from contextlib import closing
from types import TracebackType

from kafka import KafkaAdminClient
from kafka.errors import KafkaError
from typing_extensions import override

from shadowsettle.publishing.checkpoints import WatchPublisher, writer_name
from shadowsettle.state.log import CHECKPOINTS, Message
from shadowsettle.streams.cluster import LATEST_ONLY
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.topic_admin import create_topic, describe_topics
from shadowsettle.streams.topic_checks import require_safe
from shadowsettle.streams.topics import Topics
from shadowsettle.streams.writer import has_expired


class CheckpointPublisher(WatchPublisher):
    def __init__(self, topics: Topics, folder: str) -> None:
        _open_checkpoints(topics)
        self._kafka = KafkaLog(topics)
        self._named_writer = self._kafka.appender(writer_name(folder))
        super().__init__(self._kafka, self._named_writer)

    @override
    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        with closing(self._kafka):
            super().__exit__(kind, error, trace)

    @override
    def _commit(self, messages: Sequence[Message]) -> None:
        """Any failure but an expired id ends this publisher."""
        try:
            offsets = self._writer.commit(messages)
        except KafkaError as error:
            if self._named_writer.may_have_committed or not has_expired(error):
                raise
            self._named_writer.renew()
            # The expiry would hide that another watch had fenced this one, and sent the same file.
            records = self._log.read(CHECKPOINTS, 0)
            if any(each.offset not in self._known for each in records):
                raise
            offsets = self._writer.commit(messages)
        placed = zip(messages, offsets, strict=True)
        self._known.update(offset for each, offset in placed if each.topic == CHECKPOINTS)


def _open_checkpoints(topics: Topics) -> None:
    """It has as many copies as the log, since to lose it is to publish old files again."""
    cluster, name = topics.cluster, topics.cluster.watched
    with closing(KafkaAdminClient(**cluster.client_settings())) as admin:
        if name not in admin.list_topics():
            log = describe_topics(admin, [cluster.events])[cluster.events]
            create_topic(admin, cluster, name, LATEST_ONLY, 1, log.copies)
        admin.wait_for_topics([name], timeout_ms=30_000)
        require_safe(cluster, describe_topics(admin, [name]).values())
