"""Three days of a tiny whole market. The last closes its month, so its runs wait for the others.

Hour 1 collects more congestion than the FTR is owed, and hour 2 less. The month's last day pays
the shortfall out of that surplus, so a correction of any day moves its FTR_MN_ALC.
"""

from random import Random
from typing import NamedTuple

from support import as_bytes, contract, fact, run

DAYS = ("2026-02-26", "2026-02-27", "2026-02-28")
CODES = ("S7", "S14", "S55", "S105")
_BUSY_DAY, _OWNERS, _NODES = "2026-03-10", 250, 24


class Round(NamedTuple):
    """Its facts have revisions, so their order and their repeats must not matter."""

    facts: list
    runs: list
    late: list
    """Sent right behind the runs, and so held back with the one that is deferred."""

    @property
    def events(self):
        return [*self.facts, *self.runs, *self.late]


class Workload:
    def __init__(self, seed):
        self._random, self._revision = Random(f"workload {seed}"), 0
        right = contract("RIGHT", "FTR", buyer="NORTH", source="A", sink="B", mw="10")
        self.opening = [right | {"from": DAYS[0]}, *map(_day, DAYS)]
        self.rounds = [self._round(number, code) for number, code in enumerate(CODES)]

    def file(self, rounds):
        """The events of the first rounds, each once and in order, for `settle`."""
        events = [*self.opening, *(e for each in self.rounds[:rounds] for e in each.events)]
        return b"".join(as_bytes(event) + b"\n" for event in events)

    def _round(self, number, code):
        earlier, last = DAYS[number % 2], DAYS[-1]
        facts = [self._price(day, hour=1) for day in (earlier, last, earlier, last)]
        # It comes and goes, so running amounts have to be withdrawn.
        bid = {"DA_VSCHD": None if number % 2 else "5"}
        facts.append(fact(bid, day=last, hour=3, ao="WEST", node="A", revision=number))
        runs = [run(CODES[number // 2], earlier), run(code, last)]
        return Round(facts, runs, [self._price(last, hour=2)])

    def _price(self, day, hour):
        self._revision += 1
        values = {"DA_LMP_CG": f"{self._random.randint(100, 900) * hour**2}e-2"}
        return fact(values, day=day, hour=hour, node="B", revision=self._revision)


class MarketWorkload(Workload):
    """Adds a day on which many owners bid at many nodes. Each round moves all its prices."""

    def __init__(self, seed):
        super().__init__(seed)
        self.opening.append(_busy(values={"ENERGY_MKT_RATE": "0", "SCHD_24_ALC_RATE": "0"}))
        for node in range(_NODES):
            bids = [
                {"ao": f"OWNER{owner}", "values": {"DA_VSCHD": 1 + (owner + node) % 50}}
                for owner in range(_OWNERS)
            ]
            self.opening.append(_busy(node=f"NODE{node}", rows=bids))

    def _round(self, number, code):
        small = super()._round(number, code)
        prices = [
            {"node": f"NODE{node}", "values": {name: f"{self._random.randint(1, 9999)}e-2"}}
            for node in range(_NODES)
            for name in ("DA_LMP_EN", "RT_LMP_EN")
        ]
        facts = [*small.facts, _busy(revision=number + 1, rows=prices)]
        return Round(facts, [run(code, _BUSY_DAY), *small.runs], small.late)


def _busy(**fields):
    return {"type": "determinant", "day": _BUSY_DAY, **fields}


def _day(day):
    rows = [{"values": {"WHOLE_MARKET": "Y", "FTR_ADMIN_RATE": "0", "ENERGY_MKT_RATE": "0.1"}}]
    rows += [{"node": name, "values": {"DA_LMP_CG": "0", "DA_LMP_EN": "20"}} for name in "AB"]
    for hour, mw in ((1, 12), (2, 3)):
        rows += [
            {"hour": hour, "node": "B", "values": {"DA_LMP_CG": "7"}},
            {"hour": hour, "ao": "SOUTH", "node": "A", "values": {"DA_VSCHD": -mw}},
            {"hour": hour, "ao": "SOUTH", "node": "B", "values": {"DA_VSCHD": mw}},
        ]
    return {"type": "determinant", "day": day, "rows": rows}
