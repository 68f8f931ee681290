"""Profit and loss, worked by hand. A positive figure is income."""

import re
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from some_charges import only
from support import DAY, cli, contract, csv_rows, fact, generator, node, run, write_events

from shadowsettle.reports.profit.categories import CATEGORIES
from shadowsettle.reports.profit.rights import price_on
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.market_time import days_from
from shadowsettle.schemas.registrations import Contract

NEXT_DAY = "2026-03-09"
CHARGES = ("DA_ASSET_EN", "RT_ASM_NXE", "DA_ASM_SPIN", "DA_ADMIN", "FTR_HR_ALC", "FTR_MO_TXN")


@pytest.fixture(autouse=True)
def few_charges():
    with only((*CHARGES, "FTR_TXN")):
        yield


@pytest.fixture
def profit(tmp_path):
    def rows(events, *arguments, exit_code=0):
        path = write_events(tmp_path / "events.jsonl", events)
        result = cli("profit", path, *arguments, "--format", "csv")
        assert result.exit_code == exit_code, result.stderr
        return csv_rows(result)

    return rows


def cells(row, names):
    return [row[name] for name in names.split()]


def offer(market="RT", day=DAY, **values):
    curve = {"product": "ENERGY", "shape": "block", "curve": [["50", "20"], ["100", "30"]]}
    terms = {"values": values} if values else {}
    return {"type": "offer", "day": day, "node": "GEN", "market": market, **curve, **terms}


def cost(per_mwh, name="GEN", **fields):
    return {"type": "cost", "node": name, "from": "2026-01-01", "per_mwh": per_mwh, **fields}


def hour_of(name, hour, schedule, meter, da_price, rt_price, day=DAY):
    names = ("DA_SCHD", "RT_ACT_MTR", "DA_LMP_EN", "RT_LMP_EN")
    values = zip(names, (schedule, meter, da_price, rt_price), strict=True)
    return fact({n: str(v) for n, v in values if v is not None}, node=name, hour=hour, day=day)


def two_hours(day=DAY):
    """It sells 80 at 40 and 60 at 50 day-ahead, and 10 more at 60: 6,800 for 150 MWh.

    It earns 10 x 3 = 30 for spinning reserve, and pays a fee of 140 x 0.10 = 14.
    """
    return [
        generator("GEN"),
        hour_of("GEN", 9, -80, -80, 40, 45, day),
        hour_of("GEN", 10, -60, -70, 50, 60, day),
        fact({"DA_SET_SPIN_VOL": "10", "DA_SPIN_MCP": "3"}, node="GEN", hour=9, day=day),
        fact({"ENERGY_MKT_RATE": "0.10"}, day=day),
    ]


def test_every_charge_type_is_in_exactly_one_category():
    listed = Counter(charge for some in CATEGORIES.values() for charge in some)
    assert listed == Counter(each.name for each in CATALOG.charges)


@pytest.mark.parametrize("market", ["RT", "DA"])
def test_a_generator_is_costed_from_its_offers(profit, market):
    (row,) = profit([*two_hours(), offer(market, NO_LOAD="100", STARTUP_COLD="500")])
    assert cells(row, "node energy reserves charges market") == [
        "GEN", "6800.00", "30.00", "-14.00", "6816.00",
    ]  # fmt: skip
    # 50 x 20 + 30 x 30, then 50 x 20 + 20 x 30, two hours of no-load and a start.
    assert cells(row, "cost profit cost_basis quality") == [
        "-4200.00", "2616.00", "offers", "estimated",
    ]  # fmt: skip


def test_a_real_time_offer_comes_before_the_day_ahead_one(profit):
    dear = offer("DA", NO_LOAD="900", STARTUP_COLD="900") | {"curve": [["100", "90"]]}
    (row,) = profit([*two_hours(), dear, offer(NO_LOAD="100", STARTUP_COLD="500")])
    assert row["cost"] == "-4200.00"


def test_an_offer_counts_although_it_came_after_the_run(profit):
    (row,) = profit([*two_hours(), run(), offer()])
    assert row["cost"] == "-3500.00"


def test_the_users_cost_comes_before_the_offers(profit):
    given = cost("21.333", per_hour="10", per_start="250")
    (row,) = profit([*two_hours(), offer(NO_LOAD="100"), run(), given])
    # 150 x 21.333 + 2 x 10 + 250
    assert cells(row, "cost profit cost_basis") == ["-3469.95", "3346.05", "given"]


