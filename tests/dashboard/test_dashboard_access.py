"""One asset owner's token gets nothing of another's, and no request passes the guard unasked."""

import io
import re
import zipfile
from time import time

import pytest
from fastapi.testclient import TestClient
from support import DAY, cli, fact, run, write_events
from two_owners import (
    MARKUP,
    SECRETS,
    TOKENS,
    cleared,
    closed_paths,
    events_of,
    opening,
    served,
    sold,
)

from shadowsettle.cli.serve import state_of_files
from shadowsettle.dashboard import tokens, wrong_tokens
from shadowsettle.dashboard.app import build_app, guarded
from shadowsettle.dashboard.guard import Gate
from shadowsettle.dashboard.tokens import Keys, read_tokens
from shadowsettle.readers.choices import NO_CHOICES

pytestmark = [pytest.mark.xdist_group("dashboard"), pytest.mark.usefixtures("uploads_in_a_thread")]
NORTH, MARKET = ({"Authorization": f"Bearer {SECRETS[name]}"} for name in ("north", "market"))
OF_SOUTHCO = ("SOUTH", "7777", "7000", "15554", "14000", "2026-03-20")
ARGUMENTS = {
    "day": DAY,
    "month": DAY[:7],
    "ao": "NORTH",
    "charge": "DA_ASSET_EN",
    "hour": 2,
    "node": "CITY",
}
PRICE_PARTS = dict.fromkeys(("DA_LMP_CG", "DA_LMP_LS", "RT_LMP_CG", "RT_LMP_LS"), "0")
STATEMENT = b"ao,day,charge,hour,amount\nNORTH,2026-03-08,DA_ASSET_EN,2,1.00\n"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    path = tmp_path_factory.mktemp("tokens") / "tokens.toml"
    path.write_text(TOKENS)
    return Keys(read_tokens(path))


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    """A whole market, so that NORTH's share of the uplift is worked from SOUTHCO's load too."""
    events = [
        *opening(),
        fact({"WHOLE_MARKET": "Y", "DA_OCL": "0", "RT_OCL": "0"}),
        fact({"DA_SCHD": "50", "RT_ACT_MTR": "50"}, hour=2, node="CITY"),
        *(fact(PRICE_PARTS, hour=2, node=name) for name in ("CITY", "SOUTHTOWN")),
        run("S7"),
        sold("12"),
        cleared("7000"),
        fact({"RT_ACT_MTR": "many"}, hour=2, node="SOUTHTOWN"),
        run("S14"),
        cleared("1") | {"day": "2026-03-20"},
    ]
    path = write_events(tmp_path_factory.mktemp("desk") / "day.jsonl", events)
    with state_of_files([path], NO_CHOICES) as state:
        yield state


@pytest.fixture(scope="module")
def client(state, keys):
    with served(state, keys, ["desk.example"]) as client:
        yield client


def operations(client):
    for path, methods in client.get("/openapi.json").json()["paths"].items():
        for method, described in methods.items():
            yield method, path, {each["name"]: each for each in described.get("parameters", ())}


def questions(parameters):
    """With only what is required and with all that we have, each in every format."""
    known = {name: ARGUMENTS[name] for name in parameters.keys() & ARGUMENTS}
    required = {name: ARGUMENTS[name] for name, each in parameters.items() if each["required"]}
    formats = parameters["format"]["schema"]["enum"] if "format" in parameters else [None]
    for given in (required, *[known] * (known != required)):
        yield from (given | ({"format": kind} if kind else {}) for kind in formats)


def answer(client, method, path, token, parameters=None):
    body = STATEMENT if method == "post" else None
    with client.stream(method, path, params=parameters, headers=token, content=body) as response:
        client.cookies.clear()
        if response.headers.get("content-type", "").startswith("text/event-stream"):
            return response.status_code, str(next(events_of(response)))
        data = response.read()
    if data.startswith(b"PK"):
        book = zipfile.ZipFile(io.BytesIO(data))
        data = b"".join(book.read(name) for name in book.namelist() if "theme" not in name)
    return response.status_code, data.decode()


