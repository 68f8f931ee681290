"""A statement fills a default or a part of a sum, and never a value that we worked out."""

from support import apply_all, fact, generator, node, run

from shadowsettle.ledger.ledger import Ledger

LIMITS = {"NDL_ECON_MAX": "80", "NDL_ECON_MIN": "10", "RT_MAX_DSP": "80", "RT_MIN_DSP": "10"}
LOAD = node("CITY", "LZN", owner="NORTH", lba="L1")
RATES = [fact({"MISO_DDC_RATE": "2"}), fact({"RT_VLR_LBA_ASSET_CR": "0"}, lba="L1")]
NO_CONSTRAINTS = fact({"CCF": "0"})


def at(place, hour=4, **values):
    return fact(values, node=place, hour=hour)


def stated(event):
    return event | {"statement": True}


def graded(events, charge):
    (settlement,) = apply_all(Ledger(), [*events, run()])
    final = next((each for each in settlement.finals if each.charge == charge), None)
    return (str(final.amount), final.quality, final.assumed) if final else None


def test_it_fills_an_assumed_hour_beside_an_hour_of_ours():
    hours = [at("GEN", hour, DA_SCHD="-80", NXE="50", EXE="0", **LIMITS) for hour in (4, 5)]
    ours = [generator("GEN"), *RATES, NO_CONSTRAINTS, *hours, at("GEN", DFE="10")]
    assert graded(ours, "RT_RSG_DIST1") == ("20.00", "estimated", ("DFE",))
    theirs = [stated(at("GEN", hour, DFE="21")) for hour in (4, 5)]
    assert graded(ours + theirs, "RT_RSG_DIST1") == ("62.00", "complete", ())  # (10 + 21) x 2


def test_it_leaves_a_deficiency_that_we_estimated():
    ours = [generator("GEN"), *RATES, NO_CONSTRAINTS, at("GEN", DA_SCHD="-80", **LIMITS)]
    ours += [at("GEN", RT_ACT_MTR="-50", DET="70", EET="90"), stated(at("GEN", DFE="21"))]
    assert graded(ours, "RT_RSG_DIST1") == ("40.00", "estimated", ())  # (70 - 50) x 2


def test_it_replaces_the_guides_own_default():
    ours = [LOAD, *RATES, NO_CONSTRAINTS, at("CITY", DA_SCHD="100", RT_ACT_MTR="104")]
    assert graded(ours, "RT_RSG_DIST1")[0] == "8.00"
    # The forecast is 9 above the schedule, and the meter below the forecast.
    assert graded([*ours, stated(at("CITY", NDL_DMD_FCST="109"))], "RT_RSG_DIST1")[0] == "18.00"


def test_it_fills_the_volume_of_a_constraint_that_we_have_no_factor_for():
    ours = [LOAD, *RATES, at("CITY", DA_SCHD="100", RT_ACT_MTR="104")]
    ours.append(stated(fact({"ATC_CMC_RATE": "30"}, constraint="EAST")))
    assert graded(ours, "RT_RSG_DIST1") == ("8.00", "estimated", ("CCF",))
    volume = fact({"CMC_DEV_VOL": "1.2"}, ao="NORTH", constraint="EAST", hour=4)
    assert graded([*ours, stated(volume)], "RT_RSG_DIST1") == ("44.00", "complete", ())
    factor = fact({"CCF": "-0.25"}, node="CITY", constraint="EAST")
    assert graded([*ours, stated(factor)], "RT_RSG_DIST1") == ("38.00", "complete", ())


def test_it_fills_a_market_total_of_which_we_have_a_part():
    ours = [LOAD, at("CITY", RT_ACT_MTR="50"), fact({"MISO_LRS_VOL": "1000", "RI_UPLIFT": "100"})]
    assert graded(ours, "RT_RNU")[:2] == ("5.00", "incomplete")
    assert graded([*ours, stated(fact({"MISO_RT_RNU": "700"}))], "RT_RNU")[:2] == (
        "35.00",
        "complete",
    )


def test_it_fills_the_parts_of_a_payment_that_we_know_nothing_of():
    flags = {"DA_MAP_FL": "Y", "DAMAP_ELIG_RMVL_FL": "Y", "PERF_FCT": "1", "RR_FCT": "1"}
    ours = [generator("GEN"), at("GEN", DA_SCHD="-80")]
    theirs = stated(at("GEN", **flags, DAMAP_EN_CON="-300", DAMAP_SPIN_CON="-45"))
    assert graded([*ours, theirs], "RT_PV_MWP") == ("-345.00", "complete", ())
    # The unit kept its ten MW, so by our facts it lost no margin on them.
    ours.append(at("GEN", DA_SET_SPIN_VOL="10", RT_SPIN_CLEARED="10"))
    assert graded([*ours, theirs], "RT_PV_MWP") == ("-300.00", "complete", ())


def test_it_fills_what_its_own_commitment_implies():
    ours = [generator("GEN"), at("GEN", 3, DA_SCHD="-80"), fact({"DA_LMP_EN": "20"}, node="GEN")]
    theirs = stated(at("GEN", DA_SCHD="-30", DA_RSG_ELIGIBILITY="Y", DA_RSG_PC="1000"))
    assert graded([*ours, theirs], "DA_RSG_MWP") == ("-400.00", "complete", ())


def test_it_fills_the_volumes_of_an_asset_that_we_have_nothing_of():
    prices = [fact({"RT_LMP_EN": "30"}, node=name) for name in ("CITY", "GEN")]
    theirs = [stated(at("CITY", RT_BLL_MTR="7")), stated(at("GEN", NXE="5"))]
    events = [LOAD, generator("GEN"), *prices, *theirs]
    assert graded(events, "RT_ASSET_EN")[0] == "210.00"
    assert graded(events, "RT_ASM_NXE")[0] == "-150.00"
    assert graded([*events, at("CITY", RT_ACT_MTR="0")], "RT_ASSET_EN") is None


def test_the_gaps_are_found_again_when_only_one_of_our_values_differs():
    def amount(meter, *more):
        ours = [LOAD, *RATES, NO_CONSTRAINTS, at("CITY", DA_SCHD="100", RT_ACT_MTR=meter), *more]
        return graded([*ours, stated(at("CITY", RT_ACT_MTR="109"))], "RT_RSG_DIST1")[0]

    # A withdrawn reading leaves the same table and row, with a gap in it.
    withdrawn = at("CITY", RT_ACT_MTR=None)
    assert [amount("104"), amount("104", withdrawn), amount("104")] == ["8.00", "18.00", "8.00"]


def test_the_same_gaps_are_searched_for_once(monkeypatch):
    events = [LOAD, *RATES, NO_CONSTRAINTS, at("CITY", DA_SCHD="100")]
    events.append(stated(at("CITY", RT_ACT_MTR="107")))
    assert graded(events, "RT_RSG_DIST1")[0] == "14.00"  # (107 - 100) x 2
    monkeypatch.delattr("shadowsettle.ledger.statement_facts._gaps_in")
    assert graded(events, "RT_RSG_DIST1")[0] == "14.00"
