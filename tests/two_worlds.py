"""Two logs that differ only in what is private to owners other than NORTH.

NORTH's facts, the prices and the market's totals are the same in both. So is the place of each
of those events in the log, since an explanation cites it.
"""

from support import DAY, NO_FEES, as_bytes, contract, fact, generator, node, run, running_changes

from shadowsettle.ledger.entries import read_entry

MARKET_DAY, FOREIGN_DAY = "2026-03-09", "2026-03-20"
_NODES = ("CITY", "SOLD", "BOUGHT", "LENT", "SOUTHTOWN", "EASTTOWN", "SOUTHGEN", "HUB")
_PARTS = dict.fromkeys(("DA_LMP_CG", "DA_LMP_LS", "RT_LMP_CG", "RT_LMP_LS"), "0")
_PRIVATE_EVENTS = 80


def load(name, mw, day=DAY, hour=2):
    return fact({"DA_SCHD": str(mw), "RT_ACT_MTR": str(mw + 1)}, day=day, hour=hour, node=name)


def price(name, dollars, day=DAY):
    values = {"DA_LMP_EN": str(dollars), "RT_LMP_EN": str(dollars + 1)} | _PARTS
    return fact(values, day=day, hour=2, node=name)


def scheduled(name, mw):
    return fact({"DA_FIN": str(mw)}, hour=2, contract=name)


def _owned(name, owner, **fields):
    return node(name, "LZN", owner=owner, lba="AREA", zone="Z1", **fields)


def _passed(seller):
    return contract("PASSED", "IBS", seller=seller, source="HUB", delivery="HUB")


def _private(*events):
    """They take the same room in the log, however many they are."""
    return [*events, *[node("HUB")] * (_PRIVATE_EVENTS - len(events))]


def world(number):
    def either(*choices):
        return choices[number]

    return [*_changes_of_owner(either), *_whole_market(either)]


def _changes_of_owner(either):
    """After S7, NORTH sells SOLD, hands PASSED on, and buys BOUGHT. It shares two contracts."""
    ends = {"source": "SOUTHGEN", "sink": "CITY", "delivery": "SOUTHGEN"}
    others = [_owned("SOUTHTOWN", "SOUTHCO"), _owned("EASTTOWN", "EASTCO")]
    return [
        node("HUB"),
        *(_owned(name, "NORTH") for name in ("CITY", "SOLD", "LENT")),
        _passed("NORTH"),
        contract("SHARED", "IBS", seller="SOUTHCO", buyer="NORTH", **ends),
        contract("OPTION", "GFAOB", seller="SOUTHCO", buyer="NORTH", **ends),
        *_private(
            *either(others, others[::-1]),
            *either([], [node("HUB")]),
            generator("SOUTHGEN", "SOUTHCO", **either({}, {"revision": 3})),
            _owned("BOUGHT", either("SOUTHCO", "EASTCO")),
            load("BOUGHT", either(777, 555)),
            load("SOUTHTOWN", either(70, 90)),
            load("SOUTHGEN", either(-80, -95)),
            *either([], [fact({"DA_RSG_DIST_XMPT": "Y"}, node="SOUTHTOWN")]),
            *either([], [fact({"NAI": "5"}, hour=2, lba="AREA")]),
        ),
        fact(NO_FEES),
        *(price(name, 20) for name in _NODES),
        *(load("CITY", 50), load("SOLD", 10), load("LENT", 3)),
        *(scheduled("PASSED", 5), scheduled("SHARED", 7), scheduled("OPTION", 2)),
        run("S7"),
        *_private(
            _owned("SOLD", either("SOUTHCO", "EASTCO")),
            _passed(either("SOUTHCO", "EASTCO")),
            load("SOLD", either(888, 444)),
            scheduled("PASSED", either(333, 222)),
            *either([], [generator(f"NEW{n}", "EASTCO") | {"to": DAY} for n in range(9)]),
            *either([], [load(f"NEW{n}", -1, hour=h) for n in range(9) for h in range(1, 8)]),
        ),
        _owned("BOUGHT", "NORTH"),
        *(scheduled("SHARED", 8), load("BOUGHT", 4), load("CITY", 51), price("CITY", 21)),
        run("S14"),
        *_private(*either([], [load("SOUTHTOWN", 91), load("SOUTHTOWN", 1, FOREIGN_DAY)])),
    ]


def _whole_market(either):
    """LENT is another's from this day on. Two other owners' loads differ, and not their sum."""
    day = MARKET_DAY
    return [
        fact(NO_FEES | {"WHOLE_MARKET": "Y", "DA_OCL": "0", "RT_OCL": "0"}, day=day),
        fact({"MISO_NI": "1000"}, day=day),
        *(price(name, 20, day) for name in _NODES),
        load("CITY", 50, day),
        *_private(
            _owned("LENT", either("SOUTHCO", "EASTCO")) | {"from": day},
            load("SOUTHTOWN", either(60, 30), day),
            load("EASTTOWN", either(30, 50), day),
            load("LENT", either(10, 20), day),
        ),
        run("S7", day),
        *(price(name, 25, day) for name in _NODES),
        load("CITY", 55, day),
        *_private(
            load("SOUTHTOWN", either(160, 40), day),
            load("EASTTOWN", either(30, 140), day),
        ),
        run("S14", day),
    ]


def later(number):
    """What others send while NORTH listens to the stream."""
    return [load("SOUTHTOWN", 5), load("SOUTHTOWN", 5, "2026-03-21")] * number


def feed(state, events):
    """As a worker would publish them: running amounts, and runs."""
    ledger, runs = state.facts.ledger, []
    for entry in (read_entry(as_bytes(each)) for each in events):
        entry.source = f"event {ledger.next_offset + 1}"
        runs += filter(None, [ledger.apply(entry)])
    state.add_running([(each, 0) for each in running_changes(ledger)])
    for each in runs:
        state.add_run(each, 0)
