"""Runs and end dates that are probably mistakes draw a warning, and its advice works."""

import json
import os
import pty
import re
import subprocess

import pytest
from on_kafka.rig import SHADOWSETTLE
from on_kafka.shortcuts import done
from some_charges import only
from support import DAY, contract, csv_rows, day_totals, fact, node, run, sale

from shadowsettle.publishing import day_lookup
from shadowsettle.streams.reader import Reader

LAST = "2026-02-28"
LOAD = node("TOWN", "LZN", owner="NORTH", asset="LOAD", lba="CIN")
FTR = contract("F1", "FTR", buyer="NORTH", source="A", sink="B", mw="10")
BOUGHT = FTR | {"to": "2026-05-31", "peak": "off", "auction": "annual", "cost": "9000"}
ARR = contract("A1", "ARR", buyer="NORTH", mw="10", peak="off", stage="1AF", price="-50")
KINDS = ("already, and a repeated", "is not over", "has no facts", "has not had", "out of order")
REPEATED, NOT_OVER, NO_FACTS, SKIPS, OVERTAKEN = KINDS


def warned(result):
    assert result.exit_code == 0, result.stderr
    return [kind for line in result.stderr.splitlines() for kind in KINDS if kind in line]


@pytest.mark.parametrize(
    ("events", "kinds"),
    [
        ([*sale(), run("R1"), run("S7"), run("S14"), run("R2")], []),
        ([run(), *sale(), run()], [NO_FACTS, REPEATED]),
        ([*sale(day="2962-03-08"), run(day="2962-03-08")], [NOT_OVER]),
        ([*sale(), run("S105"), run("S7")], [SKIPS, OVERTAKEN]),
        ([*sale(), run("S7"), run("S55")], [SKIPS]),
    ],
)
def test_settle_warns_of_doubtful_runs(settle, events, kinds):
    assert warned(settle(events, "--charge", "RT_NASSET_EN")) == kinds


def test_the_code_that_is_advised_settles_what_the_repeat_did_not(settle):
    events = [run(), run("R4"), *sale()]
    result = settle(events, "--run", "S7")
    assert day_totals(result) == [("provisional", "300.00", "300.00")]
    (code,) = re.findall(r"--run: .*a repeated run .* such as (\w+)", result.stderr)
    assert day_totals(settle([*events, run(code)])) == [("R5", "300.00", "300.00")]


def test_many_warnings_of_a_kind_are_counted(settle):
    result = settle([run(day=f"2026-03-{n}") for n in range(10, 23)], "--charge", "RT_NASSET_EN")
    assert (len(warned(result)), "and 3 more runs like that" in result.stderr) == (10, True)


def facts_of(day):
    rows = [{"node": "TOWN", "values": {"DA_SCHD": "50", "DA_LMP_EN": "20"}}]
    rows += [{"node": name, "values": {"DA_LMP_CG": price}} for name, price in ("A1", "B5")]
    return [fact({"FTR_HR_ALC_FCT": "1"}, day=day), {"type": "price", "day": day, "rows": rows}]


def paid(result):
    """The days and owners with an amount, or with one that lacks an input."""
    rows = [r for r in csv_rows(result) if r["amount"] != "0.00" or r["missing"]]
    return {(row["day"], row["ao"]) for row in rows}


@pytest.mark.parametrize(
    "earlier", [LOAD, LOAD | {"revision": 3}, FTR, BOUGHT, ARR | {"to": "2026-05-31"}]
)
def test_the_registration_that_is_advised_ends_the_earlier_one(settle, earlier):
    again = earlier | {"to": LAST} | ({"revision": 4} if "revision" in earlier else {})
    events = [earlier, again, *facts_of("2026-02-01"), *facts_of("2026-03-01")]
    result = settle(events)
    assert paid(result) == {("2026-02-01", "NORTH"), ("2026-03-01", "NORTH")}
    (advice,) = re.findall(r"jsonl:2: .* still holds after that.*?: (\{.*)", result.stderr)
    mended = done(settle([*events, json.loads(advice)]))
    assert (paid(mended), "still holds" in mended.stderr) == ({("2026-02-01", "NORTH")}, False)


def test_the_advice_leaves_a_later_owner_alone(settle):
    events = [LOAD, LOAD | {"from": "2026-04-02", "owner": "SOUTH"}, LOAD | {"to": LAST}]
    (advice,) = re.findall(r"still holds after that.*?: (\{.*)", settle(events).stderr)
    days = [*facts_of("2026-04-01"), *facts_of("2026-04-02")]
    assert paid(settle([*events, json.loads(advice), *days])) == {("2026-04-02", "SOUTH")}


