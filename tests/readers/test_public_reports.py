"""Each of MISO's public reports, read from a simulated file in its layout."""

from datetime import datetime
from decimal import Decimal
from pathlib import Path

import public_reports as miso
import pytest
from file_reading import as_csv, read, read_beside, rewritten, text, zipped
from public_reports import hours, only
from support import as_bytes, contract, node

from shadowsettle.readers.formats.workbooks import plain_sheets, sheets
from shadowsettle.readers.miso.public_reports import BY_NAME, PUBLIC_REPORTS, reports_supplying
from shadowsettle.rules.catalog import CATALOG

DAY = "2026-10-01"
SEP_1, OCT_1 = datetime(2026, 9, 1), datetime(2026, 10, 1)
TOWN = node("TOWN", "LZN", owner="MUNI")
SAMPLES = Path(__file__).parents[1] / "workbooks"


def book(*events):
    return {"book.jsonl": b"\n".join(map(as_bytes, events))}


def day_of(day):
    return {"type": "meter", "day": day, "node": "TOWN", "values": {"DA_SCHD": "1"}}


def fee(found, day, name="ENERGY_MKT_RATE"):
    return found.facts.get((name, "", day, None, None))


def ranks(found):
    return {(each["preliminary"], each.get("basis")) for each in found.events}


def test_the_table_of_reports_names_determinants_and_files():
    assert {name for each in PUBLIC_REPORTS for name in each.determinants} <= {*CATALOG.names}
    assert BY_NAME["rt_expost_str_mcp"].file_name(DAY) == "202610_rt_expost_str_mcp.xlsx"
    assert BY_NAME["ccf_co"].bundle_name(DAY) == "202610_ccf_co_csv.zip"
    assert reports_supplying("RT_URC_MCP_INT")[0].name == "rt_expost_ramp_5min_mcp"


def test_a_rate_holds_until_the_next_date_and_unknown_ones_are_named():
    rows = ["Schedule 17", "ENERGY_MKT_RATE", 0.1, 0.08], ["Bids", "ADMIN_TXN_RATE", 1, 1]
    found = read(miso.rates([OCT_1, SEP_1], *rows), "rates.xlsx")
    days = ("2026-08-31", "2026-09-01", "2026-09-30", DAY, "2026-10-31", "2026-11-01")
    assert [str(fee(found, day)) for day in days] == ["None", "0.08", "0.08", "0.1", "0.1", "None"]
    assert "no rule reads such a rate: ADMIN_TXN_RATE" in found.notes
    assert "[Pre_ASM_Rates]: passed over" in found.notes
    assert not found.refused


def test_the_binary_rates_workbook_is_read():
    found = read((SAMPLES / "rates.xls").read_bytes(), "Market Settlements Rates Factors1.xls")
    assert fee(found, "2026-09-30") == Decimal("0.0815")
    assert fee(found, DAY, "FTR_ADMIN_RATE") == Decimal("0.007")
    assert not found.refused


def test_the_last_rate_is_preliminary_after_its_month_and_ends_after_a_year():
    rates = miso.rates([SEP_1, OCT_1], ["Schedule 17", "ENERGY_MKT_RATE", 0.08, None])
    found = read_beside(book(day_of("2026-10-05"), day_of("2027-10-05")), rates, "rates.xlsx")
    rows = {each["day"]: each["rows"] for each in found.events if "rows" in each}
    assert rows["2026-09-30"] == [{"values": {"ENERGY_MKT_RATE": "0.08"}}]
    assert rows["2026-10-05"] == [{"preliminary": True, "values": {"ENERGY_MKT_RATE": "0.08"}}]
    assert max(rows) == "2026-10-05"


@pytest.mark.parametrize(
    ("dates", "row", "problem"),
    [
        ([OCT_1], ["cents/MWh", "ENERGY_MKT_RATE", 8], "must be in $/MWh"),
        ([OCT_1], ["", "ENERGY_MKT_RATE", "TBD"], "from 2026-10-01: must be a number"),
        ([None, OCT_1], ["", "ENERGY_MKT_RATE", 1, 2], "under no effective date"),
        ([SEP_1, "Autumn"], ["", "ENERGY_MKT_RATE", 1, 2], "effective date: must be a date"),
        ([OCT_1, OCT_1], ["", "ENERGY_MKT_RATE", 1, 2], "comes twice"),
        (["Rate"], ["", "ENERGY_MKT_RATE", 1], "holds their effective dates"),
        ([OCT_1], ["", "Energy", 1], "no column names a rate"),
    ],
)
def test_rates_in_another_layout_or_unit_are_refused(dates, row, problem):
    found = read(miso.rates(dates, row), "rates.xlsx")
    assert problem in found.refused
    assert found.refused.count("\n") == 1
    assert not found.facts


