"""Small whole-market days with every input given. The numbers are random, and need not clear."""

from fractions import Fraction
from random import Random

from support import contract, fact, node

OWNERS = ["NORTH", "SOUTH", "EAST", "WEST"]
HOURS = [1, 2, 3]
LBAS, ZONES, TIES = ["L1", "L2", "L3"], ["Z1", "Z2"], ["TIE1", "TIE2"]
RESERVES = {
    "REG": ("DA_SET_REG_VOL", "RT_SET_REG_MW"),
    "SPIN": ("DA_SET_SPIN_VOL", "RT_SET_SPIN_MW"),
    "SUPP": ("DA_SET_SUPP_VOL", "RT_SET_SUPP_MW"),
    "STR": ("DA_STR_VOL", "RT_STR_MW"),
    "URC": ("DA_URC_VOL", "RT_URC_VOL"),
    "DRC": ("DA_DRC_VOL", "RT_DRC_VOL"),
}
STATUSES = ["Charge", "Discharge", "Continuous", "Available"]


class RandomMarket:
    def __init__(self, seed):
        self.random = Random(seed)
        self.nodes, self.contracts, self.facts, self._values = {}, {}, [], {}
        self._register_nodes()
        self._register_contracts()
        self._register_rights()
        self._give_the_day()
        for hour in HOURS:
            for name, each in self.nodes.items():
                self._give_prices(name, hour)
                if "asset" in each:
                    self._give_asset(name, each["asset"], hour)
            self._give_contracts(hour)
            self._give_the_market(hour)

    @property
    def events(self):
        whole = fact({"WHOLE_MARKET": "Y"})
        return [*self.nodes.values(), *self.contracts.values(), *self.facts, whole]

    def value(self, name, **place):
        return Fraction(self._values.get((name, *sorted(place.items())), 0))

    def give(self, values, **place):
        """A pair of numbers stands for a random one between them."""
        drawn = {
            name: f"{self.random.randint(v[0] * 1000, v[1] * 1000)}e-3" if type(v) is tuple else v
            for name, v in values.items()
        }
        self.facts.append(fact(drawn, **place))
        self._values |= {(name, *sorted(place.items())): v for name, v in drawn.items()}

    def flag(self, percent):
        return "Y" if self.random.randrange(100) < percent else "N"

    def _register_nodes(self):
        def add(name, kind, number, **fields):
            self.nodes[name] = node(name, kind, zone=ZONES[number % 2], **fields)

        for number, name in enumerate(["HUB", *TIES]):
            add(name, "INT" if name in TIES else "HUB", number)
        assets = ["LOAD"] * 6 + ["GENRES"] * 6 + ["DRR1", "DRR2", "ESR", "ESR", "EAR", "SATOA"]
        for number, asset in enumerate(assets):
            place = {"owner": OWNERS[number % 4], "lba": LBAS[number % 3], "asset": asset}
            place |= {"pool": "P1"} if number % 3 else {}
            add(f"{asset}{number}", "GND", number, **place, residual=number < len(LBAS))
        self.nodes["DRR112"]["host"] = "LOAD0"
        self.nodes["GENRES11"]["dispatchable"] = False
        del self.nodes["LOAD5"]["zone"]

    def _register_contracts(self):
        def add(kind, source, sink, **parties):
            ends = {"seller": source, "buyer": sink}
            owners = {
                party: self.nodes[end].get("owner") or self.random.choice(OWNERS)
                for party, end in ends.items()
                if end
            }
            name = f"{kind}{len(self.contracts)}"
            self.contracts[name] = contract(
                name, kind, source=source, sink=sink, **owners | parties
            )

        add("PHYS", "TIE1", None)
        add("PHYS", None, "TIE2")
        add("PHYS", None, "EAR16", buyer="SOUTH")
        add("PHYS", "TIE2", "TIE1", seller="WEST", buyer="WEST")
        add("HVDC", "TIE1", "TIE2", seller="EAST", buyer="EAST")
        add("PSEUDO", "HUB", "TIE1", delivery="HUB")
        add("GFACO", "GENRES7", "LOAD4")
        add("GFACO", "TIE1", "LOAD3")
        add("GFAOB", "GENRES6", "LOAD1", delivery="HUB")
        add("ECCH", "GENRES8", "LOAD2", delivery="LOAD2")
        for _ in range(6):
            source, sink, delivery = self.random.sample(list(self.nodes), 3)
            add("IBS", source, sink, delivery=delivery)

    def _register_rights(self):
        holders = [{"buyer": owner, "option": n > 3} for n, owner in enumerate(OWNERS * 2)]
        for holder in (*holders, {"held_for": "option_b"}, {"held_for": "carve_out"}):
            source, sink = self.random.sample(list(self.nodes), 2)
            name, mw = f"FTR{len(self.contracts)}", str(self.random.randint(20, 90))
            self.contracts[name] = contract(name, "FTR", source=source, sink=sink, mw=mw, **holder)

    def _give_the_day(self):
        for lba, owner in zip(LBAS, OWNERS, strict=False):
            self.give({"NAI": 0, "NSI": 0, "CA_LOSS": 0}, lba=lba)
            self.give({"LBA_SCHED_24_DIST_MN_OP_CST": (10_000, 90_000)}, ao=owner)
        for zone, percent in zip(ZONES, (35, 65), strict=True):
            self.give({"PCT_CPN_IN_ZN": percent}, node="LOAD5", zone=zone)
            self.give({"RA_ACP": (5, 40), "RA_ZRC_RED_MW": (0, 9)}, zone=zone)
            for owner in OWNERS:
                self.give({"RA_CLR_PRMR": (50, 99), "RA_ZRC": (0, 150)}, ao=owner, zone=zone)
        self.give({"MISC_AMT": (100, 900), "MISC_METHOD": "B", "MISC_SHARE": "LRS"}, **RECORD)
        for lba, share in zip(LBAS, ("0.5", "0.3", "0.2"), strict=True):
            self.give({"VLR_LBA_DIST_FCT": share}, node="GENRES9", lba=lba)
        self.give({"VLR_FL": "Y", "VLR_ALC_FCT": "0.9"}, node="GENRES9")
        self.give({"ICPSL_FCT": "0.125"}, node="LOAD3", lba="L2")
        self.give({"CMC_ALC_FCT": "0.7"}, node="GENRES10", constraint="C1")
        self.give({"ESR_RETAIL_FL": "Y"}, node="ESR14")
        for name in self.contracts:
            if name.startswith("GFACO"):
                flags = {f"PRE_888_{each}": self.flag(50) for each in ("REG", "SPIN", "SUPP")}
                self.give(flags, contract=name)
        self.give({"ENERGY_MKT_RATE": "0.0917", "SCHD_24_ALC_RATE": "0.0143", "NBPT": 30})
        self.give({"FTR_ADMIN_RATE": "0.0111"})
        self.give({"FTR_TXN_RECORD": "12.50"}, ao="NORTH")
        self.give({"FTR_TXN_RECORD": "-12.50"}, ao="EAST")
        for name in self.nodes:
            self.give({"DA_LMP_CG": 0}, node=name)
        self.give({"GFA_AVG_LOSS_PCT": 48, "UNL_CAP_REQ": (20, 200), "RT_OCL": 0, "DA_OCL": 0})

    def _give_prices(self, name, hour):
        lmp = {"LMP_EN": (10, 60), "LMP_CG": (-9, 9), "LMP_LS": (-3, 3)}
        mcp = {f"{product}_MCP": (0, 12) for product in RESERVES}
        real_time = {f"RT_{part}": span for part, span in (lmp | mcp).items()}
        real_time["RT_REG_MIL_MCP"] = (0, 2)
        day_ahead = {f"DA_{part}": span for part, span in (lmp | mcp).items()}
        self.give(day_ahead | real_time | {"FOA_FL": self.flag(15)}, hour=hour, node=name)
        for interval in range(1, 13):
            self.give(real_time, hour=hour, interval=interval, node=name)
        self.give({"CCF": (-1, 1)}, hour=hour, node=name, constraint="C1")
        virtual = {"DA_VSCHD": (-20, 20), "VIRT_ELMP_MWP": (0, 9)}
        self.give(virtual, hour=hour, node=name, ao=self.random.choice(OWNERS))

    def _give_asset(self, name, asset, hour):
        scheduled, metered = {
            "LOAD": ((60, 140), (60, 140)),
            "DRR1": ((-9, 0), (-30, -9)),
            "DRR2": ((10, 20), (10, 20)),
            "ESR": ((-30, 30), (-30, 30)),
            "SATOA": (0, (-9, 9)),
        }.get(asset, ((-140, -40), (-140, -40)))
        here = {"hour": hour, "node": name}
        self.give({"DA_SCHD": scheduled, "RT_ACT_MTR": metered}, **here)
        if asset == "LOAD":
            exempt = self.flag(10 * (name > "LOAD2"))
            self.give({"NDL_DMD_FCST": (60, 140), "LRS_XMPT": exempt, "LMR_VOL": (0, 3)}, **here)
            return
        for interval in range(1, 13):
            output = self.random.choice([0, (-9, 30) if asset in ("ESR", "SATOA") else (5, 140)])
            self.give({"NXE": output}, **here, interval=interval)
        if asset == "ESR":
            statuses = ("DA_CMT_ST", "NDL_CMT_ST", "RT_CMT_ST")
            self.give({each: self.random.choice(STATUSES) for each in statuses}, **here)
        if asset.startswith("DRR"):
            self.give({"DRR_ADJ_MTR": (5, 400), "DA_ECON_MAX": 40}, **here)
        if asset != "SATOA":
            self._give_resource(here)

    def _give_resource(self, here):
        highs = ("NDL_ECON_MAX", "AC_ECON_MAX", "RT_MAX_DSP", "RT_DSP_TARG_EN")
        lows = ("NDL_ECON_MIN", "AC_ECON_MIN", "RT_MIN_DSP")
        small = ("EXE", "DFE", "EEW", "ADD_REG_MIL_VOL", "SHORTFALL_MW", "STR_SHORTFALL_MW")
        dollars = ("MIL_CHARGE_AMT", "REG_MIL_UNDP_AMT", "RT_MIL_POT_MWP", "NRGA", "RTORSGP_IE")
        dollars += ("RTORSGP_EN_REV", "RT_RSG_ENER_REV")
        prices = ("EXP", "EWP", "RT_LMP_CRDEVENT", "RT_LMP_STRDP")
        chances = ("DA_RSG_ELIGIBILITY", "RT_RSG_ELIGIBILITY", "DA_MAP_FL", "RT_ORSGP_FL")
        self.give(
            dict.fromkeys(highs, (90, 150))
            | dict.fromkeys(lows + dollars + prices, (10, 60))
            | dict.fromkeys((*small, *(n for pair in RESERVES.values() for n in pair)), (0, 8))
            | {name: self.flag(50) for name in chances}
            | {name: self.flag(20) for name in ("CANCEL_FL", "FFDF", "FMPTF", "EEEF", "RSG_XMPT")}
            | {"DAMAP_ELIG_RMVL_FL": "Y", "RTORSGP_ELIG_RMVL_FL": "Y", "DAMAP_EN_CON": (-90, 9)}
            | {"PERF_FCT": (0, 1), "RR_FCT": 1, "DA_RSG_PC": (3000, 9000), "RT_RSG_PC": (0, 900)},
            **here,
        )

    def _give_contracts(self, hour):
        names = {
            "PHYS": ("DA_PHYS", "NDL_PHYS", "RT_PHYS"),
            "HVDC": ("DA_PHYS", "RT_PHYS"),
            "IBS": ("DA_FIN", "NDL_FIN", "RT_FIN"),
            "PSEUDO": ("RT_FIN",),
            "GFACO": ("DA_GFACO", "RT_GFACO"),
        }
        for name, each in self.contracts.items():
            if each["kind"] == "FTR":
                continue
            volumes = dict.fromkeys(names.get(each["kind"], ()), (5, 30)) or {"DA_FIN": (20, 80)}
            self.give(volumes, hour=hour, contract=name)

    def _give_the_market(self, hour):
        for lba in LBAS:
            self.give({"NAI": (-30, 20), "NSI": (-30, 20), "CA_LOSS": (1, 9)}, hour=hour, lba=lba)
        self.give({"ATC_CMC_TA_TDR_VOL": (0, 30)}, hour=hour, constraint="C1")
        self.give({"RT_OCL": (500, 900), "DA_OCL": (400, 800)}, hour=hour)
        # MISO monitors the flowgate and asks for room, and its neighbour leaves some unused.
        self.give(
            {"RTO_MON": "MISO", "DA_MW_RESPONSE": (5, 30), "CP_FFE": (80, 99), "CP_RT_MF": (0, 80)}
            | {"CP_DA_SP": (5, 20), "CP_RT_SP": (5, 20)},
            hour=hour,
            flowgate="F1",
        )


RECORD = {"record": "REFUND", "ao": "NORTH"}
