"""Changing only other owners' private facts changes no byte of any answer to NORTH's token."""

import io
import re
import zipfile
from contextlib import closing, contextmanager
from itertools import product, zip_longest

import pytest
from fastapi.routing import iter_route_contexts
from some_charges import only
from support import DAY, write_events
from two_owners import SECRETS, TOKENS, closed_paths, events_of, served
from two_worlds import FOREIGN_DAY, MARKET_DAY, feed, later, world

from shadowsettle.cli.serve import state_of_files
from shadowsettle.dashboard.app import build_app
from shadowsettle.dashboard.guard import Gate
from shadowsettle.dashboard.state import DashboardState
from shadowsettle.dashboard.tokens import Keys, read_tokens
from shadowsettle.readers.choices import NO_CHOICES
from shadowsettle.service.file_source import FileSource
from shadowsettle.service.intake import Intake

pytestmark = [pytest.mark.xdist_group("dashboard"), pytest.mark.usefixtures("uploads_in_a_thread")]
NORTH, MARKET = ({"Authorization": f"Bearer {SECRETS[name]}"} for name in ("north", "market"))
CHARGES = ["DA_ASSET_EN", "DA_FIN_CG", "RT_NI_DIST"]
# A route is asked with every combination of the first values, and then with each of the second.
VALUES = {
    "day": ([DAY, MARKET_DAY], [FOREIGN_DAY, None]),
    "month": ([DAY[:7]], ["2026-04"]),
    "run": (["S7", "S14"], [None, "provisional", "S55"]),
    "before": (["S7", "S14"], [None, "provisional"]),
    "after": (["S14", "S7"], [None, "provisional"]),
    "ao": (["NORTH"], [None, "SOUTHCO", "EASTCO"]),
    "charge": (CHARGES, ["NO_SUCH"]),
    "hour": ([2], [None, 3]),
    "node": (["CITY", "SOLD"], ["BOUGHT", "LENT", "SOUTHGEN", "NEW1"]),
    "toggle": ([None], ["0"]),
    "format": ([None], ["csv", "xlsx"]),
    "name": (["miso.csv"], []),
    "tolerance": (["0.50"], []),
    "dates": (["day-first"], []),
    "decimal": (["point"], []),
}
# Beside NORTH's own, it makes up figures at other owners' places, to see what they move.
# SOUTHCO's generator can cover an OPTION of 90 MWh in only one of the worlds.
STATEMENT = """ao,hour,charge,amount,determinant,node,contract,lba,value
NORTH,2,DA_ASSET_EN,1.00,,,,,
NORTH,2,,,DA_SCHD,CITY,,,152
NORTH,2,,,DA_FIN,,OPTION,,90
NORTH,2,,,DA_SCHD,SOLD,,,888
NORTH,2,,,DA_SCHD,BOUGHT,,,777
NORTH,2,,,DA_SCHD,NEW1,,,1
NORTH,2,,,DA_FIN,,PASSED,,333
NORTH,2,,,DA_LMP_EN,SOUTHTOWN,,,3
NORTH,,,,DA_RSG_DIST_XMPT,SOUTHTOWN,,,Y
NORTH,2,,,NAI,,,AREA,5
"""
LAST_NEWS = "2026-12-31"
_CLOCKS = re.compile(r'"(now|updated)": ?"[^"]+"')


def routes():
    """From the app itself, so those that `/openapi.json` leaves out are here too."""
    for route in iter_route_contexts(build_app(None, Gate()).routes):
        for method in sorted((getattr(route, "methods", None) or {"GET"}) - {"HEAD"}):
            yield method, route.path, list(parameters_of(getattr(route, "dependant", None)))


def parameters_of(dependant):
    if dependant:
        kinds = ("path", "query", "header", "cookie", "body")
        yield from (each.alias for kind in kinds for each in getattr(dependant, f"{kind}_params"))
        yield from (name for each in dependant.dependencies for name in parameters_of(each))


def questions(names):
    assert set(names) <= set(VALUES), "give VALUES the new parameter"
    combined = [dict(zip(names, e, strict=True)) for e in product(*(VALUES[n][0] for n in names))]
    combined = [e for e in combined if "before" not in e or e["before"] != e["after"]]
    varied = [combined[0] | {name: value} for name in names for value in VALUES[name][1]]
    if "format" in names:
        varied += [combined[-1] | {"format": kind} for kind in VALUES["format"][1]]
    if "before" in names:
        varied += [combined[1] | {"format": "csv"}]
    return [{k: v for k, v in each.items() if v is not None} for each in combined + varied]


@contextmanager
def state_of(source, number, folder):
    if source == "files":
        path = write_events(folder / "book.jsonl", world(number))
        with state_of_files([path], NO_CHOICES) as state:
            assert not state.latest_rejected()
            yield state
    else:
        with closing(DashboardState(source, FileSource(Intake(), keeps_snapshots=True))) as state:
            feed(state, world(number))
            yield state


@contextmanager
def both_worlds(source, folder):
    (folder / "tokens.toml").write_text(TOKENS)
    keys = Keys(read_tokens(folder / "tokens.toml"))
    with (
        only([*CHARGES, "RT_ASSET_EN"]),
        state_of(source, 0, folder) as first,
        state_of(source, 1, folder) as second,
        served(first, keys) as of_first,
        served(second, keys) as of_second,
    ):
        yield [(0, first, of_first), (1, second, of_second)]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    with both_worlds("files", tmp_path_factory.mktemp("worlds")) as worlds:
        yield worlds


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    with both_worlds("book", tmp_path_factory.mktemp("worlds")) as worlds:
        yield worlds


