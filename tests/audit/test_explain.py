"""Explanations: their formulas, their arithmetic, their leaves, and what they withhold."""

import ast
import operator
import re
from fractions import Fraction

import pytest
import scenario_tables
from some_charges import only
from statements import with_sources
from support import DAY, cli, fact, generator, node, run, sale, write_events

from shadowsettle.audit.changes import changes_between
from shadowsettle.audit.confidential_changes import confidential_changes
from shadowsettle.audit.explanation import explain

SIGNS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}
ARITHMETIC = re.compile(r"([-+*/(), ]|[0-9]+(\.[0-9]+)?(?![0-9.])|min|max|abs)+")
LOAD = [
    node("CITY", "LZN", owner="NORTH"),
    fact({"DA_SCHD": "100"}, hour=2, node="CITY"),
    fact({"RT_ACT_MTR": "104"}, hour=2, node="CITY", revision=1),
    fact({"RT_LMP_EN": "30"}, hour=2, node="CITY"),
]


def walk(step, seen=None, most_children=None):
    seen = set() if seen is None else seen
    identity = (step.name, step.formula, *step.place.items(), step.hour, step.interval, step.value)
    if identity not in seen:
        seen.add(identity)
        yield step
        for make in step.below[: None if step.hour is None else most_children]:
            yield from walk(make(), seen, most_children)


def computed(text, tree=None):
    tree = tree or ast.parse(text, mode="eval").body
    if isinstance(tree, ast.Constant):
        return Fraction(ast.get_source_segment(text, tree))
    if isinstance(tree, ast.UnaryOp):
        return -computed(text, tree.operand)
    if isinstance(tree, ast.Call):
        function = {"min": min, "max": max, "abs": abs}[tree.func.id]
        return function(*(computed(text, each) for each in tree.args))
    combine = SIGNS.get(type(tree.op), operator.truediv)
    return combine(computed(text, tree.left), computed(text, tree.right))


def explained(tmp_path, events, *arguments):
    path = write_events(tmp_path / "day.jsonl", events)
    with only(["RT_ASSET_EN", "RT_NASSET_EN"]):
        result = cli("explain", path, *arguments)
    result.text = result.output.replace(str(tmp_path) + "/", "")
    return result


def first_of_each_file():
    by_file = {}
    for scenario in scenario_tables.load():
        by_file.setdefault(scenario.name.partition(":")[0], scenario)
    return by_file.values()


@pytest.mark.parametrize("scenario", first_of_each_file(), ids=lambda scenario: scenario.name)
def test_the_tree_starts_at_the_worked_amount_and_its_arithmetic_holds(scenario):
    with only(scenario.charges):
        ledger = with_sources(scenario.events)
    checked = 0
    for (day, code, charge, ao, hour), (amount, quality, _) in list(scenario.expected.items())[:2]:
        root = explain(ledger.snapshot(day, code), ao, charge, None if hour == "day" else int(hour))
        assert (Fraction(root.value), root.quality) == (Fraction(amount), quality)
        for step in walk(root, most_children=6):
            assert step.below or step.source or step.working, step
            working = re.sub(r"^(if (?:(?!if ).)*? (then|\.\.\. else) )+", "", step.working)
            is_cut_short = "..." in working + step.value
            working, value = (text.replace("...", "") for text in (working, step.value))
            if ARITHMETIC.fullmatch(working) and ARITHMETIC.fullmatch(value):
                places = re.search(r"rounded to (\d+) places", step.formula)
                slack = Fraction(1, 2 * 10 ** int(places[1])) if places else 0
                slack += Fraction(1, 100) if is_cut_short else 0
                assert abs(computed(working) - Fraction(value)) <= slack, step
                checked += 1
    assert checked


