"""`doctor` on a hand-typed book: a load, a wind farm and a battery, with only MISO's prices."""

import re
from datetime import datetime

import desk_book
import pytest
from support import cli, csv_rows, fact, write_events

from shadowsettle.engine.column import MISSING
from shadowsettle.engine.determinants import Unit
from shadowsettle.reports.doctor import due_times
from shadowsettle.reports.doctor.remedies import OUR_STEP, remedy_for
from shadowsettle.rules.catalog import CATALOG

DAY, LATER = "2026-10-01", "2026-11-15T12:00"
BATTERY = [{3: 10, 4: 10, 18: -9, 19: -9}.get(hour, 0) for hour in range(1, 25)]
SCHEDULES = {"TOWN": [50] * 24, "WIND": [-30] * 24, "BATT": BATTERY}
METERS = {"TOWN": [52] * 24, "WIND": [-27] * 24, "BATT": BATTERY}
NODES = "Node,Owner,Type\nTOWN,DESK,Load\nWIND,DESK,Wind\nBATT,DESK,Battery\n"


def hourly(name, by_node, day=DAY):
    rows = (
        f"{day},{hour},{node},{value}\n"
        for node, values in by_node.items()
        for hour, value in enumerate(values, 1)
    )
    return f"Day,HE,Node,{name}\n" + "".join(rows)


def write_book(folder, **changed):
    """A file that is None is left out."""
    files = {
        "nodes": NODES,
        "schedules": hourly("DA_SCHD", SCHEDULES),
        "meters": hourly("RT_ACT_MTR", METERS),
        "day_ahead": hourly("DA_LMP_EN", dict.fromkeys(SCHEDULES, [30] * 24)),
        "real_time": hourly("RT_LMP_EN", dict.fromkeys(SCHEDULES, [40] * 24)),
    }
    for name, text in (files | changed).items():
        if text is not None:
            (folder / f"{name}.csv").write_text(text)
    return folder


def doctor(folder, *more, now=LATER):
    return csv_rows(cli("doctor", folder, "--format", "csv", "--now", now, *more))


def lines(rows, words):
    return [row for row in rows if words in row["what"]]


def line(rows, words):
    (found,) = lines(rows, words)
    return found


def pick(row, names):
    return tuple(row[name] for name in names.split())


@pytest.fixture(scope="module")
def plain_rows(tmp_path_factory):
    return doctor(write_book(tmp_path_factory.mktemp("book")))


def test_each_absent_input_is_in_a_line_that_names_its_assets(tmp_path, plain_rows):
    rows = plain_rows
    settled = csv_rows(cli("settle", write_book(tmp_path), "--format", "csv"))
    absent = {name for row in settled for name in f"{row['missing']} {row['assumed']}".split()}
    assert len(absent) > 30 and len(rows) < 12
    assert absent <= {name for row in rows for name in row["inputs"].split()}
    # The load's 24 x 52 MWh, and the wind farm's 24 x 27, which buys back what it fell short.
    assert pick(line(rows, "reserve zone"), "status dollars mwh assets days") == (
        ("missing", "", "1896.000", "TOWN WIND", DAY)
    )
    assert pick(line(rows, "operating limits"), "assets charges") == ("WIND", "RT_RSG_DIST1")
    assert pick(line(rows, "status of your storage"), "assets hours") == ("BATT", "3 4 18 19")
    assert pick(line(rows, "balancing authority"), "status assets") == ("assumed", "TOWN")


def test_the_table_speaks_plainly(tmp_path):
    shown = cli("doctor", write_book(tmp_path), "--now", LATER).stdout
    assert "Add a Zone column to your nodes" in shown
    assert "PCT_CPN_IN_ZN" not in shown and "MISO_LRS_FCT" not in shown
    assert "MISO_LRS_FCT" in cli("doctor", tmp_path, "--now", LATER, "--inputs").stdout


def with_columns(**values):
    heading, cells = ",".join(values), ",".join(values.values())
    return f"Day,HE,Node,{heading}\n{DAY},all,WIND,{cells}\n{DAY},all,BATT,{cells}\n"


def by_interval(name, by_node):
    rows = (
        f"{DAY},{hour},{interval},{node},{value}\n"
        for node in ("WIND", "BATT")
        for hour, value in enumerate(by_node[node], 1)
        for interval in range(1, 13)
    )
    return f"Day,HE,Interval,Node,{name}\n" + "".join(rows)


def nodes_with(heading, cell):
    first, *rows = NODES.splitlines()
    return "\n".join([f"{first},{heading}", *(f"{row},{cell}" for row in rows)])


