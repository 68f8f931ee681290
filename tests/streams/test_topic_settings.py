"""Topics that someone else made, and clusters that refuse some of our settings."""

import json
import os
import re
from contextlib import closing
from dataclasses import replace
from uuid import uuid4

import pytest
from kafka import KafkaAdminClient
from kafka.admin import ConfigResource
from kafka.errors import PolicyViolationError
from on_kafka.rig import PARTITIONS, Rig, eventually
from on_kafka.shortcuts import done
from support import DAY, fact

from shadowsettle.schemas.errors import Unavailable
from shadowsettle.streams import topic_checks
from shadowsettle.streams.checkpoint_publisher import CheckpointPublisher
from shadowsettle.streams.cluster import FOR_EVER
from shadowsettle.streams.topic_admin import Topic, describe_topics
from shadowsettle.streams.topics import Cluster, open_topics

MB = 1024 * 1024
KAFKAS = {"cleanup.policy": "delete", "retention.ms": "604800000", "retention.bytes": "-1"}


@pytest.fixture
def cluster(broker):
    return Cluster(broker, f"test-{uuid4().hex[:8]}")


def admin_of(cluster):
    return closing(KafkaAdminClient(bootstrap_servers=cluster.servers))


def make(cluster, settings):
    shape = {"num_partitions": PARTITIONS, "replication_factor": 1}
    with admin_of(cluster) as admin:
        topics = {name: shape | {"configs": each} for name, each in settings.items()}
        admin.create_topics(topics, wait_for_metadata=True)


def run_the_mends(cluster, text):
    """Does what each `kafka-configs.sh` command in the text says."""
    start = f"kafka-configs.sh --bootstrap-server {cluster.servers} --alter --entity-type topics"
    commands = re.findall(rf"{start} --entity-name (\S+) --add-config (\S+)$", text, re.MULTILINE)
    with admin_of(cluster) as admin:
        for name, changes in commands:
            settings = dict(each.split("=") for each in changes.split(","))
            admin.alter_configs([ConfigResource("topic", name, settings)])
            eventually(
                lambda name=name, settings=settings: (
                    settings.items() <= describe_topics(admin, [name])[name].settings.items()
                )
            )
    return {name.removeprefix(f"{cluster.prefix}.") for name, _ in commands}


def test_topics_with_kafkas_defaults_are_refused_with_the_commands_that_mend_them(cluster):
    make(cluster, {name: {} for name in [*cluster.topic_settings(), cluster.watched]})
    with pytest.raises(Unavailable, match="would lose records") as refusal:
        open_topics(cluster, create=True)
    mended = run_the_mends(cluster, str(refusal.value))
    assert mended == {"events", "amounts.final", "runs", "rejected", "progress"}

    topics = open_topics(cluster, create=False)
    assert topics.largest_message_bytes == 1_048_588
    with pytest.raises(Unavailable, match="watched would lose records"):
        CheckpointPublisher(topics, "in")
    assert run_the_mends(cluster, "\n".join(topics.warnings)) == {"amounts.provisional", "watched"}
    assert open_topics(cluster, create=False).warnings == ()


@pytest.mark.parametrize(
    ("name", "settings", "verdict"),
    [
        ("progress", FOR_EVER, "fine"),
        ("progress", KAFKAS | {"cleanup.policy": "compact"}, "fine"),
        ("progress", FOR_EVER | {"cleanup.policy": "compact,delete"}, "fine"),
        ("progress", KAFKAS | {"cleanup.policy": "compact,delete"}, "refused"),
        ("progress", FOR_EVER | {"retention.bytes": "1000000"}, "refused"),
        ("progress", {}, "warned"),
        ("watched", FOR_EVER, "fine"),
        ("rejected", FOR_EVER | {"cleanup.policy": "compact"}, "refused"),
        ("events", FOR_EVER | {"max.message.bytes": "1000012"}, "fine"),
        ("events", FOR_EVER | {"max.message.bytes": "65536"}, "warned"),
        ("events", FOR_EVER | {"min.insync.replicas": "2"}, "warned"),
    ],
)
def test_only_settings_that_lose_records_are_refused(name, settings, verdict):
    cluster, topics = Cluster("kafka:9092"), [Topic(f"settlement.{name}", "id", 8, 1, settings)]
    try:
        topic_checks.require_safe(cluster, topics)
        found = "warned" if list(topic_checks.warnings(cluster, topics)) else "fine"
    except Unavailable:
        found = "refused"
    assert found == verdict


