"""The dashboard's API, on files. tests/two_owners.py works the amounts out."""

import csv
import gzip
import io
import random
import socket
from contextlib import closing
from decimal import Decimal
from time import sleep

import openpyxl
import pytest
from broken_rules import failing_on_13
from support import DAY, cli, csv_rows, fact, run, sale, write_events
from two_owners import MARKUP, events_of, served, sold, two_runs

from shadowsettle.cli.serve import state_of_files
from shadowsettle.dashboard.notifications import ChangeNotifications
from shadowsettle.dashboard.routes import live
from shadowsettle.dashboard.state import REJECTIONS_KEPT, DashboardState
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.readers.choices import NO_CHOICES
from shadowsettle.schemas.amounts import Final, HourAmount, Position, Provisional
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.service.file_source import FileSource
from shadowsettle.service.intake import Intake

pytestmark = pytest.mark.xdist_group("dashboard")
SALE = {"day": DAY, "ao": "NORTH", "charge": "RT_NASSET_EN", "hour": 1}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """After S14 the sale grows to 15 MW, for 450.00."""
    events = [*two_runs(), sold("15"), {"type": "=cmd()", "day": "2026-04-01"}]
    return write_events(tmp_path_factory.mktemp("desk") / "day.jsonl", events)


@pytest.fixture(scope="module")
def client(path):
    with state_of_files([path], NO_CHOICES) as state, served(state) as client:
        yield client


@pytest.fixture
def fed():
    """A dashboard that is handed published amounts, as from Kafka, and a client of it."""
    with closing(DashboardState("kafka", FileSource(Intake()))) as state, served(state) as client:
        yield state, client


def get(client, route, **parameters):
    response = client.get(f"/api/{route}", params=parameters)
    assert response.status_code == 200, response.text
    is_csv = parameters.get("format") == "csv"
    return list(csv.DictReader(io.StringIO(response.text))) if is_csv else response.json()


def running(amount, hour=1, ao="A", charge="RT_RNU", quality="complete"):
    missing = ("X",) * (quality == "incomplete")
    place = {"day": DAY, "ao": ao, "charge": charge, "hour": hour}
    at = Position(partition=0, offset=0)
    grade = {"amount": amount, "quality": quality, "missing": missing}
    return Provisional(**place, **grade, nodes=(), position=at), 0


def published(code, amount, hours):
    grade = {"quality": "complete", "missing": ()}
    parts = [HourAmount(Decimal(a), hour=h, delta=Decimal(a), **grade) for h, a in hours.items()]
    place = {"id": "", "day": DAY, "run": code, "ao": "A", "charge": "RT_RNU"}
    return Settlement(
        DAY, code, [Final(**place, amount=amount, delta=amount, hours=parts, **grade)]
    )


def test_the_amounts_are_the_rows_that_settle_prints(client, path):
    printed = csv_rows(cli("settle", path, "--format", "csv"))
    assert get(client, "amounts", day=DAY, format="csv") == printed
    rows = get(client, "amounts", day=DAY)
    assert [list(row) for row in rows] == [[*row, "estimates"] for row in printed]
    assert [tuple(row.values())[1:] for row in rows if row["charge"] == "RT_NASSET_EN"] == [
        (run, "NORTH", "RT_NASSET_EN", hour, amount, delta, "complete", [], [], [], [])
        for run, amount, delta in [
            ("S7", "300.00", "300.00"),
            ("S14", "360.00", "60.00"),
            ("provisional", "450.00", "90.00"),
        ]
        for hour in (1, None)
    ]
    assert get(client, "amounts", day="2026-03-09") == []


def test_a_summary_adds_up_by_owner_hour_and_charge_type(client):
    found = get(client, "summary", day=DAY, run="S7")
    assert [found["total"][name] for name in ("amount", "charges", "credits", "quality")] == [
        *("15754.00", "15854.00", "-100.00", "incomplete")
    ]
    assert {ao: (each["amount"], each["quality"]) for ao, each in found["owners"].items()} == {
        "NORTH": ("200.00", "complete"),
        "SOUTHCO": ("15554.00", "incomplete"),
    }
    assert {h: each["amount"] for h, each in found["hours"].items()} == {
        "1": "300.00",
        "2": "15454.00",
    }
    own = get(client, "summary", day=DAY, ao="NORTH")
    assert (own["run"], own["total"]["amount"]) == ("provisional", "350.00")
    assert [(line["charge"], line["hours"]) for line in own["grid"]] == [
        ("DA_ASSET_EN", {"2": {"amount": "-100.00", "quality": "complete"}}),
        ("RT_NASSET_EN", {"1": {"amount": "450.00", "quality": "complete"}}),
    ]


