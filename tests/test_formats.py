"""Version 1 of every format is still read, and means what it did."""

import json
from pathlib import Path

import pytest
from memory_log import MemoryLog
from rocksdict import Options, Rdict
from some_charges import only
from support import as_bytes, cli, csv_rows, fact, run

from shadowsettle.billing.consumer import runs_after
from shadowsettle.billing.position import Position
from shadowsettle.ledger.entries import read_entry
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.amounts import Final, Provisional, Rejected, RunRecord
from shadowsettle.schemas.codec import decode, encode
from shadowsettle.schemas.cross_day import MESSAGE_MODELS
from shadowsettle.service.log_source import LogSource
from shadowsettle.service.published import published_runs
from shadowsettle.service.replay import Replay, differences
from shadowsettle.state.integrity import require_intact
from shadowsettle.state.log import (
    EVENTS,
    FINALS,
    PROGRESS,
    PROVISIONAL_AMOUNTS,
    RUNS,
    Message,
    Record,
)
from shadowsettle.state.progress import Progress
from shadowsettle.state.published_runs import PublishedRun

V1 = Path(__file__).parent / "formats" / "v1"
FORWARDED = V1.with_name("v1-forwarded")
DAY, LAST = "2026-02-27", "2026-02-28"


def lines(name):
    return (V1 / f"{name}.jsonl").read_bytes().splitlines()


def is_within(old, new):
    if isinstance(old, dict):
        return all(name in new and is_within(old[name], new[name]) for name in old)
    if isinstance(old, list):
        return len(old) == len(new) and all(map(is_within, old, new))
    return old == new


def still_holds(line, model):
    """Written again, it has every field that it had, at every depth."""
    return is_within(json.loads(line), json.loads(encode(model)))


def test_events_settle_as_they_did():
    result = cli("settle", V1 / "events.jsonl", "--format", "csv")
    totals = {
        (row["run"], row["charge"]): (row["amount"], row["delta"])
        for row in csv_rows(result)
        if (row["day"], row["ao"], row["hour"]) == (DAY, "NORTH", "")
    }
    assert result.exit_code == 0, result.stderr
    # 10 MW and then 12 at the firm price of 30. The FTR earns 2 MW x 1.50 for 24 hours.
    assert totals["S7", "RT_NASSET_EN"] == ("300.00", "300.00")
    assert totals["S14", "RT_NASSET_EN"] == ("360.00", "60.00")
    assert totals["S14", "FTR_HR_ALC"] == ("-72.00", "0.00")


def test_cross_day_messages_are_read():
    cross_day = [(line, read_entry(line).event) for line in lines("letters")]
    assert {each.type for _, each in cross_day} == MESSAGE_MODELS.keys()
    assert all(still_holds(*each) for each in cross_day)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("provisional", Provisional),
        ("finals", Final),
        ("runs", RunRecord),
        ("rejected", Rejected),
        ("progress", Progress),
    ],
)
def test_published_records_are_read_and_a_later_version_is_not(name, model):
    assert all(still_holds(line, decode(model, line)) for line in lines(name))
    first = json.loads(lines(name)[0])
    assert decode(model, as_bytes(first | {"added": 1})) == decode(model, lines(name)[0])
    with pytest.raises(ValueError, match="Input should be 1"):
        decode(model, as_bytes(first | {"v": 2}))


def test_runs_still_match_their_checksums():
    finals = [decode(Final, line) for line in lines("finals")]
    runs = [decode(RunRecord, line) for line in lines("runs")]
    faults = [PublishedRun(r, [f for f in finals if f.run == r.run]).fault for r in runs]
    assert faults == [None, None]


def log_of_the_release():
    """Its topics at the moment of the state's sample, when the last run waits for its answers."""
    log = MemoryLog()
    sent = [line for line in lines("letters") if b'"answer"' not in line]
    log.commit(Message(EVENTS, 0, "", line) for line in [*lines("events"), *sent])
    for topic, name, model in (
        (FINALS, "finals", Final),
        (RUNS, "runs", RunRecord),
        (PROVISIONAL_AMOUNTS, "provisional", Provisional),
    ):
        log.commit(Message(topic, 0, decode(model, line).key, line) for line in lines(name))
    log.commit([Message(PROGRESS, 0, "0", lines("progress")[0])])
    answers = (line for line in lines("letters") if b'"answer"' in line)
    log.commit(Message(EVENTS, 0, "", line) for line in answers)
    return log


