"""A load whose only late amount is its tenth of the market's inadvertent cost."""

from support import fact, node

from shadowsettle.schemas.market_time import shifted

CHARGES = ["DA_ASSET_EN", "RT_NI_DIST"]
FIRST_DAY = "2026-03-01"
THIRTEEN_DAYS = {1: 10, 8: 12, 9: 7, 10: 10, 11: 15, 12: 11, 13: None}
"""Days 8 to 12 are estimated at 10, and so err by -3 to +5. Day 13 is estimated at 55 / 5."""


def day(number):
    return shifted(FIRST_DAY, number - 1)


def own_facts(number, name="TOWN", mwh=100):
    values = {"DA_SCHD": str(mwh), "RT_ACT_MTR": str(mwh), "DA_LMP_EN": "30"}
    return fact(values, day=day(number), hour=1, node=name)


def figures(number, uplift, **fields):
    return fact({"MISO_NI": str(uplift * 10), "MISO_MKT_VOL": "1000"}, day=day(number), **fields)


def history(uplifts, **fields):
    """NORTH pays 3,000.00 a day for energy, and these dollars of uplift. None has not come yet."""
    days = list(uplifts.items() if isinstance(uplifts, dict) else enumerate(uplifts, 1))
    return [
        node("TOWN", "LZN", owner="NORTH"),
        *(own_facts(number) for number, _ in days),
        *(figures(number, uplift, **fields) for number, uplift in days if uplift is not None),
    ]
