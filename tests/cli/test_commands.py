"""The commands that need no broker."""

import json
import subprocess
import sys

import pytest
from jsonschema import Draft202012Validator
from support import (
    DAY,
    apply_all,
    as_bytes,
    cli,
    contract,
    csv_rows,
    day_totals,
    fact,
    run,
    running_changes,
    sale,
    write_events,
)

from shadowsettle.ledger.ledger import Ledger
from shadowsettle.schemas.codec import encode
from shadowsettle.simulator import SimulatedDay

DOUBLED = fact({"RT_FIN": "20"}, hour=1, contract="SALE")


def test_csv_has_a_row_for_each_hour_and_one_for_the_day(settle):
    result = settle([*sale(), fact({"RT_FIN": "1"}, hour=2, contract="SALE"), run()])
    assert result.stdout.splitlines() == [
        "day,run,ao,charge,hour,amount,delta,quality,missing,refused,assumed",
        f"{DAY},S7,NORTH,RT_NASSET_EN,1,300.00,300.00,complete,,,",
        f"{DAY},S7,NORTH,RT_NASSET_EN,2,0.00,0.00,incomplete,RT_LMP_EN,,",
        f"{DAY},S7,NORTH,RT_NASSET_EN,,300.00,300.00,incomplete,RT_LMP_EN,,",
    ]
    assert result.exit_code == 0
    assert f"incomplete: {DAY} S7: 1 amount, missing RT_LMP_EN (1)" in result.stderr


def test_a_day_is_provisional_without_a_run_or_with_facts_after_its_last(settle):
    assert day_totals(settle(sale())) == [("provisional", "300.00", "300.00")]
    assert day_totals(settle([*sale(), run(), DOUBLED])) == [
        ("S7", "300.00", "300.00"),
        ("provisional", "600.00", "300.00"),
    ]
    unrelated = contract("OTHER", "IBS", seller="NORTH", source="HUB")
    assert day_totals(settle([*sale(), run(), unrelated])) == [("S7", "300.00", "300.00")]


def test_the_run_option_closes_every_day(settle):
    result = settle([*sale(), run(), DOUBLED, *sale(mw="1", day="2026-03-09")], "--run", "S14")
    assert day_totals(result) == [
        ("S7", "300.00", "300.00"),
        ("S14", "600.00", "300.00"),
        ("S14", "30.00", "30.00"),
    ]


def test_paths_are_read_in_the_order_given_and_a_folder_by_name(tmp_path):
    late = write_events(tmp_path / "2.jsonl", [DOUBLED])
    early = write_events(tmp_path / "1.jsonl", sale())
    (tmp_path / "README.md").write_text("Notes")
    by_name = cli("settle", tmp_path, "--format", "csv")
    assert (by_name.exit_code, day_totals(by_name)[0][1]) == (0, "600.00")
    assert "README.md: passed over" in by_name.stderr
    assert day_totals(cli("settle", late, early, "--format", "csv"))[0][1] == "300.00"


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(sale(), indent=2).encode(),
        "\n".join(map(json.dumps, sale())).replace('"hour": 1', '"hour": 1.0').encode(),
        "\r\n\r\n".join(map(json.dumps, sale())).encode("utf-16"),
        "\n".join(map(json.dumps, sale())).encode("utf-8-sig"),
    ],
)
def test_events_are_recognised_by_content(tmp_path, content):
    (tmp_path / "export").write_bytes(content)
    result = cli("settle", tmp_path / "export", "--format", "csv")
    assert day_totals(result) == [("provisional", "300.00", "300.00")]


def test_names_stay_text_in_a_spreadsheet_and_on_a_terminal(tmp_path, settle):
    events = [*sale(), contract("SALE", "IBS", seller='=[bold]A,"B"', source="HUB")]
    assert csv_rows(settle(events))[0]["ao"] == '\'=[bold]A,"B"'
    assert '=[bold]A,"B"' in cli("settle", tmp_path / "events.jsonl").stdout