LIMITS = {"NDL_ECON_MAX": "60", "NDL_ECON_MIN": "0", "RT_MAX_DSP": "60", "RT_MIN_DSP": "0"}
STATUSES = dict.fromkeys(("DA_CMT_ST", "NDL_CMT_ST", "RT_CMT_ST"), "CONTINUOUS")
FOLLOWED = dict.fromkeys(("DEW", "DFE", "EEW", "EXE", "FFDF_HRLY"), "0")
RATES = "From,ENERGY_MKT_RATE,SCHD_24_ALC_RATE\n2026-10-01,0.09,0.01\n"
ADVICE = {
    "reserve zone": ({}, {"nodes": nodes_with("Zone", "1")}),
    "balancing authority": ({}, {"nodes": nodes_with("LBA", "AREA")}),
    "fee rates": ({}, {"rates": RATES}),
    "operating limits": ({}, {"limits": with_columns(**LIMITS)}),
    "status of your storage": ({}, {"statuses": with_columns(**STATUSES)}),
    "followed dispatch": ({}, {"followed": with_columns(**FOLLOWED)}),
    "each constraint": ({}, {"factors": f"Day,CCF\n{DAY},0\n"}),
    "Five-minute meter": ({}, {"profile": by_interval("RT_ACT_MTR", METERS)}),
    "Meter readings": ({"meters": None}, {}),
    "Day-ahead energy prices": ({"day_ahead": None}, {}),
    "Real-time energy prices": ({"real_time": None}, {}),
    "no registered owner": ({"nodes": NODES.replace("TOWN", "TWON")}, {}),
}


@pytest.mark.parametrize("words", ADVICE)
def test_following_the_advice_removes_the_line(tmp_path, plain_rows, words):
    before, after = ADVICE[words]
    action = line(doctor(write_book(tmp_path, **before)) if before else plain_rows, words)["action"]
    for name, text in after.items():
        known = NODES if name == "nodes" else ""
        added = [each for each in text.splitlines()[0].split(",") if each not in known]
        assert [each for each in added if each not in action and each != "Day"] == []
    rows = doctor(write_book(tmp_path, **after)) if after else plain_rows
    assert lines(rows, words) == lines(rows, "Refused") == []


def test_an_absent_price_is_weighed_at_the_other_markets(tmp_path):
    first, *_ = doctor(write_book(tmp_path, day_ahead=None))
    # 24 x 50 + 24 x 30 + 38 MWh were scheduled, and the real-time price is 40.
    assert pick(first, "what dollars charges") == (
        ("Day-ahead energy prices", "78320.00", "DA_ASSET_EN")
    )


def test_with_no_price_at_all_the_dollars_are_unknown(tmp_path):
    rows = doctor(write_book(tmp_path, day_ahead=None, real_time=None))
    assert {row["dollars"] for row in rows} == {""}
    assert line(rows, "Day-ahead energy prices")["mwh"] == "1934.000"


def test_the_estimate_that_stands_in_gives_the_dollars(tmp_path):
    rates = "Day,ENERGY_MKT_RATE,SCHD_24_ALC_RATE\n2026-09-30,0.10,0.01\n"
    found = line(doctor(write_book(tmp_path, rates=rates), "--day", DAY), "fee rates")
    # 1,958 MWh day-ahead and 24 x (2 + 3) in real time, at 0.11.
    assert pick(found, "status dollars dollars_partial") == ("estimated", "228.58", "")


def test_hours_to_come_are_pending_and_those_past_are_missing(tmp_path):
    meters = hourly("RT_ACT_MTR", {node: values[:8] for node, values in METERS.items()})
    rows = doctor(write_book(tmp_path, meters=meters), now=f"{DAY}T11:30-04:00")
    past, future = lines(rows, "Meter readings")
    # It is 10:30 EST. Two hours of 50 + 30 MWh have passed, at 40.
    assert pick(past, "hours dollars due") == ("9 10", "6400.00", "")
    assert past["status"] == "estimated"
    assert pick(future, "status due") == ("pending", f"{DAY}T11:00-05:00")
    assert future["hours"].split() == [str(hour) for hour in range(11, 25)]


@pytest.mark.parametrize(
    ("now", "status", "due"),
    [("2026-10-08T18:00", "pending", "2026-10-08T23:59-05:00"), ("2026-10-09", "missing", "")],
)
def test_the_markets_figures_are_pending_until_the_statement_is_due(tmp_path, now, status, due):
    rows = doctor(write_book(tmp_path), now=now)
    assert pick(line(rows, "market-wide totals"), "status due") == (status, due)
    assert line(rows, "reserve zone")["status"] == "missing"


