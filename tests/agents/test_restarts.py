"""Workers that fail, miss records or lose their partition. test_faults.py kills them."""

from contextlib import closing

import pytest
from kafka.errors import KafkaError
from memory_log import work_off
from on_kafka.rig import PARTITIONS
from support import DAY, fact, run, sale

from shadowsettle.state.log import EVENTS, Message
from shadowsettle.streams.reader import Reader
from shadowsettle.streams.topics import partition_of
from shadowsettle.streams.writer import Writer, calls_for_a_new_writer

HOME = partition_of(DAY, PARTITIONS)


def volume(mw):
    return fact({"RT_FIN": mw}, hour=1, contract="SALE")


def test_an_error_stops_the_worker_and_loses_no_event(rig):
    rig.publish([*sale(), run()])
    broken = "from shadowsettle.agents import outputs\noutputs.checksum = lambda _: 1 // 0"
    worker = rig.start_worker(code=broken)
    assert worker.wait(60) == 1
    assert "ZeroDivisionError" in worker.log.read_text()
    assert rig.final_totals() == []
    rig.start_worker()
    rig.wait_for_workers()
    assert rig.final_totals() == [("S7", "300.00", "300.00")]


def test_records_that_faust_drops_are_fetched_again(rig):
    lossy = """
from shadowsettle.agents.worker import Worker
import shadowsettle.agents.transport, shadowsettle.agents.worker
shadowsettle.agents.transport._BUNDLE_BYTES = 1
shadowsettle.agents.worker._STALL_SECONDS = 0.3
deliver, to_drop = Worker.deliver, [b'"15"', b'"S14"']
async def lossy(self, bundle):
    if to_drop and to_drop[0] in bundle.records[0].value:
        return to_drop.pop(0)
    await deliver(self, bundle)
Worker.deliver = lossy
"""
    rig.publish([*sale(), volume("15"), run("S7"), volume("20"), run("S14")])
    worker = rig.start_worker(code=lossy)
    rig.wait_for_workers()
    assert rig.final_totals() == [("S7", "450.00", "450.00"), ("S14", "600.00", "150.00")]
    assert "fetching again" in worker.log.read_text()


def test_a_stale_worker_is_fenced(rig):
    rig.publish([*sale(), run()])
    rig.work(0)
    with rig.taken(HOME, "stale") as (log, stale):
        *facts, _ = log.read(EVENTS, HOME)
        stale.queue += facts
        while stale.has_work:
            stale.step()
        with rig.taken(HOME, "current") as (_, current):
            with pytest.raises(KafkaError, match=r"Fenced|Epoch") as fenced:
                work_off(log, HOME, stale)
            assert calls_for_a_new_writer(fenced.value)
            work_off(log, HOME, current)
    assert rig.final_totals() == [("S7", "300.00", "300.00")]


def test_runs_published_during_a_takeover_are_found_at_the_next(rig):
    rig.publish([*sale(), run()])
    with rig.taken(HOME, "slow") as (log, slow):
        rig.work(HOME, "other")
        with pytest.raises(KafkaError):
            work_off(log, HOME, slow)
    rig.work(HOME, "slow")
    assert rig.final_totals() == [("S7", "300.00", "300.00")]


def test_a_writer_closes_quietly_with_sends_still_under_way(rig):
    def interrupted():
        yield Message(rig.topics.cluster.finals, 0, "key", b"{}")
        raise LookupError

    writer = Writer(rig.topics.cluster, rig.topics.cluster.prefix, 20)
    with pytest.raises(LookupError):
        writer.commit(interrupted())
    writer.close()
    with closing(Writer(rig.topics.cluster, rig.topics.cluster.prefix, 20)) as successor:
        successor.commit([Message(rig.topics.cluster.finals, 0, "key", b"[]")])
    with closing(Reader(rig.topics.cluster)) as reader:
        assert [each.value for each in reader.read(rig.topics.cluster.finals, 0)] == [b"[]"]
