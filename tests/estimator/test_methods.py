"""What the estimator makes of other days. Every expected figure is worked by hand."""

from datetime import UTC, datetime

import pytest
from support import apply_all, fact, generator, node, run

from shadowsettle.estimator.estimator import Estimator, Method, hours_ended
from shadowsettle.estimator.what_if import with_estimates, without
from shadowsettle.ledger.ledger import Ledger

TODAY = "2026-03-18"  # A Wednesday.
LATER = datetime(2026, 4, 1)
TOWN = node("TOWN", "LZN", owner="MUNI", lba="L1", zone="1")


def on(number, values, **fields):
    return fact(values, day=f"2026-03-{number:02}", **fields)


def load(number, schedule="100", meter="110", hour=9):
    values = {"DA_SCHD": schedule, "RT_ACT_MTR": meter}
    return on(number, {name: v for name, v in values.items() if v}, hour=hour, node="TOWN")


def uplift(number, total, volume, **fields):
    return on(number, {"MISO_RT_RNU": total, "MISO_LRS_VOL": volume}, **fields)


def billed(number, **amounts):
    return on(number, amounts, ao="MUNI", statement=True)


def ledger_of(*events):
    apply_all(ledger := Ledger(), [TOWN, *events])
    return ledger


def estimates(*events, now=LATER):
    """By name, or by name and hour ending."""
    found = Estimator(ledger_of(*events)).of_day(TODAY, now)
    return {
        each.name if hour is None else (each.name, hour + 1): tuple(estimate)
        for (each, _, hour), estimate in found.items()
    }


def amount(charge, *events):
    ledger = ledger_of(*events)
    apply_all(ledger, Estimator(ledger).events_of_day(TODAY, LATER))
    (settlement,) = apply_all(ledger, [run("S7", TODAY)])
    return next((str(f.amount), f.quality) for f in settlement.finals if f.charge == charge)


def test_a_figure_is_the_mean_of_the_seven_nearest_days_hour_by_hour():
    history = [on(number, {"MISO_DDC_RATE": str(number)}) for number in range(3, 12)]
    found = estimates(load(18), *history, on(11, {"MISO_DDC_RATE": "18"}, hour=9))
    assert found["MISO_DDC_RATE", 8] == ("8", "mean of 2026-03-05 to 2026-03-11")
    assert found["MISO_DDC_RATE", 9][0] == "9"


def test_a_far_older_day_is_not_mixed_with_a_recent_one():
    history = [on(2, {"MISO_DDC_RATE": "9"}), on(17, {"MISO_DDC_RATE": "1"}, statement=True)]
    assert estimates(load(18), *history)["MISO_DDC_RATE"] == ("1", "as on 2026-03-17")


def test_a_posted_rate_is_the_last_one_before_the_day():
    rates = [on(n, {"ENERGY_MKT_RATE": r}) for n, r in ((9, "0.08"), (10, "0.09"), (19, "0.2"))]
    assert estimates(load(18), *rates)["ENERGY_MKT_RATE"] == ("0.09", "as on 2026-03-10")


def test_nothing_is_invented_and_no_price_or_unneeded_figure_is_estimated():
    history = [on(11, {"FTR_ADMIN_RATE": "0.01"}), on(11, {"DA_LMP_EN": "30"}, node="TOWN")]
    assert estimates(load(18), *history) == {}


def test_an_estimate_is_no_basis():
    assert estimates(load(18), on(17, {"MISO_DDC_RATE": "5"}, estimate="a guess")) == {}


def test_a_total_and_its_volume_come_from_the_same_days():
    history = [uplift(9, "1000", "10000"), uplift(10, "5000", "20000")]
    history += [on(11, {"MISO_RT_RNU": "900000"}), on(12, {"MISO_LRS_VOL": "3000"})]
    assert amount("RT_RNU", load(18), *history) == ("22.00", "estimated")  # 110 x 6,000 / 30,000


@pytest.mark.parametrize(
    ("real", "name", "value"),
    [
        ({"MISO_LRS_VOL": "15000"}, "MISO_RT_RNU", "1500"),
        ({"MISO_RT_RNU": "1200"}, "MISO_LRS_VOL", "12000"),
        ({"MISO_RT_RNU": "-1200"}, "MISO_LRS_VOL", "10000"),
        ({"MISO_RT_RNU": "9000"}, "MISO_LRS_VOL", "10000"),
    ],
)
def test_a_real_half_keeps_the_ratio_unless_no_market_has_such_a_volume(real, name, value):
    found = estimates(load(18), uplift(11, "1000", "10000"), on(18, real))
    assert {each: found[each][0] for each in found} == {name: value}


