"""The readers of runs: billing, its example and the dashboard. Runs are written as workers do."""

import runpy
import sqlite3
import subprocess
import sys
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from uuid import uuid4

import pytest
from on_kafka.rig import eventually
from two_owners import served

from shadowsettle.billing import BrokenRun, Final, Unavailable, WrongPosition, read_runs
from shadowsettle.dashboard.kafka_follower import following
from shadowsettle.schemas.amounts import Position, RunRecord, checksum, final_id
from shadowsettle.schemas.codec import encode
from shadowsettle.state.log import Message
from shadowsettle.streams.topics import Cluster, open_topics
from shadowsettle.streams.writer import Writer

EXAMPLE = Path(__file__).parents[2] / "examples" / "post_to_sqlite.py"


class Publishing:
    def __init__(self, cluster):
        self.cluster = open_topics(cluster, create=True, partitions=2).cluster
        self.writer = Writer(cluster, f"{cluster.prefix}.test", 20)

    def run(self, partition, day, code, deltas, spoil=lambda finals: finals):
        grade = {"quality": "complete", "missing": (), "hours": ()}
        place = {"day": day, "run": code, "charge": "RT_RNU"}
        finals = [
            Final(id=final_id(**place, ao=ao), **place, ao=ao, amount=delta, delta=delta, **grade)
            for ao, delta in deltas.items()
        ]
        at, sealed = Position(partition=partition, offset=0), checksum(finals)
        record = RunRecord(
            day=day,
            run=code,
            position=at,
            rules="",
            count=len(finals),
            checksum=sealed,
            warnings=(),
        )
        messages = [
            Message(self.cluster.finals, partition, f.key, encode(f)) for f in spoil(finals)
        ]
        self.writer.commit([*messages, Message(self.cluster.runs, partition, "", encode(record))])

    def read(self, **options):
        return read_runs(self.cluster.servers, prefix=self.cluster.prefix, **options)


@pytest.fixture
def topics(broker):
    publishing = Publishing(Cluster(broker, f"billing-{uuid4().hex[:8]}"))
    with closing(publishing.writer):
        yield publishing


def test_the_example_posts_each_delta_once_across_a_failure_and_a_kill(topics, tmp_path):
    path, example = tmp_path / "ledger.db", runpy.run_path(str(EXAMPLE))
    where = ["--broker", topics.cluster.servers, "--prefix", topics.cluster.prefix]
    command = [sys.executable, EXAMPLE, path, *where]
    topics.run(0, "2026-03-08", "S7", {"A": "300.10", "B": "-0.07"})
    topics.run(0, "2026-03-08", "S14", {"A": "-60.00", "B": "5.00", "C": "0.00"})
    with closing(sqlite3.connect(path, isolation_level=None)) as ledger:
        ledger.executescript(
            example["TABLES"] + "CREATE TRIGGER full BEFORE INSERT ON postings "
            "WHEN NEW.cents = 500 BEGIN SELECT RAISE(ABORT, 'the disk is full'); END;"
        )

        def postings():
            return ledger.execute("SELECT run, ao, cents FROM postings ORDER BY rowid").fetchall()

        failed = subprocess.run(command, capture_output=True, text=True)
        assert (failed.returncode, "the disk is full" in failed.stderr) == (1, True)
        assert postings() == [("S7", "A", 30010), ("S7", "B", -7)]

        ledger.execute("DROP TRIGGER full")
        with subprocess.Popen([*command, "--follow"], stdout=subprocess.PIPE, text=True) as live:
            try:
                assert live.stdout.readline() == "2026-03-08 S14: 2 posted\n"
                topics.run(1, "2026-03-09", "S7", {})
                assert live.stdout.readline() == "2026-03-09 S7: 0 posted\n"
            finally:
                live.kill()
        topics.run(1, "2026-03-09", "R1", {"A": "1.00"})
        assert subprocess.check_output(command, text=True) == "2026-03-09 R1: 1 posted\n"
        assert postings()[2:] == [("S14", "A", -6000), ("S14", "B", 500), ("R1", "A", 100)]


def test_nothing_is_handed_over_of_a_spoilt_run_or_from_a_foreign_position(topics):
    def inflated(finals):
        return [finals[0].model_copy(update={"delta": Decimal("20.00")})]

    topics.run(0, "2026-03-08", "S7", {"A": "1.00"})
    topics.run(0, "2026-03-08", "S14", {"A": "2.00"}, inflated)
    with closing(topics.read()) as runs:
        first = next(runs)
        assert [(each.ao, each.delta) for each in first.finals] == [("A", Decimal("1.00"))]
        with pytest.raises(BrokenRun, match=r"2026-03-08/S14 .* do not match the checksum"):
            next(runs)

    with pytest.raises(WrongPosition, match="from other topics"):
        list(topics.read(after=first.position.replace("/S7/", "/R7/")))
    with pytest.raises(WrongPosition, match="is not the position of a run"):
        list(topics.read(after="17"))
    with pytest.raises(Unavailable, match=r"has no topic nothing\.amounts\.final"):
        list(read_runs(topics.cluster.servers, prefix="nothing"))


def test_a_final_moved_to_another_owner_does_not_count(topics):
    def moved(finals):
        return [finals[0].model_copy(update={"ao": "C"}), finals[1]]

    topics.run(0, "2026-03-08", "S7", {"A": "1.00", "B": "2.00"}, moved)
    with pytest.raises(BrokenRun, match="1 finals are published, not 2"):
        next(topics.read())


def test_the_dashboard_passes_over_a_spoilt_run_and_shows_the_next_as_published(topics):
    topics.run(0, "2026-03-08", "S7", {"A": "1.00", "B": "2.00"}, lambda finals: finals[:1])
    topics.run(0, "2026-03-08", "S14", {"A": "3.00"})
    with following(open_topics(topics.cluster, create=False)) as state, served(state) as client:
        eventually(lambda: client.get("/api/status").json()["loaded_percent"] is None)
        rows = client.get("/api/amounts?day=2026-03-08").json()
        assert [(row["run"], row["ao"], row["amount"]) for row in rows] == [("S14", "A", "3.00")]
        assert client.get("/api/attention").json()["problems"] == [
            "2026-03-08 S7 is not shown: 1 finals are published, not 2"
        ]