def tells_of_southco(text):
    """A clock may hold any digits."""
    text = re.sub(r"\d\d:\d\d:\d\d[.\d]*", "", text)
    return any(each in text for each in OF_SOUTHCO)


def test_every_route_needs_a_token(client, monkeypatch):
    monkeypatch.setattr(wrong_tokens, "LONGEST_SECONDS", 0)
    found = list(operations(client))
    assert len(found) >= 15
    for method, path, _ in found:
        for token in ({}, {"Authorization": f"Bearer {'x' * 40}"}, {"Cookie": "shadowsettle=0"}):
            assert answer(client, method, path, token)[0] == 401, path
        assert answer(client, method, path, {}, {"token": SECRETS["market"]})[0] == 401


def test_no_route_gives_a_token_anything_of_another_owner(client):
    telling = set()
    for method, path, parameters in operations(client):
        for question in questions(parameters):
            status, text = answer(client, method, path, NORTH, question)
            assert status in (200, 204), (path, question, text)
            assert not tells_of_southco(text), (path, question, text)
            is_control = "ao" not in question and question.get("format") in ("json", None)
            if is_control and tells_of_southco(answer(client, method, path, MARKET, question)[1]):
                telling.add(path.removeprefix("/api/"))
            if "ao" in parameters:
                other, nobody = (
                    answer(client, method, path, NORTH, question | {"ao": name})
                    for name in ("SOUTHCO", "NOBODY")
                )
                assert (other[0], other) == (403, nobody), path
    # The same questions do tell of SOUTHCO to a token that may see it.
    assert telling == {
        *("amounts", "summary", "breakdown", "outline", "month"),
        *("comparison", "corrections", "attention"),
    }


def test_a_tree_that_sums_over_the_market_withholds_the_other_owner(client):
    def opened(token):
        place, toggled, seen = ARGUMENTS | {"charge": "RT_RNU"}, [], set()

        for _ in range(4):
            parameters = place | {"toggle": ",".join(toggled)}
            response = client.get("/api/explanation", params=parameters, headers=token)
            toggled += closed_paths(response.json()["tree"], seen)
        return response.text

    assert "SOUTH" in opened(MARKET)
    assert "SOUTH" not in opened(NORTH)


def test_another_owners_node_day_or_statement_is_answered_as_if_there_were_none(client):
    def same_for(method, path, name, values, **more):
        first, second = (answer(client, method, path, NORTH, more | {name: v}) for v in values)
        assert (first[0], first[1].replace(*values)) == second
        return first[0]

    assert same_for("get", "/api/intervals", "node", ("SOUTHTOWN", MARKUP), **ARGUMENTS) == 404
    for path in ("/api/summary", "/api/amounts", "/api/comparison", "/api/breakdown"):
        same_for("get", path, "day", ("2026-03-20", "2026-03-21"), charge="DA_ASSET_EN")
    theirs = STATEMENT.replace(b"NORTH", b"SOUTHCO")
    assert client.post("/api/reconciliation", content=theirs, headers=NORTH).status_code == 403


def test_an_uploaded_price_cannot_be_used_to_work_out_another_owners_volume(client):
    """A dollar more at SOUTHTOWN moves the market's uplift by just SOUTHCO's volume there."""
    table = (
        "ao,day,hour,charge,amount,determinant,node,value\n"
        f"NORTH,{DAY},2,RT_RNU,0,,,\nNORTH,{DAY},2,,,DA_LMP_EN,SOUTHTOWN,3\n"
    )

    def kinds(token):
        found = client.post("/api/reconciliation", content=table, headers=token).json()
        differences = found["statements"][0]["differences"]
        return {cause["kind"] for each in differences for cause in each["causes"]}

    assert ("determinant" in kinds(MARKET), "determinant" in kinds(NORTH)) == (True, False)