def test_a_schedule_is_ended_by_withdrawing_its_volumes(settle):
    events = [*sale(), sale()[0] | {"to": LAST}]
    result = settle(events)
    assert (paid(result), "withdraw with null" in result.stderr) == ({(DAY, "NORTH")}, True)
    assert paid(done(settle([*events, sale(mw=None)[1]]))) == set()


@pytest.mark.parametrize(
    "events",
    [
        [LOAD | {"to": LAST}],
        [LOAD | {"from": "2026-03-01"}, LOAD | {"to": LAST}],
        [node("TOWN", "LZN"), LOAD | {"to": LAST}],
        [LOAD | {"revision": 2}, LOAD | {"to": LAST, "revision": 1}],
    ],
)
def test_an_end_date_that_leaves_nothing_standing_draws_no_warning(settle, events):
    assert "still holds" not in done(settle(events)).stderr


def work(rig):
    with only(["RT_NASSET_EN"]):
        rig.work(*rig.topics.partitions_for(DAY))
        rig.work(0)


@pytest.mark.parametrize("has_worker", [False, True])
def test_run_and_publish_check_against_the_log(rig, has_worker):
    def after(*arguments):
        result = rig.command(*arguments)
        if has_worker:
            work(rig)
        return result

    rig.send(rig.topics.partitions_for(DAY)[0], fact({"NO_SUCH_NAME": "1"}))
    assert warned(after("run", DAY, "S7")) == [NO_FACTS]
    assert warned(after("publish", rig.file([LOAD, *sale(), run()]))) == [REPEATED]
    assert warned(rig.command("run", DAY, "S105")) == [SKIPS]
    later = rig.command("publish", rig.file([run("R1"), LOAD | {"to": LAST}]))
    assert (warned(later), "from 2026-01-01 still holds" in later.stderr) == ([], True)
    assert warned(rig.command("run", "2962-03-08", "S7")) == [NOT_OVER, NO_FACTS]
    assert sum(b'"run"' in each.value for each in rig.records(rig.cluster.events)) >= 5


def test_run_reads_only_its_day_and_a_bounded_backlog(rig, monkeypatch):
    (home,) = rig.topics.partitions_for(DAY)
    days = (f"2026-03-{n}" for n in range(10, 28))
    other = next(day for day in days if rig.topics.partitions_for(day) == [home])
    rig.publish([*(sale(day=other)[1] | {"revision": n} for n in range(200)), *sale()])
    monkeypatch.setattr(day_lookup, "MOST_BACKLOG_BYTES", 50_000)
    behind = rig.command("run", DAY, "R1")
    assert (warned(behind), "was not checked against all" in behind.stderr) == ([], True)

    work(rig)
    read, original = [], Reader.read
    monkeypatch.setattr(Reader, "read", lambda *a: (read.append(r) or r for r in original(*a)))
    assert "warning" not in done(rig.command("run", DAY, "S7")).stderr
    assert 0 < len(read) < 50


def test_a_look_up_that_fails_does_not_stop_the_run(rig):
    with rig.producer() as producer:
        producer.send(rig.cluster.progress, b"?", b"0", partition=rig.topics.partitions_for(DAY)[0])
    result = done(rig.command("run", DAY, "S7"))
    assert ("was not checked" in result.stderr, len(rig.records(rig.cluster.events))) == (True, 1)


def on_a_terminal(rig, answer, *arguments):
    ours, theirs = pty.openpty()
    os.write(ours, answer)
    command = [*SHADOWSETTLE, *map(str, arguments), *rig.where]
    status = subprocess.run(command, stdin=theirs, stderr=theirs, timeout=120).returncode
    os.close(theirs)
    os.close(ours)
    return status, len(rig.events())


def test_on_a_terminal_it_asks_first(rig):
    assert on_a_terminal(rig, b"\n", "run", DAY, "S7") == (1, 0)
    assert on_a_terminal(rig, b"n\n", "run", DAY, "S7", "--yes") == (0, 1)
    # One yes covers both runs without facts. The repeat is another kind, and is declined.
    events = rig.file([run("R1"), run("R2"), sale()[1], run(), run("R3")])
    assert on_a_terminal(rig, b"y\nn\n", "publish", events) == (1, 4)
