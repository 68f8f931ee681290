"""A retraction makes an import count as if it had never come, and leaves earlier runs alone."""

import random

import pytest
from importing import append_run, energy, publish, refused, replay_differences, standing
from memory_log import MemoryLog, work_through
from some_charges import only
from support import DAY, as_bytes, contract, fact, generator, hub_sale, run, sale

from shadowsettle.audit.changes import changes_between
from shadowsettle.ledger.day import Day
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.ledger.partition import LogPartition
from shadowsettle.publishing.importing import publish_import
from shadowsettle.publishing.imports import Imports
from shadowsettle.publishing.retracting import retract_import
from shadowsettle.readers.items import RawEvent
from shadowsettle.service.log_calendar import calendar_of
from shadowsettle.service.log_source import LogSource
from shadowsettle.state.day_cache import DayCache
from shadowsettle.state.log import EVENTS, PROVISIONAL_AMOUNTS, REJECTED
from shadowsettle.state.provenance import IMPORT_HEADER, ORIGIN_HEADER

DAYS = [DAY, "2026-03-09", "2026-03-10", "2026-03-11"]


@pytest.fixture(autouse=True)
def _few_charges():
    with only(["RT_NASSET_EN"]):
        yield


def volume(mw, **fields):
    return fact({"RT_FIN": mw}, **{"hour": 1, "contract": "SALE", **fields})


def random_event(rng):
    """A revision decides the content, so that no two events conflict."""
    revision = rng.choice([None, None, 1, 2, 3])
    number = str(10 * revision if revision else rng.randrange(1, 9))
    revised = {"revision": revision} if revision else {}
    place = {"day": rng.choice(DAYS[:3]), "hour": rng.randint(1, 2), **revised}
    term = {"from": rng.choice(DAYS[:3]), **rng.choice([{}, {"to": DAYS[2]}]), **revised}
    offered = {"node": "GEN", "market": "RT", "product": "ENERGY", "shape": "block"}
    offered["curve"] = [["50", number]]
    return rng.choice(
        [
            volume(number, **place),
            volume(number if revision else None, **place),
            volume(number, statement=True, **place),
            fact({"RT_LMP_EN": number}, node="HUB", preliminary=rng.random() < 0.5, **place),
            {"type": "meter", "rows": [{"node": "GEN", "values": {"RT_ACT_MTR": number}}], **place},
            {"type": "offer", **offered, **place},
            {"type": "default_offer", **offered, **term},
            {"type": "calendar", "peak_hours": [int(number) % 23 + 1], **term},
            generator("GEN", f"OWNER{number}", **term),
            contract("SALE", "IBS", seller=f"OWNER{number}", source="HUB", delivery="HUB", **term),
        ]
    )


def what_counts(log):
    """For each day, all that a run reads. Its days go through the store after every record."""
    found = {}
    for number in range(log.partitions):
        ledger = Ledger(cache=DayCache[Day](0))
        partition = LogPartition(log, number, ledger)
        for record in log.read(EVENTS, number):
            assert not partition.apply(record).rejected
            if record.offset % 3 == 0:
                ledger.save()
                partition = LogPartition(log, number, ledger := Ledger(ledger.store))
        for day in filter(ledger.holds, DAYS):
            snapshot = ledger.snapshot(day)
            facts = {
                slot: (each.value, each.revision, each.source.split()[0])
                for determinant, keys in snapshot.history.touched_since(0).items()
                for slot, each in snapshot.history.standing(determinant, keys).items()
            }
            stated = {slot: each.value for slot, each in snapshot.statement_facts.items()}
            found[day] = facts, stated, ledger.history(day).offers(), snapshot.book
    return found


@pytest.mark.parametrize("seed", range(12))
def test_importing_three_and_retracting_one_equals_importing_the_others(seed):
    rng = random.Random(seed)
    files = {name: [random_event(rng) for _ in range(12)] for name in "ABC"}
    gone, log, without = rng.choice("ABBC"), MemoryLog(2), MemoryLog(2)
    ids = {name: publish(log, name, events) for name, events in files.items()}
    retract_import(log, ids[gone])
    for name in sorted(files.keys() - {gone}):
        publish(without, name, files[name])
    assert what_counts(log) == what_counts(without)


@pytest.mark.parametrize("state", ["kept", "lost"])
def test_the_next_run_shows_the_delta_and_earlier_runs_stay(tmp_path, state):
    log = MemoryLog(3)
    publish(log, "book.jsonl", [event for day in DAYS for event in sale(day=day)])
    wrong = publish(log, "wrong.jsonl", [volume("100", day=day, revision=1) for day in DAYS])
    publish(log, "later.jsonl", [volume("12", day=DAYS[1])])
    for day in DAYS:
        append_run(log, "S7", day)
    log.work(tmp_path / "kept")
    retract_import(log, wrong)
    log.work(tmp_path / state)
    publish(log, "mended.jsonl", [volume("11", day=DAYS[2], revision=1)])
    for day in DAYS:
        append_run(log, "S14", day)
    log.work(tmp_path / state)

    # At 30 dollars: 10 MW stand again, 12 came later, and 11 come under the retracted revision.
    assert [energy(log)[day, "S14"] for day in DAYS] == [
        ("300.00", "-2700.00"),
        ("360.00", "0.00"),
        ("330.00", "-2670.00"),
        ("300.00", "-2700.00"),
    ]
    assert (replay_differences(log), log.values(REJECTED)) == ([], [])
    then, now = (standing(log, DAY, "RT_FIN", "SALE", code)[1] for code in ("S7", "S14"))
    assert (then.value, now.value) == ("100", "10")
    assert then.source.startswith(f"wrong.jsonl:1 (import {wrong}, partition ")
    assert now.source.startswith("book.jsonl:2 (import ")
    source = LogSource(log)
    (change,) = changes_between(source.snapshot(DAY, "S7"), source.snapshot(DAY, "S14"))
    assert [(each.before, each.after) for each in change.facts] == [("100", "10")]


