"""Workers that die, lose their state, or lose their partition publish each final once."""

import shutil
import sys
from collections import Counter
from contextlib import closing

import pytest
from kafka.errors import KafkaError
from support import DAY, cli, fact, run, sale

from shadowsettle.agents.committer import Committer
from shadowsettle.files.simulation import SimulatedDay
from shadowsettle.streams.reader import Reader
from shadowsettle.streams.topics import partition_of
from shadowsettle.streams.writer import calls_for_a_new_writer
from streaming.rig import PARTITIONS, eventually

HOME = partition_of(DAY, PARTITIONS)


def volume(mw):
    return fact({"RT_FIN": mw}, hour=1, contract="SALE")


def patched(code):
    """A worker program that runs `code` first."""
    return [sys.executable, "-c", f"{code}\nfrom shadowsettle.cli.main import main\nmain()"]


def dying_at(module, method, when):
    """A worker that is killed at one step of committing the first run."""
    return patched(f"""
import os, signal
import shadowsettle.ledger.ledger as ledger, {module} as target
owner, name = "{method}".split(".")
original, settle, has_run = getattr(getattr(target, owner), name), ledger.Ledger.run, []
def run(*arguments):
    has_run.append(True)
    return settle(*arguments)
def step(*arguments):
    if has_run and "{when}" == "after":
        original(*arguments)
    return os.kill(os.getpid(), signal.SIGKILL) if has_run else original(*arguments)
ledger.Ledger.run = run
setattr(getattr(target, owner), name, step)
""")


def test_a_killed_worker_publishes_each_final_once_with_and_without_its_state(rig):
    day = SimulatedDay("portfolio", 5, DAY)
    further = fact({"RT_PHYS": "1"}, hour=3, contract="IMPORT1")
    stages = [list(day.events()), [*day.corrections(), day.run("S14")], [further, day.run("S55")]]

    worker = rig.start_worker()
    rig.publish(stages[0])
    rig.send(HOME, b"bad")
    rig.wait_for_workers()
    for stage, hour, keeps_state in zip(stages[1:], (18, 3), (True, False), strict=True):
        worker.kill()
        worker.wait()
        if not keeps_state:
            shutil.rmtree(rig.folder / "state")
        running_before = len(rig.records(rig.cluster.provisional))
        rig.publish(stage)
        worker = rig.start_worker()
        rig.wait_for_workers()
        assert (f"took partition {HOME} at offset 0" in worker.log.read_text()) != keeps_state
        restated = rig.values(rig.cluster.provisional)[running_before:]
        assert {each["hour"] for each in restated} - {None} == {hour}

    finals = rig.values(rig.cluster.finals)
    assert set(Counter(final["id"] for final in finals).values()) == {1}
    runs = [(each["run"], each["count"]) for each in rig.values(rig.cluster.runs)]
    assert runs == list(Counter(final["run"] for final in finals).items())
    assert [code for code, _ in runs] == ["S7", "S14", "S55"]
    assert len(rig.values(rig.cluster.rejected)) == 1
    every_event = rig.file([event for stage in stages for event in stage])
    from_files = cli("settle", every_event, "--format", "csv").stdout
    assert rig.command("amounts", "--format", "csv").stdout == from_files


@pytest.mark.parametrize(
    "program",
    [
        dying_at("kafka", "KafkaProducer.commit_transaction", "before"),
        dying_at("shadowsettle.state.store", "Store.commit", "before"),
    ],
    ids=["finals sent but not committed", "finals committed but state not written"],
)
def test_a_worker_killed_in_the_middle_of_a_run_publishes_it_once(rig, program):
    worker = rig.start_worker(program=program)
    rig.publish(sale())
    rig.wait_for_workers()
    rig.publish([run("S7")])
    assert worker.wait(60) == -9
    rig.publish([volume("15"), run("S14")])
    rig.start_worker()
    eventually(lambda: len(rig.records(rig.cluster.runs)) >= 2)
    rig.wait_for_workers()
    assert rig.final_totals() == [("S7", "300.00", "300.00"), ("S14", "450.00", "150.00")]
    assert [each["amount"] for each in rig.running_energy()][-2:] == ["300.00", "450.00"]


