"""A tiny whole market over many days, with all that the charge types of a period read."""

from collections import Counter
from fractions import Fraction
from random import Random

from support import contract, node, run

from shadowsettle.schemas.market_time import days_from, month_end

OF_A_PERIOD = {
    "FTR_MN_ALC", "FTR_YR_ALC", "FTR_MO_TXN", "FTR_ARR_FTR_TXN", "FTR_ARR_ARR_TXN",
    "FTR_ARR_INF_UPL", "FTR_ARR_STG2_DIST", "RT_MVP_DIST", "RT_SCHD_49_DIST",
}  # fmt: skip
OWNERS = ["NORTH", "SOUTH", "EAST"]
HOURS = [1, 12]
MONTHLY_COST, ANNUAL_COST, RDT_CONGESTION = 1000, 13_000, 5000
TIE_IN_MIDWEST = Fraction(3, 5)
NODES = {
    "GEN1": node("GEN1", "GND", owner="NORTH", region="MDW"),
    "GEN2": node("GEN2", "GND", owner="SOUTH", region="SO"),
    "TOWN1": node("TOWN1", "LZN", owner="SOUTH", region="MDW"),
    "TOWN2": node("TOWN2", "LZN", owner="EAST", region="SO"),
    "TIE": node("TIE", "INT"),
}
SCHEDULES = [
    contract("OB", "GFAOB", seller="NORTH", source="GEN1", buyer="SOUTH", sink="TOWN1")
    | {"delivery": "GEN1"},
    contract("CO", "GFACO", seller="SOUTH", source="GEN2", buyer="EAST", sink="TOWN2"),
    contract("OUT", "PHYS", buyer="EAST", sink="TIE"),
    contract("TIED", "PSEUDO", seller="NORTH", source="GEN1", sink="TIE", delivery="TIE"),
    contract("HELD_OB", "FTR", held_for="option_b", source="GEN1", sink="TOWN1", mw="6"),
    contract("HELD_CO", "FTR", held_for="carve_out", source="GEN2", sink="TOWN2", mw="4"),
]  # fmt: skip