def test_a_blank_constraint_rate_is_zero_but_a_blank_deviation_rate_is_missing():
    data = miso.rsg([(OCT_1, only({9: 5}))], [(OCT_1, "C1", only({9: 40}))])
    found = read(data, "20261015_ms_rsg_srw.xlsx")
    assert [found.facts["ATC_CMC_RATE", "C1", DAY, hour, None] for hour in (9, 10)] == [40, 0]
    assert [key[3] for key in found.facts if key[0] == "MISO_DDC_RATE"] == [9]
    assert {each["revision"] for each in found.events} == {20261015}


def test_two_rates_for_one_hour_are_both_left_out():
    found = read(miso.rsg([(OCT_1, only({9: 5})), (OCT_1, only({9: 6}))]), "rsg.xlsx")
    assert "[MISO DDC rate]:4: differs from row 3" in found.refused
    assert (found.facts, found.days_refused) == ({}, [(DAY,)])


def test_monthly_totals_stand_on_the_first_day_of_a_whole_month():
    header = ["previous 36 months", "START", "STOP", "RT_RSG_MWP", None, "DA_RSG_DIST"]
    totals = [
        ["RSG"],
        header,
        ["Sep", "09/01/2026", "09/30/2026", -3000, None, 4000.25],
        ["Oct", "10/01/2026", "10/08/2026", -30, None, 40],
        ["Total", None, None, -3030, None, 4040.25],
    ]
    monthly = [
        [None, "OPERATING MONTH", "DA NVLR DIST", "DA VLR DIST", "RT VLR DIST"],
        [None, SEP_1, 1, 20, 300],
        [None, OCT_1, 1, 2, 3],
    ]
    found = read(
        miso.rsg(**{"MKT TOT": totals, "RSG MONTHLY": monthly}), "20261015_ms_rsg_srw.xlsx"
    )
    assert {(key[0], key[2]): str(value) for key, value in found.facts.items()} == {
        ("MISO_DA_RSG_DIST_MN", "2026-09-01"): "4000.25",
        ("MISO_DA_VLR_DIST_MN", "2026-09-01"): "20",
        ("MISO_RT_VLR_DIST_MN", "2026-09-01"): "300",
    }
    assert not found.refused


def test_the_uplift_workbook_gives_its_total_and_the_markets_volume():
    data = miso.workbook(
        {
            "MKT TOT": [
                ["previous 36 months", "START", "STOP", "JOA_MISO_UPLIFT", "TOTAL RNU"],
                ["Sep", "09/01/2026", "09/30/2026", 5, 900],
            ],
            "hourly miso_rt_bill_mtr": [
                ["STARTTIME", "BILL_DETERMINANT", "CHANNEL", *hours()],
                ["09/02/2026", "MISO_RT_BILL_MTR", 1, *only({3: 70000})],
            ],
            "RT CC JOA column": [["HRBEG", "RT CC", "RT JOA", "NET"], [SEP_1, 1, 2, 3]],
        }
    )
    found = read(data, "20261015_ms_rnu_srw.xlsx")
    assert found.facts == {
        ("MISO_RT_RNU_MN", "", "2026-09-01", None, None): 900,
        ("MISO_RT_BILL_MTR", "", "2026-09-02", 3, None): 70000,
    }
    assert not found.refused


def test_settlement_data_gives_only_the_markets_hourly_figures_and_names_the_rest():
    names = ("MISO_LRS_VOL", "RT_RNU_HR", "MISO_NI", "WHOLE_MARKET", "NEW_THING")
    rows = [["10/01/2026", name, *only({24: "1.5"})] for name in names]
    data = as_csv([["DATE", "BILL_DET", *hours("HR", 2)], *rows, miso.DISCLAIMER])
    found = read(zipped({"data.csv": data}), "MARKET_SETTLEMENT_DATA_SRW.zip")
    assert found.facts == {("MISO_LRS_VOL", "", DAY, 24, None): Decimal("1.5")}
    assert found.notes.endswith(": MISO_NI, NEW_THING, RT_RNU_HR, WHOLE_MARKET\n")