def test_a_retracted_registration_gives_way_to_the_one_before_it(tmp_path):
    log = MemoryLog(2)
    publish(log, "book.jsonl", sale())
    wrong = publish(log, "contracts.jsonl", [hub_sale("SOUTH")])
    append_run(log, "S7")
    log.work(tmp_path)
    retract_import(log, wrong)
    assert [each.changed for each in calendar_of(log, lambda _: None)[1]] == ["registrations"]
    log.work(tmp_path)
    running = {e["ao"]: e["amount"] for e in log.values(PROVISIONAL_AMOUNTS) if e["hour"] == 1}
    assert running == {"SOUTH": "0.00", "NORTH": "300.00"}
    assert LogSource(log).snapshot(DAY, "S7").book.contracts["SALE"].seller == "SOUTH"
    assert replay_differences(log) == []


def test_a_day_that_only_a_retracted_import_opened_has_no_amounts_and_is_not_due(tmp_path):
    log = MemoryLog()
    publish(log, "book.jsonl", sale())
    wrong = publish(log, "wrong.jsonl", sale(day=DAYS[1])[1:])
    log.work(tmp_path)
    retract_import(log, wrong)
    log.work(tmp_path)
    running = {e["day"]: e["amount"] for e in log.values(PROVISIONAL_AMOUNTS) if e["hour"] == 1}
    assert running == {DAY: "300.00", DAYS[1]: "0.00"}
    assert list(calendar_of(log, lambda _: None)[0].runs) == [DAY]


def test_a_retraction_waits_behind_a_deferred_run_and_survives_a_restart(tmp_path):
    log, last = MemoryLog(2), "2026-02-28"
    publish(log, "book.jsonl", sale(day=last))
    append_run(log, "S7", last)  # A month's last day waits for the other days' answers.
    wrong = publish(log, "wrong.jsonl", [volume("100", day=last)])
    append_run(log, "S14", last)
    retract_import(log, wrong)
    append_run(log, "S55", last)
    for number in (0, 1, 0, 1):
        work_through(log, tmp_path, numbers=[number])
    log.work(tmp_path)
    amounts = [energy(log)[last, code][0] for code in ("S7", "S14", "S55")]
    assert (amounts, replay_differences(log)) == (["300.00", "3000.00", "300.00"], [])


def test_another_producer_can_import_and_retract_from_any_partition(tmp_path):
    log = MemoryLog(3)
    publish(log, "book.jsonl", sale())
    headers = [(IMPORT_HEADER, b"mdm-1"), (ORIGIN_HEADER, b'{"source":"mdm.csv:7"}')]
    away = (log.partition_of(DAY) + 1) % 3
    log.send(away, volume("20"), headers=headers)
    log.send(away, hub_sale("SOUTH"), headers=headers)
    described = {"type": "import", "import": "mdm-1", "at": "2026-03-09T08:00:00Z", "events": 2}
    log.send(2, described | {"source": "mdm.csv", "days": [[DAY, DAY]]})
    log.send(away, run())
    log.work(tmp_path)
    cited = standing(log, DAY, "RT_FIN", "SALE", "S7")[1].source
    assert cited.startswith("mdm.csv:7 (import mdm-1, partition ")
    for fields in ({"day": DAY}, {}):
        log.send(away, {"type": "retraction", "import": "mdm-1", **fields})
    log.send(away, run("S14"))
    log.send(away, volume("1"), headers=[(IMPORT_HEADER, b"No Id")])
    log.work(tmp_path)
    finals = {(f["run"], f["ao"]): f["amount"] for f in log.values("amounts.final")}
    assert finals == {
        ("S7", "SOUTH"): "600.00",
        ("S14", "SOUTH"): "0.00",
        ("S14", "NORTH"): "300.00",
    }
    imports = Imports(log)
    assert (imports.status(imports.records["mdm-1"]), replay_differences(log)) == ("retracted", [])
    assert "shadowsettle-import: must be 4 to 40" in log.values(REJECTED)[0]["reason"]


def test_refusals_go_with_their_import(tmp_path):
    log = MemoryLog(2)
    publish(log, "book.jsonl", [*sale(), volume("5", revision=1)])
    wrong = publish(log, "wrong.jsonl", [b"{torn", volume("6", revision=1)])
    log.work(tmp_path)
    assert len(refused(log)) == 2
    retract_import(log, wrong)
    assert refused(log) == []


def test_listing_passes_over_the_facts_that_a_worker_has_indexed(tmp_path):
    log = MemoryLog()
    publish(log, "many.jsonl", [volume("1", revision=n) for n in range(1000)])
    log.work(tmp_path)
    log.records_read.clear()
    assert [each.events for each in Imports(log).records.values()] == [1000]
    assert log.records_read[EVENTS] < 10


def test_an_interrupted_import_is_listed_and_can_be_retracted(monkeypatch):
    def events():
        yield from (RawEvent("big.jsonl", as_bytes(volume("1", day=d, revision=1))) for d in DAYS)
        raise KeyboardInterrupt

    log = MemoryLog(2)
    monkeypatch.setattr("memory_log._Writer.transaction_bytes", 1)
    with pytest.raises(KeyboardInterrupt):
        publish_import(log, "big.jsonl", events(), "publish")
    (record,) = (imports := Imports(log)).records.values()
    assert (imports.status(record), record.every_day) == ("unfinished", DAYS)
    retract_import(log, record.import_id)
    assert [standing(log, day, "RT_FIN", "SALE") for day in DAYS] == [{}] * 4
