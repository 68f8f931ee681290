"""Appends a watched file's events in one transaction with the checkpoint of how far it has got."""

from collections.abc import Sequence
from contextlib import closing
from hashlib import sha256
from types import TracebackType

from kafka import KafkaAdminClient
from kafka.errors import KafkaError
from typing_extensions import override

from shadowsettle.publishing.publisher import Publisher, Unit
from shadowsettle.schemas.codec import decode, encode
from shadowsettle.schemas.file_checkpoint import Checkpoint
from shadowsettle.state.log import CHECKPOINTS, Message
from shadowsettle.streams.cluster import LATEST_ONLY
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.topic_admin import create_topic, describe_topics
from shadowsettle.streams.topic_checks import require_safe
from shadowsettle.streams.topics import Topics
from shadowsettle.streams.writer import has_expired


class CheckpointPublisher(Publisher):
    """Commits only when told to. Commit before appending a run, or its stamp would do so."""

    def __init__(self, topics: Topics, folder: str) -> None:
        self._known: set[int] = set()
        """The offsets of the checkpoints that this watch has read or written."""
        _open_checkpoints(topics)
        self._kafka = KafkaLog(topics)
        self._named_writer = self._kafka.appender(f"watch.{_hashed(folder)}")
        super().__init__(self._kafka, self._named_writer)

    @override
    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        with closing(self._kafka):
            super().__exit__(kind, error, trace)

    def checkpoints(self) -> list[Checkpoint]:
        """Oldest first. Those made for an earlier log of the same name do not count."""
        ours = f"{self._log.identity}/".encode()
        records = list(self._log.read(CHECKPOINTS, 0))
        self._known = {each.offset for each in records}
        return [
            decode(Checkpoint, each.value) for each in records if (each.key or b"").startswith(ours)
        ]

    def commit(self, checkpoint: Checkpoint) -> None:
        """Compaction keeps a file's last checkpoint, and one for each version that was whole."""
        version = f"/{checkpoint.whole}" if checkpoint.whole else ""
        key = f"{self._log.identity}/{_hashed(checkpoint.file)}{version}"
        self._add([Message(CHECKPOINTS, 0, key, encode(checkpoint))])
        self.flush()

    @override
    def _commit_first(self, units: Sequence[Unit]) -> int:
        """All of them. Any failure but an expired id ends this publisher."""
        messages = [message for each in units for message in each.messages]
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
        return len(units)

    @override
    def _flush_if_due(self) -> None:
        """No event may reach the log without its checkpoint."""

    @override
    def _flush_regularly(self) -> None:
        """No event may reach the log without its checkpoint."""


def _hashed(text: str) -> str:
    return sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]


def _open_checkpoints(topics: Topics) -> None:
    """It has as many copies as the log, since to lose it is to publish old files again."""
    cluster, name = topics.cluster, topics.cluster.watched
    with closing(KafkaAdminClient(**cluster.client_settings())) as admin:
        if name not in admin.list_topics():
            log = describe_topics(admin, [cluster.events])[cluster.events]
            create_topic(admin, cluster, name, LATEST_ONLY, 1, log.copies)
        admin.wait_for_topics([name], timeout_ms=30_000)
        require_safe(cluster, describe_topics(admin, [name]).values())