def test_a_whole_file_of_factors_states_that_there_are_no_others():
    no_others = {("OTHER_CCF", "", DAY, None, None): 0}
    assert read(miso.ccf(), "20261001_ccf_co.csv").facts == no_others
    found = read(miso.ccf(("C1", "TOWN", only({9: "-.2"}, 0))), "20261001_ccf_co.csv")
    assert found.facts == no_others | {("CCF", "TOWN C1", DAY, 9, None): Decimal("-0.2")}


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (miso.ccf(("C1", "TOWN", [0.2] * 24), end=()), "may be cut short"),
        (miso.ccf(("C1", "TOWN", only({9: 0.2}))), "has blank hours"),
        (miso.ccf(("C1", "TOWN", [20] * 24)), "must be from -1 to 1"),
        (miso.ccf(("C1", "TOWN", [0.2] * 23)), "the line has 26 cells"),
        (miso.ccf(end=[["10/0"], miso.DISCLAIMER, ["10/01/2026", "C", "N", *[0] * 24]]), "a date"),
    ],
    ids=range(5),
)
def test_a_file_of_factors_that_may_lack_some_does_not_say_that_they_are_zero(data, said):
    found = read(data, "20261001_ccf_co.csv")
    assert said in found.notes + found.refused
    assert all(key[0] == "CCF" for key in found.facts)


def test_factors_saved_with_the_day_first_are_not_moved_to_january():
    data = miso.ccf(("C1", "TOWN", [0.2] * 24), day="01/10/2026")
    assert "give --dates day-first" in read(data, "20261001_ccf_co.csv").refused
    assert {key[2] for key in read(data, "20261001_ccf_co.csv", dates="day-first").facts} == {DAY}


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("rsg.xlsx", miso.rsg([("01/10/2026", [5] * 24), ("02/10/2026", [5] * 24)])),
        ("rates.xlsx", miso.rates(["01/09/2026", "01/10/2026"], ["", "ENERGY_MKT_RATE", 1, 2])),
    ],
    ids=["days", "months"],
)
def test_dates_that_look_day_first_need_the_option(name, data):
    assert "give --dates day-first" in read(data, name).refused
    assert DAY in {key[2] for key in read(data, name, dates="day-first").facts}


def test_a_users_own_table_with_a_reports_headings_is_not_taken_for_it():
    header = ["Operating Date", "Node", "Bill Determinant", *hours()]
    found = read(as_csv([header, [DAY, "TOWN", "DA_SCHD", *only({9: 7})]]))
    assert found.facts == {("DA_SCHD", "TOWN", DAY, 9, None): 7}


def test_zones_are_given_only_to_the_books_assets_that_have_none():
    nodes = book(TOWN, node("WIND", "GND", owner="MUNI", zone="2"), node("LOST", owner="MUNI"))
    data = miso.reserve_zones(TOWN=1, WIND=3, OTHER=1)
    found = read_beside(nodes, data, "20261001_cpnode_reszone.xlsx")
    assert {key[1]: value for key, value in found.facts.items()} == {
        "TOWN Zone 1": 100,
        "TOWN Zone 3": None,
    }
    assert "no single zone for LOST" in found.notes
    assert "which stands, for WIND (Zone 3, not 2)" in found.notes
    assert "give it with them" in read(data, "20261001_cpnode_reszone.xlsx").refused


@pytest.mark.parametrize(
    ("first", "count", "title", "choice"),
    [
        ("2026-10-01 00:05", 288, None, "start"),
        ("2026-10-01 00:00", 288, "Market Date: 10/01/2026", None),
        ("2026-10-01 00:00", 14, None, "start"),
        ("2026-10-01 00:05", 14, None, "end"),
    ],
)
def test_a_stamps_end_is_shown_by_the_file_or_given(first, count, title, choice):
    data = miso.five_minute_mcps(miso.stamps(first, count), title)
    found = read(data, "20261012_5min_expost_mcp.xlsx", weekly_stamps=choice)
    assert found.facts["ZONE_RT_REG_MCP", "Zone 1", DAY, 2, 1] == 13
    assert found.facts["ZONE_RT_SUPP_MCP", "Zone 1", DAY, 1, 1] == Decimal("0.25")
    assert (len(found.facts), ranks(found)) == (3 * count, {(False, None)})


@pytest.mark.parametrize(("first", "count"), [("2026-10-01 00:00", 288), ("2026-10-01 00:05", 12)])
def test_a_stamps_end_is_never_guessed(first, count):
    data = miso.five_minute_mcps(miso.stamps(first, count))
    found = read(data, "20261012_5min_expost_mcp.xlsx", stamps="end")
    assert "give --weekly-stamps start or end" in found.refused
    assert not found.facts


