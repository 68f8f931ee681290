"""An estimate is a fact of the lowest rank, whoever made it."""

import json
from itertools import permutations
from operator import attrgetter

import pytest
from statements import with_sources
from support import DAY, apply_all, as_bytes, contract, fact, generator, node, run, running_changes

from shadowsettle.audit.changes import changes_between
from shadowsettle.audit.explanation import explain
from shadowsettle.audit.tree_lines import Outline
from shadowsettle.ledger.entries import read_entry
from shadowsettle.ledger.finals import packed, unpacked
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.rules.estimates.rates import RATES
from shadowsettle.schemas.amounts import Position, checksum
from shadowsettle.schemas.codec import encode
from shadowsettle.schemas.errors import BadInput
from shadowsettle.state.store import Store

BASIS = "mean of 2026-03-01 to 2026-03-07"
TOWN = node("TOWN", "LZN", owner="MUNI", lba="L1")


def at(values, **fields):
    return fact(values, hour=9, node="TOWN", **fields)


def estimate(values, **fields):
    return fact(values, estimate=BASIS, **fields)


BOOK = [TOWN, at({"DA_SCHD": "100", "RT_ACT_MTR": "110", "RT_LMP_EN": "40"})]
FEE = estimate({"ENERGY_MKT_RATE": "0.09"}, hour=9)


def final(events, charge):
    (settlement,) = apply_all(Ledger(), [*events, run()])
    return next(each for each in settlement.finals if each.charge == charge)


def graded(events, charge):
    found = final(events, charge)
    return str(found.amount), found.quality, found.estimates


def test_an_amount_names_the_estimates_that_it_rests_on():
    assert graded([*BOOK, FEE], "DA_ADMIN") == ("9.00", "estimated", ("ENERGY_MKT_RATE",))
    assert final([*BOOK, FEE], "DA_ADMIN").hours[0].estimates == ("ENERGY_MKT_RATE",)


@pytest.mark.parametrize(
    ("fields", "quality"),
    [
        ({}, "complete"),
        ({"hour": 9}, "complete"),
        ({"preliminary": True}, "estimated"),
        ({"statement": True}, "complete"),
    ],
)
def test_any_real_figure_displaces_it_in_either_order(fields, quality):
    for events in permutations([FEE, fact({"ENERGY_MKT_RATE": "0.07"}, **fields)]):
        assert graded([*BOOK, *events], "DA_ADMIN") == ("7.00", quality, ())


def test_a_formula_of_real_inputs_displaces_it():
    events = [
        *BOOK,
        fact({"MISO_RT_RNU": "1000"}),
        estimate({"MISO_LRS_FCT": "0.5"}, ao="MUNI", hour=9),
    ]
    assert graded(events, "RT_RNU") == ("500.00", "estimated", ("MISO_LRS_FCT",))
    assert graded([*events, fact({"MISO_LRS_VOL": "11000"})], "RT_RNU") == ("10.00", "complete", ())


def test_a_pools_real_factor_displaces_an_estimate_for_its_lba():
    events = [*BOOK, fact({"MISO_LOSS_SURPLUS": "-1000"}), fact({"LP_WDR_MTR": "1100"}, pool="L1")]
    events += [estimate({"LP_FCT": "0.5"}, lba="L1")]
    assert graded(events, "RT_LOSS_DIST") == ("-50.00", "estimated", ("LP_FCT_LBA",))
    events += [fact({"LP_FCT": "0.2"}, pool="L1")]
    assert graded(events, "RT_LOSS_DIST") == ("-20.00", "complete", ())


@pytest.mark.parametrize(
    ("real", "expected"),
    [
        (fact({"MISO_NI": "0"}), ("800.00", "estimated", ("RT_ACT_MTR",))),
        (at({"RT_ACT_MTR": "105"}, preliminary=True), ("200.00", "estimated", ())),
        (at({"RT_ALT_MTR": "105"}), ("200.00", "estimated", ())),
        (at({"RT_BLL_MTR": "105"}, statement=True), ("200.00", "complete", ())),
        (at({"RT_TEL_VOL": "105"}), ("200.00", "estimated", ("RT_ACT_MTR",))),
    ],
)
def test_an_estimated_meter_gives_way_to_any_reading(real, expected):
    events = [TOWN, at({"DA_SCHD": "100", "RT_LMP_EN": "40"}), real]
    events += [at({"RT_ACT_MTR": "120"}, estimate="like days")]
    assert graded(events, "RT_ASSET_EN") == expected


def test_a_rate_per_mwh_counts_only_where_the_formula_lacks_an_input():
    events = [*BOOK, fact({"RT_RNU_PER_MWH": "0.5"})]
    assert graded(events, "RT_RNU") == ("55.00", "estimated", ("RT_RNU_PER_MWH",))
    events += [fact({"RT_RNU_PER_MWH": "0.3"}, ao="MUNI")]
    assert graded(events, "RT_RNU")[0] == "33.00"
    events += [fact({"MISO_RT_RNU": "1000", "MISO_LRS_VOL": "11000"})]
    assert graded(events, "RT_RNU") == ("10.00", "complete", ())


def test_a_rate_does_not_hide_a_missing_meter():
    events = [TOWN, at({"DA_SCHD": "100"}), fact({"RT_RNU_PER_MWH": "0.5"})]
    assert final(events, "RT_RNU").missing == ("RT_ACT_MTR",)


