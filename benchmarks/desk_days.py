"""Simulated days of a desk's book: a load, a wind farm and a battery, and MISO's late figures.

Every level and spread here is invented. They were set before any method was tried on them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from math import cos, exp, pi
from random import Random
from typing import Any

from shadowsettle.schemas.market_time import HOURS, shifted

Event = dict[str, Any]
FIRST_DAY = "2025-09-01"
_ASSETS = {"LOAD": ("LZN", "LOAD"), "WIND": ("GND", "GENRES"), "BESS": ("GND", "ESR")}
_AREAS = {"lba": "AREA", "pool": "AREA", "zone": "1"}
_BATTERY_MWH = {3: 10, 4: 10, 18: -9, 19: -9}
_PERSISTENCE, _DRIFT = 0.95, 0.08
"""Of a figure's level from one day to the next, in logarithms."""
_SPIKES_A_DAY = 0.08


@dataclass(frozen=True)
class _Figure:
    name: str
    mean: float
    noise: float
    """Of a day around its level, and of an hour around its day, in logarithms."""
    peak: float = 0.0
    """How far the evening lies above the day's mean, and the early morning below it."""
    weekend: float = 1.0
    has_spikes: bool = False
    area: str = ""
    is_daily: bool = False
    drift: float = _DRIFT


def _volume(name: str, mean: float, area: str = "", is_daily: bool = False) -> _Figure:
    return _Figure(name, mean, 0.02, 0.15, 0.9, area=area, is_daily=is_daily, drift=0.015)


def _cost(name: str, mean: float, noise: float = 0.35, area: str = "") -> _Figure:
    return _Figure(name, mean, noise, 0.5, 0.75, has_spikes=True, area=area)


_FIGURES = (
    _volume("MISO_LRS_VOL", 75_000),
    _volume("MISO_DA_RSG_DIST_VOL", 72_000),
    _volume("MISO_MKT_VOL", 3_800_000, is_daily=True),
    _volume("LP_WDR_MTR", 7_000, "pool"),
    _volume("LBA_AEW", 2_000, "lba"),
    _volume("ZN_RT_EN_PUR_VOL", 900, "zone"),
    _cost("MISO_RT_RNU", 20_000, noise=0.5),
    _cost("MISO_DDC_RATE", 0.7, noise=0.6),
    _cost("MISO_DA_NVLR_RSG_MWP", -3_000),
    _cost("MISO_DA_ELMP_MWP", -200),
    _cost("DA_VLR_LBA_ASSET_CR", -40, area="lba"),
    _cost("RT_VLR_LBA_ASSET_CR", 10, area="lba"),
    _cost("ASM_REG_DIST_RATE", 0.08, 0.2, "zone"),
    _cost("ASM_SPIN_DIST_RATE", 0.04, 0.3, "zone"),
    _cost("ASM_SUPP_DIST_RATE", 0.01, 0.4, "zone"),
    _cost("ASM_STR_DIST_RATE", 0.02, 0.4, "zone"),
    _cost("DRR_UPL_COMP", 20, area="zone"),
    _Figure("MISO_LOSS_SURPLUS", -35_000, 0.12, 0.4, 0.85),
    _Figure("LP_FCT", 0.09, 0.04, area="pool", drift=0.015),
    _Figure("MISO_EDEDC_UPLIFT_RATE", -0.002, 0.3),
    _Figure("MISO_NI", 10_000, 0.8, is_daily=True),
)