def test_a_cell_opens_to_owners_hours_nodes_and_intervals(client):
    def parts(**place):
        found = get(client, "breakdown", run="S7", **place)
        return found["by"], [(p["name"], p["volume"], p["amount"]) for p in found["parts"]]

    assert parts(day=DAY, charge="DA_ASSET_EN", hour=2) == (
        "ao",
        [("SOUTHCO", None, "15554.00"), ("NORTH", None, "-100.00")],
    )
    assert parts(day=DAY, charge="DA_ASSET_EN", ao="NORTH") == ("hour", [("2", None, "-100.00")])
    assert parts(**SALE) == ("node", [(MARKUP, "10.000000", "300.000000")])
    series = get(client, "intervals", **SALE, run="S7", node=MARKUP)
    values = {each["name"]: [r["value"] for r in each["readings"]] for each in series}
    assert list(values) == ["RT_NASSET_EN_NODE_VOL", "RT_NASSET_VOL_INT", "RT_LMP_EN_INT"]
    assert values["RT_LMP_EN_INT"] == ["24.000000"] * 6 + ["36.000000"] * 6
    assert values["RT_NASSET_VOL_INT"] == ["10.000000"] * 12


def test_the_tree_opens_step_by_step_down_to_the_line_of_the_fact(client, path):
    toggled, sources = [], set()

    def closed(step):
        sources.add((step["name"], step["value"], step["source"]))
        if step["children"] is None:
            return [step["path"]] * (step["child_count"] > 0 and step["interval"] in (None, 1))
        return [each for child in step["children"] for each in closed(child)]

    while more := closed(
        (found := get(client, "explanation", **SALE, run="S14", toggle=",".join(toggled)))["tree"]
    ):
        toggled += more
    assert (found["tree"]["value"], found["published"], found["agrees"]) == (*["360.00"] * 2, True)
    assert ("RT_FIN", "12", f"{path}:11") in sources


def test_runs_stand_side_by_side_with_the_corrections_behind_their_delta(client):
    found = get(client, "comparison", day=DAY, after="S14")
    assert (found["before"], found["total"]["delta"]) == ("S7", "-1494.00")
    assert [
        (line["name"], [each["amount"] for each in line["runs"].values()], line["delta"])
        for line in found["charges"][:2]
    ] == [
        ("DA_ASSET_EN", ["15454.00", "13900.00", "13900.00"], "-1554.00"),
        ("RT_NASSET_EN", ["300.00", "360.00", "450.00"], "60.00"),
    ]
    behind = get(client, "corrections", day=DAY, after="S14", ao="NORTH")
    (correction,) = behind["corrections"]
    assert (behind["delta"], behind["agrees"]) == ("60.00", True)
    assert [(f["what"], f["before"], f["after"]) for f in correction["facts"]] == [
        ("RT_FIN (SALE, HE 1)", "10", "12")
    ]
    assert get(client, "month", month="2026-03", format="csv") == [
        {
            "day": DAY,
            "run": "provisional",
            "amount": "14350.00",
            "delta": "90.00",
            "quality": "incomplete",
            "refused": "",
        }
    ]


def test_attention_ranks_missing_inputs_and_lists_what_is_refused_and_due(client):
    found = get(client, "attention", day=DAY, run="S7")
    first = found["missing"][0]
    assert (first["name"], first["amounts"], first["owners"], first["hours"]) == (
        *("PCT_CPN_IN_ZN", 4, ["SOUTHCO"], [2]),
    )
    assert [each["event"] for each in found["rejected"]] == [
        '{"type": "=cmd()", "day": "2026-04-01"}'
    ]
    assert (found["due"][0]["date"], found["due"][0]["what"]) == ("2026-05-02", "S55")
    assert any("SOUTHTOWN has no registered `lba`" in text for text in found["warnings"])