def test_ex_ante_lmps_rank_last_and_a_whole_book_takes_its_own_nodes():
    data = miso.ex_ante_lmps(miso.stamps("2026-10-01 00:05", 1), ["TOWN", "MINN.HUB", "OTHER"])
    name = "20261001_5min_exante_lmp.xlsx"
    found = read(data, name, weekly_stamps="end")
    assert [found.facts[f"RT_LMP_{e}", "OTHER", DAY, 1, 1] for e in ("EN", "LS", "CG")] == [
        30,
        1,
        2,
    ]
    assert ranks(found) == {(True, "ex_ante")}
    own = read_beside(book(TOWN), data, name, weekly_stamps="end", whole_terms=False)
    assert {key[1] for key in own.facts} == {"TOWN", "MINN.HUB"}


def test_day_ahead_ramp_and_short_term_prices_are_firm():
    title = "Market Date: 10/01/2026  Publish Date: 09/30/2026"
    ramp = read(miso.ramp(["Hour Ending"], [[9]], "DA", title), "ramp.xlsx")
    assert ramp.facts["ZONE_DA_URC_MCP", "Zone 3", DAY, 9, None] == 3
    assert ramp.facts["ZONE_DA_DRC_MCP", "Zone 3", DAY, 9, None] == Decimal("0.3")
    short = read(miso.short_term(["Hour Ending"], [[9]]), "20261001_da_expost_str_mcp.xlsx")
    assert short.facts["ZONE_DA_STR_MCP", "Zone 8", DAY, 9, None] == Decimal("8.5")
    assert (len(ramp.facts), len(short.facts)) == (16, 8)
    assert ranks(ramp) == ranks(short) == {(False, None)}
    early = read(miso.short_term(["Hour Ending"], [[9]]), "20261001_da_exante_str_mcp.xlsx")
    assert ranks(early) == {(True, "ex_ante")}


@pytest.mark.parametrize(
    ("write", "product", "name", "price"),
    [
        (miso.ramp, "ramp", "ZONE_RT_URC_MCP", "2"),
        (miso.short_term, "str", "ZONE_RT_STR_MCP", "2.5"),
    ],
)
def test_real_time_zonal_prices_rank_by_their_grain_and_status(write, product, name, price):
    hourly = write(["Market Date", "Hour Ending", "Preliminary / Final"], [[OCT_1, 9, "Final"]])
    found = read(hourly, f"202610_rt_expost_{product}_mcp.xlsx")
    assert found.facts[name, "Zone 2", DAY, 9, None] == Decimal(price)
    assert ranks(found) == {(True, "indicative")}

    times = [["10/01/2026  11:55:00 PM", "Final"], ["10/02/2026  12:00:00 AM", "Preliminary"]]
    data = write([None, "Time(EST)", "Preliminary/ Final"], [[None, *each] for each in times])
    found = read(data, f"202610_rt_expost_{product}_5min_mcp.xlsx", weekly_stamps="end")
    assert found.facts[name, "Zone 2", DAY, 24, 12] == Decimal(price)
    assert {e["rows"][0]["interval"]: e["preliminary"] for e in found.events} == {
        11: False,
        12: True,
    }


@pytest.mark.parametrize(
    ("name", "rows", "problem"),
    [
        (
            "20261015_ms_rsg_srw",
            [["OPERATING DATE", "BILL_DETERMINANT", "CHNL NBR", *hours(), "HE25"]],
            "HE25",
        ),
        ("20261015_ms_rsg_srw", [["Day", "MISO_DDC_RATE"], [DAY, 5]], "no header of that report"),
        ("20261015_ms_rnu_srw", [["START", "STOP", "RNU"], [DAY, DAY, 5]], "no header of that"),
        ("20261015_ms_rnu_srw", [["START", "STOP", "TOTAL RNU", "TOTAL RNU"]], "comes twice"),
        ("data", [["DATE", "BILL_DET", "ZONE", *hours("HR", 2)]], "the column 'ZONE' is not known"),
        ("x", [["OPERATING DATE", "CONSTRAINT NAME", "NODE NAME", "HOUR1"]], "no column HE10"),
        ("20261001_cpnode_reszone", [["Reserve Zone", "CP Node Name", "Share"]], "no header of"),
        (
            "x",
            [["Time (EST)", "Zone", "RT MCP Regulation", "RT MCP Spin"]],
            "no column RT MCP Supp",
        ),
        ("x", [["Time (EST)", "CP Node", "RT Ex-Ante LMP"]], "no column RT Ex-Ante MCC"),
        ("20261001_da_expost_ramp_mcp", [["Hour Ending", 1, 2]], "a zone, and up or down"),
        (
            "20261001_da_expost_str_mcp",
            [["Hour Ending", 1, 2, "Total"]],
            "'Total' must name a zone",
        ),
        ("20261001_da_expost_str_mcp", [["Hour Ending", 1, 1]], "comes twice"),
        ("20261001_da_expost_str_mcp", [["Hour Ending", 1, 2], [0, 5, 5]], "must run from 1 to 24"),
        ("20261001_da_expost_str_mcp", [["10/02/2026"], ["Hour Ending", 1, 2]], "name"),
        ("202610_rt_expost_str_mcp", [["Hour Ending", 1, 2]], "no column Preliminary / Final"),
        ("x", [["FTRID", "MarketParticipant", "ClearingPrice"]], "no column Category"),
    ],
)
def test_a_layout_that_differs_is_refused(name, rows, problem):
    found = read(miso.workbook({"Sheet1": rows}), f"{name}.xlsx")
    assert problem in found.refused
    assert not found.events