class SmallPeriod:
    """Each day has its S7 run, and each month's last day its S55 as well."""

    def __init__(self, seed, first, last):
        self.random, self.days = Random(seed), days_from(first, last)
        self.events = [*NODES.values(), *SCHEDULES]
        # Worked from the inputs alone.
        self.congestion = self.from_neighbours = Fraction()
        self.volumes = Counter()  # By owner and region.
        for day in self.days:
            rows = [{"values": {"WHOLE_MARKET": "Y", "FTR_ADMIN_RATE": "0.01"}}]
            rows += [{"node": "TIE", "values": {"PCT_INT_IN_MDW": str(100 * TIE_IN_MIDWEST)}}]
            rows += [{"node": name, "values": {"DA_LMP_CG": "0"}} for name in NODES]
            rows += [{"hour": hour, **row} for hour in HOURS for row in self._hour()]
            if day == first or day.endswith("-01"):
                self.events += self._rights(day)
            if day.endswith("-01"):
                rows += self._nominations()
            rows += [{"values": self._costs(day)}] if day == month_end(day) else []
            self.events += [{"type": "determinant", "day": day, "rows": rows}, run("S7", day)]
            self.events += [run("S55", day)] if day == month_end(day) else []

    def _hour(self):
        draw = self.random.randint
        taken = {
            "TOWN1": draw(40, 90),
            "TOWN2": draw(40, 90),
            "TIE": draw(0, 20),
            "GEN1": -draw(30, 70),
        }
        taken["GEN2"] = -sum(taken.values())
        cents = {name: draw(-900, 300) if mw < 0 else draw(-300, 900) for name, mw in taken.items()}
        self.congestion += sum(Fraction(mw * cents[name], 100) for name, mw in taken.items())
        for name, mw in taken.items():
            prices = dict.fromkeys(("DA_LMP_CG", "RT_LMP_CG"), f"{cents[name]}e-2")
            yield {"node": name, "values": prices}
            if name != "TIE":
                yield {"node": name, "values": {"DA_SCHD": mw, "RT_ACT_MTR": mw}}
        grandfathered, carved_out, tied, room = draw(2, 9), draw(2, 9), draw(0, 9), draw(0, 5)
        yield {"contract": "OB", "values": {"DA_FIN": grandfathered}}
        yield {"contract": "CO", "values": {"DA_GFACO": carved_out, "RT_GFACO": carved_out}}
        yield {"contract": "OUT", "values": {"DA_PHYS": taken["TIE"], "RT_PHYS": taken["TIE"]}}
        yield {"contract": "TIED", "values": {"RT_FIN": tied}}
        yield {"flowgate": "SEAM", "values": {"DA_MW_RESPONSE": -room, "MISO_DA_SP": 3}}
        self.from_neighbours += 3 * room
        self.volumes["SOUTH", "MDW"] += taken["TOWN1"] - grandfathered
        self.volumes["EAST", "SO"] += taken["TOWN2"] - carved_out
        for owner, mw in (("EAST", taken["TIE"]), ("NORTH", tied)):
            self.volumes[owner, "MDW"] += mw * TIE_IN_MIDWEST
            self.volumes[owner, "SO"] += mw * (1 - TIE_IN_MIDWEST)

    def _rights(self, day):
        draw, choice = self.random.randint, self.random.choice

        # November's few FTRs leave a surplus, which pays a part of the other months' shortfalls.
        sizes = (1, 9) if day[5:7] == "11" else (15, 40)

        def right(name, kind, **fields):
            term = {"from": f"{day[:7]}-01", "to": month_end(day)}
            path = {"source": choice(["GEN1", "GEN2"]), "sink": choice(["TOWN1", "TOWN2", "TIE"])}
            return contract(f"{name} {day}", kind, **term, **path, **fields)

        for peak in ("on", "off"):
            for owner, stage in zip(OWNERS, ("1AF", "1B", "1BIF"), strict=True):
                name, held = f"{owner} {peak}", {"buyer": owner, "peak": peak}
                for auction, cost in (("monthly", draw(1, 9)), ("annual", draw(300, 900))):
                    terms = {"auction": auction, "cost": cost, "option": draw(0, 3) == 0}
                    yield right(f"{name} {auction}", "FTR", **held, **terms, mw=draw(*sizes))
                yield right(name, "ARR", **held, stage=stage, mw=draw(9, 30), price=-draw(9, 40))
            for region in ("MDW", "SO"):
                terms = {"held_for": "mvp", "region": region, "peak": peak, "stage": "1AF"}
                yield right(f"MVP {region} {peak}", "ARR", **terms, mw=3, price=-draw(9, 40))

    def _nominations(self):
        for peak in ("on", "off"):
            for owner in OWNERS:
                values = {"AO_AZ_CAP_SHIFT": self.random.randint(31, 60), "AO_AZ_ALC_SHIFT": 30}
                yield {"ao": owner, "peak": peak, "values": values}
            # So that each planning area has somebody to pay for its infeasible rights.
            shifted = {"ARR_RLS_LTTR_MW": 1, "SPA_ARR_RLS_LTTR_MW": 1}
            yield {"ao": "SOUTH", "peak": peak, "values": shifted}

    def _costs(self, day):
        values = {"MONTHLY_COST_AMT": MONTHLY_COST, "MECSF_PCT": 60, "NB_IMPORT_PCT": 40}
        values |= {"MIDWEST_IMP_PCT": 30, "SOUTH_IMP_PCT": 70}
        if day.endswith("-12-31"):
            values |= {"ANNUAL_COST_AMT": ANNUAL_COST, "RDT_EXCESS_CONG": RDT_CONGESTION}
            values |= {"MDW_NB_IMP_PCT_YR": "0.25", "SO_NB_IMP_PCT_YR": "0.75"}
        return values
