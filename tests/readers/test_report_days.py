"""A small book beside MISO's public reports: which days are read, and what they settle to."""

from datetime import datetime, timedelta

import public_reports as miso
import pytest
from file_reading import gathered, text, zipped
from public_reports import only
from support import as_bytes, cli, contract, csv_rows, fact, generator, node, run

from shadowsettle.readers.book_survey import FolderSurvey
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.reading import read_paths

DAY, OCT_1 = "2026-10-01", datetime(2026, 10, 1)
NODES = text("Node,Kind,Owner,LBA,From", "TOWN,LZN,MUNI,L1,2026-01-01")
METERS = text("Day,HE,Node,DA_SCHD,RT_ACT_MTR", f"{DAY},9,TOWN,100,110", f"{DAY},10,TOWN,100,110")
A_YEAR = miso.rsg([(OCT_1 - timedelta(n), only({9: 5})) for n in range(-5, 200)])
RATES = miso.rates([datetime(2009, 1, 6), OCT_1], ["Schedule 17", "ENERGY_MKT_RATE", 0.07, 0.0925])


def written(folder, files):
    for name, content in files.items():
        if isinstance(content, list):
            content = b"\n".join(map(as_bytes, content))
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return [folder / name for name in files]


def settle(folder, files):
    result = cli("settle", *written(folder, files), "--run", "S7", "--format", "csv")
    assert result.exit_code == 0, result.stderr
    return result


def totals(result, charge):
    rows = (row for row in csv_rows(result) if row["charge"] == charge and not row["hour"])
    return {row["day"]: (row["amount"], row["quality"]) for row in rows}


def days_read(paths, choices):
    found = gathered(read_paths(paths, choices=choices))
    return sorted({key[2] for key in found.facts}), found.notes


@pytest.mark.parametrize("order", [1, -1])
def test_the_later_issue_wins_and_only_the_books_day_is_settled(tmp_path, order):
    files = {
        "nodes.csv": NODES,
        "meters.csv": METERS,
        "local.jsonl": [fact({"RT_VLR_LBA_ASSET_CR": "0"}, day=DAY, lba="L1")],
        "rates.xlsx": RATES,
        "20261001_ccf_co.csv": miso.ccf(("C1", "TOWN", [-0.25] * 24), ("C1", "FAR", [0.5] * 24)),
        "20261010_ms_rsg_srw.xlsx": miso.rsg([(OCT_1, [9] * 24)], [(OCT_1, "C1", [99] * 24)]),
        "20261015_ms_rsg_srw.xlsx": miso.rsg(
            [(OCT_1, [2] * 24), (datetime(2026, 10, 2), ["?"] * 24)],
            [(OCT_1, "C1", only({9: 30}))],
        ),
    }
    result = settle(tmp_path, dict(list(files.items())[::order]))
    # 10 MWh in each of two hours at 2, and a quarter of the first hour's at 30.
    assert totals(result, "RT_RSG_DIST1") == {DAY: ("115.00", "complete")}
    assert totals(result, "DA_ADMIN") == {DAY: ("18.50", "complete")}  # 200 x 0.0925
    assert "FAR" not in result.stderr


@pytest.mark.parametrize("order", [1, -1])
def test_a_load_pays_the_rate_of_the_zone_in_the_last_issue_before_the_day(tmp_path, order):
    rates = [
        fact({"ASM_SPIN_DIST_RATE": f"0.{zone}"}, day=DAY, zone=f"Zone {zone}")
        for zone in (1, 2, 3)
    ]
    issues = {
        f"2026{month}01_cpnode_reszone.xlsx": miso.reserve_zones(TOWN=zone, A=1, B=2, C=3)
        for month, zone in [("06", 1), ("09", 2), ("12", 3)][::order]
    }
    result = settle(tmp_path, {"nodes.csv": NODES, "m.csv": METERS, "r.jsonl": rates, **issues})
    assert totals(result, "RT_ASM_SPIN_DIST") == {DAY: ("44.00", "estimated")}  # 220 x 0.2


