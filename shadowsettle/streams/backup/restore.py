"""Fills empty topics from a backup. No command uses them until they are whole and checked."""

from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import zip_longest
from time import monotonic, sleep
from typing import Any

from kafka import KafkaAdminClient, TopicPartition
from kafka.admin import ConfigResource

from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.log import CHECKPOINTS, Record
from shadowsettle.streams.backup.backup_files import Backup, Part
from shadowsettle.streams.backup.restore_writer import RestoreWriter, stretches
from shadowsettle.streams.checkpoint_publisher import CheckpointPublisher
from shadowsettle.streams.message_sizes import batch_bytes, excess_size
from shadowsettle.streams.reader import Reader
from shadowsettle.streams.topics import RESTORE_LOCK, Cluster, Topics, open_topics

_AT_THEIR_OFFSETS = ("events", "amounts.final", "runs")
"""Records name the log's offsets, and billing may have stored the other two's."""
_COMPACTED = ("amounts.provisional", "progress", CHECKPOINTS)
_PATIENCE_SECONDS = 60


def restore_backup(backup: Backup, cluster: Cluster, on_progress: Callable[[int], None]) -> None:
    with _admin(cluster) as admin:
        if _setting(admin, cluster.events, "retention.ms") == RESTORE_LOCK:
            _remove_unfinished(admin, backup, cluster)
        _require_empty(admin, cluster)
        _require_no_workers(admin, cluster)
        topics = open_topics(cluster, create=True, partitions=backup.manifest.partitions)
        _make_room(admin, backup, topics)
        _set_retention(admin, cluster, RESTORE_LOCK)
        with closing(RestoreWriter(cluster, topics.largest_message_bytes)) as restore_writer:
            plans = {
                _place(cluster, part): stretches(_to_write(backup, part), _end_of(part))
                for part in _parts(backup)
            }
            restore_writer.write(plans, on_progress)
            _restore_checkpoints(backup, topics, restore_writer)
        _read_back(backup, cluster)
        _require_no_workers(admin, cluster)
        _set_retention(admin, cluster, "-1")


def _make_room(admin: Any, backup: Backup, topics: Topics) -> None:
    """The old topics may have taken larger messages. This comes before anything is written."""
    cluster, needed = topics.cluster, dict[str, int]()
    for part in _parts(backup):
        name = _place(cluster, part).topic
        limit = topics.max_message_bytes[name]
        for record in backup.long_records(part, batch_bytes(limit)):
            if size := excess_size(limit, record.key, record.value, record.headers):
                needed[name] = max(size, needed.get(name, 0))
    for name, size in needed.items():
        if refusal := _alter(admin, name, "max.message.bytes", str(size)):
            raise Unavailable(
                f"the backup holds a record of {size} bytes, topic {name} takes only "
                f"{topics.max_message_bytes[name]}, and the cluster refuses to raise that: "
                f"{refusal}. {cluster.mend(name, {'max.message.bytes': size})}"
            )


def _parts(backup: Backup) -> list[Part]:
    return [part for part in backup.manifest.parts if part.topic != CHECKPOINTS]


def _place(cluster: Cluster, part: Part) -> TopicPartition:
    return TopicPartition(f"{cluster.prefix}.{part.topic}", part.partition)


def _end_of(part: Part) -> int | None:
    """A run's `after` can be the log's very end, and no new record may come before it."""
    return part.end if part.topic in _AT_THEIR_OFFSETS else None


def _to_write(backup: Backup, part: Part) -> Iterator[Record]:
    """The other topics' gaps, which compaction can make millions wide, are closed up."""
    for count, record in enumerate(backup.records(part)):
        yield record if part.topic in _AT_THEIR_OFFSETS else record._replace(offset=count)


def _restore_checkpoints(backup: Backup, topics: Topics, restore_writer: RestoreWriter) -> None:
    """Without them, `publish --watch` would lay old files over their corrections."""
    (part,) = [part for part in backup.manifest.parts if part.topic == CHECKPOINTS]
    if part.records:
        with CheckpointPublisher(topics, folder=""):  # It makes the topic.
            ours = f"{topics.identity}/".encode()
            checkpoints = (
                checkpoint._replace(key=ours + (checkpoint.key or b""))
                for checkpoint in backup.records(part)
            )
            restore_writer.append(_place(topics.cluster, part), checkpoints)