def test_prices_fall_due_as_the_manual_says():
    at = datetime.fromisoformat
    assert due_times.after_day_ahead_market("2026-07-02", 1) == at("2026-07-01T15:30-05:00")
    assert due_times.after_day_ahead_market("2026-12-02", 1) == at("2026-12-01T16:30-05:00")
    assert due_times.with_final_prices("2026-10-03", 1) == at("2026-10-09T17:00-05:00")


def test_a_load_that_is_metered_for_some_hours_only_is_reported(tmp_path):
    nodes, meters = "Node,Owner,Type\nTOWN,DESK,Load\n", hourly("RT_ACT_MTR", {"TOWN": [52] * 6})
    write_book(tmp_path, nodes=nodes, meters=meters, schedules=None)
    found = line(doctor(tmp_path), "settle as zero")
    assert pick(found, "status assets dollars") == ("missing", "TOWN", "")
    assert found["hours"].split() == [str(hour) for hour in range(7, 25)]
    assert line(doctor(tmp_path, now=f"{DAY}T06:10"), "settle as zero")["status"] == "pending"
    (tmp_path / "meters.csv").write_text(hourly("RT_ACT_MTR", {"TOWN": [52] * 6 + [0] * 18}))
    assert lines(doctor(tmp_path), "settle as zero") == []


def test_unregistered_facts_and_refused_files_are_listed(tmp_path):
    write_book(
        tmp_path, nodes=NODES.replace("TOWN", "TWON"), typo="Day,HE,Node,RT_ACT_MRT\n1,2,3,4"
    )
    write_events(tmp_path / "deal.jsonl", [fact({"DA_FIN": "5"}, day=DAY, contract="=[red]DEAL")])
    result = cli("doctor", tmp_path, "--format", "csv", "--now", LATER)
    rows = csv_rows(result)
    assert (result.exit_code, rows[0]["status"]) == (1, "refused")
    assert "typo.csv" in rows[0]["what"]
    # 24 x 52 MWh at 40.
    assert pick(rows[1], "assets dollars mwh") == ("TOWN", "49920.00", "1248.000")
    assert line(rows, "settle as zero")["assets"] == "TWON"
    assert pick(line(rows, "contracts"), "assets mwh") == ("'=[red]DEAL", "120.000")
    assert "=[red]DEAL" in cli("doctor", tmp_path).stdout


def test_days_are_folded_and_can_be_chosen(tmp_path):
    write_book(tmp_path, more=hourly("DA_SCHD", SCHEDULES, "2026-10-02"))
    assert line(doctor(tmp_path), "fee rates")["days"] == "2026-10-01..2026-10-02"
    assert line(doctor(tmp_path, "--from", "2026-10-02"), "fee rates")["days"] == "2026-10-02"
    assert cli("doctor", tmp_path, "--day", DAY, "--to", DAY).exit_code == 2
    assert cli("doctor", tmp_path, "--now", "noon").exit_code == 2
    assert "no facts" in cli("doctor", tmp_path, "--day", "2026-12-01").stderr


def test_every_input_that_can_be_reported_has_plain_words_and_a_source():
    """An amount can name any determinant that takes facts, an offer, a neighbour or a day."""
    names = {
        each.fact_name
        for each in CATALOG.determinants.values()
        if not each.internal
        or each.unit == Unit.CURVE
        or (each.default is MISSING and not each.estimate_of)
        or each.name.endswith(("_OF_DAY_BEFORE", "_OF_NEXT_DAY"))
    }
    assert len(names) > 1000
    for name in (*names, "LBA", DAY):
        for kind in ("missing", "assumed", "estimated"):
            remedy = remedy_for(name, kind)
            what, action = remedy.worded([name])
            assert remedy is not OUR_STEP and remedy == remedy_for(name, kind), name
            assert name not in what.split() and len(what.split()) > 1, name
            assert re.search(r"column|report|statement|files", action), name


def test_settle_points_to_doctor_and_to_estimates(tmp_path):
    told = cli("settle", write_book(tmp_path)).stderr
    assert "`shadowsettle doctor`" in told and "--estimate" in told


def test_misos_statement_removes_the_lines_of_the_markets_figures(tmp_path):
    desk_book.write_book(tmp_path, statement_days=[])
    assert len(lines(doctor(tmp_path), "MISO's")) == 3
    desk_book.write_statements(tmp_path, desk_book.TODAY)
    assert lines(doctor(tmp_path), "MISO's") == []