def test_the_stream_is_silent_about_another_owners_changes(client, state):
    with client.stream("GET", "/api/stream", headers=NORTH) as stream:
        state.notifications.tell("2026-03-20", ["SOUTHCO"])
        state.notifications.tell("*", [])
        state.notifications.tell(DAY, ["NORTH", "SOUTHCO"])
        first = next(data for name, data in events_of(stream) if name == "changed")
    assert first == {"days": [DAY]}


def test_a_new_route_is_guarded_and_its_failure_names_nothing(state, keys):
    def failing():
        raise KeyError("SOUTHTOWN")

    app = build_app(state, Gate(keys=keys))
    app.add_api_route("/later", failing, include_in_schema=False)
    client = TestClient(guarded(app), "http://localhost", raise_server_exceptions=False)
    assert client.get("/later").status_code == 401
    failed = client.get("/later", headers=NORTH)
    assert (failed.status_code, "SOUTH" in failed.text) == (500, False)


def test_a_session_holds_no_token_cannot_be_widened_and_ends(client, monkeypatch):
    def status(cookie):
        return client.get("/api/status", headers={"Cookie": cookie})

    given = client.post("/api/session", headers=NORTH).headers["set-cookie"]
    client.cookies.clear()
    cookie, *attributes = given.split("; ")
    assert SECRETS["north"] not in given
    assert {"HttpOnly", "SameSite=strict"} <= set(attributes)
    assert status(cookie).json()["owners"] == ["NORTH"]
    assert status(cookie.replace("=0.", "=1.")).status_code == 401
    monkeypatch.setattr(tokens, "time", lambda: time() + 12 * 3600 + 5)
    assert status(cookie).status_code == 401


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "Desk.example", "Origin": "https://desk.example"}, 200),
        ({"Host": "other.example"}, 421),
        ({"Host": "localhost.other.example"}, 421),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ],
)
def test_the_host_and_the_origin_are_checked(client, headers, status):
    response = client.get("/api/status", headers=MARKET | headers)
    assert response.status_code == status
    assert "default-src 'none'; script-src 'self';" in response.headers["content-security-policy"]


@pytest.mark.parametrize("flags", [("--host", "0.0.0.0"), ("--allow-host", "desk.example")])
def test_beyond_loopback_it_does_not_start_without_tokens(flags, monkeypatch):
    monkeypatch.setattr("shadowsettle.cli.serve.listening", lambda *_: pytest.fail("it listened"))
    result = cli("serve", "-", *flags)
    assert (result.exit_code, "give --tokens" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('owners = ["NORTH"]', "", "token 1: needs either owners"),
        ('owners = ["NORTH"]', "owners = []", "token 1: needs either owners"),
        ('owners = ["NORTH"]', 'owners = "NORTH"', "token 1: needs either owners"),
        ('owners = ["NORTH"]', 'owners = ["NORTH"]\nall_owners = true', "token 1: needs either"),
        ('owners = ["NORTH"]', 'owner = ["NORTH"]', "token 1: may hold only"),
        (SECRETS["north"], "0123456789", "token 1: needs a secret of 32 or more"),
        (SECRETS["market"], SECRETS["north"], "token 2: repeats the name or the secret"),
        (f'"{SECRETS["north"]}"', SECRETS["north"], "not valid TOML at line 4"),
        (TOKENS, "", "must hold one or more [[token]] tables"),
    ],
    ids=range(9),
)
def test_a_doubtful_token_file_is_refused_without_quoting_a_secret(tmp_path, old, new, cause):
    (path := tmp_path / "tokens.toml").write_text(TOKENS.replace(old, new))
    result = cli("serve", "-", "--tokens", path)
    assert (result.exit_code, cause in result.stderr) == (2, True)
    assert "0123456789" not in result.stderr
