"""Ex-ante prices, and reports that are not of settlement quality, give way to better ones."""

import json
from itertools import permutations

import pytest
from file_reading import text
from support import (
    DAY,
    apply_all,
    as_bytes,
    cli,
    csv_rows,
    fact,
    generator,
    hub_sale,
    node,
    run,
    write_events,
)

from shadowsettle.engine.grains import Book
from shadowsettle.ledger.entries import read_entry
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.publishing.framing import framed
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.privacy import is_public
from shadowsettle.schemas.errors import BadInput

EX_ANTE, INDICATIVE, LIVE = {"basis": "ex_ante"}, {"basis": "indicative"}, {"preliminary": True}
GRAINS = {
    "day": [{}],
    "hour": [{"hour": 1}],
    "interval": [{"hour": 1, "interval": n} for n in range(1, 13)],
}
SALE = [hub_sale(), fact({"RT_FIN": "10", "DA_FIN": "10"}, hour=1, contract="SALE")]
UNIT = generator("G", zone="Zone 2")
SPIN = [UNIT, fact({"RT_SPIN_CLEARED": "12"}, hour=1, node="G")]


def prices(name, price, grain, **fields):
    return [fact({name: price}, **time, **fields) for time in GRAINS[grain]]


def amount(events, charge, has_run=True):
    ledger = Ledger()
    settlements = apply_all(ledger, [*events, *[run()] * has_run]) or list(ledger.unsettled())
    (final,) = (each for each in settlements[0].finals if each.charge == charge)
    return str(final.amount), final.quality


@pytest.mark.parametrize(
    ("ex_post", "ex_ante"),
    [("hour", "interval"), ("interval", "hour"), ("interval", "interval"), ("day", "hour")],
)
@pytest.mark.parametrize("mark", [LIVE, INDICATIVE])
def test_a_later_ex_ante_price_loses_at_any_grain(ex_post, ex_ante, mark):
    events = [*SALE, *SPIN]
    for name, at in (("RT_LMP_EN", "HUB"), ("RT_SPIN_MCP", "G")):
        events += prices(name, "30", ex_post, node=at, **mark)
        events += prices(name, "80", ex_ante, node=at, **EX_ANTE)
    (settlement,) = apply_all(Ledger(), [*events, run()])
    found = {each.charge: str(each.amount) for each in settlement.finals}
    assert (found["RT_NASSET_EN"], found["RT_ASM_SPIN"]) == ("300.00", "-360.00")


@pytest.mark.parametrize("grain", GRAINS)
def test_ex_ante_prices_alone_give_an_estimate(grain):
    events = [*SALE, *prices("RT_LMP_EN", "80", grain, node="HUB", **EX_ANTE)]
    assert amount(events, "RT_NASSET_EN", has_run=False) == ("800.00", "estimated")
    events = [*SPIN, *prices("RT_SPIN_MCP", "2", grain, node="G", **EX_ANTE)]
    assert amount(events, "RT_ASM_SPIN") == ("-24.00", "estimated")


def test_a_gap_in_ex_post_prices_takes_its_neighbours_and_no_ex_ante_price():
    """BPM-002 9.1.5.1."""
    ex_post = prices("RT_LMP_EN", "30", "interval", node="HUB", **LIVE)[:7]
    events = [*SALE, *ex_post, *prices("RT_LMP_EN", "80", "interval", node="HUB", **EX_ANTE)]
    assert amount(events, "RT_NASSET_EN") == ("300.00", "estimated")


def test_the_ex_post_prices_of_members_and_of_the_zone_beat_a_nodes_ex_ante_one():
    hub = [
        fact({"MEMBER_WEIGHT": "1"}, node="HUB", member="A"),
        fact({"RT_LMP_EN": "30"}, hour=1, node="A"),
        fact({"RT_LMP_EN": "80"}, hour=1, node="HUB", **EX_ANTE),
    ]
    assert amount([*SALE, *hub], "RT_NASSET_EN")[0] == "300.00"
    zone = prices("ZONE_RT_SPIN_MCP", "3", "interval", zone="Zone 2", **LIVE)
    own = prices("RT_SPIN_MCP", "80", "interval", node="G", **EX_ANTE)
    assert amount([*SPIN, *zone, *own], "RT_ASM_SPIN")[0] == "-36.00"


def test_a_zones_day_ahead_price_beats_a_nodes_ex_ante_one():
    events = [UNIT, fact({"DA_SET_SPIN_VOL": "12"}, hour=1, node="G")]
    events.append(fact({"DA_SPIN_MCP": "80"}, hour=1, node="G", **EX_ANTE))
    assert amount(events, "DA_ASM_SPIN") == ("-960.00", "estimated")
    events.append(fact({"ZONE_DA_SPIN_MCP": "3"}, hour=1, zone="Zone 2"))
    assert amount(events, "DA_ASM_SPIN") == ("-36.00", "estimated")


