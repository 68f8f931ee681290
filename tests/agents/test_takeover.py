"""The real commit path on a log in memory: what it reads, what it puts off, and what survives."""

import json
import shutil
from contextlib import nullcontext
from random import Random
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from faults import checker
from faults.workload import Workload
from memory_log import Fenced, MemoryLog, fetch, work_off
from some_charges import only
from support import as_bytes, contract, fact, node, run, sale

from shadowsettle.agents import committer, progress_writer, restoration, takeover
from shadowsettle.agents.committer import Committer
from shadowsettle.ledger.running_amounts import RunningAmounts
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.service.intake import Intake
from shadowsettle.service.log_source import LogSource
from shadowsettle.state import day_index
from shadowsettle.state.day_cache import DayCache
from shadowsettle.state.log import (
    EVENTS,
    FINALS,
    PROGRESS,
    PROVISIONAL_AMOUNTS,
    REJECTED,
    RUNS,
    Message,
)
from shadowsettle.state.placement import SOURCE_HEADER
from shadowsettle.state.store import Store

DAYS = [f"2026-03-{number:02}" for number in range(2, 22, 2)]


@pytest.fixture
def one_charge(monkeypatch):
    monkeypatch.setattr(day_index, "_SMALL_GAP", 0)
    with only(["RT_NASSET_EN"]):
        yield


@pytest.fixture
def computed(monkeypatch):
    """The days whose running amounts are worked out, each time."""
    days, changes = [], RunningAmounts.changes

    def counted(running, facts, stated, book, at):
        days.append(book.day)
        return changes(running, facts, stated, book, at)

    monkeypatch.setattr(RunningAmounts, "changes", counted)
    return days


@pytest.fixture
def closed(one_charge, tmp_path):
    """Ten days that have had their S7."""
    log = MemoryLog()
    for day in DAYS:
        log.publish([*sale(day=day)[day != DAYS[0] :], run(day=day)])
        log.work(tmp_path / "first")
    log.records_read.clear()
    return log


def volume(mw, day=DAYS[0]):
    return fact({"RT_FIN": mw}, day=day, hour=1, contract="SALE")


def apply_as_backlog(log, worker):
    fetch(log, 0, worker)
    while worker.queue:
        worker.step(is_behind=True)


def amounts(log, topic, start=0):
    return [(each["day"], each["amount"]) for each in log.values(topic)[start:]]


def test_a_worker_without_state_reads_only_the_day_that_is_touched(closed, computed, tmp_path):
    closed.publish([volume("12", DAYS[4]), run("S14", DAYS[4])])
    closed.work(tmp_path / "empty")
    assert closed.values(FINALS)[-1].items() >= {"amount": "360.00", "delta": "60.00"}.items()
    assert (amounts(closed, PROVISIONAL_AMOUNTS, 10), computed) == (
        [(DAYS[4], "360.00")],
        [DAYS[4]],
    )
    # The registration, the day's three records, the two new ones, and their run's two sums. The
    # forwarder reads from the last day's run on, and a takeover reads one provisional amount.
    read = closed.records_read
    assert (read[EVENTS], read[FINALS], read[PROVISIONAL_AMOUNTS]) == (8 + 8, 1, 1 + 1)


def test_one_day_is_explained_without_reading_the_others(closed, monkeypatch):
    monkeypatch.setattr("shadowsettle.service.log_source._FEW_RECORDS", 0)
    closed.publish([volume("12", DAYS[4]), volume("13", DAYS[5])])  # No worker has seen these.
    source, name = LogSource(closed, Intake()), CATALOG.determinants["RT_FIN"]
    seen = (source.as_if_run(DAYS[4], code).standing(name, [("SALE",)]) for code in ("S7", "S14"))
    assert [each.value for facts in seen for each in facts.values()] == ["10", "12"]
    assert (closed.records_read[EVENTS], closed.records_read[FINALS]) == (6, 1)


