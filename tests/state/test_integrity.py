"""Topics that were made again, cut short or given more partitions, on real Kafka."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from faults.brokers import Brokers
from on_kafka.rig import PARTITIONS, Rig, eventually
from on_kafka.shortcuts import ONE_CHARGE_TYPE, done
from support import DAY, cli, day_totals, fact, run, sale

from shadowsettle.billing import WrongPosition, read_runs
from shadowsettle.streams.topics import open_topics, partition_of

EXAMPLE = Path(__file__).parents[2] / "examples" / "post_to_sqlite.py"
HOME = partition_of(DAY, PARTITIONS)
WAY_OUT = "shadowsettle events > FILE"


def volume(mw):
    return fact({"RT_FIN": mw}, hour=1, contract="SALE")


def settle(rig, events):
    """In this process, as a worker of every partition would."""
    rig.publish(events)
    rig.work()


def make_again(rig, *names):
    with rig.admin() as admin:
        admin.delete_topics(list(names))
        eventually(lambda: not {*names} & {*admin.list_topics()})
    rig.topics = open_topics(rig.cluster, create=True, partitions=PARTITIONS)


def refusals(rig):
    """Of each command that reads or adds to the log."""
    file = rig.file([volume("1")])
    commands = [["amounts"], ["replay"], ["publish", file], ["run", DAY, "S55"], ["calendar"]]
    commands += [["backup", rig.folder / "refused"], ["serve"]]
    return {(each.exit_code, each.stderr) for each in (rig.command(*c) for c in commands)}


def test_a_worker_stops_when_the_broker_restarts_without_its_last_records(jars, tmp_path):
    with (
        Brokers(tmp_path, 1) as brokers,
        closing(Rig(brokers.started().servers, "s", tmp_path)) as rig,
    ):
        worker = rig.start_worker(code=ONE_CHARGE_TYPE)
        rig.publish(sale())
        rig.wait_for_workers()
        (segment,) = tmp_path.glob(f"broker-0/data/s.events-{HOME}/*.log")
        size = segment.stat().st_size
        rig.publish([volume("11")])
        rig.wait_for_workers()

        worker.send_signal(signal.SIGSTOP)  # So that the offsets are used again before it looks.
        brokers.stop(0, signal.SIGKILL)
        with segment.open("r+b") as file:
            file.truncate(size)
        brokers.start(0)
        brokers.started()
        rig.send(HOME, volume("40"), volume("41"), volume("42"), run())
        worker.send_signal(signal.SIGCONT)

        assert worker.wait(120) == 1
        assert f"events partition {HOME} has lost records" in worker.log.read_text()
        assert "No such run" not in (result := rig.command("amounts")).stderr
        assert (result.exit_code, rig.values(rig.cluster.runs)) == (1, [])


@pytest.mark.parametrize("topic", ["events", "runs", "amounts.final", "progress"])
def test_one_topic_that_was_made_again_is_refused_by_all(rig, topic):
    settle(rig, [*sale(), run()])
    make_again(rig, f"{rig.cluster.prefix}.{topic}")
    if topic == "events":  # The same offsets, with the volume mended.
        rig.send(HOME, *sale("12"), run(), run(), run())
    ((status, message),) = refusals(rig)
    assert (status, f"{topic} partition" in message, WAY_OUT in message) == (1, True, True)
    worker = rig.start_worker()
    assert (worker.wait(60), WAY_OUT in worker.log.read_text()) == (1, True)


@pytest.mark.parametrize("has_had_a_worker", [True, False])
def test_added_partitions_are_refused_and_the_way_out_works(rig, has_had_a_worker):
    rig.publish([*sale(), run(), volume("12"), run("S14")])
    if has_had_a_worker:
        rig.work()
    with rig.admin() as admin:
        admin.create_partitions(dict.fromkeys(rig.cluster.topic_settings(), PARTITIONS + 2))
    eventually(lambda: "written with 3 partitions and now has 5" in rig.command("amounts").stderr)
    assert len(refusals(rig)) == 1

    printed = done(rig.command("events")).stdout
    elsewhere = [*rig.where[:-1], f"{rig.cluster.prefix}-new"]
    done(cli("publish", "-", *elsewhere, input=printed))
    assert day_totals(cli("replay", *elsewhere, "--format", "csv")) == [
        ("S7", "300.00", "300.00"),
        ("S14", "360.00", "60.00"),
    ]


def test_billing_notices_a_changed_earlier_run(rig):
    def read(after=None):
        return list(read_runs(rig.cluster.servers, prefix=rig.cluster.prefix, after=after))

    def history(first_mw):
        """S55 is the same either way: 600.00, and no change since S14."""
        settle(rig, [*sale(first_mw), run(), volume("20"), run("S14"), run("S55")])

    history("10")
    last = read()[-1]
    make_again(rig, *rig.cluster.topic_settings())
    history("11")
    assert read()[-1].position.partition('"hashes"')[0] == last.position.partition('"hashes"')[0]
    with pytest.raises(WrongPosition, match="an earlier run is not the one that was handed over"):
        read(last.position)


def test_the_example_posts_the_difference_after_a_restore(rig):
    def post(*options):
        command = [sys.executable, EXAMPLE, rig.folder / "ledger.db", *rig.where, *options]
        status = subprocess.run(command, capture_output=True).returncode
        with closing(sqlite3.connect(rig.folder / "ledger.db")) as ledger:
            return status, ledger.execute(
                "SELECT run, cents FROM postings ORDER BY rowid"
            ).fetchall()

    settle(rig, [*sale(), run()])
    done(rig.command("backup", rig.folder / "backup"))
    settle(rig, [volume("20"), run("S14"), volume("30"), run("S55")])
    posted = [("S7", 30000), ("S14", 30000), ("S55", 30000)]
    assert post() == (0, posted)

    make_again(rig, *rig.cluster.topic_settings())
    done(rig.command("restore", rig.folder / "backup"))
    rig.topics = open_topics(rig.cluster, create=False)
    settle(rig, [volume("15"), run("S14")])
    assert post() == (1, posted)
    assert post("--from-start") == (0, [*posted, ("S14", -45000)])  # From 900.00 to 450.00.
    settle(rig, [volume("16"), run("S55")])
    assert post() == (0, [*posted, ("S14", -45000), ("S55", 3000)])
