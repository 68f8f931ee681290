"""The oldest Kafka that the docs promise, with a short transaction timeout and with quotas."""

import json
import os
import re
from contextlib import closing
from pathlib import Path
from random import Random

import pytest
from on_kafka.own_broker import own_broker
from on_kafka.quotas import producer_quota
from on_kafka.rig import eventually, publishing
from on_kafka.shortcuts import ONE_CHARGE_TYPE, done
from support import DAY, as_bytes, cli, day_totals, run, sale

from shadowsettle.ledger.entries import read_entry
from shadowsettle.state.log import Message
from shadowsettle.streams import writer as writers
from shadowsettle.streams.pacing import Pace
from shadowsettle.streams.writer import Writer

PAGE = Path(__file__).parents[2] / "docs" / "clusters.md"
STRICT = {
    "transaction.max.timeout.ms": "50000",
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": "100",
    "quota.window.num": "2",  # A client may then run only one second ahead of its quota.
}


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    (oldest,) = re.findall(r"needs Apache Kafka ([0-9.]+) or later", PAGE.read_text())
    with own_broker(tmp_path_factory.mktemp("oldest"), STRICT, f"{oldest}.0") as servers:
        yield servers


def prices(seed):
    """A frame of 30 KB that does not compress well."""
    digits, places = Random(seed), [(h, n) for h in range(1, 25) for n in range(1, 13)]
    names = ("RT_LMP_EN", "RT_LMP_CG", "RT_LMP_LS")
    rows = [
        {"hour": h, "interval": n, "values": {x: f"{digits.random() * 900:.5f}" for x in names}}
        for h, n in places
    ]
    return {"type": "price", "day": DAY, "node": f"N{seed}", "rows": rows}


def test_a_day_is_settled_backed_up_and_restored(rig):
    rig.publish([*sale(), prices(0)])
    worker = rig.start_worker(code=ONE_CHARGE_TYPE)
    done(rig.command("run", DAY, "S7"))
    eventually(lambda: worker.poll() or rig.records(rig.cluster.runs))
    assert day_totals(done(rig.command("amounts", "--format", "csv"))) == [
        ("S7", "300.00", "300.00")
    ]
    done(rig.command("backup", rig.folder / "backup"))
    restored = ("--broker", rig.cluster.servers, "--prefix", f"{rig.cluster.prefix}-restored")
    done(cli("restore", rig.folder / "backup", *restored))
    assert day_totals(done(cli("amounts", "--format", "csv", *restored))) == [
        ("S7", "300.00", "300.00")
    ]


def test_a_throttled_writer_outlasts_its_patience_and_its_successor_sends_less(rig):
    messages = [Message(rig.cluster.finals, 0, "key", os.urandom(1000)) for _ in range(1000)]
    with closing(Writer(rig.cluster, rig.cluster.prefix, 3)) as writer:
        assert writer.timeout_seconds == 45
        before = writer.transaction_bytes
        # The first batch alone is throttled for longer than the writer's patience.
        with producer_quota(rig.cluster.servers, 180_000):
            writer.commit(messages)
    assert [r.value for r in rig.records(rig.cluster.finals)] == [m.value for m in messages]
    with closing(Writer(rig.cluster, rig.cluster.prefix, 20)) as successor:
        assert successor.transaction_bytes == writer.transaction_bytes < before / 2


def test_a_publisher_sends_what_timed_out_again_in_smaller_transactions(rig, monkeypatch):
    pace, events = Pace(timeout_seconds=1), [*map(prices, range(6)), run()]
    monkeypatch.setattr(writers, "pace_of", lambda *_: pace)
    monkeypatch.setattr(writers, "batch_bytes", lambda _: 16_000)
    entries = [read_entry(as_bytes(each)) for each in events]
    with (
        producer_quota(rig.cluster.servers, 20_000),
        publishing(rig) as publisher,
        publisher._lock,  # The timer may not cut the first transaction short.
    ):
        for entry in entries:
            publisher.append(entry)
    assert pace.timeout_seconds > 1
    *frames, last = [json.loads(each.value) for each in rig.records(rig.cluster.events)]
    assert (frames, last["run"], publisher.committed) == (events[:-1], "S7", 7)