def test_a_days_cost_beats_its_terms_and_null_goes_back_to_the_offers(profit):
    events = [*two_hours(), *two_hours(NEXT_DAY), offer(), cost("10")]
    one_day = {"from": DAY, "to": DAY}
    rows = profit([*events, cost("12", **one_day)], "--by", "day")
    assert [cells(e, "day cost") for e in rows] == [[DAY, "-1800.00"], [NEXT_DAY, "-1500.00"]]
    (row,) = profit([*events, cost(None, **one_day)], "--by", "month")
    assert cells(row, "month cost cost_basis") == ["2026-03", "-5000.00", "given and offers"]


def test_one_days_unknown_cost_leaves_cost_and_profit_unknown(profit, tmp_path):
    events = [*two_hours(), *two_hours(NEXT_DAY), offer()]
    (row,) = profit(events)
    assert cells(row, "market cost profit cost_basis quality") == [
        "13632.00", "", "", "unknown", "incomplete",
    ]  # fmt: skip
    assert row["cost_lacks"].startswith(f"{NEXT_DAY}: it ran")
    assert profit(events, "--to", DAY)[0]["profit"] == "3316.00"
    shown = cli("profit", tmp_path / "events.jsonl")
    assert re.search(r"GEN .* unknown +unknown +incomplete", shown.stdout)


def test_a_missing_meter_leaves_even_a_given_cost_unknown(profit):
    (row,) = profit([*two_hours(), hour_of("GEN", 11, -60, None, 50, 60), cost("10")])
    assert cells(row, "cost profit") == ["", ""]
    assert "give its meter" in row["cost_lacks"]


def test_five_minute_output_is_costed_interval_by_interval(profit):
    """Half an hour at 100 MW costs half of 2,500 and of 100. An hour at 50 would cost 1,100."""
    output = [
        fact({"NXE": "100" if n <= 6 else "0", "EXE": "0"}, node="GEN", hour=1, interval=n)
        for n in range(1, 13)
    ]
    row, *_ = profit([generator("GEN"), *output, offer(NO_LOAD="100")])
    assert row["cost"] == "-1300.00"


def test_a_plant_is_costed_once_for_its_units(profit):
    units = [generator(name, aggregate="GEN") for name in ("CT", "ST")]
    meters = [fact({"RT_ACT_MTR": "-30"}, node=name, hour=1) for name in ("CT", "ST")]
    price = fact({"RT_LMP_EN": "40"}, node="GEN")
    (row,) = profit([generator("GEN"), *units, *meters, price, cost("25"), cost("99", "CT")])
    assert cells(row, "node energy cost") == ["GEN", "2400.00", "-1500.00"]


def test_a_cost_at_a_misspelt_node_draws_a_warning(tmp_path):
    path = write_events(tmp_path / "a.jsonl", [*two_hours(), cost("10", "GNE")])
    assert "the cost of GNE is not used" in cli("profit", path).stderr


def battery(last_meter=-9):
    return [
        generator("BESS", asset="ESR"),
        hour_of("BESS", 3, 10, 10, 20, 25),
        hour_of("BESS", 4, 10, 9, 18, 30),
        hour_of("BESS", 18, -8, -8, 60, 70),
        hour_of("BESS", 19, -8, last_meter, 50, 100),
        fact({"ENERGY_MKT_RATE": "0"}),
    ]


def test_a_batterys_charging_stands_against_its_discharging(profit):
    (row,) = profit(battery())
    # It pays 200 + 180 - 30, and earns 480 + 400 + 100. 980 / 17 - 350 / 19 = 39.22600...
    assert cells(row, "charging_mwh charging discharging_mwh discharging spread") == [
        "19.000", "-350.00", "17.000", "980.00", "39.2260",
    ]  # fmt: skip
    assert cells(row, "energy cost profit cost_basis") == ["630.00", "0.00", "630.00", "none"]
    (row,) = profit([*battery(), cost("4", "BESS")])
    assert cells(row, "cost profit") == ["-68.00", "562.00"]


def test_a_battery_with_a_gap_in_its_meter_has_no_volumes_or_spread(profit):
    (row,) = profit(battery(last_meter=None))
    assert cells(row, "discharging_mwh discharging spread quality") == [
        "", "880.00", "", "incomplete",
    ]  # fmt: skip


def ftr_days(**terms):
    """10 MW earn a spread of 7 in all 24 hours, 90% funded: 1,512 a day."""
    path = {"buyer": "NORTH", "source": "A", "sink": "B", "mw": "10"}
    events = [contract("F1", "FTR", **path, **{"from": "2026-04-01", "to": "2026-05-31"}, **terms)]
    for day in ("2026-04-01", "2026-04-02"):
        events += [
            fact({"DA_LMP_CG": "-2"}, day=day, node="A"),
            fact({"DA_LMP_CG": "5"}, day=day, node="B"),
            fact({"FTR_HR_ALC_FCT": "0.9"}, day=day),
        ]
    return events


