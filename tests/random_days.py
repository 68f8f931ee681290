"""Seeded random events over a small book, which between them reach every determinant."""

from support import DAY, contract, fact, node

from shadowsettle.engine.determinants import Unit
from shadowsettle.engine.grains import Step
from shadowsettle.rules.catalog import CATALOG

NAMES = {
    "ao": ["NORTH", "SOUTH"],
    "node": ["A", "B", "C", "D"],
    "member": ["A", "B", "C", "D"],
    "contract": ["K1", "K2", "K3"],
    **{name: ["X", "Y"] for name in ("constraint", "zone", "source_zone", "lba", "pool")},
    **{name: ["X"] for name in ("flowgate", "record")},
    "peak": ["on", "off"],
    "region": ["MDW", "SO"],
}
HOURS = [1, 2, 3, 24]
GIVABLE = [CATALOG.determinants[name] for name in sorted(CATALOG.names)]
# The inputs that switch whole formulas on come up far more often than the rest.
COMMON = [
    CATALOG.determinants[name]
    for name in [
        "RT_LMP_EN", "RT_PHYS", "DA_PHYS", "RT_FIN", "DA_GFACO", "DA_LMP_EN", "DA_SCHD",
        "DA_URC_VOL", "RT_URC_VOL", "RT_URC_MCP", "DA_RSG_ELIGIBILITY", "DA_RSG_PC",
        "RT_RSG_ELIGIBILITY", "RT_RSG_PC", "WHOLE_MARKET", "RT_ACT_MTR", "NXE", "CCF", "DA_VSCHD",
        "ENERGY_MKT_RATE", "SHORTFALL_MW", "MISC_AMT", "MISC_METHOD", "MISC_SHARE",
        "AO_FTR_PRF", "DA_LMP_CG",
    ]
]  # fmt: skip
ASSETS = ["GENRES", "GENRES", "LOAD", "LOAD", "DRR1", "DRR2", "ESR", "EAR", "SATOA", None]
KINDS = ["PHYS", "PHYS", "IBS", "GFACO", "HVDC", "GFAOB", "PSEUDO", "FTR"]


def random_registration(random, name):
    owner, other = random.sample(NAMES["ao"], 2)
    if name in NAMES["node"]:
        return random_node(random, name, owner)
    source, sink = random.sample(NAMES["node"], 2)
    kind = random.choice(KINDS)
    buyer = owner if kind in ("HVDC", "FTR") else random.choice([other, None])
    ends = {"source": source, "sink": sink, "delivery": source}
    return contract(name, kind, seller=owner, buyer=buyer, **ends)


def random_node(random, name, owner):
    if not (asset := random.choice(ASSETS)):
        return node(name, "INT")
    another = random.choice([each for each in NAMES["node"] if each != name])
    extra = random.choice([{}, {}, {"aggregate": another}, {"host": another}, {"residual": True}])
    extra = extra or {"bus": "X"}
    place = {"lba": random.choice(NAMES["lba"]), "zone": random.choice([*NAMES["zone"], None])}
    return node(name, "GND", owner=owner, asset=asset, **place, **extra)


def random_book(random):
    return [random_registration(random, name) for name in NAMES["node"] + NAMES["contract"]]


def random_value(random, determinant):
    if random.random() < 0.1:
        return None
    if determinant.unit == Unit.CODE:
        return random.choice(list(determinant.codes))
    if determinant.unit == Unit.FLAG:
        return random.choice("YYYN")
    if random.random() < 0.03:
        return f"{random.randrange(10**17, 10**19)}.{random.randrange(10**9)}"
    return random.choice(["0", f"{random.randint(-20, 300)}.{random.randrange(1000)}"] * 2 + ["12"])


def random_fact(random):
    determinant = random.choice(COMMON if random.random() < 0.7 else GIVABLE)
    fields = {name: random.choice(NAMES[name]) for name in determinant.per.scope.coordinates}
    step = random.choice([Step.DAY, Step.HOUR, Step.HOUR, Step.INTERVAL])
    step = min(step, determinant.finest_fact_step)
    if step >= Step.HOUR:
        fields["hour"] = random.choice(HOURS)
    if step == Step.INTERVAL:
        fields["interval"] = random.choice([1, 2, 7, 12])
    if random.random() < 0.15:
        fields["preliminary"] = True
    values = {determinant.fact_name: random_value(random, determinant)}
    return fact(values, day=DAY, **fields)