def test_a_backlog_gets_its_finals_first_and_its_provisional_amounts_once(one_charge, tmp_path):
    log = MemoryLog()
    log.publish([*sale(day=DAYS[0]), volume("11"), volume("12"), run(day=DAYS[0])])
    with log.taken(tmp_path) as worker:
        *early, last = log.read(EVENTS, 0)
        for record in [*early, last]:
            worker.queue.append(record)
            while worker.queue:
                worker.step(is_behind=record is not last)
        assert (amounts(log, FINALS), amounts(log, PROVISIONAL_AMOUNTS)) == (
            [(DAYS[0], "360.00")],
            [],
        )
        assert log.values(PROGRESS)[-1]["stale_days"] == [DAYS[0]]
    log.work(tmp_path / "another")
    assert amounts(log, PROVISIONAL_AMOUNTS) == [(DAYS[0], "360.00")]
    assert log.values(PROGRESS)[-1]["stale_days"] == []


def test_a_turn_for_the_forwarder_works_out_no_provisional_amounts(one_charge, computed, tmp_path):
    log = MemoryLog()
    log.publish(sale(day=DAYS[0]))
    with log.taken(tmp_path) as worker:
        apply_as_backlog(log, worker)
        log.publish([run(day=DAYS[0])])
        worker.poll()
        while worker.has_urgent_work:
            worker.step(is_behind=True)
    assert computed == []


def test_a_backlogs_run_that_waits_for_an_answer_still_comes_first(
    one_charge, tmp_path, monkeypatch
):
    log, whole = MemoryLog(), fact({"WHOLE_MARKET": "Y"}, day=DAYS[0])
    log.publish([*sale(day=DAYS[0]), whole, run(day=DAYS[0])])
    with log.taken(tmp_path) as worker:
        *early, last = log.read(EVENTS, 0)
        for records in (early, [last]):
            worker.queue += records
            while worker.queue:
                worker.step(is_behind=records is early)
        assert (worker.has_work, log.values(FINALS), log.values(PROVISIONAL_AMOUNTS)) == (
            False,
            [],
            [],
        )
        monkeypatch.setattr(committer, "_ANSWER_SECONDS", 0)  # No answer has come in time.
        worker.step()
    assert amounts(log, PROVISIONAL_AMOUNTS) == [(DAYS[0], "300.00")]


def test_restating_old_days_under_new_rules_does_not_hold_up_the_live_day(
    closed, computed, tmp_path
):
    closed.publish([*sale(day="2026-03-25")[1:]])
    with patch.object(takeover, "RULES_VERSION", "new"), closed.taken(tmp_path / "new") as worker:
        fetch(closed, 0, worker)
        while worker.queue:
            worker.step()
        assert (amounts(closed, PROVISIONAL_AMOUNTS, 10), computed) == (
            [("2026-03-25", "300.00")],
            ["2026-03-25"],
        )
        work_off(closed, 0, worker)
    assert (computed[1:], len(closed.values(PROVISIONAL_AMOUNTS))) == (DAYS[::-1], 11)


@pytest.mark.parametrize(
    ("registration", "days"),
    [
        (node("UNUSED"), []),
        (node("UNUSED", "LZN", lba="CIN"), []),
        (node("UNUSED", "INT"), DAYS),
        (sale()[0] | {"revision": 5}, []),
        (sale()[0] | {"from": DAYS[3], "to": DAYS[4], "seller": "SOUTH"}, DAYS[3:5]),
        (
            contract("LATER", "IBS", seller="SOUTH", source="HUB", delivery="HUB")
            | {"from": DAYS[8]},
            DAYS[8:],
        ),
        (node("HUB", "LZN"), DAYS),
    ],
)
@pytest.mark.parametrize("state", ["first", "empty"])
def test_a_registration_recomputes_only_the_days_that_it_can_change(
    closed, computed, tmp_path, state, registration, days
):
    closed.publish([registration])
    closed.work(tmp_path / state)
    assert sorted(computed) == days