def test_the_table_shows_days_and_on_request_hours(tmp_path):
    path = write_events(tmp_path / "a.jsonl", [*sale(mw="1000", hour=17), run()])
    days, hours = (
        [line.split() for line in cli("settle", path, *more).stdout.splitlines()]
        for more in ([], ["--hours"])
    )
    title = ["Real-time", "non-asset", "energy"]
    assert ["NORTH", "RT_NASSET_EN", "30,000.00", "+30,000.00", "complete", *title] in days
    assert ["NORTH", "RT_NASSET_EN", "17", "30,000.00", "+30,000.00", "complete"] in hours


@pytest.mark.parametrize(
    "arguments",
    [
        ["settle"],
        ["settle", "no-such-file"],
        ["settle", ".", "--run", "S8"],
        ["run", "2026-13-01", "S7", "--broker", "127.0.0.1:1"],
        ["amounts", "--broker", "no port"],
        ["simulate", "--size", "huge"],
        ["bill"],
    ],
)
def test_wrong_usage_exits_2(arguments):
    assert cli(*arguments).exit_code == 2


def test_charges_are_listed_with_their_sections():
    rows = csv_rows(cli("charges", "--format", "csv"))
    sections = {row["section"]: row["charge"] for row in rows}
    counts = {"B": 18, "C": 12, "D": 37}
    in_the_guide = {f"{part}.{n}" for part, count in counts.items() for n in range(1, count + 1)}
    assert (len(rows), sections.keys()) == (67, in_the_guide)
    assert (sections["B.17"], sections["D.35"]) == ("DA_RC_AMT", "RT_ASM_STR_DIST")


def test_every_determinant_says_what_its_absence_means():
    rows = {row["determinant"]: row for row in csv_rows(cli("determinants", "--format", "csv"))}
    meanings = [
        rows[name]["if_absent"] for name in ("RT_FIN", "RT_LMP_EN", "CANCEL_FL", "RT_URC_VOL")
    ]
    assert meanings == ["zero", "missing", "N", "missing beside DA_URC_VOL, else zero"]
    assert all(row["meaning"] for row in rows.values())


def test_the_exported_schemas_accept_our_events_and_amounts_and_refuse_others(tmp_path):
    assert cli("schema", "--out", tmp_path).exit_code == 0
    schemas = {path.name.split(".")[0]: json.loads(path.read_text()) for path in tmp_path.iterdir()}
    assert schemas == json.loads(cli("schema").stdout)
    for schema in schemas.values():
        Draft202012Validator.check_schema(schema)
    checks = {name: Draft202012Validator(schema) for name, schema in schemas.items()}
    day, ledger = SimulatedDay("portfolio", 1), Ledger()
    offer = {"type": "offer", "day": DAY, "node": "GEN", "market": "RT", "product": "ENERGY"}
    offer |= {"shape": "block", "curve": [["50", 20.5]]}
    events = [*day.opening(), *day.tick(1, 12), as_bytes(offer), day.run("S7")]
    for event in map(json.loads, events):
        checks[event["type"]].validate(event)
    (settlement,) = apply_all(ledger, events)
    checks["final"].validate(json.loads(encode(settlement.finals[0])))
    running = running_changes(ledger)[0]
    checks["provisional"].validate(json.loads(encode(running)))
    assert checks["determinant"].is_valid(DOUBLED)
    for wrong in ({"hour": 25}, {"hours": 1}, {"type": "price"}, {"values": {"RT_FIN": []}}):
        assert not checks["determinant"].is_valid(DOUBLED | wrong)


def test_settle_reads_a_pipe_and_imports_neither_faust_nor_kafka():
    command = [sys.executable, "-X", "importtime", "-m", "shadowsettle", "settle", "-"]
    done = subprocess.run(command, input=b"\n".join(map(as_bytes, sale())), capture_output=True)
    assert b"300.00" in done.stdout
    imported = {line.split("|")[-1].strip() for line in done.stderr.decode().splitlines()}
    assert "numpy" in imported
    assert not imported & {"faust", "kafka", "aiokafka", "rocksdict"}