def _read_back(backup: Backup, cluster: Cluster) -> None:
    for place, found, wanted in _compared(backup, cluster):
        if found != wanted:
            is_restamped = found and wanted and found[:-1] == wanted[:-1]
            cause = "; its message.timestamp.type must be CreateTime" if is_restamped else ""
            raise Unavailable(
                f"{place.topic} partition {place.partition} does not read back as it was "
                f"written{cause}"
            )


def _compared(
    backup: Backup, cluster: Cluster
) -> Iterator[tuple[TopicPartition, Record | None, Record | None]]:
    """Each record of the topics that compaction leaves alone, beside the backup's."""
    with closing(Reader(cluster)) as reader, _admin(cluster) as admin:
        present = admin.list_topics()
        for part in backup.manifest.parts:
            if part.topic not in _COMPACTED:
                place = _place(cluster, part)
                found = reader.read(*place) if place.topic in present else ()
                for pair in zip_longest(found, _to_write(backup, part)):
                    yield place, *pair


def _remove_unfinished(admin: Any, backup: Backup, cluster: Cluster) -> None:
    """An interrupted transaction has spent offsets, so a restore can only start again."""
    RestoreWriter(cluster).close()
    (log,) = admin.describe_topics([cluster.events])
    if len(log["partitions"]) != backup.manifest.partitions or any(
        found not in (None, wanted) for _, found, wanted in _compared(backup, cluster)
    ):
        raise Unavailable(
            f"the topics {cluster.prefix}.* hold an unfinished restore, with records that are not "
            "in this backup. Delete them if they are not needed, or use another --prefix"
        )
    # The log holds the lock, so it goes last.
    others = [name for name in _present(admin, cluster) if name != cluster.events]
    for names in filter(None, (others, [cluster.events])):
        admin.delete_topics(names)
    _wait(lambda: not _present(admin, cluster), "delete the topics of the unfinished restore")


def _require_empty(admin: Any, cluster: Cluster) -> None:
    if not (names := _present(admin, cluster)):
        return
    with closing(Reader(cluster)) as reader:
        for topic in admin.describe_topics(names):
            if any(reader.end_offsets(topic["name"], range(len(topic["partitions"])))):
                raise Unavailable(
                    f"topic {topic['name']} is not empty. Restore to another --prefix or cluster, "
                    "or delete the topics first"
                )


def _require_no_workers(admin: Any, cluster: Cluster) -> None:
    """One that started before the lock would settle the log while it is half there."""
    for group in admin.list_groups():
        if group["group_id"] == cluster.group and group["group_state"] not in ("Empty", "Dead"):
            raise Unavailable(
                f"workers are running on {cluster.prefix}.*. Stop them, wait out their "
                "--session-timeout, and restore again"
            )


def _admin(cluster: Cluster) -> closing[Any]:
    return closing(KafkaAdminClient(**cluster.client_settings()))


def _present(admin: Any, cluster: Cluster) -> list[str]:
    present = admin.list_topics()
    return [name for name in cluster.topic_settings() if name in present]


def _setting(admin: Any, topic: str, name: str) -> str | None:
    if topic not in admin.list_topics():
        return None
    found = admin.describe_configs([ConfigResource("topic", topic)], config_filter="all")
    setting = found.get("topic", {}).get(topic, {}).get(name)
    return str(setting["value"]) if setting else None


def _set_retention(admin: Any, cluster: Cluster, value: str) -> None:
    if refusal := _alter(admin, cluster.events, "retention.ms", value):
        raise Unavailable(f"cannot set retention.ms of {cluster.events}: {refusal}")


def _alter(admin: Any, topic: str, name: str, value: str) -> str | None:
    """Returns the broker's reason if it refuses."""
    change = ConfigResource("topic", topic, {name: value})
    if (answer := admin.alter_configs([change], raise_on_unknown=False)["topic"][topic]) != "OK":
        return str(answer)
    _wait(lambda: _setting(admin, topic, name) == value, f"set {name} of {topic}")
    return None


def _wait(is_done: Callable[[], bool], task: str) -> None:
    deadline = monotonic() + _PATIENCE_SECONDS
    while not is_done():
        if monotonic() > deadline:
            raise Unavailable(f"the broker did not {task}")
        sleep(0.05)
