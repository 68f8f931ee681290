"""What a writer does when its caller or the broker fails it, and how it paces itself."""

import os
from contextlib import closing

import pytest
from kafka.errors import KafkaError, KafkaTimeoutError
from kafka.future import Future
from on_kafka.rig import publishing
from support import as_bytes, fact

from shadowsettle.ledger.entries import read_entry
from shadowsettle.schemas.file_checkpoint import Checkpoint
from shadowsettle.state.log import Message
from shadowsettle.streams import pacing
from shadowsettle.streams.checkpoint_publisher import CheckpointPublisher
from shadowsettle.streams.producer import Producer
from shadowsettle.streams.writer import Writer, calls_for_a_new_writer

RATE = read_entry(as_bytes(fact({"ENERGY_MKT_RATE": "1"})))
MB = 1024 * 1024


def test_a_closing_callback_that_raises_aborts_the_transaction(rig):
    with closing(Writer(rig.cluster, rig.cluster.prefix, 20)) as writer:
        for error in (LookupError(), KafkaTimeoutError(), KeyboardInterrupt()):

            def fail(offsets, error=error):
                raise error

            with pytest.raises(type(error)) as raised:
                writer.commit([Message(rig.cluster.finals, 0, "key", b"lost")], fail)
            assert raised.value is error
        writer.commit([Message(rig.cluster.finals, 0, "key", b"kept")])
    assert [each.value for each in rig.records(rig.cluster.finals)] == [b"kept"]


def test_a_record_that_can_never_fit_is_named(rig):
    with (
        closing(Writer(rig.cluster, rig.cluster.prefix, 20)) as writer,
        pytest.raises(KafkaError, match=r"final cannot take the record big .*kafka-c") as error,
    ):
        writer.commit([Message(rig.cluster.finals, 0, "big", os.urandom(9 * MB))])
    assert not calls_for_a_new_writer(error.value)


def test_a_send_that_makes_no_progress_is_given_up(rig):
    producer = Producer(rig.cluster, pacing.Pace(), patience_seconds=1)
    with closing(producer), pytest.raises(KafkaTimeoutError, match="no record was taken"):
        producer.wait_for([Future()])


def test_a_fenced_watch_publishes_nothing(rig):
    with CheckpointPublisher(rig.topics, "in") as fenced, CheckpointPublisher(rig.topics, "in"):
        fenced.append(RATE)
        with pytest.raises(KafkaError, match="ProducerFenced"):
            fenced.commit(Checkpoint(file="a.jsonl", inode=7, count=1, digest="d", whole="w"))
    assert rig.records(rig.cluster.events) == []


def test_a_publisher_never_repeats_a_commit_whose_answer_was_lost(rig, monkeypatch):
    def lose_the_answer(producer, end_transaction):
        end_transaction()
        raise KafkaError("Unhandled error in EndTxnResponse")

    monkeypatch.setattr(Producer, "end", lose_the_answer)
    with pytest.raises(KafkaError), publishing(rig) as publisher:
        publisher.append(RATE)
    assert len(rig.records(rig.cluster.events)) == 1


def test_the_pace_falls_under_a_quota_and_recovers_without_one(monkeypatch):
    monkeypatch.setattr(pacing, "monotonic", lambda: 100.0)
    pace = pacing.Pace()
    pace.committed(500, began_at=99.9)
    assert pace.transaction_bytes == 15 * MB
    pace.throttle(20)
    pace.committed(2 * MB, began_at=90)
    assert pace.transaction_bytes == MB
    pace.timed_out(size=8 * MB, taken=2 * MB, began_at=0)
    assert (pace.transaction_bytes, pace.timeout_seconds) == (MB // 4, 120)

    monkeypatch.setattr(pacing, "monotonic", lambda: 200.0)
    sizes = []
    for _ in range(7):
        pace.committed(pace.transaction_bytes, began_at=199.9)
        sizes.append(pace.transaction_bytes / MB)
    assert sizes == [0.5, 1, 2, 4, 8, 15, 15]
