"""Backups of real topics, restored under another prefix."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count
from pathlib import Path
from threading import Event
from uuid import uuid4

import pytest
from kafka import TopicPartition
from on_kafka.rig import PARTITIONS, Rig, eventually, publishing
from on_kafka.shortcuts import ONE_CHARGE_TYPE, done
from some_charges import only
from support import DAY, as_bytes, cli, day_totals, fact, node, run, sale

from shadowsettle.ledger.entries import read_entry
from shadowsettle.schemas.file_checkpoint import Checkpoint
from shadowsettle.state.log import Record
from shadowsettle.streams.backup import restore
from shadowsettle.streams.backup.backup import take_backup
from shadowsettle.streams.backup.backup_files import Backup
from shadowsettle.streams.backup.restore_writer import RestoreWriter, stretches
from shadowsettle.streams.checkpoint_publisher import CheckpointPublisher
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.reader import Reader
from shadowsettle.streams.topics import Cluster, open_topics, partition_of

VERSION_1 = Path(__file__).parent.parent / "formats" / "backup-v1"
HOME = partition_of(DAY, PARTITIONS)
ELSEWHERE = (HOME + 1) % PARTITIONS


@pytest.fixture(autouse=True)
def one_charge_type():
    with only(["RT_NASSET_EN"]):
        yield


@pytest.fixture
def target(rig):
    """Empty topics under another prefix."""
    (folder := rig.folder / "target").mkdir()
    target = Rig(rig.cluster.servers, f"{rig.cluster.prefix}-restored", folder)
    yield target
    target.close()


def refused(result, text):
    assert result.exit_code == 1 and text in result.stderr, result.stderr


def stored(rig, topic):
    records = rig.records(f"{rig.cluster.prefix}.{topic}")
    return sorted((r.partition, r.offset, r.timestamp, r.key, r.headers, r.value) for r in records)


def ends(rig):
    with closing(Reader(rig.cluster)) as reader:
        return reader.end_offsets(rig.cluster.events, range(PARTITIONS))


def abort(rig, partition, how_many):
    with rig.producer(transactional_id=f"{rig.cluster.prefix}.other") as producer:
        producer.init_transactions()
        producer.begin_transaction()
        for _ in range(how_many):
            producer.send(rig.cluster.events, as_bytes(sale(mw="999")[1]), partition=partition)
        producer.flush()
        producer.abort_transaction()


def test_restored_topics_go_on_where_the_backup_left_off(rig, target):
    abort(rig, HOME, 3)
    rig.publish(sale())
    rig.send(ELSEWHERE, sale(mw="11")[1], b"\xff is no event", headers=[("trace", b"\xfe")])
    rig.work(ELSEWHERE)
    abort(rig, HOME, 1)
    rig.publish([run("S7")])
    rig.work(HOME)
    rig.publish([sale(mw="12")[1], run("S14")])  # No worker has seen this run.
    abort(rig, ELSEWHERE, 2)
    done(rig.command("backup", rig.folder / "backup"))
    done(target.command("restore", rig.folder / "backup"))

    for topic in ("events", "amounts.final", "runs"):
        assert stored(target, topic) == stored(rig, topic) != []
    for topic in ("rejected", "amounts.provisional", "progress"):
        assert [r[2:] for r in stored(target, topic)] == [r[2:] for r in stored(rig, topic)] != []
    assert ends(target) == ends(rig)

    for partition in (ELSEWHERE, HOME):
        target.work(partition)
    assert target.final_totals() == [("S7", "330.00", "330.00"), ("S14", "360.00", "30.00")]
    assert len(stored(target, "rejected")) == 1
    assert [each["amount"] for each in target.running_energy()] == ["330.00", "360.00"]
    assert "Verified 2 published runs" in done(target.command("replay", "--verify")).stderr
    rig.work(HOME)
    assert target.values(target.cluster.finals) == rig.values(rig.cluster.finals)

    refused(target.command("restore", rig.folder / "backup"), "is not empty")
    refused(rig.command("backup", rig.folder / "backup"), "is not empty")


def test_a_backup_is_one_cut_while_a_worker_and_a_publisher_write(rig, target):
    is_over = Event()

    def publish():
        with publishing(rig) as publisher:
            for number in count(1):
                events = [node(f"N{number}"), *sale(mw=str(number))]
                for event in events + [run(f"R{number}")] * (number in (1, 2, 30)):
                    publisher.append(read_entry(as_bytes(event)))
                publisher.flush()
                if is_over.wait(0.1):
                    return

    worker = rig.start_worker(code=ONE_CHARGE_TYPE)
    eventually(lambda: worker.log.read_text().count("took partition") == PARTITIONS)
    refused(rig.command("restore", VERSION_1), "workers are running")
    with ThreadPoolExecutor(1) as thread:
        sending = thread.submit(publish)
        try:
            eventually(lambda: rig.records(rig.cluster.runs))
            with closing(KafkaLog(rig.topics)) as log:
                cuts = [take_backup(log, rig.folder / f"cut{n}", 60, int) for n in range(2)]
        finally:
            is_over.set()
        sending.result()
    worker.terminate()
    assert cuts[0].count("events") < cuts[1].count("events")
    for number in range(2):
        _assert_consistent(Backup(rig.folder / f"cut{number}"))

    done(target.command("restore", rig.folder / "cut0"))
    target.work(HOME)
    runs = [each for each in target.values(target.cluster.events) if each["type"] == "run"]
    expected = [("R1", "30.00", "30.00"), ("R2", "60.00", "30.00"), ("R30", "900.00", "840.00")]
    assert target.final_totals() == expected[: len(runs)]


def _assert_consistent(backup):
    parts = {(part.topic, part.partition): part for part in backup.manifest.parts}
    held = {
        place: [json.loads(record.value) for record in backup.records(part)]
        for place, part in parts.items()
    }
    log_ends = [parts["events", number].end for number in range(PARTITIONS)]
    nodes = {sum(e["type"] == "node" for e in held["events", n]) for n in range(PARTITIONS)}
    assert len(nodes) == 1
    for event in held["events", HOME]:
        assert all(map(int.__le__, event.get("after", ()), log_ends))
    reached = held["progress", HOME][-1]["next_offset"]
    assert held["runs", HOME][-1]["position"]["offset"] < reached <= log_ends[HOME]
    assert sum(each["count"] for each in held["runs", HOME]) == len(held["amounts.final", HOME])


def test_a_backup_takes_no_cut_through_an_open_transaction_or_lost_records(rig, monkeypatch):
    with rig.producer(transactional_id=f"{rig.cluster.prefix}.other") as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(rig.cluster.events, b"{}", partition=1).get()
        result = rig.command("backup", rig.folder / "backup", "--wait", "0")
        refused(result, f"the last was in {rig.cluster.events} partition 1")
        producer.commit_transaction()
    assert "1 record of the log" in done(rig.command("backup", rig.folder / "backup")).stderr

    with monkeypatch.context() as patch:  # As if the partition had shrunk since the cut.
        ends = {TopicPartition(rig.cluster.events, 1): 3}
        patch.setattr("shadowsettle.streams.backup.backup._cut", lambda *_: ends)
        refused(rig.command("backup", rig.folder / "short"), "lost records during the backup")
    with rig.admin() as admin:
        admin.delete_records({TopicPartition(rig.cluster.events, 1): 1})
    refused(rig.command("backup", rig.folder / "later"), "has lost its records before offset 1")
    refused(rig.command("restore", rig.folder / "later"), "is not a whole backup")


def test_an_interrupted_restore_of_version_1_is_shut_until_it_is_run_again(
    broker, tmp_path, monkeypatch
):
    where = ("--broker", broker, "--prefix", f"test-{uuid4().hex[:8]}")
    send = RestoreWriter._send

    def die_in_a_transaction(restore_writer, producer, batches):
        send(restore_writer, producer, batches)
        if any(b'"type":"run"' in each.value for some in batches.values() for each in some):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(RestoreWriter, "_send", die_in_a_transaction)
        assert cli("restore", VERSION_1, *where).exit_code == 1
    for command in (["amounts"], ["run", DAY, "S55"], ["worker", "--state", tmp_path]):
        refused(cli(*command, *where), "run `shadowsettle restore` again")

    done(cli("restore", VERSION_1, *where))
    result = done(cli("amounts", "--format", "csv", *where))
    assert day_totals(result) == [("S7", "330.00", "330.00")]


def test_a_restore_deletes_nothing_that_the_backup_lacks(rig, monkeypatch):
    stray = fact({"ENERGY_MKT_RATE": "1"})

    with monkeypatch.context() as patch:
        patch.setattr(restore, "_restore_checkpoints", lambda *_: rig.send(0, stray))
        refused(rig.command("restore", VERSION_1), "does not read back as it was written")
    refused(rig.command("restore", VERSION_1), "with records that are not in this backup")
    assert as_bytes(stray) in [record.value for record in rig.records(rig.cluster.events)]


def test_a_watch_remembers_its_files_across_a_restore(rig):
    checkpoint = Checkpoint(file="a.jsonl", inode=7, count=3, digest="d", whole="w")
    with CheckpointPublisher(rig.topics, "in") as publisher:
        publisher.commit(checkpoint)
    done(rig.command("backup", rig.folder / "backup"))
    cluster = Cluster(rig.cluster.servers, f"{rig.cluster.prefix}-restored")
    where = ("--broker", cluster.servers, "--prefix", cluster.prefix)
    done(cli("restore", rig.folder / "backup", *where))
    with CheckpointPublisher(open_topics(cluster, create=False), "in") as publisher:
        assert publisher.checkpoints() == [checkpoint]


def test_records_are_put_back_around_gaps_of_every_width(rig):
    layouts = {
        (rig.cluster.events, 0): ([0, 1, 3, 6, 10, 11], 12),
        (rig.cluster.events, 1): ([1, 2, 4, 5], 8),
        (rig.cluster.events, 2): ([2, 2005], 2007),
        (rig.cluster.finals, 0): ([1, 5], 6),
        (rig.cluster.finals, 1): ([1, 2], 3),
        (rig.cluster.finals, 2): ([], 1),
    }
    records = {
        place: [Record(at, b"%d" % at, [("h", b""), ("h", b"2")], None, at - 1) for at in offsets]
        for place, (offsets, _) in layouts.items()
    }
    plans = {TopicPartition(*p): stretches(records[p], end) for p, (_, end) in layouts.items()}
    with (
        closing(RestoreWriter(rig.cluster)) as restore_writer,
        closing(Reader(rig.cluster)) as reader,
    ):
        restore_writer.write(plans, int)
        assert {place: list(reader.read(*place)) for place in layouts} == records
    assert ends(rig) == [12, 8, 2007]