def awards(data, *events, name="MarketResults_Oct26.csv", **choices):
    found = read_beside(book(*events), data, name, **choices)
    return found, [each for each in found.events if "cost" in each]


def test_only_the_awards_of_the_books_owners_are_registered():
    option = {"FTRID": "503", "HedgeType": "OPT", "Class": "Off-peak", "ClearingPrice": "-1.25"}
    data = miso.auction({}, {"FTRID": "502", "MarketParticipant": "RIVAL"}, option)
    sale = contract("S", "IBS", seller="MUNI", buyer="RIVAL", source="A", sink="B")
    found, taken = awards(data, TOWN, sale)
    fields = ("contract", "buyer", "peak", "option", "auction", "cost")
    assert [[each[name] for name in fields] for each in taken] == [
        ["501", "MUNI", "on", False, "monthly", "900"],
        ["503", "MUNI", "off", True, "monthly", "-12.50"],
    ]
    assert "of its 3 awards, 2 taken for MUNI" in found.notes
    alone = read(data, "MarketResults_Oct26.csv")
    assert (alone.events, "not used" in alone.notes) == ([], True)
    _, taken = awards(data, TOWN, ftr_participants=("RIVAL=DESK",))
    assert [(each["contract"], each["buyer"]) for each in taken] == [("502", "DESK")]


def test_an_award_that_the_book_registers_is_not_doubled():
    own = {"buyer": "MUNI", "source": "A", "sink": "B", "mw": "4"}
    found, taken = awards(miso.auction({}), contract("501", "FTR", **own))
    assert (taken, found.refused) == ([], "")
    found, taken = awards(miso.auction({}), contract("MY_FTR", "FTR", **own))
    assert (taken, "may be the book's 'MY_FTR'" in found.refused) == ([], True)


def test_a_seasons_auction_comes_from_the_name_and_a_sale_is_refused():
    season = miso.auction({"StartDate": "09/01/2026", "EndDate": "11/30/2026"})
    assert "put `annual` or `mpma`" in awards(season, TOWN)[0].refused
    others = {"BindingConstraint_Fal26.csv": text("DeviceName,Flow", "LINE,5")}
    packed = zipped({"MarketResults_Fal26.csv": season, **others})
    found, taken = awards(packed, TOWN, name="20260401_ftr_annual_results_round_1.zip")
    assert ([each["auction"] for each in taken], found.refused) == (["annual"], "")
    found, taken = awards(miso.auction({"Type": "SELL"}), TOWN)
    assert (taken, "which FTR it reduces" in found.refused) == ([], True)


@pytest.mark.parametrize("change", [(), [(b"<v>7</v>", b"<f>3+4</f><v>7</v>")]])
def test_the_quick_way_through_a_long_sheet_gives_the_same_cells(monkeypatch, change):
    rows = [["A & <B>", None, " Zürich "], [], [OCT_1, datetime(2026, 10, 1, 0, 5), 1e-7, -0.1, 7]]
    data = rewritten(miso.workbook({"One": rows}), *change)
    monkeypatch.setattr(plain_sheets, "LONG_BYTES", 0)
    assert list(sheets("a", data)[0].rows()) == [
        (1, ["A & <B>", "", "Zürich"]),
        (3, [DAY, "2026-10-01 00:05:00", "0.0000001", "-0.1", "7"]),
    ]