def test_an_error_stops_the_worker_and_loses_no_event(rig):
    rig.publish([*sale(), run()])
    broken = patched("from shadowsettle.ledger.day import Day\nDay.settled = lambda *_: 1 // 0")
    worker = rig.start_worker(program=broken)
    assert worker.wait(60) == 1
    assert "ZeroDivisionError" in worker.log.read_text()
    assert rig.final_totals() == []
    rig.start_worker()
    rig.wait_for_workers()
    assert rig.final_totals() == [("S7", "300.00", "300.00")]


def test_records_that_faust_drops_are_fetched_again(rig):
    lossy = patched("""
from shadowsettle.agents.worker import Worker
deliver, to_drop = Worker.deliver, [b'"15"', b'"S14"']
async def lossy(self, message):
    if to_drop and to_drop[0] in message.value:
        return to_drop.pop(0)
    await deliver(self, message)
Worker.deliver = lossy
""")
    rig.publish([*sale(), volume("15"), run("S7"), volume("20"), run("S14")])
    worker = rig.start_worker(program=lossy)
    rig.wait_for_workers()
    assert rig.final_totals() == [("S7", "450.00", "450.00"), ("S14", "600.00", "150.00")]
    assert "fetching again" in worker.log.read_text()


def test_workers_share_partitions_as_they_join_and_leave(rig):
    days = [f"2026-03-{number:02}" for number in range(1, 7)]
    assert {partition_of(day, PARTITIONS) for day in days} == set(range(PARTITIONS))

    def settle_every_day(mw, code):
        rig.publish([event for day in days for event in (*sale(mw, day=day), run(code, day))])

    first = rig.start_worker("first")
    settle_every_day("1", "S7")
    rig.wait_for_workers()
    second = rig.start_worker("second")
    settle_every_day("2", "S14")
    eventually(lambda: "took partition" in second.log.read_text())
    settle_every_day("4", "S55")
    eventually(lambda: "published" in second.log.read_text())
    first.terminate()
    settle_every_day("8", "S105")
    rig.wait_for_workers()
    assert first.wait(30) == 0
    assert Counter(rig.final_totals()) == {
        ("S7", "30.00", "30.00"): 6,
        ("S14", "60.00", "30.00"): 6,
        ("S55", "120.00", "60.00"): 6,
        ("S105", "240.00", "120.00"): 6,
    }


def test_a_stale_worker_is_fenced(rig):
    rig.publish([*sale(), run()])
    with closing(Reader(rig.cluster)) as reader:
        records = list(reader.read(rig.cluster.events, HOME))
        with closing(Committer(rig.topics, HOME, rig.folder / "stale", reader)) as stale:
            stale.process(records[:-1])
            with closing(Committer(rig.topics, HOME, rig.folder / "current", reader)) as current:
                with pytest.raises(KafkaError, match=r"Fenced|Epoch") as fenced:
                    stale.process(records[-1:])
                assert calls_for_a_new_writer(fenced.value)
                current.process(records)
    assert rig.final_totals() == [("S7", "300.00", "300.00")]


def test_the_next_delta_is_taken_against_what_was_published(rig):
    other_rules = patched("""
from shadowsettle.engine import evaluation
finished = evaluation._finished
evaluation._finished = lambda d, column: finished(d, column * 2 if d.name == "RT_FIN" else column)
""")
    worker = rig.start_worker("old", program=other_rules)
    rig.publish([*sale(), run("S7")])
    rig.wait_for_workers()
    worker.terminate()
    rig.publish([run("S14")])
    rig.start_worker("new")
    rig.wait_for_workers()
    assert rig.final_totals() == [("S7", "600.00", "600.00"), ("S14", "300.00", "-300.00")]

    verified = rig.command("replay", "--verify")
    assert verified.exit_code == 1
    assert f"differs: {DAY} S7 NORTH RT_NASSET_EN: published 600.00" in verified.stderr