def test_a_worker_goes_on_from_the_state_and_the_topics(tmp_path):
    log, folder = log_of_the_release(), tmp_path / MemoryLog.identity / "0"
    folder.mkdir(parents=True)
    with Rdict(str(folder), Options(raw_mode=True)) as db:
        for key, value in map(json.loads, lines("state")):
            db[key.encode()] = value.encode()
    volume = fact({"RT_FIN": "15"}, day=DAY, hour=1, contract="SALE", revision=3)
    log.publish([run("S14", DAY), volume, run("S55", DAY)])
    log.work(tmp_path)

    runs = [(each["day"], each["run"]) for each in log.values(RUNS)]
    assert runs == [(DAY, "S7"), (DAY, "S14"), (LAST, "S7"), (DAY, "S55")]
    finals = {(f["run"], f["day"], f["charge"]): f for f in log.values(FINALS)}
    assert DAY not in finals["S7", LAST, "FTR_MN_ALC"]["missing"]
    resettled = finals["S55", DAY, "RT_NASSET_EN"]
    assert (resettled["amount"], resettled["delta"]) == ("450.00", "90.00")
    running = [
        (e["charge"], e["amount"]) for e in log.values(PROVISIONAL_AMOUNTS) if e["hour"] == 1
    ]
    assert [amount for charge, amount in running if charge == "RT_NASSET_EN"] == [
        "360.00",
        "450.00",
    ]
    assert running.count(("FTR_HR_ALC", "-3.00")) == 1  # It has not changed, and is not repeated.


def test_one_day_is_explained_from_topics_that_have_no_index():
    snapshot = LogSource(log_of_the_release()).snapshot(DAY, "S7")
    volume = snapshot.standing(CATALOG.determinants["RT_FIN"], [("SALE",)])
    assert [each[:2] for each in volume.values()] == [("10", "partition 0 offset 11")]


def forwarded_log():
    log = MemoryLog(2)
    for each in map(json.loads, (FORWARDED / "topics.jsonl").read_bytes().splitlines()):
        place, key = (each["topic"], each["partition"]), each["key"] and each["key"].encode()
        headers = [(name, value.encode()) for name, value in each["headers"]]
        content = each["value"].encode(), headers, key, each["timestamp"]
        log.records[place].append(Record(each["offset"], *content))
        log.ends[place], log.now_ms = each["offset"] + 2, max(log.now_ms, each["timestamp"])
    return log


@pytest.mark.parametrize("line", [0, 1], ids=["position without hashes", "position with hashes"])
def test_a_log_with_forwarded_records_replays_and_goes_on(tmp_path, line):
    log, day = forwarded_log(), "2026-03-08"
    require_intact(log)
    with only(["RT_NASSET_EN"]):
        log.publish([run("S55", day)])
        log.work(tmp_path)
        again = Replay(log).partition(home := log.partition_of(day), lambda _: None)
    assert list(differences(published_runs(log, home), again)) == []
    position = Position.parsed((FORWARDED / "positions.jsonl").read_text().splitlines()[line])
    # S7 had 11 MW at 30, S14 has 12, and S55 has 13.
    billed = [
        (r.run, str(f.amount), str(f.delta)) for r in runs_after(log, position) for f in r.finals
    ]
    assert billed == [("S14", "360.00", "30.00"), ("S55", "390.00", "30.00")]


def test_shares_and_costs_of_version_1_mean_what_they_did():
    path = V1.with_name("v1-shares") / "events.jsonl"
    with only(["DA_ASSET_EN"]):
        shares = csv_rows(cli("shares", path, "--format", "csv"))
        (asset,) = csv_rows(cli("profit", path, "--format", "csv"))
    assert [(e["joint_owner"], e["amount"]) for e in shares] == [
        ("EAST", "-2400.00"),
        ("WEST", "-800.00"),
    ]
    assert (asset["cost"], asset["profit"]) == ("-2290.00", "910.00")  # 80 x 28.50 + 10
