"""What a worker's routes say of trouble. tests/streams/test_secured.py has its counters."""

import asyncio
import re
from time import monotonic
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from on_kafka.rig import eventually
from on_kafka.shortcuts import ONE_CHARGE_TYPE, get
from support import DAY, sale

from shadowsettle.agents import log_watch, metrics
from shadowsettle.agents.log_watch import LogWatch
from shadowsettle.agents.monitor import Monitor, monitored
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.log import Ends

TOPICS = SimpleNamespace(partitions=3, cluster=SimpleNamespace(events="events"))
IMPATIENT = "from shadowsettle.agents import log_watch\nlog_watch.STUCK_SECONDS = 2"


def test_an_outage_makes_a_worker_unready_and_only_a_stuck_step_unhealthy(monkeypatch):
    monkeypatch.setattr(LogWatch, "follow", lambda *_: None)  # The broker is never heard.
    worker = SimpleNamespace(active_at=monotonic(), why_not_ready=lambda: None)

    async def look():
        with monitored(worker, TOPICS, "127.0.0.1", 0) as url:
            assert get(url, "/readyz") == (503, "the broker does not answer\n")
            assert get(url, "/healthz") == (200, "ok\n")
            assert "\nshadowsettle_ready 0.0\n" in get(url, "/metrics")[1]
            worker.active_at -= 16 * 60
            assert get(url, "/healthz")[0] == 503
            with (
                pytest.raises(Unavailable, match="cannot listen on"),
                monitored(worker, TOPICS, "127.0.0.1", urlsplit(url).port),
            ):
                pass

    asyncio.run(look())


def test_lag_counts_to_the_high_watermark_of_the_partitions_that_are_held():
    held = {0: 4, 2: 9}

    async def offsets():
        return held

    async def lags(watch):
        await asyncio.to_thread(watch.note, [Ends(4, 10), Ends(7, 7), Ends(8, 8)], 0)
        return {each.labels["partition"]: each.value for each in metrics.LAG.collect()[0].samples}

    async def look():
        watch = LogWatch(TOPICS)
        Monitor(SimpleNamespace(offsets=offsets, why_not_ready=lambda: None), watch)
        assert await lags(watch) == {"0": 6, "2": 0}
        del held[0]
        assert await lags(watch) == {"2": 0}

    asyncio.run(look())


def test_only_a_last_stable_offset_that_stays_behind_is_stuck(monkeypatch, caplog):
    monkeypatch.setattr(log_watch, "described", lambda cluster, found: found)
    watch = LogWatch(TOPICS)

    def after(seconds, busy, blocked):
        watch.note([Ends(5, 5), busy, blocked], seconds)
        return [each.value for each in metrics.STUCK.collect()[0].samples]

    assert after(0, Ends(1, 3), Ends(7, 8)) == after(29, Ends(3, 6), Ends(7, 9)) == [0, 0, 0]
    assert watch.why_stuck is None
    assert after(40, Ends(6, 9), Ends(7, 9)) == [0, 0, 40]
    assert watch.why_stuck.startswith("events partition 2 is stuck at offset 7, behind an open")
    assert "describe-producers --topic events --partition 2" in watch.why_stuck
    after(50, Ends(9, 9), Ends(7, 9))
    assert len(caplog.records) == 1
    after(400, Ends(9, 9), Ends(7, 9))
    assert len(caplog.records) == 2
    assert (after(401, Ends(9, 9), Ends(9, 12)), watch.why_stuck) == ([0, 0, 0], None)


def test_every_worker_reports_a_foreign_open_transaction_and_the_way_out_works(rig, monkeypatch):
    code = ONE_CHARGE_TYPE + IMPATIENT
    without_port = rig.start_worker("plain", code=code)
    monkeypatch.setenv("SHADOWSETTLE_HTTP_PORT", "0")
    log = rig.start_worker(code=code).log
    url = eventually(lambda: re.search(r"http://\S+\n", log.read_text()))[0].strip()
    (home,) = rig.topics.partitions_for(DAY)
    with rig.producer(transactional_id=f"{rig.cluster.prefix}.etl") as foreign:
        foreign.init_transactions()
        foreign.begin_transaction()
        for partition in range(3):
            foreign.send(rig.cluster.events, b"{}", partition=partition).get()
        rig.publish(sale())
        assert rig.command("run", DAY, "S7").exit_code == 0

        # Each worker holds only some of the partitions.
        eventually(lambda: get(url, "/readyz")[1].count("is stuck at offset 0") == 3)
        status, cause = get(url, "/readyz")
        assert (status, get(url, "/healthz")[0]) == (503, 200)
        assert re.search(r"producer id \d+, transactional id '\S+etl'.* of 60 seconds", cause)
        eventually(lambda: without_port.log.read_text().count("etl'") == 3)
        assert f"partition {home} is stuck at offset 0" in without_port.log.read_text()
        eventually(lambda: re.search(r"lag_offsets\S+ [1-9]", get(url, "/metrics")[1]))
        assert len(re.findall(r"stuck_seconds\S+ [1-9]", get(url, "/metrics")[1])) == 3

        with rig.producer(transactional_id=f"{rig.cluster.prefix}.etl") as successor:
            successor.init_transactions()
    eventually(lambda: get(url, "/readyz")[0] == 200)
    assert eventually(rig.final_totals) == [("S7", "300.00", "300.00")]
    trouble = re.compile(r"(lag_offsets|stuck_seconds)\S+ [1-9]")
    eventually(lambda: not trouble.search(get(url, "/metrics")[1]))