def test_a_node_that_was_passed_over_counts_once_something_names_it(closed, computed, tmp_path):
    with closed.taken(tmp_path / "first") as worker:
        for events in ([volume("11")], [node("NEW")], [volume("12")]):
            closed.publish(events)
            work_off(closed, 0, worker)
        day = worker._ledger._day(DAYS[0])
        assert (computed, "NEW" in day.running._evaluation.layout.book.nodes) == (
            DAYS[:1] * 2,
            False,
        )
        closed.publish([fact({"DA_VSCHD": "1"}, day=DAYS[0], hour=2, ao="NORTH", node="NEW")])
        work_off(closed, 0, worker)
        assert "NEW" in day.running._evaluation.layout.book.nodes


@pytest.mark.parametrize("topic", [RUNS, FINALS])
def test_a_day_whose_published_run_was_deleted_is_refused_and_not_settled_again(
    closed, tmp_path, topic
):
    closed.trim(topic, 0, 1)
    closed.publish([volume("12")])
    with pytest.raises(Unavailable, match="has lost its records"):
        closed.work(tmp_path / "empty")
    assert closed.end_offset(RUNS, 0) == 2 * len(DAYS)


def test_a_run_that_came_before_any_fact_is_not_refused_when_its_day_is_restored(
    one_charge, tmp_path
):
    log = MemoryLog()
    log.publish([run("S7", DAYS[0]), *sale(day=DAYS[0]), run("S14", DAYS[0])])
    log.work(tmp_path / "first")
    log.publish([volume("12"), run("S55", DAYS[0])])
    log.work(tmp_path / "empty")
    assert ([each["run"] for each in log.values(RUNS)], log.values(REJECTED)) == (
        ["S7", "S14", "S55"],
        [],
    )
    assert [each["delta"] for each in log.values(FINALS)] == ["300.00", "60.00"]


def test_days_that_were_owed_are_restated_after_a_worker_that_kept_no_index(one_charge, tmp_path):
    log = MemoryLog()
    log.publish(sale(day=DAYS[0]))
    with log.taken(tmp_path) as worker:
        apply_as_backlog(log, worker)
    known = ("v", "next_offset", "partitions", "basis")
    log.commit(
        [Message(PROGRESS, 0, "0", as_bytes({n: log.values(PROGRESS)[-1][n] for n in known}))]
    )
    log.work(tmp_path)
    assert amounts(log, PROVISIONAL_AMOUNTS) == [(DAYS[0], "300.00")]


def test_a_day_that_was_only_asked_or_rejected_gets_no_amounts(tmp_path):
    log, last = MemoryLog(), "2026-02-28"
    right = contract("RIGHT", "FTR", buyer="NORTH", source="A", sink="B", mw=1)
    log.publish(
        [
            fact({"NO_SUCH": "1"}, day="2026-02-10"),
            fact({"FTR_ADMIN_RATE": "1"}, day=last),
            run(day=last),
        ]
    )
    with only(["FTR_ADMIN"]):
        log.work(tmp_path / "first")
        log.publish([right])
        log.work(tmp_path / "empty")
    assert {day for day, _ in amounts(log, PROVISIONAL_AMOUNTS)} == {last}


def test_a_forwarded_repeat_stays_passed_over_when_its_day_is_read_again(one_charge, tmp_path):
    log = MemoryLog()
    log.publish(sale(day=DAYS[0]))
    for mw, source in (("11", b"1:5"), ("12", b"1:6"), ("11", b"1:5")):
        log.commit([Message(EVENTS, 0, "", as_bytes(volume(mw)), [(SOURCE_HEADER, source)])])
    log.work(tmp_path / "first")
    log.commit([Message(EVENTS, 0, "", as_bytes(volume("11")), [(SOURCE_HEADER, b"1:5")])])
    log.publish([run(day=DAYS[0])])
    log.work(tmp_path / "empty")
    assert amounts(log, FINALS) == [(DAYS[0], "360.00")]