def test_a_real_part_of_the_uplift_is_kept():
    parts = (
        "RI_UPLIFT JOA_MISO_UPLIFT MISO_RT_RSG_DIST2 MISO_RT_GFAOB_DIST MISO_RT_GFACO_DIST "
        "MISO_CRDFC_UPLIFT MISO_PV_MWP_UPLIFT MISO_DRR_COMP_UPL MISO_TOT_MIL_UPL MISO_RC_DIST "
        "MISO_STRDFC_UPLIFT"
    )
    history = on(11, dict.fromkeys(parts.split(), "100") | {"MISO_LRS_VOL": "11000"})
    assert amount("RT_RNU", load(18), history) == ("11.00", "estimated")
    assert amount("RT_RNU", load(18), history, on(18, {"RI_UPLIFT": "600"}))[0] == "16.00"


def test_a_printed_factor_gives_the_volume_that_it_was_divided_by():
    factor = on(11, {"MISO_LRS_FCT": "0.01"}, ao="MUNI", hour=9, statement=True)
    history = [load(11, meter="200"), factor, on(11, {"MISO_RT_RNU": "4000"})]
    assert amount("RT_RNU", load(18), *history) == ("22.00", "estimated")  # 110 / 20,000 x 4,000


def test_zones_and_constraints_have_figures_of_their_own():
    history = [on(11, {"ASM_SPIN_DIST_RATE": r}, zone=z) for z, r in (("1", "0.1"), ("2", "9"))]
    history += [on(11, {"ATC_CMC_RATE": r}, constraint=c) for c, r in (("A", "2"), ("B", "4"))]
    today = [on(18, {"CCF": "-0.5"}, node="TOWN", constraint=each) for each in "AC"]
    found = Estimator(ledger_of(load(18), *history, *today)).of_day(TODAY, LATER)
    assert {(place.determinant.name, *place.key): each.value for place, each in found.items()} == {
        ("ASM_SPIN_DIST_RATE", "1"): "0.1",
        ("ATC_CMC_RATE", "A"): "2",
        ("ATC_CMC_RATE", "C"): "3",
    }


def test_past_amounts_give_a_rate_per_mwh():
    history = [load(10, meter="100"), billed(10, RT_RNU="10"), load(11, meter="300")]
    history += [billed(11, RT_RNU="70")]
    basis = "per MWh of AO_LRS_VOL in MISO's statements for 2026-03-10 to 2026-03-11"
    assert estimates(load(18), *history) == {"RT_RNU_PER_MWH": ("0.2", basis)}
    assert amount("RT_RNU", load(18), *history) == ("22.00", "estimated")


def test_a_statement_of_more_energy_than_the_book_holds_gives_no_rate():
    history = [load(11), on(11, {"DA_LMP_EN": "30"}, node="TOWN")]
    assert estimates(load(18), *history, billed(11, RT_RNU="240", DA_ASSET_EN="72000")) == {}
    assert estimates(load(18), *history, billed(11, RT_RNU="11", DA_ASSET_EN="3000"))


def test_a_term_that_lacks_its_figures_takes_what_the_others_leave_of_the_billed_amount():
    history = [load(11), on(11, {"MISO_DDC_RATE": "2", "CCF": "0"}), billed(11, RT_RSG_DIST1="31")]
    today = [load(18, meter="120"), on(18, {"MISO_DDC_RATE": "3"})]
    # 20 x 3, and 120 x (31 - 10 x 2) / 110
    assert amount("RT_RSG_DIST1", *today, *history) == ("72.00", "estimated")


def test_a_resource_without_limits_deviates_as_it_did_on_past_statements():
    def wind(number, meter):
        return on(number, {"DA_SCHD": "-50", "RT_ACT_MTR": meter}, hour=9, node="WIND")

    stated = on(11, {"DDC_DEV_VOL": "14"}, ao="MUNI", hour=9, statement=True)
    events = [
        generator("WIND", "MUNI"),
        load(11),
        wind(11, "-42"),
        stated,
        load(18),
        wind(18, "-70"),
    ]
    events += [
        on(18, {"MISO_DDC_RATE": "2"}),
        on(18, {"RT_VLR_LBA_ASSET_CR": "0", "LBA_AEW": "900"}, lba="L1"),
    ]
    # The load's 10, and 20 x (14 - 10) / 8
    assert amount("RT_RSG_DIST1", *events) == ("40.00", "estimated")


