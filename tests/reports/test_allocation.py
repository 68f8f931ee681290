"""Charge types allocated to nodes and contracts. Every expected amount is worked by hand."""

from fractions import Fraction
from pathlib import Path
from random import Random

import pytest
from some_charges import only
from support import DAY, cli, contract, csv_rows, fact, generator, node, run, write_events

from shadowsettle.reports.allocation.cents import nearest, whole_cents
from shadowsettle.reports.allocation.drivers import DRIVERS
from shadowsettle.rules.catalog import CATALOG


def load(name, **fields):
    return node(name, "LZN", owner="NORTH", asset="LOAD", **fields)


@pytest.fixture
def allocated(tmp_path):
    def rows(events, *charges, by="node,contract", columns=("amount",)):
        path = write_events(tmp_path / "events.jsonl", events)
        with only(charges):
            filters = [f"--charge={each}" for each in charges]
            result = cli("report", path, "--by", by, "--format=csv", *filters)
        assert result.exit_code == 0, result.stderr
        return [tuple(row[n] for n in (*by.split(","), *columns)) for row in csv_rows(result)]

    return rows


def test_every_charge_type_has_a_driver_of_known_determinants():
    assert sorted(DRIVERS) == [each.name for each in CATALOG.charges]
    for charge in CATALOG.charges:
        driver = DRIVERS[charge.name]
        steps = {CATALOG.determinants[name].per.step for name in driver.volumes + driver.else_by}
        assert steps <= {(charge.hourly or charge.daily).per.step}, charge.name
        assert set(driver.period.drivers if driver.period else ()) <= set(CATALOG.determinants)


def test_the_manual_names_every_charge_type():
    page = (Path(__file__).parents[2] / "docs/report.md").read_text()
    assert [name for name in DRIVERS if f"`{name}`" not in page] == []


@pytest.mark.parametrize(
    ("total", "parts", "cents"),
    [
        (100, ["100/3"] * 3, [34, 33, 33]),
        (-100, ["-100/3"] * 3, [-34, -33, -33]),
        (1, ["1/2", "1/2"], [0, 1]),
        (1, ["10.4", "-9.7", "0", "0.45"], [10, -10, 0, 1]),
        (0, ["1/2", "-1/2"], [1, -1]),
    ],
)
def test_the_last_cent(total, parts, cents):
    assert whole_cents(total, list(map(Fraction, parts))) == cents


def test_parts_of_any_signs_add_up_and_stay_within_a_cent():
    random = Random(18)
    for _ in range(500):
        parts = [Fraction(random.randint(-40, 40), random.randint(1, 8)) for _ in range(6)]
        cents = whole_cents(total := nearest(sum(parts)), parts)
        assert sum(cents) == total
        assert all(abs(count - part) < 1 for count, part in zip(cents, parts, strict=True))
        assert whole_cents(-total, [-each for each in parts]) == [-each for each in cents]


def test_nodes_whose_amounts_cancel_out_keep_their_own(allocated):
    events = [load("CITY"), generator("PLANT")]
    events += [
        fact({"DA_SCHD": mw, "DA_LMP_EN": "25"}, hour=2, node=name)
        for name, mw in (("CITY", "40"), ("PLANT", "-40"))
    ]
    assert allocated(events, "DA_ASSET_EN", columns=("amount", "mwh", "dollars_per_mwh")) == [
        ("CITY", "", "1000.00", "40.000", "25.0000"),
        ("PLANT", "", "-1000.00", "-40.000", "25.0000"),
    ]


def test_an_hour_that_is_given_leaves_the_difference_on_the_owner(allocated):
    events = [load("CITY"), fact({"DA_SCHD": "40", "DA_LMP_EN": "25"}, hour=2, node="CITY")]
    events += [fact({"DA_ASSET_EN_HR": "1007.50"}, hour=2, ao="NORTH")]
    assert allocated(events, "DA_ASSET_EN") == [("CITY", "", "1000.00"), ("", "", "7.50")]


