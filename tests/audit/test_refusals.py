"""A refused input and an assumption travel with the total, wherever it is shown."""

import csv
import io
import json
import subprocess
import sys
from contextlib import closing
from decimal import Decimal
from time import time

import openpyxl
import pytest
from some_charges import only
from support import DAY, as_bytes, cli, csv_rows, fact, node, run, write_events
from two_owners import SECRETS, TOKENS, served

from shadowsettle.audit.audience import WITHHELD, Audience, OwnedNames
from shadowsettle.audit.refusals import Refusals
from shadowsettle.cli.demo_board import Board
from shadowsettle.cli.report import Report
from shadowsettle.cli.serve import state_of_files
from shadowsettle.dashboard.state import DashboardState
from shadowsettle.dashboard.tokens import Keys, read_tokens
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.readers.choices import NO_CHOICES
from shadowsettle.reports.exports import FORMATS, exports_of
from shadowsettle.reports.statement_lines import histories
from shadowsettle.schemas.amounts import Final, HourAmount
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import shifted
from shadowsettle.service.file_source import FileSource
from shadowsettle.service.intake import Intake

NEXT = "2026-03-09"
DAYS = ["2026-03-07", DAY, NEXT, "2026-03-31", "2026-04-01", "2026-12-31"]
CLOSING = ["2026-03-31", "2026-12-31"]
BAD = fact({"DA_SCHD": "-4O"}, hour=3, node="CITY")


def bought(name, day=DAY):
    """100 MWh at $25 is 2,500.00."""
    return fact({"DA_SCHD": "100", "DA_LMP_EN": "25"}, day=day, hour=2, node=name)


BOOK = [node("CITY", "LZN", owner="NORTH"), bought("CITY"), bought("CITY", NEXT)]
SOUTH = [node("SOUTHTOWN", "LZN", owner="SOUTHCO"), bought("SOUTHTOWN")]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with only(["DA_ASSET_EN"]):
        yield


def book(tmp_path, events, name="book.jsonl"):
    return write_events(tmp_path / name, events).relative_to(tmp_path)


def refusal(event, days=(), source="a.jsonl:1"):
    return rejection(source, BadInput("", "is bad", days), as_bytes(event))


def marked(refusals):
    return [day for day in DAYS if refusals.bearing_on(day)]


@pytest.mark.parametrize(
    ("rejected", "days"),
    [
        (refusal(BAD), [DAY, *CLOSING]),
        (refusal(as_bytes(BAD)[:-9]), [DAY, *CLOSING]),
        (refusal(b"CITY,3/9/2026,x", [NEXT]), [NEXT, *CLOSING]),
        (refusal(BAD | {"rows": [{}, {"day": NEXT}]}), [DAY, NEXT, *CLOSING]),
        (refusal(node("A", "?") | {"from": NEXT}), DAYS[2:]),
        (refusal(node("A", "?", to=DAY)), [*DAYS[:2], *CLOSING]),
        (refusal(node("A", "?", to="2025-01-01")), DAYS),
        (refusal(BAD | {"day": "2026-02-30"}), DAYS),
        (refusal(BAD | {"rows": [{}, {"day": [1]}]}), DAYS),
        (refusal(as_bytes(BAD | {"rows": [{}, {"day": NEXT}]})[:-20]), DAYS),
        (refusal(BAD | {"rows": [{"node": "A" * 70_000}, {"day": NEXT}]}), DAYS),
        (refusal(f"CITY,{DAY},x".encode()), DAYS),
        (refusal(b"\xff\xfe"), DAYS),
        (refusal(b""), DAYS),
    ],
)
def test_a_refusal_bears_on_its_own_days_only_where_they_are_certain(rejected, days):
    refusals = Refusals()
    refusals.add(rejected)
    assert marked(refusals) == days


def test_an_undated_refusal_in_a_log_bears_up_to_the_next_day_and_until_it_is_dismissed():
    refusals = Refusals()
    refusals.add(refusal(b"?"), 1_709_870_400_000)  # 2024-03-07 23:00 EST, which is the 8th in UTC.
    assert [bool(refusals.bearing_on(f"2024-03-0{n}")) for n in (1, 8, 9)] == [True, True, False]
    refusals.add(refusal(b"?", source="b"), int(time() * 1000))
    assert refusals.bearing_on("2999-01-01").names == ("b",)
    refusals.dismiss("b")
    assert refusals.bearing_on("2024-03-01").names == ("a.jsonl:1",)
    refusals.add(refusal(BAD, source="b"), 1)
    assert marked(refusals) == [DAY, *CLOSING]


