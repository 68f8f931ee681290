"""A broker that forgets an idle transactional id after two seconds, and not after a week."""

import json
import subprocess
from contextlib import closing

import pytest
from kafka.errors import KafkaError
from on_kafka.own_broker import own_broker
from on_kafka.rig import SHADOWSETTLE, eventually
from support import DAY, as_bytes, fact

from shadowsettle.feeds.feed_log import FeedLog
from shadowsettle.ledger.entries import read_entry
from shadowsettle.readers.miso.json_fields import Fact
from shadowsettle.readers.miso.price_cells import Firmness
from shadowsettle.schemas.file_checkpoint import Checkpoint
from shadowsettle.streams.checkpoint_publisher import CheckpointPublisher
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.writer import calls_for_a_new_writer, has_expired

FORGETFUL = {
    "transactional.id.expiration.ms": "2000",
    "transaction.remove.expired.transaction.cleanup.interval.ms": "100",
    "producer.id.expiration.ms": "2000",
    "producer.id.expiration.check.interval.ms": "100",
}


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with own_broker(tmp_path_factory.mktemp("forgetful"), FORGETFUL) as servers:
        yield servers


def rate(value):
    return as_bytes(fact({"ENERGY_MKT_RATE": value}))


def rates(rig):
    return [json.loads(each.value)["values"]["ENERGY_MKT_RATE"] for each in rig.events()]


def wait_for_expiry(rig):
    with rig.admin() as admin:
        eventually(lambda: rig.cluster.prefix not in str(admin.list_transactions()))


def publish_file(publisher, value):
    publisher.append(read_entry(rate(value)))
    publisher.commit(Checkpoint(file=f"{value}.jsonl", inode=7, count=1, digest="d", whole="w"))


def test_a_pipe_is_published_after_a_long_silence(rig):
    command = [*SHADOWSETTLE, "publish", "-", *rig.where]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(rate("1") + b"\n")
        process.stdin.flush()
        eventually(lambda: rates(rig))
        wait_for_expiry(rig)
        _, said = process.communicate(rate("2") + b"\n")
    assert (process.returncode, b"Published 2 events" in said) == (0, True), said
    assert rates(rig) == ["1", "2"]


def test_a_watch_goes_on_after_expiry_unless_another_took_over(rig):
    with CheckpointPublisher(rig.topics, "in") as watch:
        publish_file(watch, "1")
        wait_for_expiry(rig)
        publish_file(watch, "2")
        with CheckpointPublisher(rig.topics, "in") as other:
            publish_file(other, "3")
        wait_for_expiry(rig)
        with pytest.raises(KafkaError) as stale:
            publish_file(watch, "3")
    assert has_expired(stale.value) and calls_for_a_new_writer(stale.value)
    assert rates(rig) == ["1", "2", "3"]


def test_a_feed_starts_afresh_after_expiry_and_repeats_nothing(rig):
    rows = [{"hour": 1, "interval": n, "node": "HUB", "values": {"RT_LMP_EN": "3"}} for n in (1, 2)]
    facts = [Fact(DAY, Firmness(is_preliminary=True), row) for row in rows]
    with closing(KafkaLog(rig.topics)) as kafka, closing(FeedLog(kafka)) as log:
        log.publish(facts[:1])
        wait_for_expiry(rig)
        with pytest.raises(KafkaError) as expired:
            log.publish(facts)
    assert calls_for_a_new_writer(expired.value)
    with closing(KafkaLog(rig.topics)) as kafka, closing(FeedLog(kafka)) as log:
        assert log.publish(facts) == 1
    assert [row for frame in rig.values(rig.cluster.events) for row in frame["rows"]] == rows
