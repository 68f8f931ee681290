"""Disputes on a log of several partitions, and the rule for what a later statement repays."""

import json
from decimal import Decimal
from pathlib import Path

import pytest
from importing import append_run, publish, replay_differences
from jsonschema import Draft202012Validator
from memory_log import MemoryLog
from small_statements import CITY, RATES, billed, det, read, xml
from some_charges import only
from support import DAY, cli, csv_rows, fact

from shadowsettle.audit.refusals import Refusals
from shadowsettle.audit.repayments import repayment_of
from shadowsettle.audit.statement import Statement
from shadowsettle.publishing.disputes import DisputeLog
from shadowsettle.publishing.importing import publish_import
from shadowsettle.publishing.imports import Imports
from shadowsettle.publishing.rejections import read_refusals
from shadowsettle.readers.reading import read_bytes
from shadowsettle.schemas.disputes import LaterCharge, LaterStatement
from shadowsettle.schemas.json_schema import json_schemas
from shadowsettle.service.disputing import (
    Changes,
    DisputeKeeper,
    with_our_run,
    with_published_statements,
)
from shadowsettle.service.log_events import events_of
from shadowsettle.service.log_source import LogSource
from shadowsettle.service.settled_days import LogDays
from shadowsettle.state import undated_records
from shadowsettle.state.log import EVENTS, FINALS, PROVISIONAL_AMOUNTS, REJECTED

SAMPLE = Path(__file__).parent.parent / "formats" / "v1-disputes" / "events.jsonl"
TODAY = "2026-03-20"


@pytest.fixture
def log(tmp_path):
    with only(["DA_ASSET_EN", "DA_ADMIN"]):
        publish(log := MemoryLog(3), "day", [*CITY, RATES])
        append_run(log, "S7")
        log.work(tmp_path)
        yield log


def against(log, text):
    (statement,) = (each for each in read(text.encode()) if isinstance(each, Statement))
    return with_our_run(LogSource(log), statement, Refusals())


def test_two_people_update_a_dispute_and_a_published_s14_repays_it(log, tmp_path, monkeypatch):
    monkeypatch.setattr(undated_records, "_FEW_RECORDS", 0)  # So the workers' index is used.
    published = log.values(FINALS), log.values(PROVISIONAL_AMOUNTS)
    result = against(log, xml(billed("2,600.00")))
    dispute, _ = DisputeKeeper(log).open(result, Changes(note="rows"), TODAY)
    assert (dispute.charges, dispute.amount) == (["DA_ASSET_EN"], Decimal("100.00"))

    # Neither has seen the other's update.
    DisputeLog(log).update(dispute, reference="D-17", note="filed on the portal")
    DisputeLog(log).update(dispute, deadline="2026-05-01", note='"day":"2026-01-05"')
    # Another producer puts one in the wrong partition, and sends it twice.
    update = {"type": "dispute_update", "dispute": dispute.id, "at": "2999-01-01T00:00:00Z"}
    for _ in range(2):
        log.send(2, update | {"id": "by-erp", "note": "booked", "status": "denied"})
    log.work(tmp_path)
    # That producer's clock is fast, and a later update still counts after it.
    DisputeKeeper(log).update("D-17", Changes(status="granted"), TODAY)
    log.work(tmp_path)
    (found,) = DisputeKeeper(log).read()
    assert (found.reference, found.status, found.deadline) == ("D-17", "granted", "2026-05-01")
    assert found.notes == ["rows", "filed on the portal", '"day":"2026-01-05"', "booked"]
    assert (log.values(FINALS), log.values(PROVISIONAL_AMOUNTS)) == published
    assert (log.values(REJECTED), LogDays(log).days) == ([], [DAY])

    # Both sides add 10 MWh at $30 in HE 3, and MISO gives back 60.00: 2,840.00 against 2,800.00.
    publish(log, "more", [fact({"DA_SCHD": "10", "DA_LMP_EN": "30"}, hour=3, node="CITY")])
    s14 = xml({"DA_ASSET_EN": {"S7": "2,600.00", "S14": "240.00"}}, code="S14")
    append_run(log, "S14")
    publish_import(log, "s14.xml", read_bytes("s14.xml", s14.encode()), "publish")
    log.work(tmp_path)
    (seen,) = with_published_statements([found], LogSource(log), Imports(log), Refusals())
    (recorded,) = DisputeKeeper(log).record_statement(against(log, s14))
    assert seen.repayment == recorded.repayment
    assert seen.repayment[:3] == ("S14", Decimal("60.00"), Decimal("40.00"))
    ends = log.end_offsets(EVENTS)
    DisputeKeeper(log).record_statement(against(log, s14))
    assert log.end_offsets(EVENTS) == ends and replay_differences(log) == []

    publish_lines = list(events_of(log, pytest.fail))
    publish(copy := MemoryLog(2), "events", publish_lines)
    assert list(DisputeKeeper(copy).read()) == [recorded]