def test_withdrawing_the_ex_post_price_uncovers_the_ex_ante_one():
    given = [("80", EX_ANTE), ("30", LIVE), (None, LIVE)]
    events = [fact({"DA_LMP_EN": price}, hour=1, node="HUB", **mark) for price, mark in given]
    assert amount([*SALE, *events[:2]], "DA_NASSET_EN") == ("300.00", "estimated")
    assert amount([*SALE, *events], "DA_NASSET_EN") == ("800.00", "estimated")


def test_the_basis_of_each_fact_survives_joining_into_a_frame_for_the_log():
    given = [("30", LIVE), ("80", EX_ANTE), ("50", INDICATIVE)]
    events = [fact({"RT_LMP_EN": price}, hour=1, node="HUB", **mark) for price, mark in given]
    ((_, frame),) = framed([read_entry(as_bytes(event)) for event in events])
    assert amount([*SALE, frame], "RT_NASSET_EN")[0] == "300.00"


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (fact({"RT_ACT_MTR": "1"}, node="G", **EX_ANTE), "RT_ACT_MTR is no LMP or MCP"),
        (fact({"RT_LMP_EN": "1"}, node="G", basis="ex_post"), "'indicative' or 'ex_ante'"),
        (fact({"RT_LMP_EN": "1"}, node="G", statement=True, **EX_ANTE), "not go with `basis`"),
    ],
)
def test_only_a_market_price_has_a_basis(event, reason):
    with pytest.raises(BadInput, match=reason):
        read_entry(as_bytes(event))


def hour_one(folder, book, files, charge):
    """The amount of hour 1, which must be the same in any order of the files."""
    paths = [folder / name for name in files]
    for path in paths:
        path.write_text(files[path.name])
    found = set()
    for order in permutations(paths):
        given = write_events(folder / "book.jsonl", book), *order
        result = cli("settle", *given, "--run=S7", "--format=csv", f"--charge={charge}")
        assert result.exit_code == 0, result.stderr
        found |= {(r["amount"], r["quality"]) for r in csv_rows(result) if r["hour"] == "1"}
    (only,) = found
    return only


def lmp_report(title, price):
    return text(title, "03/08/2026", "Node,Type,Value,HE 1", f"HUB,Hub,LMP,{price}")


def five_minute_feed(price):
    rows = [[f"{DAY}T{n // 12:02}:{n % 12 * 5:02}:00", "HUB", price] for n in range(1, 13)]
    return json.dumps({"headers": ["INTERVAL", "CPNODE", "LMP"], "data": rows})


def weekly(price):
    rows = (f"03/08/2026 00:{n * 5:02},HUB,{price},0,0" for n in range(12))
    return text("MKTHOUR_EST,PNODENAME,LMP,CON_LMP,LOSS_LMP", *rows)


def page(price):
    times = {"resolution": "hourly", "start": f"{DAY}T00:00", "end": f"{DAY}T01:00"}
    return json.dumps({"data": [{"timeInterval": times, "node": "HUB", "lmp": price}]})


def consolidated(block, label, **prices):
    body = {block: {"HourAndMin": label, "PricingNode": [{"name": "HUB", **prices}]}}
    return json.dumps({"LMPData": {"RefId": "08-Mar-2026 - Interval 00:05 EST", **body}})


@pytest.mark.parametrize(
    ("market", "name", "content"),
    [
        ("RT", "rt_ex-ante.json", five_minute_feed("80")),
        ("RT", "5min_exante_lmp.csv", weekly("80")),
        ("RT", "a.csv", lmp_report("Realtime Market Ex-Ante LMPs", "80")),
        ("DA", "a.csv", lmp_report("Day Ahead Market ExAnte LMPs", "80")),
        ("DA", "da_exante.json", page("80")),
        ("DA", "a.json", consolidated("DayAheadExAnteLMP", "HE 1", LMP="80")),
    ],
    ids=range(6),
)
def test_no_reader_lets_ex_ante_prices_beat_preliminary_ones(tmp_path, market, name, content):
    files = {name: content, "b.json": five_minute_feed("30") if market == "RT" else page("30")}
    assert hour_one(tmp_path, SALE, files, f"{market}_NASSET_EN") == ("300.00", "estimated")