def simulated_desk(seed: int, days: int) -> Iterator[Event]:
    """The market's figures are marked as a statement's. The fee rates change with each month."""
    random = Random(seed)
    for name, (kind, asset) in _ASSETS.items():
        place = {"node": name, "kind": kind, "asset": asset, "owner": "DESK", "region": "MDW"}
        yield {"type": "node", "from": "2025-01-01", **place, **_AREAS}
    settled_spread = (1 - _PERSISTENCE**2) ** -0.5
    levels = {each: random.gauss(0, each.drift * settled_spread) for each in _FIGURES}
    fees: dict[str, float] = {}
    for day in (shifted(FIRST_DAY, number) for number in range(days)):
        levels = {e: _PERSISTENCE * levels[e] + random.gauss(0, e.drift) for e in _FIGURES}
        fee = fees.setdefault(day[:7], random.uniform(0.08, 0.11))
        fixed = {"ENERGY_MKT_RATE": f"{fee:.4f}", "SCHD_24_ALC_RATE": "0.0130", "CCF": "0"}
        rows = [row for each in _FIGURES for row in _rows(each, levels[each], day, random)]
        yield {"type": "determinant", "day": day, "rows": list(_own_rows(day, random))}
        rows.append({"values": fixed | {"NBPT": "25"}})
        yield {"type": "determinant", "day": day, "statement": True, "rows": rows}


def _shape(hour: int) -> float:
    """1 at hour ending 17, and -1 twelve hours from it."""
    return cos((hour - 17) * 2 * pi / HOURS)


def _is_weekend(day: str) -> bool:
    return date.fromisoformat(day).weekday() > 4


def _rows(figure: _Figure, level: float, day: str, random: Random) -> Iterator[Event]:
    of_day = figure.mean * exp(level + random.gauss(0, figure.noise))
    of_day *= figure.weekend if _is_weekend(day) else 1
    if figure.is_daily:
        yield {"values": {figure.name: f"{of_day:.2f}"}}
        return
    has_spike = figure.has_spikes and random.random() < _SPIKES_A_DAY
    start, height = random.randint(7, 19), random.uniform(3, 10)
    spike = range(start, start + random.randint(2, 5)) if has_spike else ()
    place = {figure.area: _AREAS[figure.area]} if figure.area else {}
    for hour in range(1, HOURS + 1):
        value = of_day * (1 + figure.peak * _shape(hour)) * exp(random.gauss(0, figure.noise))
        value *= height if hour in spike else 1
        text = f"{value:.{2 if abs(figure.mean) >= 10 else 6}f}"
        yield {"hour": hour, **place, "values": {figure.name: text}}


def _own_rows(day: str, random: Random) -> Iterator[Event]:
    load = 100 * exp(random.gauss(0, 0.06)) * (0.88 if _is_weekend(day) else 1)
    wind, price = random.uniform(10, 70), 32 * exp(random.gauss(0, 0.15))
    for hour in range(1, HOURS + 1):
        planned = {
            "LOAD": (load * (1 + 0.2 * _shape(hour)), 0.04),
            "WIND": (-wind * (1 - 0.2 * _shape(hour)), 0.2),
            "BESS": (_BATTERY_MWH.get(hour, 0), 0.03),
        }
        day_ahead = price * (1 + 0.35 * _shape(hour))
        real_time = day_ahead * exp(random.gauss(0, 0.2))
        for name, (schedule, spread) in planned.items():
            values = {
                "DA_SCHD": f"{schedule:.1f}",
                "RT_ACT_MTR": f"{schedule * exp(random.gauss(0, spread)):.3f}",
                "DA_LMP_EN": f"{day_ahead:.2f}",
                "RT_LMP_EN": f"{real_time:.2f}",
            }
            yield {"hour": hour, "node": name, "values": values | _offered(name, schedule)}


def _offered(name: str, schedule: float) -> dict[str, str]:
    """Limits that never move, so that no amount waits for the desk's own figures."""
    if name == "LOAD":
        return {}
    status = "CHARGE" if schedule > 0 else "DISCHARGE"
    statuses = dict.fromkeys(("DA_CMT_ST", "NDL_CMT_ST", "RT_CMT_ST"), status)
    limits = {"NDL_ECON_MIN": "0", "RT_MIN_DSP": "0", "NDL_ECON_MAX": "100", "RT_MAX_DSP": "100"}
    return limits | statuses if name == "BESS" else limits