def test_a_published_statement_that_stands_by_its_figure_repays_nothing(log):
    theirs = det("DA_SCHD", {2: "104"}, ND_ID="CITY")
    result = against(log, xml(billed("2,600.00", "9.36"), theirs))
    dispute, _ = DisputeKeeper(log).open(result, Changes(), TODAY, ["DA_ASSET_EN"])
    # At $20, MISO's 104 MWh cost 2,080.00 and our 100 MWh 2,000.00.
    publish(log, "price", [fact({"DA_LMP_EN": "20"}, hour=2, node="CITY")])
    s14 = xml({"DA_ASSET_EN": {"S14": "2,080.00"}}, theirs, code="S14")
    publish_import(log, "s14.xml", read_bytes("s14.xml", s14.encode()), "publish")
    (seen,) = with_published_statements([dispute], LogSource(log), Imports(log), Refusals())
    assert seen.repayment == ("S14", 0, 80, "", "not repaid")


def test_a_resettlement_reopens_the_day_and_a_bad_record_taints_no_amount(log, tmp_path):
    result = against(log, xml(billed("2,490.00"), code="R1", scheduled="09/01/2026"))
    dispute, warnings = DisputeKeeper(log).open(result, Changes(), "2026-09-16")
    assert (dispute.amount, dispute.deadline) == (Decimal("-10.00"), "2026-09-16")
    assert not [each for each in warnings if "late" in each.split()]
    log.send(0, {"type": "dispute_update", "dispute": dispute.id, "status": "won"})
    log.work(tmp_path)
    refusals = read_refusals(log)
    assert refusals.standing() and not refusals.bearing_on(DAY)


def line(miso, ours, charge="DA_ASSET_EN", left_out=""):
    return LaterCharge(charge=charge, miso=miso, ours=ours, left_out=left_out)


@pytest.mark.parametrize(
    ("claimed", "miso", "ours", "expected"),
    [
        pytest.param(100, 2500, 2500, (100, 0, "repaid"), id="in whole"),
        pytest.param(100, 2540, 2500, (60, 40, "partly repaid"), id="in part"),
        pytest.param(100, 2300, 2200, (0, 100, "not repaid"), id="a fall that we share"),
        pytest.param(100, 2200, 2200, (100, 0, "repaid"), id="beside a fall that we share"),
        pytest.param(100, 2800, 2800, (100, 0, "repaid"), id="beside a rise that we share"),
        pytest.param(100, 2570, 2570, (30, 0, "agrees"), id="each side gives way in part"),
        pytest.param(100, 2600, 2600, (0, 0, "agrees"), id="our own correction"),
        pytest.param(100, 2650, 2500, (0, 100, "not repaid"), id="MISO charges still more"),
        pytest.param(100, 2450, 2500, (100, 0, "repaid"), id="MISO overshoots"),
        pytest.param(60, 2600, 2540, (0, 60, "not repaid"), id="a claim lowered for our error"),
        pytest.param(60, 2540, 2500, (60, 0, "repaid"), id="a lowered claim is met"),
    ],
)
def test_what_repays_a_bill_of_2600_where_we_had_2500(claimed, miso, ours, expected):
    for sign in (1, -1):
        later = LaterStatement(run="S14", charges=[line(sign * miso, sign * ours)])
        found = repayment_of([line(sign * 2600, sign * 2500)], Decimal(sign * claimed), [later])
        assert (sign * found.repaid, sign * found.outstanding, found.finding) == expected


def test_a_charge_type_that_cannot_be_compared_is_not_taken_as_repaid():
    disputed = [line(2600, 2500), line(50, 40, "RT_MISC")]
    later = LaterStatement(
        run="S14", charges=[line(0, 0, left_out="HE 2"), line(40, 40, "RT_MISC")]
    )
    found = repayment_of(disputed, Decimal(110), [later])
    assert (found.repaid, found.outstanding, found.finding) == (10, 100, "incomplete")


def test_version_1_of_the_records_is_read_and_fits_its_schema():
    schemas = json_schemas()
    for event in map(json.loads, SAMPLE.read_text().splitlines()):
        Draft202012Validator(schemas[event["type"]]).validate(event)
    (row,) = csv_rows(cli("disputes", SAMPLE, "--format", "csv"))
    names = "reference", "status", "amount", "repaid", "outstanding", "as_of_run"
    assert [row[name] for name in names] == ["D-17", "filed", "100.36", "75.27", "25.09", "S14"]