def test_running_amounts_follow_an_estimate_and_its_withdrawal():
    ledger = Ledger()

    def fee_after(*events):
        apply_all(ledger, events)
        (found,) = [each for each in running_changes(ledger) if each.charge == "DA_ADMIN"]
        return str(found.amount), found.quality, found.estimates, found.nodes[0].estimates

    assert fee_after(*BOOK) == ("0.00", "incomplete", (), ())
    assert fee_after(FEE) == ("9.00", "estimated", *[("ENERGY_MKT_RATE",)] * 2)
    assert fee_after(estimate({"ENERGY_MKT_RATE": None}, hour=9)) == ("0.00", "incomplete", (), ())
    assert fee_after(fact({"DA_ADMIN_PER_MWH": "0.1"}))[:2] == ("10.00", "estimated")


def test_records_have_the_field_only_if_they_rest_on_an_estimate():
    ledger = Ledger()
    apply_all(ledger, [*BOOK, FEE])
    for each in ledger.provisional_changes(Position(partition=0, offset=0)):
        assert encode(each.read()) == each.data
        assert (b"estimates" in each.data) == ("_ADMIN" in each.key)
    (estimated,) = apply_all(ledger, [run()])
    assert unpacked(packed(estimated.finals)) == estimated.finals
    (firm,) = apply_all(Ledger(), [*BOOK, fact({"ENERGY_MKT_RATE": "0.09"}), run()])
    assert not any(b"estimates" in encode(each) for each in firm.finals)
    assert checksum(firm.finals) == checksum(estimated.finals)


def test_a_stored_day_keeps_its_estimates_and_their_basis():
    ledger = Ledger(store := Store())
    apply_all(ledger, [*BOOK, FEE])
    ledger.save()
    ledger.forget()
    assert store.segments(DAY)
    assert f"estimate: {BASIS}" in sources(ledger.snapshot(DAY), "DA_ADMIN")


def sources(snapshot, charge):
    return {line.step.source for line in Outline().lines(explain(snapshot, "MUNI", charge, 9))}


def test_explain_names_the_basis_of_a_figure_a_rate_and_a_meter():
    events = [TOWN, at({"DA_SCHD": "100"}), FEE, at({"RT_ACT_MTR": "110"}, estimate="like days")]
    ledger = with_sources([*events, fact({"RT_RNU_PER_MWH": "0.5"}, ao="MUNI", estimate="March")])
    assert f"estimate: {BASIS} (line 3)" in sources(ledger.snapshot(DAY), "DA_ADMIN")
    found = sources(ledger.snapshot(DAY), "RT_RNU")
    assert {"estimate: like days (line 4)", "estimate: March (line 5)"} <= found


def test_a_changed_estimate_is_a_cause_of_a_delta():
    revised = estimate({"ENERGY_MKT_RATE": "0.1"}, hour=9)
    ledger = with_sources([*BOOK, FEE, run(), revised, run("S14")])
    (change,) = changes_between(ledger.snapshot(DAY, "S7"), ledger.snapshot(DAY, "S14"))
    moved = {each.charge: str(each.delta) for each in change.moved if each.hour}
    assert moved == {"DA_ADMIN": "1.00", "RT_ADMIN": "0.10"}


def test_an_estimate_adds_no_row_to_the_day():
    stranger = [generator("ELSEWHERE", owner=None), estimate({"MISO_LRS_FCT": "1"}, ao="OTHER")]
    (settlement,) = apply_all(Ledger(), [*BOOK, *stranger, fact({"MISO_RT_RNU": "9"}), run()])
    assert {each.ao for each in settlement.finals} == {"MUNI"}


@pytest.mark.parametrize(
    ("event", "problem"),
    [
        (at({"DA_SCHD": "5"}, estimate="x"), "DA_SCHD is no figure that a day can lack"),
        (FEE | {"revision": 0}, "revision: must not go with `estimate`"),
        (FEE | {"statement": True}, "statement: must not go with `estimate`"),
        (at({"RT_ACT_MTR": "5"}, interval=1, estimate="x"), "interval: must not go with"),
        (FEE | {"estimate": ""}, "estimate"),
        (FEE | {"estimate": True}, "estimate"),
    ],
)
def test_a_wrong_estimate_is_refused(event, problem):
    with pytest.raises(BadInput, match=problem):
        read_entry(as_bytes(event))


def test_rows_of_one_frame_may_differ_in_being_estimates():
    rows = [{"hour": 9, "values": {"NBPT": "1"}, "estimate": each} for each in ("a", None, "b")]
    entry = read_entry(json.dumps({"type": "determinant", "day": DAY, "rows": rows}).encode())
    assert [block.rank.is_estimate for block in entry.blocks] == [True, False, True]


@pytest.mark.parametrize(
    "rate",
    [each for each in RATES if not each.term and each.charge != "RT_MVP_DIST"],
    ids=attrgetter("name"),
)
def test_every_charge_type_with_a_rate_is_completed_by_it(rate):
    right = contract("R", "FTR", buyer="MUNI", source="A", sink="B", mw="10")
    found = final([*BOOK, right, fact({rate.name: "1"})], rate.charge)
    volume = {"DA": 100, "FTR": 240}.get(rate.charge.partition("_")[0], 110)
    is_of_deviation = rate.charge in ("RT_ADMIN", "RT_SCHD_24_ALC", "RT_RSG_DIST1", "RT_DRR_UPL")
    assert (found.amount, found.missing) == (10 if is_of_deviation else volume, ())
    assert found.estimates == (rate.name,)