def refuse_topics(monkeypatch, is_refused):
    """A stand-in for a broker's `create.topic.policy.class.name`."""
    create = KafkaAdminClient.create_topics

    def create_if_allowed(admin, topics, **options):
        if any(is_refused(each["configs"]) for each in topics.values()):
            answer = {"error_code": PolicyViolationError.errno, "error_message": "not here"}
            return {"topics": [answer]}
        return create(admin, topics, **options)

    monkeypatch.setattr(KafkaAdminClient, "create_topics", create_if_allowed)


@pytest.mark.parametrize(
    ("closed", "largest"),
    [("unclean.leader.election.enable", 8 * MB), ("min.insync.replicas", 2 * MB)],
)
def test_topics_are_made_with_what_a_policy_allows(cluster, monkeypatch, closed, largest):
    refuse_topics(
        monkeypatch, lambda c: closed in c or int(c.get("max.message.bytes", 0)) > largest
    )
    topics = open_topics(cluster, create=True, partitions=1)
    assert (topics.largest_message_bytes, topics.warnings) == (largest, ())
    with CheckpointPublisher(topics, "in") as publisher:
        assert publisher.checkpoints() == []


def test_a_policy_against_keeping_the_log_is_quoted(cluster, monkeypatch):
    refuse_topics(monkeypatch, lambda configs: "retention.ms" in configs)
    with pytest.raises(Unavailable, match=r"(?s)events: not here\. .*kafka-topics.sh .*ms=-1"):
        open_topics(cluster, create=True)


def test_small_topics_take_what_fits_once_compressed_and_refuse_the_rest(cluster, tmp_path):
    small = {"max.message.bytes": "20000"}
    make(cluster, {name: each | small for name, each in cluster.topic_settings().items()})
    row = {"hour": 1, "values": {"DA_LMP_EN": "1"}}
    loose = [fact(row["values"], hour=1, node=f"N{os.urandom(12).hex()}") for _ in range(2000)]
    frames = [
        {"type": "price", "day": DAY, "rows": [row | {"node": name} for name in names]}
        for names in ([f"N{n}" for n in range(1000)], [each["node"] for each in loose])
    ]
    with closing(Rig(cluster.servers, cluster.prefix, tmp_path)) as rig:
        result = rig.command("publish", rig.file([*loose, *frames]))
        assert "Published 2,001 events" in result.stderr, result.stderr
        assert sum(len(json.loads(each.value).get("rows", "1")) for each in rig.events()) == 3000
        (rejected,) = rig.values(cluster.rejected)
    assert rejected["days"] == [DAY]
    assert run_the_mends(cluster, rejected["reason"]) == {"events"}


def test_a_restore_makes_room_for_a_large_record_or_writes_nothing(rig, monkeypatch):
    large = os.urandom(MB + 1000)
    rig.send(0, large, max_request_size=2 * MB)
    done(rig.command("backup", rig.folder / "backup"))
    target = replace(rig.cluster, prefix=f"{rig.cluster.prefix}-restored")
    make(target, target.topic_settings())
    with closing(Rig(target.servers, target.prefix, rig.folder)) as restored:
        with monkeypatch.context() as patch:
            refusal = {"topic": {target.events: "not here"}}
            patch.setattr(KafkaAdminClient, "alter_configs", lambda *_, **__: refusal)
            result = restored.command("restore", rig.folder / "backup")
        assert re.search("takes only 1048588, .* not here. To mend it", result.stderr)
        done(restored.command("restore", rig.folder / "backup"))
        assert [each.value for each in restored.records(target.events)] == [large]
