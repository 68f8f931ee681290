"""Misplaced records on a log in memory. NORTH's sale of 10 MW at 30 is 300.00."""

import pytest
from memory_log import MemoryLog
from some_charges import only
from support import DAY, as_bytes, fact, run, sale

from shadowsettle.agents import forwarder
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.market_time import shifted
from shadowsettle.service.log_source import LogSource
from shadowsettle.service.published import published_runs
from shadowsettle.service.replay import Replay, differences
from shadowsettle.state.log import EVENTS, FINALS, PROGRESS, REJECTED
from shadowsettle.state.placement import COPY_HEADER, PARTITIONS_HEADER
from shadowsettle.streams.topics import partition_of

HOME = partition_of(DAY, 3)
ONE, OTHER = (HOME + 1) % 3, (HOME + 2) % 3


@pytest.fixture
def log():
    with only(["RT_NASSET_EN"]):
        yield MemoryLog(3)


def volume(mw):
    return fact({"RT_FIN": mw}, hour=1, contract="SALE")


def finals(log):
    return [(each["run"], each["amount"]) for each in log.values(FINALS)]


def replay_differences(log):
    return list(differences(published_runs(log, HOME), Replay(log).partition(HOME, lambda _: None)))


def test_a_correction_is_not_undone_by_the_late_copy_of_what_it_corrects(log, tmp_path):
    for each in sale():
        log.send(ONE, each)
    log.publish([volume("11"), run("S7"), volume("12"), run("S14")])
    log.work(tmp_path / "first")
    log.publish([run("S55")])
    log.work(tmp_path / "empty")
    assert finals(log) == [("S7", "330.00"), ("S14", "360.00"), ("S55", "360.00")]
    assert replay_differences(log) == []


def test_a_reader_that_came_before_any_worker_takes_the_forwarded_run(log, tmp_path):
    def volumes(code):
        found = source.snapshot(DAY, code).standing(CATALOG.determinants["RT_FIN"], [("SALE",)])
        return [each.value for each in found.values()]

    log.publish(sale())
    log.send(ONE, volume("11"))
    log.publish([run("S7"), volume("12")])
    source = LogSource(log)
    assert volumes("provisional") == ["12"]
    log.work(tmp_path)
    assert (volumes("S7"), finals(log)) == (["11"], [("S7", "330.00")])


def test_a_run_waits_for_a_record_that_is_still_on_its_way(log, tmp_path, monkeypatch):
    now, log.delivery_seconds = [0], 2
    monkeypatch.setattr(forwarder, "monotonic", lambda: now[0])
    log.publish(sale())
    log.send(HOME, run(), DAY, timestamp_ms=2000)
    with log.taken(tmp_path, 0) as first:
        first.step()
        first.step()
        now[0] = 1.9
        log.send(ONE, volume("11"), timestamp_ms=1999)
        first.poll()
        first.step()
    log.delivery_seconds = 0
    log.work(tmp_path)
    assert finals(log) == [("S7", "330.00")]


def test_a_clock_in_the_future_does_not_hide_a_partition_from_a_run(log, tmp_path):
    log.publish(sale())
    log.send(ONE, volume("11"), timestamp_ms=2**50)
    log.send(ONE, volume("12"))
    log.send(OTHER, run())
    log.work(tmp_path)
    assert finals(log) == [("S7", "360.00")]


def test_a_registration_that_was_copied_to_fewer_partitions_reaches_them_all(log, tmp_path):
    log.publish(sale()[1:])
    log.send(ONE, sale()[0], "SALE", [(COPY_HEADER, b"1"), (PARTITIONS_HEADER, b"1")])
    log.publish([run()])
    log.work(tmp_path)
    assert finals(log) == [("S7", "300.00")]


def test_a_frame_that_the_topic_cannot_take_again_is_split(log, tmp_path):
    log.largest_message_bytes = 2**20
    rows = [{"node": f"N{n:0150}", "values": {"RT_LMP_EN": "1"}} for n in range(7000)]
    rows.append({"contract": "SALE", "values": {"RT_FIN": "11"}})
    log.publish(sale())
    log.send(ONE, {"type": "determinant", "day": DAY, "hour": 1, "rows": rows})
    log.send(ONE, as_bytes(sale()[0] | {"seller": "SOUTH"}) + b" " * 2**20)
    log.publish([run()])
    log.work(tmp_path)
    copies = [len(each.value) for each in log.read(EVENTS, HOME) if b"N000" in each.value]
    assert (len(copies), max(copies) <= 2**19, finals(log)) == (3, True, [("S7", "330.00")])
    assert [each["reason"] for each in log.values(REJECTED)] == [
        f"partition {ONE} offset 3: too large to forward: the topic takes 1,047,552 bytes"
    ]


def test_a_record_of_too_many_days_is_rejected_once_and_opens_none(log, tmp_path):
    rows = [{"day": shifted(DAY, n)} for n in range(401)]
    log.send(HOME, {"type": "determinant", "values": {"MISO_NI": "0"}, "rows": rows}, DAY)
    log.work(tmp_path)
    assert [each["reason"] for each in log.values(REJECTED)] == [
        f"partition {HOME} offset 0: day: one record names 401 days; the most is 400"
    ]
    assert [each for each in log.values(PROGRESS) if "day" in each] == []