def test_a_resource_is_paid_its_zones_ramp_and_short_term_prices(tmp_path):
    awards = {"DA_URC_VOL": "10", "DA_DRC_VOL": "20", "DA_STR_VOL": "4"}
    files = {
        "book.jsonl": [generator("G", zone="3"), fact(awards, day=DAY, hour=9, node="G")],
        "20261001_da_expost_ramp_mcp.xlsx": miso.ramp(["Hour Ending"], [[9]], "DA"),
        "20261001_da_expost_str_mcp.xlsx": miso.short_term(["Hour Ending"], [[9]]),
    }
    result = settle(tmp_path, files)
    assert totals(result, "DA_RC_AMT") == {DAY: ("-36.00", "estimated")}  # 10 x 3 + 20 x 0.3
    assert totals(result, "DA_ASM_STR") == {DAY: ("-14.00", "estimated")}  # 4 x 3.5


def test_an_award_is_charged_its_cost_and_another_participants_is_not(tmp_path):
    results = miso.auction({}, {"FTRID": "502", "MarketParticipant": "RIVAL", "MW": "500"})
    result = settle(tmp_path, {"MarketResults_Oct26.csv": results, "n.csv": NODES, "m.csv": METERS})
    assert totals(result, "FTR_MO_TXN") == {DAY: ("900.00", "complete")}  # 10 MW x 90
    assert {row["ao"] for row in csv_rows(result)} == {"MUNI"}


def test_a_months_bundle_is_read_for_the_books_days_unless_prices_are_all_it_needs(tmp_path):
    days = {
        f"2026100{n}_da_expost_lmp.csv": miso.day_ahead_lmps(f"10/0{n}/2026", 20 + n)
        for n in (1, 2)
    }
    bundle = {"202610_da_expost_lmp_csv.zip": zipped(days)}
    result = settle(tmp_path, {**bundle, "nodes.csv": NODES, "meters.csv": METERS})
    assert totals(result, "DA_ASSET_EN") == {DAY: ("4200.00", "complete")}  # 200 x 21
    right = [contract("F", "FTR", buyer="MUNI", source="A", sink="B", mw="1")]
    both = [DAY, "2026-10-02"]
    for others, expected in [
        ({"meters.csv": METERS}, [DAY]),
        ({}, both),
        ({"meters.csv": METERS, "f.jsonl": right}, both),
    ]:
        paths = written(tmp_path, bundle | others)
        assert days_read(paths, Choices(whole_terms=False))[0] == expected


def test_a_report_alone_opens_no_day_but_is_published_for_its_latest(tmp_path):
    paths = written(tmp_path, {"rsg.xlsx": A_YEAR})
    days, notes = days_read(paths, Choices(whole_terms=False))
    assert (days, "not used; the book holds nothing" in notes) == ([], True)
    days, notes = days_read(paths, Choices())
    assert (len(days), days[-1], "latest 140 days" in notes) == (140, "2026-10-06", True)
    assert days_read(paths, Choices(only_days=(DAY, DAY)))[0] == [DAY]


def test_estimates_get_a_reports_latest_days_before_the_book(tmp_path):
    later = [fact({"DA_SCHD": "1"}, day="2026-10-20", node="TOWN")]
    paths = written(tmp_path, {"rsg.xlsx": A_YEAR, "book.jsonl": later})
    days, _ = days_read(paths, Choices(whole_terms=False, history_days=2))
    assert days == ["2026-10-05", "2026-10-06"]
    written(tmp_path, {"book.jsonl": [*later, run(day="2026-10-20")]})
    events = gathered(read_paths(paths, choices=Choices(whole_terms=False, history_days=2))).events
    assert [each["day"][-2:] for each in events] == ["20", "05", "06", "20"]


def test_a_watched_report_is_read_for_the_folders_days_and_again_for_a_new_one(tmp_path):
    survey = FolderSurvey(Choices(dates="month-first"))
    files = {"nodes.jsonl": [node("TOWN")], "meters.csv": METERS, "rates.xlsx": RATES}
    files["20261001_ccf_co.csv"] = miso.ccf()
    rates, factors = written(tmp_path, files)[2:]

    def look():
        choices = survey.choices(dict.fromkeys(tmp_path.iterdir()))
        return days_read([rates], choices)[0], survey.dependences()

    days, before = look()
    assert (days, set(before)) == ([DAY], {rates, factors})
    written(tmp_path, {"more.csv": text("Day,HE,Node,DA_SCHD", "10/2/2026,1,TOWN,5")})
    days, after = look()
    assert days == [DAY, "2026-10-02"]
    assert (after[rates] == before[rates], after[factors] == before[factors]) == (False, True)
