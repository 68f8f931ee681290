"""Describes topics, and makes them with as many of our settings as the cluster allows."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import product
from time import monotonic, sleep
from typing import Any, NamedTuple

from kafka import errors
from kafka.admin import ConfigResource

from shadowsettle.schemas.errors import Unavailable
from shadowsettle.streams.cluster import Cluster
from shadowsettle.streams.message_sizes import KAFKA_DEFAULT_BYTES, WANTED_BYTES

DEFAULT_PARTITIONS = 8
SAFE_COPIES, SAFE_IN_SYNC = 3, 2
_PATIENCE_SECONDS = 30
_SPREAD_SECONDS = 2  # Time for the settings of a new topic to reach every broker.
_CLUSTER_DEFAULT = -1
_REFUSALS = (
    errors.PolicyViolationError,
    errors.InvalidConfigurationError,
    errors.InvalidRequestError,
    errors.InvalidReplicationFactorError,
)


class Topic(NamedTuple):
    name: str
    id: str
    partitions: int
    copies: int
    settings: Mapping[str, str]
    """It lacks those that the cluster does not show to us."""

    @property
    def max_message_bytes(self) -> int:
        return int(self.settings.get("max.message.bytes", KAFKA_DEFAULT_BYTES))


def describe_topics(
    admin: Any, names: Sequence[str], with_settings: Sequence[str] = ()
) -> dict[str, Topic]:
    """Each question may go to another broker, and one may not have heard of a new topic yet."""
    resources, start = [ConfigResource("topic", name) for name in names], monotonic()
    while True:
        with suppress(errors.UnknownTopicOrPartitionError):
            described = {topic["name"]: topic for topic in admin.describe_topics(list(names))}
            configs = admin.describe_configs(resources, config_filter="all").get("topic", {})
            needed = names if monotonic() < start + _SPREAD_SECONDS else with_settings
            if all(each["partitions"] for each in described.values()) and all(
                map(configs.get, needed)
            ):
                return {name: _topic(described[name], configs.get(name, {})) for name in names}
        if monotonic() > start + _PATIENCE_SECONDS:
            raise Unavailable(f"the broker does not describe the topics {', '.join(names)}")
        sleep(0.1)


def _topic(described: Any, configs: Any) -> Topic:
    return Topic(
        described["name"],
        str(described["topic_id"]),
        partitions=len(described["partitions"]),
        copies=min(len(each["replica_nodes"]) for each in described["partitions"]),
        settings={name: each["value"] for name, each in configs.items() if each["value"]},
    )


def broker_count(admin: Any) -> int:
    """From Kafka 4.0 on, this counts brokers that are down too."""
    try:
        return len(admin.describe_cluster()["brokers"])
    except KeyError:  # The client expects a field that Kafka 3.6 does not send.
        return len(admin._manager.cluster.brokers())


def create_topics(
    admin: Any, cluster: Cluster, names: Sequence[str], partitions: int | None, brokers: int
) -> None:
    """Those of the six that are absent."""
    if cluster.events not in names:
        partitions = _partition_count(admin, cluster.events)
    for name in names:
        count, copies = partitions or DEFAULT_PARTITIONS, min(brokers, SAFE_COPIES)
        if not create_topic(admin, cluster, name, cluster.topic_settings()[name], count, copies):
            # Another command is making the topics at this moment, and its count holds.
            partitions = _partition_count(admin, name)


def create_topic(
    admin: Any, cluster: Cluster, name: str, needed: Mapping[str, str], partitions: int, copies: int
) -> bool:
    """False if it is there already. Check what was made: it may have the cluster's defaults."""
    reasons = []
    for factor, settings in _requests(needed, copies):
        topic = {"num_partitions": partitions, "replication_factor": factor, "configs": settings}
        (answer,) = admin.create_topics({name: topic}, raise_errors=False)["topics"]
        error = errors.for_code(answer["error_code"])
        if error in (errors.NoError, errors.TopicAlreadyExistsError):
            return error is errors.NoError
        if error not in _REFUSALS:
            raise error(f"cannot make topic {name}: {answer['error_message']}")
        reasons.append(answer["error_message"] or error.message)
    configs = " ".join(f"--config {setting}={value}" for setting, value in needed.items())
    arguments = f"--create --topic {name} --partitions {partitions} {configs}"
    raise Unavailable(
        f"the cluster refuses to make topic {name}: {'; '.join(dict.fromkeys(reasons))}. "
        f"Have its operator allow this:\n  {cluster.tool_command('kafka-topics', arguments)}"
    )


def _requests(needed: Mapping[str, str], copies: int) -> Iterator[tuple[int, dict[str, str]]]:
    """The best first. A refusal has no fixed wording, so it cannot tell us what to leave out."""
    choices = {
        "min.insync.replicas": [str(min(copies, SAFE_IN_SYNC)), None],
        "max.message.bytes": [str(WANTED_BYTES), str(WANTED_BYTES // 4), None],
        # These two only restate Kafka's defaults.
        "retention.bytes": list(dict.fromkeys([needed.get("retention.bytes"), None])),
        "unclean.leader.election.enable": ["false", None],
    }
    for factor in (copies, _CLUSTER_DEFAULT):
        for values in product(*choices.values()):
            settings = {**needed, **dict(zip(choices, values, strict=True))}
            yield factor, {name: value for name, value in settings.items() if value}


def _partition_count(admin: Any, topic: str) -> int:
    return describe_topics(admin, [topic])[topic].partitions