def reserve_report(*rows, title="Real Time Market MCPs."):
    wide = (",,MCP Type,HE 1", "Miso-Wide,-,GENSPINMCP,1", "Miso-Wide,-,REGMILEAGEMCP,1.25")
    content = text(title, "03/08/2026", *wide, "Pnode,Zone,MCP Type,HE 1", *rows)
    return {"asm_mcp_final.csv": content}


@pytest.mark.parametrize(
    ("five_minute", "expected"),
    [
        ([], "-24.00"),  # 12 x 2
        (prices("RT_SPIN_MCP", "50", "interval", node="G", **LIVE)[:1], "-72.00"),  # 50 + 11 x 2
        (prices("ZONE_RT_SPIN_MCP", "50", "interval", zone="Zone 2", **LIVE)[:2], "-120.00"),
        (prices("RT_SPIN_MCP", "50", "interval", node="G", **EX_ANTE), "-24.00"),
        (prices("ZONE_RT_SPIN_MCP", "50", "interval", zone="Zone 2", **EX_ANTE), "-24.00"),
    ],
)
def test_the_hourly_reserve_report_counts_where_no_five_minute_price_does(
    tmp_path, five_minute, expected
):
    files = reserve_report("G,Zone 1,GENSPINMCP,2", "H,Zone 2,GENSPINMCP,7")
    assert hour_one(tmp_path, SPIN + five_minute, files, "RT_ASM_SPIN") == (expected, "estimated")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["H,Zone 2,GENSPINMCP,7", "I,2,GENSPINMCP,7.0"], ("-84.00", "estimated")),
        (["H,Zone 2,GENSPINMCP,7", "I,Zone 2,GENSPINMCP,8"], ("0.00", "incomplete")),
        (["H,Zone 2,DEMSPINMCP,7", "I,Zone 1,GENSPINMCP,7"], ("0.00", "incomplete")),
    ],
)
def test_a_resource_that_a_report_lacks_takes_the_price_that_its_zone_agrees_on(
    tmp_path, rows, expected
):
    book = [UNIT, fact({"DA_SET_SPIN_VOL": "12"}, hour=1, node="G")]
    files = reserve_report(*rows, title="Dayahead Market MCPs.")
    assert hour_one(tmp_path, book, files, "DA_ASM_SPIN") == expected


MILEAGE = [node("D", "DRR", owner="NORTH"), fact({"ADD_REG_MIL_VOL": "120"}, hour=1, node="D")]
LIVE_MILEAGE = {"live.json": consolidated("FiveMinLMP", "00:05", LMP="1", REGMILEAGEMCP="3")}


@pytest.mark.parametrize(
    ("own", "more", "expected"),
    [
        ([], {}, "-150.00"),  # 120 x 1.25
        ([], LIVE_MILEAGE, "-167.50"),  # 10 x 3 + 110 x 1.25
        (prices("RT_REG_MIL_MCP", "2", "interval", node="D", **LIVE)[:6], {}, "-195.00"),
        (prices("RT_REG_MIL_MCP", "2", "interval", node="D", **EX_ANTE), {}, "-150.00"),
    ],
)
def test_the_market_wide_mileage_price_holds_at_every_resource(tmp_path, own, more, expected):
    files = reserve_report("G,Zone 1,GENSPINMCP,2") | more
    assert hour_one(tmp_path, MILEAGE + own, files, "RT_ASM_REG") == (expected, "estimated")


def test_mileage_with_no_price_is_incomplete():
    assert amount(MILEAGE, "RT_ASM_REG") == ("0.00", "incomplete")


def test_every_owner_may_see_the_steps_that_lead_to_a_zonal_or_market_wide_price():
    for name in ("MARKET_MILEAGE_PRICE", "ZONE_RT_REG_MCP_SETTLING", "RT_REG_MCP_OF_ZONE"):
        assert is_public(CATALOG.determinants[name], Book(DAY), ("G",))


@pytest.mark.parametrize("market", ["RT", "DA"])
def test_one_table_may_hold_both_kinds_of_price(tmp_path, market):
    name = {"RT": "REAL_TIME_HOURLY", "DA": "DAY_AHEAD_HOURLY"}[market]
    rows = (f"{DAY},1,{name}_{kind},HUB,{n}" for kind, n in (("EX_POST", 30), ("EX_ANTE", 80)))
    files = {"a.csv": text("Day,HE,Market,Location,LMP", *rows)}
    files[f"{market}_exante.csv"] = text(f"Day,HE,Node,{market}_LMP_EN", f"{DAY},1,HUB,90")
    assert hour_one(tmp_path, SALE, files, f"{market}_NASSET_EN")[0] == "300.00"