def test_an_hour_shows_formulas_values_sections_and_the_line_and_revision_of_each_fact(tmp_path):
    correction = fact({"RT_ACT_MTR": "106.5"}, hour=2, node="CITY", revision=3)
    stale = fact({"RT_ACT_MTR": "1"}, hour=2, node="CITY", revision=2)
    events = [*LOAD, run("S7"), correction, stale, run("S14")]
    asked = ["--ao", "NORTH", "--charge", "rt_asset_en", "--hour", 2]

    late, early = (explained(tmp_path, events, *asked, *more).text for more in ([], ["--run=S7"]))

    assert "RT_ASSET_EN_HR (NORTH, HE 2) = 195.00 $  [D.1.3]" in late
    assert "= RT_ASSET_VOL * RT_LMP_EN + FOA_LOAD_ADJ\n" in late
    assert "= 6.5 * 30 + 0.00\n" in late
    assert "RT_ACT_MTR (CITY, HE 2) = 106.5 MWh  [D.1.1]  day.jsonl:6, revision 3" in late
    assert "DA_SCHD (CITY, HE 2) = 100 MWh  [B.1.2]  day.jsonl:2\n" in late
    assert "= Y  registered at day.jsonl:1" in late
    assert "RT_ACT_MTR (CITY, HE 2) = 104 MWh  [D.1.1]  day.jsonl:3, revision 1" in early


def test_a_missing_price_and_a_given_figure_are_leaves(tmp_path):
    events = [*LOAD[:2], fact({"RT_BLL_MTR": "90"}, hour=2, node="CITY")]
    text = explained(tmp_path, events, "--ao=NORTH", "--charge=RT_ASSET_EN", "--hour=2").text
    assert "RT_BLL_MTR (CITY, HE 2) = 90 MWh  [D.1.2]  day.jsonl:3" in text
    assert re.search(r"RT_LMP_EN \(CITY, HE 2\) = missing .* missing RT_LMP_EN  not given", text)


def test_a_row_of_a_frame_and_a_filled_price_lead_to_their_facts(tmp_path):
    events = sale()
    del events[2]["rows"][11]
    text = explained(tmp_path, [*events, run()], "--ao=NORTH", "--charge=RT_NASSET_EN").text
    (last,) = re.findall(r"RT_LMP_EN_INT \(HUB, HE 1 interval 12\).*", text)
    assert last.endswith("estimated  day.jsonl:3 rows[10]")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--ao=NORT", "--charge=RT_ASSET_EN"], "the nearest known one is NORTH"),
        (["--ao=NORTH", "--charge=RT_ASET_EN"], "the nearest known one is RT_ASSET_EN"),
        (["--ao=NORTH"], "give --ao and --charge, or --since"),
        (["--since=S55"], f"{DAY} has had no S55"),
    ],
)
def test_a_wrong_question_says_what_is_wrong(tmp_path, arguments, message):
    result = explained(tmp_path, LOAD, *arguments)
    assert (result.exit_code, message in result.text) == (2, True)


def test_between_runs_each_changed_fact_has_the_amounts_that_it_moved(tmp_path):
    events = [
        *LOAD,
        run("S7"),
        fact({"RT_ACT_MTR": "110"}, hour=2, node="CITY", revision=2),
        fact({"RT_LMP_EN": "31"}, hour=2, node="CITY"),
        fact({"DA_SCHD": "100.0"}, hour=2, node="CITY"),
        fact({"RT_LMP_EN": "99"}, hour=5, node="CITY"),
        run("S14"),
    ]
    # 6 MWh more at $30, and then $1 more on 10 MWh.
    assert explained(tmp_path, events, "--since=S7", "--charge=RT_ASSET_EN").text.splitlines() == [
        f"{DAY}: from S7 to S14",
        "RT_ACT_MTR (CITY, HE 2)",
        "  104 -> 110  day.jsonl:6, revision 2",
        "  moved NORTH RT_ASSET_EN by +180.00 (HE 2 +180.00)",
        "RT_LMP_EN (CITY, HE 2)",
        "  30 -> 31  day.jsonl:7",
        "  moved NORTH RT_ASSET_EN by +10.00 (HE 2 +10.00)",
        "In all: +190.00",
    ]
    assert "not given -> 99  day.jsonl:9\n  moved no amount" in (
        explained(tmp_path, events, "--since=S7").text
    )