def test_a_day_that_is_written_with_escapes_is_found_again(one_charge, tmp_path):
    log = MemoryLog()
    log.publish(sale(day=DAYS[0]))
    escaped = as_bytes(volume("12")).replace(b'"day": "2', rb'"d\u0061y": "\u0032')
    log.commit([Message(EVENTS, 0, "", escaped)])
    log.work(tmp_path / "first")
    log.publish([run(day=DAYS[0])])
    log.work(tmp_path / "empty")
    assert amounts(log, FINALS) == [(DAYS[0], "360.00")]


class Killed(BaseException):
    pass


@pytest.mark.parametrize("seed", range(6))
def test_nothing_is_lost_or_doubled_whenever_workers_die_or_change_state(
    seed, tmp_path, monkeypatch
):
    """A step may die before or after its transaction. Three folders take turns as the state."""
    random, workload, log = Random(seed), Workload(seed), MemoryLog(3)
    for module, name, values in (
        (committer, "_MOST_AMOUNTS", [40, 20_000]),
        (progress_writer, "_INDEX_RECORDS", [0, 2000]),
        (committer, "_STEP_SECONDS", [0, 1000]),
        (restoration, "_RECORDS_IN_A_STEP", [25, 10_000]),
        (day_index, "_SMALL_GAP", [0, 64]),
        (day_index, "_MOST_RANGES", [2, 512]),
    ):
        monkeypatch.setattr(module, name, random.choice(values))
    cache, workers, events, deaths = DayCache(random.choice([0, 256])), {}, [], 0

    def step(number):
        if number not in workers:
            workers[number] = Committer(log, number, tmp_path / str(random.randrange(3)), cache)
        worker = workers[number]
        fetch(log, number, worker)
        is_cut_short = len(worker.queue) > 1 and random.random() < 0.3
        for _ in range(random.randrange(1, len(worker.queue)) if is_cut_short else 0):
            worker.queue.pop()
        if (fate := random.random() / (1 if deaths else 4)) < 0.03:
            log.writer(number)
        with (
            patch.object(Store, "commit", side_effect=Killed)
            if 0.03 < fate < 0.08
            else nullcontext()
        ):
            worker.step(is_behind=is_cut_short)

    def is_due(number):
        worker = workers.get(number)
        return not worker or worker.has_work or any(log.read(EVENTS, number, worker.next_offset))

    for batch in [workload.opening, *(each.events for each in workload.rounds[:2])]:
        log.publish(batch)
        events += batch
        while due := list(filter(is_due, range(log.partitions))):
            try:
                step(number := random.choice(due))
            except (Killed, Fenced):
                workers.pop(number).close()
                deaths += 1
                if random.random() < 0.3:
                    shutil.rmtree(
                        tmp_path / str(random.randrange(3)) / log.identity / str(number), True
                    )
    for worker in workers.values():
        worker.close()

    history = {
        topic: [
            SimpleNamespace(partition=n, offset=r.offset, value=r.value, headers=dict(r.headers))
            for n in range(log.partitions)
            for r in log.records[topic, n]
        ]
        for topic in (EVENTS, FINALS, RUNS, PROVISIONAL_AMOUNTS, REJECTED)
    }
    rows = checker.settled(b"\n".join(map(as_bytes, events)))
    found = checker.findings(history, rows)
    # An amount that waits for its turn can change back to what stands, and is then repeated.
    is_sliced = committer._MOST_AMOUNTS < 20_000
    assert [each for each in found if not (is_sliced and each.startswith("old news"))] == []
    assert deaths and len(history[RUNS]) == sum(
        json.loads(as_bytes(e))["type"] == "run" for e in events
    )
