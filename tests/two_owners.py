"""A small day of two owners, and a dashboard that serves it on loopback."""

import json
from contextlib import contextmanager

import httpx2
from support import DAY, NO_FEES, contract, fact, node, run

from shadowsettle.dashboard.app import listening, serving
from shadowsettle.dashboard.guard import Gate

MARKUP = '<img src=x onerror="document.title=1">'
SECRETS = {name: f"{name}-{'0123456789' * 3}" for name in ("north", "market")}
TOKENS = f"""
[[token]]
name = "north"
secret = "{SECRETS["north"]}"
owners = ["NORTH"]

[[token]]
name = "market"
secret = "{SECRETS["market"]}"
all_owners = true
"""


def sold(mw):
    return fact({"RT_FIN": mw}, hour=1, contract="SALE")


def cleared(mw):
    return fact({"DA_SCHD": mw, "RT_ACT_MTR": mw}, hour=2, node="SOUTHTOWN")


def opening():
    """Three amounts that are not zero. SOUTHCO also lacks the totals for its share of uplifts.

    NORTH sells 10 MW in hour 1 at six prices of 24 and six of 36: RT_NASSET_EN is 300.00.
    NORTH's load sells back 4 MWh at 25 in hour 2: DA_ASSET_EN is -100.00.
    SOUTHCO's load buys 7,777 MWh at 2 in hour 2: DA_ASSET_EN is 15,554.00.
    """
    prices = [
        {"interval": n, "values": {"RT_LMP_EN": "24" if n <= 6 else "36"}} for n in range(1, 13)
    ]
    return [
        node("CITY", "LZN", owner="NORTH"),
        node("SOUTHTOWN", "LZN", owner="SOUTHCO"),
        contract("SALE", "IBS", seller="NORTH", source=MARKUP, delivery=MARKUP),
        {"type": "price", "day": DAY, "hour": 1, "node": MARKUP, "rows": prices},
        sold("10"),
        fact({"DA_SCHD": "-4", "RT_ACT_MTR": "-4", "DA_LMP_EN": "25"}, hour=2, node="CITY"),
        fact({"DA_LMP_EN": "2"}, hour=2, node="SOUTHTOWN"),
        cleared("7777"),
        fact(NO_FEES | {"WHOLE_MARKET": "N"}),
    ]


def two_runs():
    """S14 has 12 MW sold, for 360.00, and 7,000 MWh bought, for 14,000.00."""
    return [*opening(), run("S7"), sold("12"), cleared("7000"), run("S14")]


@contextmanager
def served(state, keys=None, names=()):
    gate = Gate(keys=keys, names=frozenset(names))
    with (
        serving(state, gate, listening(gate, 0)) as url,
        httpx2.Client(base_url=url, trust_env=False, timeout=60) as client,
    ):
        yield client


def events_of(response):
    """The name and data of each event of a stream."""
    for line in response.iter_lines():
        if line.startswith("event: "):
            name = line.removeprefix("event: ")
        elif line.startswith("data: "):
            yield name, json.loads(line.removeprefix("data: "))


def closed_paths(step, seen):
    """Of the steps of an explanation that can still be opened. `seen` keeps each kind to one."""
    if step["children"] is not None:
        return [path for child in step["children"] for path in closed_paths(child, seen)]
    key = (step["name"], step["formula"], str(step["place"]))
    is_new = step["child_count"] and key not in seen
    seen.add(key)
    return [step["path"]] if is_new else []