def answer(one_world, method, path, question, token=NORTH):
    """The status, headers and body, without the clock and the session that it goes into."""
    number, state, client = one_world
    body = STATEMENT if method == "POST" else None
    with client.stream(method, path, params=question, headers=token, content=body) as response:
        client.cookies.clear()
        if response.headers.get("content-type", "").startswith("text/event-stream"):
            text = heard(response, state, number)
        elif (data := response.read()).startswith(b"PK"):
            book = zipfile.ZipFile(io.BytesIO(data))
            text = "\n".join(book.read(n).decode() for n in book.namelist() if n.startswith("xl/"))
        else:
            text = data.decode()
    left_out = ("date", "set-cookie", "content-length")
    headers = {name: value for name, value in response.headers.items() if name not in left_out}
    return response.status_code, headers, _CLOCKS.sub("", text)


def heard(response, state, number):
    events, days = events_of(response), set()
    status = next(events)[1] | {"now": None}
    if state.source != "files":
        feed(state, later(number))
    for _ in range(1000 * number):
        state.notifications.tell(FOREIGN_DAY, ["SOUTHCO"])
    state.notifications.tell(LAST_NEWS, ["NORTH"])
    while days.isdisjoint([LAST_NEWS, "*"]):
        days.update(next(events)[1].get("days", ()))
    return f"{status} {sorted(days)}"


def differences(first, second):
    """Where two long answers first part."""
    texts = str(first), str(second)
    if first == second:
        return ""
    place = next(n for n, pair in enumerate(zip_longest(*texts)) if pair[0] != pair[1])
    return "\n".join(text[max(place - 200, 0) : place + 200] for text in texts)


def cases():
    """What is worked from the facts does not depend on how the amounts came, and is asked once."""
    of_facts = ("/api/corrections", "/api/explanation", "/api/intervals", "/api/reconciliation")
    for source, (method, path, names) in product(("files", "book"), list(routes())):
        if source == "files" or path not in of_facts:
            yield pytest.param(source, method, path, names, id=f"{source} {method} {path}")


@pytest.mark.parametrize(("source", "method", "path", "names"), list(cases()))
def test_every_route_answers_alike_in_both_worlds(request, source, method, path, names):
    worlds, statuses = request.getfixturevalue(source), set()
    for question in questions(names):
        first, second = (answer(each, method, path, question) for each in worlds)
        assert not (found := differences(first, second)), f"{question}\n{found}"
        statuses.add(first[0])
    assert 500 not in statuses
    assert statuses & {200, 204} or not path.startswith("/api/")


@pytest.mark.parametrize(
    ("day", "run", "charge"),
    [(DAY, "S7", "DA_ASSET_EN"), (DAY, "S14", "DA_FIN_CG"), (MARKET_DAY, "S14", "RT_NI_DIST")],
)
def test_a_tree_is_alike_in_both_worlds_however_far_it_is_opened(files, day, run, charge):
    place = {"day": day, "run": run, "ao": "NORTH", "charge": charge}
    toggled, seen, more = [], set(), True
    while more and len(toggle := ",".join(toggled)) < 8000:
        first, second = (
            client.get("/api/explanation", params=place | {"toggle": toggle}, headers=NORTH)
            for _, _, client in files
        )
        assert not (found := differences(first.text, second.text)), found
        toggled += (more := closed_paths(first.json()["tree"], seen))
    assert len(toggled) >= 5


def test_the_worlds_differ_to_a_token_for_all_owners(files):
    for day in (DAY, MARKET_DAY):
        first, second = (answer(e, "GET", "/api/amounts", {"day": day}, MARKET) for e in files)
        assert first != second


def test_a_change_of_owner_moves_the_amounts_that_the_owner_had_or_gets(files):
    """At 20 dollars, SOLD had 10 MWh and BOUGHT gets 4. CITY's 50 MWh become 51, at 21 dollars.

    SHARED brings CITY 1 MWh more. With OPTION's 2, that leaves 51 - 8 - 2 = 41 MWh there.
    """
    _, _, client = files[0]
    found = client.get("/api/corrections", params={"day": DAY}, headers=NORTH).json()
    moved = {
        each["what"]: move["delta"]
        for each in found["corrections"]
        for move in each["moved"]
        if move["charge"] == "DA_ASSET_EN"
    }
    assert found["agrees"]
    assert moved == {
        "the registration of node BOUGHT": "80.00",
        "the registration of node SOLD": "-200.00",
        "DA_FIN (SHARED, HE 2)": "-20.00",
        "DA_SCHD (CITY, HE 2)": "20.00",
        "DA_LMP_EN (CITY, HE 2)": "41.00",
    }


def test_an_upload_is_traced_unless_other_owners_inputs_bear_on_the_charge_type(files):
    """At S7, CITY and the two others' 100 MWh each meter 1 more a node: 51 of the market's 154.

    NORTH's share of 1,000 dollars is 331.17. MISO has 2 MWh more at CITY, which cost 20 each.
    """
    _, _, client = files[0]
    table = "charge,hour,amount,determinant,node,value\n"
    table += "DA_ASSET_EN,2,1040,,,\nRT_NI_DIST,,400,,,\n,2,,DA_SCHD,CITY,52\n"
    place = {"day": MARKET_DAY, "run": "S7"}
    answered = client.post("/api/reconciliation", params=place, content=table, headers=NORTH)
    found = {
        each["charge"]: [(cause["what"], cause["amount"]) for cause in each["causes"]]
        for each in answered.json()["statements"][0]["differences"]
    }
    assert found["DA_ASSET_EN"] == [("DA_SCHD (CITY, HE 2)", "40.00")]
    assert found["RT_NI_DIST"] == [
        ("other owners' inputs bear on it, so its determinants are not compared", "68.83")
    ]
