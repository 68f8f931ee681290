"""`replay` and `amounts`, and the checks on the topics."""

import pytest
from kafka import TopicPartition
from kafka.admin import ConfigResource
from on_kafka.rig import PARTITIONS, eventually
from support import DAY, cli, csv_rows, day_totals, fact, hub_sale, run, sale

from shadowsettle.streams.broker.local_broker import free_port
from shadowsettle.streams.topics import partition_of

HOME = partition_of(DAY, PARTITIONS)


def test_corrections_show_their_deltas_and_publish_nothing(rig):
    rig.publish([*sale(), *sale(day="2026-03-09"), run("S7")])
    before = len(rig.records(rig.cluster.events))
    corrections = rig.file([fact({"RT_FIN": "12"}, hour=1, contract="SALE"), run("S14")])
    result = rig.command("replay", "--corrections", corrections, "--format", "csv")
    assert (result.exit_code, day_totals(result)) == (0, [("what-if", "360.00", "60.00")])
    assert len(rig.records(rig.cluster.events)) == before
    assert rig.final_totals() == []
    assert day_totals(rig.command("replay", "--format", "csv")) == [
        ("S7", "300.00", "300.00"),
        ("provisional", "300.00", "300.00"),
    ]


def test_a_corrected_registration_moves_every_day_that_it_covers(rig):
    rig.publish([*sale(), *sale(day="2026-03-09")])
    corrections = rig.file([hub_sale("SOUTH"), b"bad"])
    result = rig.command("replay", "--corrections", corrections, "--format", "csv")
    assert result.exit_code == 1
    assert [(r["day"], r["ao"], r["delta"]) for r in csv_rows(result) if not r["hour"]] == [
        (day, ao, delta)
        for day in (DAY, "2026-03-09")
        for ao, delta in (("NORTH", "-300.00"), ("SOUTH", "300.00"))
    ]


def test_a_doubled_final_is_caught(rig):
    rig.publish([*sale(), run()])
    assert "1 run in the log not published yet" in rig.command("replay", "--verify").stderr
    rig.start_worker()
    rig.wait_for_workers()
    (final,) = rig.records(rig.cluster.finals)
    with rig.producer() as producer:
        producer.send(rig.cluster.finals, final.value, final.key, partition=HOME).get()
    for command in (["replay", "--verify"], ["amounts"]):
        result = rig.command(*command)
        assert (result.exit_code, "2 finals are published, not 1" in result.stderr) == (1, True)


@pytest.mark.parametrize("setting", [{"retention.ms": "86400000"}, {"cleanup.policy": "compact"}])
def test_a_worker_refuses_a_log_that_would_lose_records(rig, setting):
    with rig.admin() as admin:
        admin.alter_configs([ConfigResource("topic", rig.cluster.events, setting)])
    eventually(lambda: rig.command("amounts").exit_code)
    worker = rig.start_worker()
    assert worker.wait(60) == 1
    assert f"would lose records: {next(iter(setting))}" in worker.log.read_text()


@pytest.mark.parametrize("every_topic", [False, True])
def test_a_worker_refuses_a_changed_partition_count(rig, every_topic):
    rig.publish(sale())
    worker = rig.start_worker()
    rig.wait_for_workers()
    worker.terminate()
    names = list(rig.cluster.topic_settings()) if every_topic else [rig.cluster.events]
    with rig.admin() as admin:
        admin.create_partitions(dict.fromkeys(names, PARTITIONS + 1))
    worker = rig.start_worker()
    assert worker.wait(60) == 1
    reason = "written with 3 partitions" if every_topic else "must keep the partition count"
    assert reason in worker.log.read_text()


def test_a_log_that_has_lost_its_start_is_not_settled(rig):
    rig.publish([*sale(), run()])
    with rig.admin() as admin:
        admin.delete_records({TopicPartition(rig.cluster.events, HOME): 1})
    assert "has lost its records before offset 1" in rig.command("replay").stderr
    assert rig.start_worker().wait(60) == 1
    assert rig.final_totals() == []


def test_absent_topics_are_named(broker):
    result = cli("amounts", "--broker", broker, "--prefix", "nobody")
    assert (result.exit_code, "has no topic nobody.events" in result.stderr) == (1, True)


def test_an_absent_broker_is_named(monkeypatch):
    monkeypatch.setattr("shadowsettle.streams.cluster._CONNECT_TIMEOUT_MS", 300)
    address = f"127.0.0.1:{free_port()}"
    result = cli("amounts", "--broker", address)
    assert (result.exit_code, f"Kafka at {address}" in result.stderr) == (1, True)