def test_contracts_at_one_node_have_their_own_energy_and_congestion(allocated):
    ends = {"seller": "NORTH", "source": "HUB", "sink": "FAR", "delivery": "FAR"}
    events = [
        *(contract(name, "IBS", **ends) for name in ("BIG", "SMALL")),
        fact({"DA_FIN": "30"}, hour=1, contract="BIG"),
        fact({"DA_FIN": "10"}, hour=1, contract="SMALL"),
        fact({"DA_LMP_EN": "20", "DA_LMP_CG": "1"}, hour=1, node="HUB"),
        fact({"DA_LMP_EN": "22.5", "DA_LMP_CG": "3.5"}, hour=1, node="FAR"),
    ]
    assert allocated(events, "DA_NASSET_EN", "DA_FIN_CG", by="charge,node,contract") == [
        ("DA_FIN_CG", "HUB", "BIG", "75.00"),
        ("DA_FIN_CG", "HUB", "SMALL", "25.00"),
        ("DA_NASSET_EN", "HUB", "BIG", "600.00"),
        ("DA_NASSET_EN", "HUB", "SMALL", "200.00"),
    ]


UPLIFTED = [
    load("CITY"),
    load("TOWN"),
    generator("PLANT"),
    node("TIE", "INT"),
    contract("OUT", "PHYS", buyer="NORTH", sink="TIE"),
    fact({"RT_PHYS": "10"}, hour=3, contract="OUT"),
    *(
        fact({"RT_ACT_MTR": mwh}, hour=3, node=name)
        for name, mwh in (("CITY", "10"), ("TOWN", "10"), ("PLANT", "-70"))
    ),
]


@pytest.mark.parametrize(
    ("of_market", "of_owner", "quality"),
    [
        ({"MISO_RT_RNU": "10000", "MISO_LRS_VOL": "3000"}, {}, "complete"),
        ({"MISO_RT_RNU": "10000"}, {"MISO_LRS_FCT": "0.01"}, "complete"),
        ({}, {"RT_RNU_HR": "100"}, "complete"),
        ({}, {"RT_RNU_PER_MWH": "3.33333333"}, "estimated"),
    ],
)
def test_uplift_goes_by_load_and_exports_however_it_is_known(
    allocated, of_market, of_owner, quality
):
    known = [fact(of_market, hour=3), fact(of_owner, hour=3, ao="NORTH")]
    events = UPLIFTED + [each for each in known if each["values"]]
    assert allocated(events, "RT_RNU", columns=("amount", "quality", "billed_mwh", "mwh")) == [
        ("CITY", "", "33.34", quality, "10.000", "0.000"),
        ("TIE", "OUT", "33.33", quality, "10.000", "0.000"),
        ("TOWN", "", "33.33", quality, "10.000", "0.000"),
    ]


def test_volume_that_the_book_does_not_hold_stays_on_the_owner(allocated):
    events = [
        *UPLIFTED,
        fact({"MISO_RT_RNU": "6000", "MISO_LRS_VOL": "3000"}, hour=3),
        fact({"AO_LRS_VOL": "50"}, hour=3, ao="NORTH"),
    ]
    assert allocated(events, "RT_RNU", columns=("amount", "billed_mwh")) == [
        ("CITY", "", "20.00", "10.000"),
        ("TIE", "OUT", "20.00", "10.000"),
        ("TOWN", "", "20.00", "10.000"),
        ("", "", "40.00", "20.000"),
    ]


def test_each_zone_pays_its_own_reserve_rate(allocated):
    events = [load("CITY", zone="1"), load("TOWN", zone="2")]
    for name, zone, mwh, rate in (("CITY", "1", "100", "0.05"), ("TOWN", "2", "50", "0.40")):
        events += [fact({"RT_ACT_MTR": mwh}, hour=1, node=name)]
        events += [fact({"ASM_SPIN_DIST_RATE": rate}, hour=1, zone=zone)]
    assert allocated(events, "RT_ASM_SPIN_DIST") == [("CITY", "", "5.00"), ("TOWN", "", "20.00")]


def test_a_deviation_that_offsets_another_is_credited(allocated):
    """They net to 20 MWh before the deadline, at $2."""
    events = [load("CITY"), load("TOWN"), fact({"MISO_DDC_RATE": "2", "CCF": "0"})]
    for name, mwh in (("CITY", "130"), ("TOWN", "90")):
        values = {"DA_SCHD": "100", "NDL_DMD_FCST": mwh, "RT_ACT_MTR": mwh}
        events += [fact(values, hour=1, node=name)]
    assert allocated(events, "RT_RSG_DIST1", columns=("amount", "billed_mwh")) == [
        ("CITY", "", "60.00", "30.000"),
        ("TOWN", "", "-20.00", "-10.000"),
    ]