def test_a_new_owner_moves_the_amount_from_the_old_one(tmp_path):
    events = [*LOAD, run("S7"), node("CITY", "LZN", owner="SOUTH")]
    assert explained(tmp_path, events, "--since=S7", "--charge=RT_ASSET_EN").text.splitlines() == [
        f"{DAY}: from S7 to provisional",
        "the registration of node CITY  day.jsonl:6",
        "  moved NORTH RT_ASSET_EN by -120.00 (HE 2 -120.00)",
        "  moved SOUTH RT_ASSET_EN by +120.00 (HE 2 +120.00)",
        "In all: 0.00",
    ]


def test_a_confidential_tree_holds_nothing_of_another_owner():
    events = [
        *LOAD,
        node("SECRET", "LZN", owner="SOUTH"),
        generator("PLANT", owner="SOUTH"),
        fact({"RT_ACT_MTR": "777.123"}, hour=2, node="SECRET"),
        fact({"WHOLE_MARKET": "Y", "MISO_NI": "100"}),
    ]
    snapshot = with_sources(events).snapshot(DAY)
    open_, closed = (
        repr(list(walk(explain(snapshot, "NORTH", "RT_NI_DIST", confidential=is_closed))))
        for is_closed in (False, True)
    )
    for secret in ("SECRET", "SOUTH", "777.123"):
        assert secret in open_
        assert secret not in closed
    assert "881.123" in closed  # The market's total is public.


def test_confidential_changes_withhold_what_an_asset_had_under_its_last_owner():
    seller = [node("TOWN", "LZN", owner="SOUTH"), fact({"RT_ACT_MTR": "777"}, hour=2, node="TOWN")]
    sold = [node("TOWN", "LZN", owner="NORTH"), fact({"RT_ACT_MTR": "5"}, hour=2, node="TOWN")]
    with only(["RT_ASSET_EN"]):
        ledger = with_sources([*LOAD, *seller, run("S7"), *sold])
        both = ledger.snapshot(DAY, "S7"), ledger.snapshot(DAY)
        assert "before='777'" in repr(changes_between(*both, "NORTH"))
        assert "777" not in repr(confidential_changes(*both, "NORTH"))


def test_an_hour_that_is_given_anew_by_the_interval_is_one_change(tmp_path):
    rows = [{"interval": n, "values": {"RT_LMP_EN": "30"}} for n in range(1, 13)]
    anew = {"type": "price", "day": DAY, "hour": 2, "node": "CITY", "rows": rows}
    events = [*LOAD, run("S7"), fact({"RT_LMP_EN": None}, hour=2, node="CITY"), anew]
    text = explained(tmp_path, events, "--since=S7").text
    assert re.findall("^RT_LMP_EN.*|moved.*", text, re.MULTILINE) == [
        "RT_LMP_EN (CITY), 13 values",
        "moved no amount",
    ]


def test_changes_are_made_in_the_order_that_they_came():
    price = fact({"RT_LMP_EN": "40"}, hour=1, node="HUB")
    volume = fact({"RT_FIN": "12"}, hour=1, contract="SALE")
    first = [*sale()[:2], fact({"RT_LMP_EN": "30"}, hour=1, node="HUB"), run("S7")]
    for later, deltas in (
        ([price, volume], ["100.00", "80.00"]),
        ([volume, price], ["60.00", "120.00"]),
    ):
        ledger = with_sources([*first, *later, run("S14")])
        changes = changes_between(*(ledger.snapshot(DAY, code) for code in ("S7", "S14")))
        moved = (m for each in changes for m in each.moved if m.charge == "RT_NASSET_EN" and m.hour)
        assert [str(each.delta) for each in moved] == deltas
