"""Judges the topics' settings, whoever made them. docs/clusters.md gives the reasons."""

from collections.abc import Iterable, Iterator, Mapping

from shadowsettle.schemas.errors import Unavailable
from shadowsettle.streams.cluster import FOR_EVER, LATEST_ONLY, Cluster
from shadowsettle.streams.message_sizes import WANTED_BYTES
from shadowsettle.streams.topic_admin import SAFE_COPIES, SAFE_IN_SYNC, Topic

_SMALL_MESSAGE_BYTES = 1_000_000


def require_safe(cluster: Cluster, topics: Iterable[Topic]) -> None:
    """Raises Unavailable, naming every topic whose settings could lose or double something."""
    # Provisional amounts are restated from the log, and nothing is billed from them.
    needed = (each for each in topics if each.name != cluster.provisional)
    if losses := [loss for each in needed if (loss := _loss(cluster, each))]:
        raise Unavailable("\n".join(losses))


def warnings(cluster: Cluster, topics: Iterable[Topic]) -> Iterator[str]:
    for topic in topics:
        name, settings = topic.name, topic.settings
        if loss := _loss(cluster, topic):
            yield loss
        if hidden := [each for each in _wanted(cluster, name) if each not in settings]:
            yield (
                f"topic {name} does not show its {', '.join(hidden)}, so it may lose records; "
                "grant DescribeConfigs on it, or check it yourself"
            )
        if topic.max_message_bytes < _SMALL_MESSAGE_BYTES and name != cluster.watched:
            mend = cluster.mend(name, {"max.message.bytes": WANTED_BYTES})
            yield f"topic {name} takes only {topic.max_message_bytes} bytes in a message. {mend}"
        if (in_sync := int(settings.get("min.insync.replicas", 1))) > topic.copies:
            mend = cluster.mend(name, {"min.insync.replicas": min(topic.copies, SAFE_IN_SYNC)})
            yield (
                f"topic {name} may take no write: min.insync.replicas is {in_sync}, and its "
                f"replication factor is {topic.copies}. {mend}"
            )


def risks(cluster: Cluster, topics: Iterable[Topic], brokers: int) -> Iterator[str]:
    """How the loss of a broker could lose records, on a cluster that could prevent it."""
    for name, _, _, copies, settings in topics:
        if copies < min(brokers, SAFE_COPIES):
            yield f"topic {name} has a replication factor of {copies} on {brokers} brokers"
        if copies > 1 and settings.get("min.insync.replicas") == "1":
            mend = cluster.mend(name, {"min.insync.replicas": SAFE_IN_SYNC})
            yield f"topic {name} takes writes to one copy. {mend}"
        if copies > 1 and settings.get("unclean.leader.election.enable") == "true":
            mend = cluster.mend(name, {"unclean.leader.election.enable": "false"})
            yield f"topic {name} lets a stale copy lead. {mend}"


def _wanted(cluster: Cluster, name: str) -> Mapping[str, str]:
    return cluster.topic_settings().get(name, LATEST_ONLY)


def _loss(cluster: Cluster, topic: Topic) -> str | None:
    wanted = _wanted(cluster, topic.name)
    if not (wrong := _differences(topic, wanted)):
        return None
    if wanted == LATEST_ONLY and not _differences(topic, FOR_EVER).keys() - {"cleanup.policy"}:
        return None  # It deletes nothing by age or size, which is as safe as compaction.
    found = "; ".join(
        f"{setting} is {topic.settings[setting]}, and must be {value}"
        for setting, value in wrong.items()
    )
    return f"topic {topic.name} would lose records: {found}. {cluster.mend(topic.name, wrong)}"


def _differences(topic: Topic, wanted: Mapping[str, str]) -> dict[str, str]:
    return {name: each for name, each in wanted.items() if topic.settings.get(name, each) != each}