def test_a_monthly_total_gives_a_rate_over_the_markets_load():
    month = [fact({"MISO_RT_RNU_MN": "6720000"}, day="2026-02-01")]
    month += [
        fact({"MISO_RT_BILL_MTR": v}, day=f"2026-02-1{n}") for n, v in enumerate(("40000", "60000"))
    ]
    # 110 x 6,720,000 / (28 x 24 x 50,000)
    assert amount("RT_RNU", load(18), *month) == ("22.00", "estimated")
    assert estimates(load(18), month[0]) == {}


def test_a_given_rate_is_carried_to_other_days_and_comes_first_on_its_own():
    given = {"RT_RNU_PER_MWH": "0.5"}
    assert estimates(load(18), on(1, given)) == {
        "RT_RNU_PER_MWH": ("0.5", "as given for 2026-03-01")
    }
    assert amount("RT_RNU", load(18), on(18, given), uplift(11, "1", "1000"))[0] == "55.00"


def meters(*events, now=LATER):
    return {
        name[1]: each
        for name, each in estimates(*events, now=now).items()
        if name[0] == "RT_ACT_MTR"
    }


def test_a_late_meter_takes_telemetry_else_its_intervals_else_the_schedule():
    today = [load(18, meter=None, hour=hour) for hour in (9, 10, 11)]
    today += [on(18, {"RT_TEL_VOL": "104"}, hour=9, node="TOWN")]
    today += [on(18, {"RT_ACT_MTR": "96"}, hour=10, interval=1, node="TOWN")]
    assert meters(*today) == {
        9: ("104", "telemetry"),
        10: ("96", "the intervals that were read"),
        11: ("100", "the day-ahead schedule"),
    }


def test_no_meter_is_estimated_for_an_hour_that_has_not_ended():
    today = [load(18, meter=None, hour=hour) for hour in (9, 10)]
    assert list(meters(*today, now=datetime(2026, 3, 18, 9, 59))) == [9]
    assert hours_ended(TODAY, datetime(2026, 3, 18, 14, 0, tzinfo=UTC)) == 9
    assert hours_ended(TODAY, datetime(2026, 3, 17, 23)) == 0


def test_a_load_with_no_schedule_takes_like_days_and_an_idle_generator_nothing():
    def read(number, mwh, name="TOWN"):
        return on(number, {"RT_ACT_MTR": mwh}, node=name)

    history = [read(13, "90"), read(15, "10"), read(17, "110"), read(17, "-50", "WIND")]
    events = [
        generator("WIND", "MUNI"),
        *history,
        load(18, None, "95", 1),
        uplift(17, "1000", "10000"),
    ]
    found = Estimator(ledger_of(*events)).of_day(TODAY, datetime(2026, 3, 18, 3))
    assert {p[1:]: tuple(e) for p, e in found.items() if p.determinant.name == "RT_ACT_MTR"} == {
        (("TOWN",), hour): ("100", "like days: 2 days from 2026-03-13 to 2026-03-17")
        for hour in (1, 2)
    }
    assert amount("RT_RNU", *events) == ("239.50", "estimated")  # (95 + 23 x 100) x 0.1


def test_a_past_day_can_be_estimated_as_it_was_before_its_figures_came():
    rates = [on(n, {"MISO_DDC_RATE": r}) for n, r in ((10, "1"), (11, "3"), (17, "9"), (18, "9"))]
    estimator = Estimator(ledger := ledger_of(load(18), *rates))
    early = without(ledger.snapshot(TODAY), lambda each: each.determinant.name == "MISO_DDC_RATE")
    for method, cents in ((Method.MEAN_OF_NEAREST_DAYS, 2000), (Method.LAST_DAY, 3000)):
        found = estimator.of_snapshot(early, LATER, "2026-03-11".__ge__, method)
        assert with_estimates(early, found).column("RT_RSG_DIST1").values.counted(2).sum() == cents


def test_a_monthly_charge_takes_the_rate_of_the_month_before():
    def month(day, mwh):
        rows = [{"region": "MDW", "values": {"AO_MNAEW": mwh}}]
        rows += [{"region": each, "values": {"AO_MNAEW": "0"}} for each in ("SO", None)]
        return {"type": "determinant", "day": day, "ao": "MUNI", "rows": rows}

    amounts = fact({"RT_MVP_DIST": "-20"}, day="2026-02-28", ao="MUNI", statement=True)
    ledger = ledger_of(month("2026-02-28", "1000"), amounts, month("2026-03-31", "1500"))
    apply_all(ledger, Estimator(ledger).events(LATER))
    (settlement,) = apply_all(ledger, [run("S7", "2026-03-31")])
    (found,) = [each for each in settlement.finals if each.charge == "RT_MVP_DIST"]
    assert (str(found.amount), found.quality) == ("-30.00", "estimated")
