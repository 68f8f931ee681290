"""A small desk's book: a load, a wind farm and a battery, with MISO's statements a week late.

`write_book(folder)` writes it as a desk would keep it. Every figure is invented, and the market's
differ from day to day. The statements are settled from figures that the book itself never holds.
"""

import csv
from datetime import date
from decimal import Decimal

from statements import statement_xml, with_sources
from support import fact, node, run

from shadowsettle.engine.grains import Step
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.market_time import days_from

OWNER = "PRAIRIE"
LOAD, WIND, BATTERY = "PRAIRIE.LOAD", "PRAIRIE.WIND", "PRAIRIE.BESS"
TODAY = "2026-10-15"
STATEMENT_DAYS = days_from("2026-10-02", "2026-10-08")
HOURS = range(1, 25)
LBA, ZONE = "PRAIRIE", "1"
_PRINTED = {name for name, each in CATALOG.determinants.items() if each.per.step != Step.INTERVAL}
ASSETS = {LOAD: ("LZN", "LOAD"), WIND: ("GND", "GENRES"), BATTERY: ("GND", "ESR")}


def volumes(name, hour):
    """The schedule and the meter in MWh, positive for load and for charging."""
    if name == LOAD:
        return (100, 110) if 7 <= hour <= 22 else (80, 78)
    if name == WIND:
        return (-30, -24) if 7 <= hour <= 22 else (-50, -55)
    return {3: (10, 10), 4: (10, 9), 18: (-8, -8), 19: (-8, -9)}.get(hour, (0, 0))


def prices(name, hour):
    """The day-ahead and the real-time LMP."""
    base = (30 if 7 <= hour <= 22 else 20) - 4 * (name == WIND)
    return base, base + 5


def own_facts(day):
    names = ("DA_SCHD", "RT_ACT_MTR", "DA_LMP_EN", "RT_LMP_EN")
    rows = [
        {"node": name, "hour": hour, "values": dict(zip(names, map(str, values), strict=True))}
        for name in ASSETS
        for hour in HOURS
        for values in [(*volumes(name, hour), *prices(name, hour))]
    ]
    return [{"type": "determinant", "day": day, "rows": rows}]


def market_figures(day):
    """What only MISO knows. Dollars and most rates are 70% to 130% of their mean."""
    scale = Decimal(7 + date.fromisoformat(day).toordinal() % 7) / 10

    def varied(**means):
        return {name: str(Decimal(mean) * scale) for name, mean in means.items()}

    fixed = {"ENERGY_MKT_RATE": "0.09", "SCHD_24_ALC_RATE": "0.015", "NBPT": "25"}
    fixed |= {"MISO_LRS_VOL": "55000", "MISO_DA_RSG_DIST_VOL": "50000", "CCF": "0"}
    fixed |= {"MISO_MKT_VOL": "3000000"}
    of_market = varied(
        MISO_RT_RNU="10000",
        MISO_DDC_RATE="2",
        MISO_DA_NVLR_RSG_MWP="-4000",
        MISO_DA_ELMP_MWP="-500",
        MISO_LOSS_SURPLUS="-27500",
        MISO_NI="15000",
        MISO_EDEDC_UPLIFT_RATE="-0.002",
    )
    of_zone = varied(
        ASM_REG_DIST_RATE="0.08",
        ASM_SPIN_DIST_RATE="0.04",
        ASM_SUPP_DIST_RATE="0.01",
        ASM_STR_DIST_RATE="0.02",
        DRR_UPL_COMP="30",
    )
    no_minimum = {"NDL_ECON_MIN": "0", "RT_MIN_DSP": "0"}
    status = dict.fromkeys(("DA_CMT_ST", "NDL_CMT_ST", "RT_CMT_ST"), "DISCHARGE")
    of_lba = varied(DA_VLR_LBA_ASSET_CR="-45", RT_VLR_LBA_ASSET_CR="18")
    return [
        fact(fixed | of_market, day=day),
        fact({"LP_WDR_MTR": "5500", "LP_FCT": "0.1"}, day=day, pool=LBA),
        fact({"NDL_ECON_MAX": "60", "RT_MAX_DSP": "58", **no_minimum}, day=day, node=WIND),
        fact(
            {"NDL_ECON_MAX": "10", "RT_MAX_DSP": "10", **no_minimum, **status},
            day=day,
            node=BATTERY,
        ),
        fact(of_zone | {"ZN_RT_EN_PUR_VOL": "600"}, day=day, zone=ZONE),
        fact(of_lba | {"LBA_AEW": "900"}, day=day, lba=LBA),
    ]


def registrations():
    return [
        node(name, kind, owner=OWNER, asset=asset, lba=LBA, zone=ZONE, region="MDW")
        for name, (kind, asset) in ASSETS.items()
    ]


def statements(day, code="S7"):
    """MISO's day-ahead and real-time statements, by file name."""
    events = [*registrations(), *own_facts(day), *market_figures(day), run(code, day)]
    snapshot = with_sources(events).snapshot(day, code)
    snapshot.evaluation.want(CATALOG.determinants.values())
    return {
        f"{kind}_{OWNER}_{day.replace('-', '')}_{code}.xml": statement_xml(
            snapshot, OWNER, kind, _PRINTED
        )
        for kind in ("DA", "RT")
    }


def write_table(path, heading, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([heading, *rows])


def write_nodes(folder, with_areas=True):
    """Without areas it has no LBA and no Zone column, as a new user's has not."""
    areas = {"LBA": LBA, "Zone": ZONE} if with_areas else {}
    rows = [[name, *kinds, OWNER, "2026-01-01", *areas.values()] for name, kinds in ASSETS.items()]
    write_table(folder / "nodes.csv", ["Node", "Kind", "Asset", "Owner", "From", *areas], rows)


def write_day(folder, day, metered_hours=24):
    """The desk's own sheets for a day. Its meters end after `metered_hours`."""
    places = [(hour, name) for hour in HOURS for name in ASSETS]
    heading = ["Day", "HE", "Node"]
    rows = [[day, hour, name, volumes(name, hour)[0]] for hour, name in places]
    write_table(folder / f"schedules_{day}.csv", [*heading, "DA_SCHD"], rows)
    rows = [[day, hour, name, *prices(name, hour)] for hour, name in places]
    write_table(folder / f"prices_{day}.csv", [*heading, "DA_LMP_EN", "RT_LMP_EN"], rows)
    if rows := [[day, h, name, volumes(name, h)[1]] for h, name in places if h <= metered_hours]:
        write_table(folder / f"meters_{day}.csv", [*heading, "RT_ACT_MTR"], rows)


def write_statements(folder, day, code="S7"):
    for name, text in statements(day, code).items():
        (folder / name).write_text(text, encoding="utf-8")


def write_book(folder, statement_days=STATEMENT_DAYS, with_areas=True, metered_hours=24):
    """Today's sheets, and only MISO's statements for the earlier days. Returns the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    write_nodes(folder, with_areas)
    write_day(folder, TODAY, metered_hours)
    for day in statement_days:
        write_statements(folder, day)
    return folder
