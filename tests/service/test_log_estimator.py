"""The estimator as a producer beside a log."""

import json
from datetime import datetime

import pytest
from memory_log import MemoryLog
from support import fact, node, run

from shadowsettle.billing.consumer import runs_after
from shadowsettle.billing.position import Position
from shadowsettle.service.log_estimator import LogEstimator
from shadowsettle.state.provenance import Provenance

TODAY, NOW = "2026-03-18", datetime(2026, 3, 18, 9, 30)


def rate(number, value):
    return fact({"MISO_DDC_RATE": value}, day=f"2026-03-{number}")


def load(hour=9, **values):
    return fact({"DA_SCHD": "100"} | values, day=TODAY, hour=hour, node="TOWN")


@pytest.fixture
def log():
    log = MemoryLog(partitions=3)
    log.publish([node("TOWN", "LZN", owner="MUNI"), load(RT_ACT_MTR="110")])
    return log


def caught_up(log, estimator, now=NOW, **options):
    """Appends the events, and returns their values."""
    log.publish(events := estimator.catch_up(now, **options))
    return [row["values"] for event in events for row in json.loads(event)["rows"]]


def test_only_changes_are_appended_and_none_again_after_a_restart(log):
    estimator = LogEstimator(log)
    assert caught_up(log, estimator) == []
    log.publish([rate(10, "1"), load(10)])
    assert caught_up(log, estimator) == [{"MISO_DDC_RATE": "1"}]
    assert caught_up(log, estimator) == caught_up(log, LogEstimator(log)) == []
    log.publish([rate(11, "3")])
    assert caught_up(log, estimator) == [{"MISO_DDC_RATE": "2"}]
    assert caught_up(log, estimator, datetime(2026, 3, 18, 10)) == [{"RT_ACT_MTR": "100"}]
    log.publish([rate(18, "5"), load(10, RT_ACT_MTR="90")])
    assert caught_up(log, estimator) == [{"MISO_DDC_RATE": None}, {"RT_ACT_MTR": None}]


def test_events_are_given_again_only_if_they_were_not_appended(log):
    log.publish([rate(10, "1")])
    estimator = LogEstimator(log)
    (event,) = estimator.catch_up(NOW)
    assert estimator.catch_up(NOW) == []
    assert estimator.catch_up(NOW, before_runs=[TODAY]) == [event]
    estimator.not_appended()
    assert estimator.catch_up(NOW) == [event]


def test_a_day_keeps_the_estimates_of_its_run_and_billing_sees_them(log, tmp_path):
    log.publish([rate(10, "1")])
    caught_up(log, estimator := LogEstimator(log))
    log.publish([run("S7", TODAY), rate(11, "3")])
    assert caught_up(log, estimator) == caught_up(log, LogEstimator(log)) == []
    assert caught_up(log, estimator, before_runs=[TODAY]) == [{"MISO_DDC_RATE": "2"}]
    log.publish([run("S14", TODAY)])
    log.work(tmp_path)
    finals = [each for found in runs_after(log, Position.parsed(None)) for each in found.finals]
    assert [(str(f.delta), f.estimates) for f in finals if f.charge == "RT_RSG_DIST1"] == [
        ("10.00", ("MISO_DDC_RATE",))
    ] * 2


@pytest.mark.parametrize("runs", [[], [run("S7", TODAY)]])
def test_an_estimate_is_withdrawn_when_its_basis_is_retracted(log, runs):
    home = log.partition_of(day := "2026-03-10")
    log.send(home, rate(10, "1"), day, Provenance("abcd").headers())
    assert caught_up(log, estimator := LogEstimator(log)) == [{"MISO_DDC_RATE": "1"}]
    log.publish([*runs, {"type": "retraction", "day": day, "import": "abcd"}])
    assert caught_up(log, estimator) == [{"MISO_DDC_RATE": None}]
    assert caught_up(log, LogEstimator(log)) == []
