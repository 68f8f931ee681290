"""Copies the topics to files, as they stood at one instant."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from datetime import UTC, datetime
from itertools import takewhile
from pathlib import Path
from time import monotonic, sleep

from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition

from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.log import CHECKPOINTS, EVENTS, FINALS, RUNS, Log, Record
from shadowsettle.streams.backup.backup_files import (
    Manifest,
    finish,
    places,
    write_part,
)
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.reader import committed_consumer
from shadowsettle.streams.topics import Cluster, Topics

_RETRY_SECONDS = 0.005


def take_backup(
    log: KafkaLog, folder: Path, wait_seconds: float, on_progress: Callable[[int], None]
) -> Manifest:
    prefix, cut = log.topics.cluster.prefix, _cut(log.topics, wait_seconds)
    ends = {(at.topic.removeprefix(f"{prefix}."), at.partition): end for at, end in cut.items()}
    return write_backup(log, prefix, ends, folder, on_progress)


def write_backup(
    log: Log,
    prefix: str,
    ends: Mapping[tuple[str, int], int],
    folder: Path,
    on_progress: Callable[[int], None],
) -> Manifest:
    """`ends` are those of each topic and partition, at one instant."""
    parts, taken_at = [], datetime.now(UTC).isoformat(timespec="seconds")
    for topic, number in places(log.partitions):
        end = ends.get((topic, number), 0)
        records = _before(log, topic, number, end)
        if topic == CHECKPOINTS:
            records = _marks_of_this_log(records, log)
        parts.append(write_part(folder, topic, number, end, records))
        # A restore would fill what is lost with gaps, and so hide the loss.
        if topic in (EVENTS, FINALS, RUNS):
            log.require_from(topic, number, 0)
        on_progress(1)
    manifest = Manifest(
        taken_at=taken_at, prefix=prefix, partitions=log.partitions, parts=tuple(parts)
    )
    finish(folder, manifest)
    return manifest


def _cut(topics: Topics, wait_seconds: float) -> dict[TopicPartition, int]:
    cluster = topics.cluster
    with closing(KafkaAdminClient(**cluster.client_settings())) as admin:
        names = set(admin.list_topics())
        named = [TopicPartition(f"{cluster.prefix}.{t}", n) for t, n in places(topics.partitions)]
        checkpoints, *others = named
        ends = _quiet_ends(cluster, named if checkpoints.topic in names else others, wait_seconds)
        if checkpoints.topic not in names and checkpoints.topic in admin.list_topics():
            return _quiet_ends(cluster, named, wait_seconds)  # A first watch began meanwhile.
    return ends


def _quiet_ends(
    cluster: Cluster, wanted: Sequence[TopicPartition], wait_seconds: float
) -> dict[TopicPartition, int]:
    """The end offsets at an instant when no transaction was open.

    Kafka cannot give many partitions' ends at one instant. But offsets only grow, and the end of
    what is decided never passes the end of what is written. So if the first, asked earlier,
    equals the second, asked later, then neither moved between the two questions.
    """
    deadline = monotonic() + wait_seconds
    with (
        closing(committed_consumer(cluster)) as committed,
        closing(KafkaConsumer(**cluster.client_settings(), allow_auto_create_topics=False)) as raw,
    ):
        while True:
            decided: dict[TopicPartition, int] = committed.end_offsets(wanted)
            written = raw.end_offsets(wanted)
            if not (busy := [place for place in wanted if decided[place] != written[place]]):
                return decided
            if monotonic() > deadline:
                raise Unavailable(
                    f"found no instant without a write or an open transaction in {wait_seconds:g} "
                    f"seconds; the last was in {busy[0].topic} partition {busy[0].partition}. "
                    "Pause its producer for a moment, or raise --wait"
                )
            sleep(_RETRY_SECONDS)


def _before(log: Log, topic: str, number: int, end: int) -> Iterator[Record]:
    if end:
        yield from takewhile(lambda record: record.offset < end, log.read(topic, number))
        if log.end_offset(topic, number) < end:
            raise Unavailable(f"{topic} partition {number} lost records during the backup")


def _marks_of_this_log(records: Iterator[Record], log: Log) -> Iterator[Record]:
    """A checkpoint's key starts with its log's identity, and a restored log has another."""
    ours = f"{log.identity}/".encode()
    for record in records:
        if record.key and record.key.startswith(ours):
            yield record._replace(key=record.key.removeprefix(ours))