def test_an_upload_is_compared_and_gives_the_workbook(client):
    def post(data, **parameters):
        place = {"day": DAY, "ao": "NORTH", "run": "S7", "name": "miso.csv"}
        return client.post("/api/reconciliation", params=place | parameters, content=data)

    table = b"charge,hour,amount\nRT_NASSET_EN,1,312.50\n"
    (found,) = post(gzip.compress(table)).json()["statements"]
    (each,) = found["differences"]
    assert [each[name] for name in ("published", "ours", "theirs", "difference")] == [
        *("300.00", "300.00", "312.50", "12.50")
    ]
    assert found["deadline"] == "2026-07-06"
    book = openpyxl.load_workbook(io.BytesIO(post(table, format="xlsx").content))
    assert [cell.value for cell in book["Disputes"][2]][6:9] == [300, 312.5, 12.5]
    refused = post(table + b"RT_ADMIN,1,twelve\n")
    assert (refused.status_code, "miso.csv:3" in refused.json()["detail"]) == (400, True)


@pytest.mark.parametrize(
    ("target", "status", "detail"),
    [
        ("amounts", 400, "day: Field required"),
        ("amounts?day=8/3/2026", 400, "day: must be a date written YYYY-MM-DD"),
        (f"amounts?day={DAY}&run=s7", 400, "run: must be S7, S14, S55, S105, R and a number"),
        (f"amounts?day={DAY}&ao=", 400, "ao: must be a name"),
        ("month?month=2026-13", 400, "month: must be a month written YYYY-MM"),
        (f"summary?day={DAY}&run=S55", 404, f"{DAY} has no whole run S55"),
        (f"breakdown?day={DAY}&charge=RT_ASET_EN", 400, "the nearest known one is RT_ASSET_EN"),
        (f"breakdown?day={DAY}&charge=RT_RNU&ao=EAST", 404, "has no amounts for 'EAST'"),
        (f"corrections?day={DAY}&after=S7", 404, "has no run before S7"),
    ],
)
def test_a_wrong_question_is_refused_with_its_cause(client, target, status, detail):
    response = client.get(f"/api/{target}")
    assert (response.status_code, detail in response.json()["detail"]) == (status, True)


def test_running_amounts_are_listed_only_where_they_differ_from_the_last_run(fed):
    state, client = fed

    def listed():
        rows = get(client, "amounts", day=DAY)
        return [(r["run"], r["hour"], r["amount"], r["delta"]) for r in rows if r["run"] != "S7"]

    state.add_running([running("5.00"), running("2.00", hour=None)])
    assert listed() == [("provisional", 1, "5.00", "5.00"), ("provisional", None, "7.00", "7.00")]
    state.add_run(published("S7", "7.00", {1: "5.00"}), 0)
    assert listed() == []
    state.add_running([running("0.00"), running("5.00", hour=2)])
    assert listed() == [
        ("provisional", 1, "0.00", "-5.00"),
        ("provisional", 2, "5.00", "5.00"),
        ("provisional", None, "7.00", "0.00"),
    ]


@failing_on_13()
def test_a_day_whose_rule_fails_is_refused_and_the_others_are_served(tmp_path):
    path = write_events(tmp_path / "days.jsonl", [*sale("13"), *sale(day="2026-03-09")])
    with state_of_files([path], NO_CHOICES) as state, served(state) as client:
        assert get(client, "outline")["days"] == ["2026-03-09"]
        (refused,) = get(client, "attention")["rejected"]
    assert f"{DAY} has no provisional amounts" in refused["reason"]


def test_a_correction_under_a_given_total_moves_no_money(tmp_path):
    total = fact({"RT_NASSET_EN": "250"}, ao="NORTH")
    path = write_events(tmp_path / "day.jsonl", [*sale(), total, run(), sold("12"), run("S14")])
    with state_of_files([path], NO_CHOICES) as state, served(state) as client:
        found = get(client, "corrections", day=DAY)
    assert (found["delta"], found["agrees"]) == ("0.00", True)
    assert found["corrections"][0]["moved"][0]["hours"] == [1]


def test_corrections_lead_to_a_run_that_has_no_amounts_left(tmp_path):
    events = [*sale(), run(), sold(None), run("S14"), run("S55")]
    path = write_events(tmp_path / "day.jsonl", events)
    with state_of_files([path], NO_CHOICES) as state, served(state) as client:
        found = get(client, "corrections", day=DAY, before="S7", after="S55")
    assert (found["delta"], found["agrees"]) == ("-300.00", True)


def test_an_owner_left_with_no_running_amount_has_moved_for_its_own_token_too(fed):
    state, _ = fed
    state.add_run(published("S7", "7.00", {1: "7.00"}), 0)
    state.add_running([running("1.00", ao="B")])
    assert state.codes(DAY, frozenset("A")) == state.codes(DAY, None) == ["S7", "provisional"]
    assert state.codes(DAY, frozenset("C")) == []