def test_an_ftrs_price_is_spread_over_its_term_and_counts_once(profit):
    rows = profit(ftr_days(auction="monthly", cost="6200"), "--by", "day")
    # April's half is billed on its first day, and costs 3,100 / 30 a day.
    assert [cells(each, "contract rights auction market cost profit") for each in rows] == [
        ["F1", "1512.00", "-3100.00", "-1588.00", "-103.33", "1408.67"],
        ["F1", "1512.00", "0.00", "1512.00", "-103.34", "1408.66"],
    ]


def test_an_ftr_that_ends_within_a_month_still_bears_what_that_month_was_billed(profit):
    ended = contract("F1", "FTR", buyer="NORTH", source="A", sink="B", mw="0")
    (row,) = profit([*ftr_days(auction="monthly", cost="6200"), ended | {"from": "2026-04-02"}])
    assert cells(row, "rights cost profit") == ["1512.00", "-206.67", "1305.33"]


def test_an_ftr_with_no_price_has_no_profit(profit):
    (row,) = profit(ftr_days())
    assert cells(row, "rights cost profit") == ["3024.00", "", ""]


@pytest.mark.parametrize("price", ["1000.01", "-7", "0.02"])
def test_the_days_of_a_term_add_up_to_the_price(price):
    term = {"from": "2027-12-01", "to": "2028-02-29", "auction": "monthly", "cost": price}
    ftr = Contract.model_validate(contract("F", "FTR", buyer="N", source="A", sink="B", **term))
    days = [price_on(ftr, day) for day in days_from(term["from"], term["to"])]
    assert sum(days) == Decimal(price)
    assert abs(Fraction(sum(days[:31])) - Fraction(price) / 3) <= Fraction(1, 200)


def whole_desk():
    load = [node("CITY", "LZN", owner="NORTH"), hour_of("CITY", 1, 100, 100, 25, 25)]
    ftr = ftr_days(auction="monthly", cost="6200")
    record = fact({"FTR_TXN_RECORD": "55.55"}, ao="NORTH", record="R1")
    return [*battery(), *two_hours(), *load, *ftr, record, offer()]


def test_the_rows_add_up_to_the_reports_cents(profit, tmp_path):
    rows = profit(whole_desk())
    assert [each["kind"] for each in rows] == ["ESR", "LOAD", "GENRES", "FTR", "owner"]
    assert cells(rows[-1], "auction profit") == ["-55.55", "-55.55"]
    report = cli("report", tmp_path / "events.jsonl", "--by", "node,contract", "--format", "csv")
    assert {(e["node"], e["contract"]): -Decimal(e["amount"]) for e in csv_rows(report)} == {
        (e["node"], e["contract"]): sum(Decimal(e[name]) for name in CATEGORIES) for e in rows
    }


def test_the_terminal_fits_and_keeps_names_as_text(tmp_path):
    path = write_events(tmp_path / "a.jsonl", whole_desk())
    path.write_text(path.read_text().replace("BESS", "[red]B"))
    shown = cli("profit", path).stdout
    assert max(map(len, shown.splitlines())) <= 120
    assert re.search(r"\[red\]B +19\.000 +-350\.00 +17\.000 +980\.00 +39\.2260", shown)
    assert re.search(r"F1 +3,024\.00 +-206\.67 +2,817\.33 +-3,100\.00", shown)
    assert "A positive figure is income" in shown


def test_a_refused_cost_leaves_no_row_complete(profit):
    rows = profit([*whole_desk(), cost("dear")], "--from", DAY, "--to", "2026-04-02", exit_code=1)
    assert {each["quality"] for each in rows} == {"incomplete"}


def test_a_reversed_range_is_wrong_usage(tmp_path):
    path = write_events(tmp_path / "a.jsonl", two_hours())
    for command in ("profit", "shares"):
        result = cli(command, path, "--from", NEXT_DAY, "--to", DAY)
        assert (result.exit_code, "is after" in result.stderr) == (2, True)


def test_the_documented_example_gives_what_is_shown(tmp_path):
    page = (Path(__file__).parents[2] / "docs/profit.md").read_text(encoding="utf-8")
    for number, table in enumerate(re.findall(r"```csv\n(Node,.*?|Day,.*?)```", page, re.DOTALL)):
        (tmp_path / f"{number}.csv").write_text(table)
    examples = re.findall(r"```text\n\$ shadowsettle (\w+) book(.*?)\n(.*?)```", page, re.DOTALL)
    assert len(examples) == 2
    for command, arguments, shown in examples:
        with only(each.name for each in CATALOG.charges):
            assert cli(command, tmp_path, *arguments.split()).stdout.split() == shown.split()