@pytest.mark.parametrize("is_last", [False, True])
def test_settle_names_it_beside_the_net_and_on_each_row(tmp_path, is_last):
    path = book(tmp_path, [*BOOK, run(), BAD] if is_last else [*BOOK, BAD, run()])
    source, result = f"book.jsonl:{4 + is_last}", cli("settle", path)
    assert [line.split()[2:] for line in result.stdout.splitlines() if " net " in line] == [
        ["2,500.00", "+2,500.00", "incomplete", "refused:", source],
        ["2,500.00", "+2,500.00", "complete"],
    ]
    assert f"{DAY}: every net, since it may lack what was refused: {source}" in result.stderr
    rows = csv_rows(cli("settle", path, "--format=csv"))
    assert [(row["day"], row["refused"]) for row in rows] == [(DAY, source)] * 2 + [(NEXT, "")] * 2


def test_many_refusals_are_counted_and_a_name_stays_text(tmp_path):
    rows = csv_rows(cli("settle", book(tmp_path, [*BOOK, *[BAD] * 5], "=a,b"), "--format=csv"))
    assert rows[0]["refused"] == "'=a,b:4; =a,b:5; =a,b:6; and 2 more"


def test_a_warning_that_days_share_is_given_once(tmp_path):
    stray = [fact({"DA_SCHD": "5"}, day=day, hour=2, node="NOWHERE") for day in (DAY, NEXT)]
    lines = cli("settle", book(tmp_path, [*BOOK, *stray])).stderr.splitlines()
    assert [line.split()[1] for line in lines if "NOWHERE" in line] == [f"{DAY}..{NEXT}:"]
    assert sum("later revisions" in line for line in lines) == 1


def test_the_demos_nets_name_it():
    board, refusals = Board(), Refusals()
    refusals.add(refusal(BAD))
    board.refused = refusals.bearing_on(DAY)
    assert board.line() == str(board.table("", 1, 5).caption) == "incomplete; refused: a.jsonl:1"


def test_every_export_names_it_and_has_no_complete_total(tmp_path):
    stray = fact({"DA_SCHD": "5"}, hour=2, node="NOWHERE")
    formats = [f"--format={kind}" for kind in FORMATS]
    result = cli("export", book(tmp_path, [*BOOK, stray, run(), BAD]), "--out=out", *formats)
    assert result.exit_code == 1
    for stem in (f"out/statements/{DAY}_S7_NORTH", f"out/summaries/{DAY}_S7"):
        rows = list(csv.DictReader((tmp_path / f"{stem}.csv").read_text().splitlines()))
        assert {r["quality"] for r in rows if r["level"] in ("net", "statement")} == {"incomplete"}
        assert {row["refused"] for row in rows} == {"book.jsonl:6"}
        assert [row["level"] for row in rows if "NOWHERE" in row["warnings"]] == ["net"]
        found = json.loads((tmp_path / f"{stem}.json").read_text())
        assert (found["quality"], found["refused"][0]["source"]) == ("incomplete", "book.jsonl:6")
        assert "NOWHERE" in str(found["warnings"])
        sheets = openpyxl.load_workbook(f"{stem}.xlsx")
        assert {"Net", "incomplete", "book.jsonl:6"} <= set(list(sheets["Totals"].values)[-1])
        _, refused, *warnings = sheets["Warnings"].values
        assert ("'-4O'" in refused[1], "NOWHERE" in str(warnings)) == (True, True)
    next_day = json.loads((tmp_path / f"out/summaries/{NEXT}_provisional.json").read_text())
    assert (next_day["quality"], next_day["refused"]) == ("complete", [])


def test_an_owners_export_tells_nothing_of_anothers_input(tmp_path):
    theirs = fact({"DA_SCHD": "777x"}, hour=3, node="SOUTHTOWN")
    paths = book(tmp_path, [*BOOK, *SOUTH, BAD, theirs]), book(tmp_path, [theirs], "southco.jsonl")
    cli("export", *paths, "--out=out", "--format=json", "--ao=NORTH", f"--day={DAY}")
    texts = [path.read_text() for path in tmp_path.glob("out/*/*")]
    assert len(texts) == 2
    for text in texts:
        sources = [each["source"] for each in json.loads(text)["refused"]]
        assert sources == ["book.jsonl:6", "book.jsonl:7", "an input"]
        assert ("-4O" in text, "777" in text, "south" in text.lower()) == (True, False, False)


