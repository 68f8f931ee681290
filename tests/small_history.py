"""A load whose only late amount is its tenth of the market's uplift."""

from support import fact, node

from shadowsettle.schemas.market_time import shifted

CHARGES = ["DA_ASSET_EN", "RT_RNU"]
FIRST_DAY = "2026-03-01"
THIRTEEN_DAYS = [10] * 7 + [12, 7, 10, 15, 13, None]
"""Days 8 to 12 are estimated at 10, and so err by -3 to +5. Day 13 is estimated at 77 / 7."""


def day(number):
    return shifted(FIRST_DAY, number - 1)


def own_facts(number, name="TOWN", mwh=100):
    values = {"DA_SCHD": str(mwh), "RT_ACT_MTR": str(mwh), "DA_LMP_EN": "30"}
    return fact(values, day=day(number), hour=1, node=name)


def figures(number, uplift, **fields):
    values = {"MISO_RT_RNU": str(uplift * 10), "MISO_LRS_VOL": "1000"}
    return fact(values, day=day(number), hour=1, **fields)


def history(uplifts, **fields):
    """NORTH pays 3,000.00 a day for energy, and these dollars of uplift. None has not come yet."""
    days = list(enumerate(uplifts, 1))
    return [
        node("TOWN", "LZN", owner="NORTH"),
        *(own_facts(number) for number, _ in days),
        *(figures(number, uplift, **fields) for number, uplift in days if uplift is not None),
    ]