def test_a_daily_charge_whose_quality_alone_changes_after_a_run_is_provisional(fed):
    state, client = fed
    state.add_run(published("S7", "7.00", {1: "7.00"}), 0)
    state.add_running([running("7.00")])
    assert get(client, "outline")["runs"] == ["S7"]
    state.add_running([running("0.00", None, charge="RT_NI_DIST", quality="incomplete")])
    assert get(client, "outline")["runs"] == ["S7", "provisional"]


def test_a_run_that_is_not_whole_and_topics_half_read_show_no_amounts(fed):
    state, client = fed
    state.add_run(published("S7", "7.00", {1: "7.00"}), 0, "1 finals are published, not 2")
    assert get(client, "amounts", day=DAY) == []
    assert get(client, "outline")["broken_runs"] == ["S7"]
    state.health.loaded_percent = 40
    assert client.get("/api/amounts", params={"day": DAY}).status_code == 503


def test_sums_stay_exact_through_restatements_and_beyond_64_bits(fed):
    (state, client), chance, standing = fed, random.Random(1), {}
    for _ in range(40):
        batch = [
            running(
                Decimal(f"{chance.choice([0, 1, -1]) * chance.randrange(10**32)}e-2"),
                chance.choice([1, 2, None]),
                chance.choice("AB"),
                quality=chance.choice(["complete", "estimated", "incomplete"]),
            )
            for _ in range(5)
        ]
        state.add_running(batch)
        standing |= {amount.key: amount for amount, _ in batch}
    assert state.store.grid(DAY, "provisional", None) == state.store.grid(
        DAY, "provisional", frozenset("AB")
    )
    total = get(client, "summary", day=DAY)["total"]
    cents = sum(int(str(each.amount).replace(".", "")) for each in standing.values())
    assert int(total["amount"].replace(".", "")) == cents
    assert total["incomplete"] == sum(each.quality == "incomplete" for each in standing.values())


def test_a_name_that_a_spreadsheet_would_run_stays_text(fed):
    state, client = fed
    state.add_running([running("-1.00", ao="=1+1")])
    row = get(client, "amounts", day=DAY, format="csv")[0]
    assert (row["ao"], row["amount"]) == ("'=1+1", "-1.00")


def test_a_browser_that_stops_reading_holds_up_nobody_and_its_rows_are_not_made(fed, monkeypatch):
    state, client = fed
    owners = [f"{n:0200}" for n in range(2000)]
    state.add_running([running("1.00", ao=ao) for ao in owners])
    cell, asked = state.store.cells(DAY, "provisional", owners[0])[0], []

    def many_cells(day, run, ao):
        asked.append(ao)
        return [cell._replace(charge=str(n), slot=h) for n in range(10) for h in range(1, 25)]

    monkeypatch.setattr(state.store, "cells", many_cells)
    with socket.create_connection((client.base_url.host, client.base_url.port)) as stalled:
        stalled.sendall(f"GET /api/amounts?day={DAY} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        made = 0
        while not asked or made != len(asked):
            made = len(asked)
            sleep(0.3)
        with client.stream("GET", "/api/stream") as stream:
            state.add_running([running("2.00")])
            assert next(data for name, data in events_of(stream) if name == "changed") == {
                "days": [DAY]
            }
        assert len(asked) < len(owners) / 4


def test_news_rejections_and_streams_are_bounded(fed, monkeypatch):
    notifications, (state, client) = ChangeNotifications(), fed
    for _ in range(1000):
        notifications.tell(DAY, ["A"])
    assert (notifications.since(0, None), notifications.since(999, None)) == (
        (1000, ["*"]),
        (1000, [DAY]),
    )
    for n in range(REJECTIONS_KEPT + 1):
        state.add_rejected(rejection(f"line {n}", BadInput("", "bad"), b"x" * 9999), n)
    found = get(client, "attention")
    assert (found["rejected_count"], len(found["rejected"])) == (501, 500)
    assert found["rejected"][0] == {"at": None, "reason": "line 500: bad", "event": "x" * 500}
    monkeypatch.setattr(live, "MOST_STREAMS", 1)
    with client.stream("GET", "/api/stream"), client.stream("GET", "/api/stream") as second:
        assert second.status_code == 503


def test_days_that_a_worker_has_put_off_need_attention(fed):
    state, client = fed
    assert get(client, "attention")["problems"] == []
    state.health.stale_days = ["2026-03-01", "2026-03-04", DAY]
    (problem,) = get(client, "attention")["problems"]
    assert f"3 days from 2026-03-01 to {DAY} are out of date" in problem