def test_an_owner_gets_only_the_warnings_that_name_it_alone():
    texts = ["A has no data.", "A sells to B", "A.GEN is idle", "AB is odd"]
    assert Audience(OwnedNames("AB"), ["A"]).warnings(texts) == [texts[0], WITHHELD]
    assert Audience(OwnedNames("AB"), []).warnings(texts) == texts


def test_the_api_has_no_complete_net_and_a_limited_token_is_not_told_whose(tmp_path):
    theirs = fact({"DA_SCHD": "777x"}, hour=3, node="SOUTHTOWN")
    of_an_empty_day = BAD | {"day": shifted(DAY, 31)}
    events = [*BOOK, *SOUTH, run(), theirs, of_an_empty_day, bought("CITY", shifted(DAY, 32))]
    (tmp_path / "tokens.toml").write_text(TOKENS)
    keys = Keys(read_tokens(tmp_path / "tokens.toml"))
    with (
        state_of_files([book(tmp_path, events)], NO_CHOICES) as state,
        served(state, keys) as client,
    ):
        for token, names in (("market", ["book.jsonl:7"]), ("north", ["an input"])):
            client.headers["Authorization"] = f"Bearer {SECRETS[token]}"

            def get(route, day=DAY, **more):
                return client.get(f"/api/{route}", params={"day": day, **more}).json()

            summary, runs = get("summary"), get("comparison")
            month = get("month", month="2026-03")
            nets = [summary["total"], *summary["owners"].values(), *summary["hours"].values()]
            nets += [month["total"], month["days"][0], runs["total"]["runs"]["S7"]]
            nets += [each["runs"]["S7"] for each in runs["owners"]]
            assert {each["quality"] for each in nets} == {"incomplete"}
            others = [get("outline"), get("attention"), get("breakdown", charge="DA_ASSET_EN")]
            for each in (summary, month, runs, *others, *get("amounts")):
                assert each["refused"] == names
            assert get("summary", NEXT)["total"]["quality"] == "complete"
            april = get("month", month="2026-04")
            assert april["days"][0]["quality"] == "complete"
            assert april["total"]["quality"] == "incomplete"


def assuming():
    grade = {"quality": "estimated", "missing": (), "assumed": ("CCF",)}
    hours = [HourAmount(Decimal("1.50"), hour=n, delta=Decimal("1.50"), **grade) for n in (1, 2)]
    place = {"id": "", "day": DAY, "run": "S7", "ao": "A", "charge": "RT_RSG_DIST1"}
    return Settlement(
        DAY, "S7", [Final(**place, amount="3.00", delta="3.00", hours=hours, **grade)]
    )


@pytest.mark.parametrize(
    ("kind", "shown"),
    [("csv", ",,3.00,3.00,estimated,,,CCF"), ("table", "distribution assumed CCF")],
)
def test_the_terminal_names_what_is_assumed(capsys, kind, shown):
    report = Report(kind, with_hours=False)
    report.add(assuming())
    report.finish(Refusals())
    out, errors = capsys.readouterr()
    assert shown in " ".join(out.split())
    assert f"assumed: {DAY} S7: 2 amounts, for want of CCF (2)\nTo state that there" in errors


def test_exports_and_the_api_name_what_is_assumed():
    statement, _ = exports_of(next(histories([assuming()])))
    *_, net = csv.DictReader(io.StringIO(FORMATS["csv"](statement).decode()))
    assert (net["assumed"], json.loads(FORMATS["json"](statement))["assumed"]) == ("CCF", ["CCF"])
    with closing(DashboardState("kafka", FileSource(Intake()))) as state, served(state) as client:
        state.add_run(assuming(), 0)
        rows, parts, needs = (
            client.get(f"/api/{route}", params={"day": DAY, "charge": "RT_RSG_DIST1"}).json()
            for route in ("amounts", "breakdown", "attention")
        )
    assert [each["assumed"] for each in (*rows, parts, *parts["parts"])] == [["CCF"]] * 5
    assert [(e["name"], e["amounts"], e["hours"]) for e in needs["assumed"]] == [("CCF", 2, [1, 2])]


def test_a_run_from_a_pipe_is_printed_before_the_pipe_ends():
    command = [sys.executable, "-m", "shadowsettle", "settle", "-", "--format", "csv"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*command, "--charge", "DA_ASSET_EN"], **pipes) as process:
        process.stdin.write(b"".join(as_bytes(each) + b"\n" for each in [*BOOK[:2], BAD, run()]))
        process.stdin.flush()
        header, row = (process.stdout.readline().decode() for _ in range(2))
        process.communicate()
    (printed,) = csv.DictReader([header, row])
    assert (printed["amount"], printed["refused"]) == ("2500.00", "standard input:3")