def test_each_ftr_has_its_own_payment_and_fee(allocated):
    events = [
        contract("WITH", "FTR", buyer="NORTH", source="A", sink="B", mw="10"),
        contract("AGAINST", "FTR", buyer="NORTH", source="B", sink="A", mw="4"),
        fact({"DA_LMP_CG": "0"}, node="A"),
        fact({"DA_LMP_CG": "0"}, node="B"),
        fact({"DA_LMP_CG": "5"}, node="B", hour=1),
        fact({"FTR_HR_ALC_FCT": "0.9", "FTR_ADMIN_RATE": "0.01"}),
    ]
    assert allocated(events, "FTR_HR_ALC", "FTR_ADMIN", by="charge,contract") == [
        ("FTR_ADMIN", "AGAINST", "0.96"),
        ("FTR_ADMIN", "WITH", "2.40"),
        ("FTR_HR_ALC", "AGAINST", "20.00"),
        ("FTR_HR_ALC", "WITH", "-45.00"),
    ]


def test_a_months_distribution_goes_by_the_months_volume(allocated):
    """CITY takes 30 MWh and then 10, and TOWN only 10 on the last day."""
    last = "2026-03-31"
    events = [
        load("CITY"),
        load("TOWN"),
        fact({"RT_ACT_MTR": "30"}, hour=1, node="CITY"),
        run(),
        *(fact({"RT_ACT_MTR": "10"}, day=last, hour=1, node=each) for each in ("CITY", "TOWN")),
        fact({"RT_MVP_DIST": "-100"}, day=last, ao="NORTH"),
    ]
    assert allocated(
        events, "RT_MVP_DIST", by="month,hour,node", columns=("amount", "billed_mwh")
    ) == [
        ("2026-03", "", "CITY", "-80.00", "40.000"),
        ("2026-03", "", "TOWN", "-20.00", "10.000"),
    ]


def test_a_node_that_lacks_its_meter_or_price_does_not_pass_for_complete(allocated):
    events = [load("CITY"), load("TOWN"), fact({"RT_LMP_EN": "30"}, node="CITY")]
    events += [fact({"DA_SCHD": "10"}, hour=1, node="CITY")]
    events += [fact({"RT_ACT_MTR": "5"}, hour=2, node="TOWN")]
    assert allocated(events, "RT_ASSET_EN", by="day,hour,node", columns=("amount", "quality")) == [
        (DAY, "1", "CITY", "0.00", "incomplete"),
        (DAY, "2", "TOWN", "0.00", "incomplete"),
    ]


def test_a_day_that_is_given_is_firm_whatever_its_hours_lack(allocated):
    events = [load("CITY"), load("TOWN"), fact({"DA_LMP_EN": "25"}, node="CITY")]
    events += [fact({"DA_SCHD": "4"}, hour=1, node=each) for each in ("CITY", "TOWN")]
    events += [fact({"DA_ASSET_EN": "190"}, ao="NORTH")]
    assert allocated(events, "DA_ASSET_EN", by="hour", columns=("amount", "firm", "quality")) == [
        ("1", "100.00", "100.00", "incomplete"),
        ("", "90.00", "90.00", "complete"),
    ]


def test_the_months_ftr_allocation_goes_by_each_rights_shortfall(allocated):
    """They are owed $50 and $150 on an earlier day, and paid four fifths."""
    events = [
        contract("SMALL", "FTR", buyer="NORTH", source="A", sink="B", mw="10"),
        contract("LARGE", "FTR", buyer="NORTH", source="A", sink="B", mw="30"),
        *(fact({"DA_LMP_CG": "0"}, node=each) for each in "AB"),
        fact({"DA_LMP_CG": "5"}, node="B", hour=1),
        fact({"FTR_HR_ALC_FCT": "0.8"}),
        fact({"FTR_MN_ALC": "-20"}, day="2026-03-31", ao="NORTH"),
    ]
    assert allocated(events, "FTR_MN_ALC") == [("", "LARGE", "-15.00"), ("", "SMALL", "-5.00")]


def test_a_generators_energy_is_what_its_meter_read(allocated):
    """It sold 40 MWh at $25, and then 5 more at $30."""
    values = {"DA_SCHD": "-40", "DA_LMP_EN": "25", "RT_ACT_MTR": "-45", "RT_LMP_EN": "30"}
    events = [generator("PLANT"), fact(values, hour=1, node="PLANT")]
    charges, columns = ("DA_ASSET_EN", "RT_ASM_NXE"), ("amount", "mwh", "dollars_per_mwh")
    assert allocated(events, *charges, by="charge", columns=columns) == [
        ("DA_ASSET_EN", "-1000.00", "-40.000", "25.0000"),
        ("RT_ASM_NXE", "-150.00", "-5.000", "30.0000"),
    ]
