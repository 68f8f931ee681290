"""One hour of real time: what was dispatched and what flowed, interval by interval."""

from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from shadowsettle.files.simulation import script
from shadowsettle.files.simulation.book import Asset
from shadowsettle.files.simulation.contracts import Contract
from shadowsettle.files.simulation.day_ahead import DayAhead
from shadowsettle.files.simulation.offers import HELD_PERCENT, is_held_down
from shadowsettle.files.simulation.plans import MOST_HELD_PERCENT, Plan, storage_status
from shadowsettle.files.simulation.prices import mean_conditions, real_time_conditions
from shadowsettle.files.simulation.rows import Row, Values, at_node, decimal, mw, usd
from shadowsettle.files.simulation.sizes import Role, Trade
from shadowsettle.schemas.market_time import INTERVALS

_STEERED = (Role.FLEXIBLE, Role.UNIT, Role.MARGINAL, Role.PEAKER, Role.EAR)
_TOLERANCE_PERCENT = 8
# The mean holding is above the award, so that a day's small amounts cannot cancel out.
_LEAST_HELD_PERCENT = 96
_STRAY_PERCENT = {script.OVERSHOOT_HOUR: 115, script.UNDERSHOOT_HOUR: 85}
_FLOWED_PERCENT = (100, 100, 100, 100, 110, 110, 90, 75)
_HELD_NAMES = {
    "REG": "RT_SET_REG_MW",
    "SPIN": "RT_SET_SPIN_MW",
    "SUPP": "RT_SET_SUPP_MW",
    "STR": "RT_STR_MW",
    "URC": "RT_URC_VOL",
    "DRC": "RT_DRC_VOL",
}


class Dispatch(NamedTuple):
    target_kw: int
    output_kw: int


def is_wayward(asset: Asset) -> bool:
    """It holds every reserve, and in the course of the day fails in every way."""
    return asset.is_one_in(24, Role.FLEXIBLE)


def is_forced_off(asset: Asset, hour: int) -> bool:
    in_area = asset.is_one_in(50, Role.WIND) or asset.is_one_in(100, Role.LOAD)
    return hour == script.FORCED_OFF_HOUR and in_area


class RealTime:
    def __init__(self, day_ahead: DayAhead) -> None:
        self.day_ahead, self.world, self.hour = day_ahead, day_ahead.world, day_ahead.hour
        random = self.world.dice("real-time", self.hour)
        self.intervals = real_time_conditions(day_ahead.conditions, self.hour, random)
        self.conditions = mean_conditions(self.intervals)
        self._dispatches = {p.asset.node: self._dispatch(p, random) for p in day_ahead.plans}
        self._flows_kw = {
            each.name: self._flows(each, random)
            for each in self.world.contracts
            if each.real_time_name
        }
        self.output_kw = {
            node: sum(each.output_kw for each in dispatches) // INTERVALS
            for node, dispatches in self._dispatches.items()
        }
        self.contracts_kw = {name: sum(kws) // INTERVALS for name, kws in self._flows_kw.items()}

    def schedules(self) -> Iterator[Row]:
        """The volumes that hold for the whole hour."""
        for contract in self.world.contracts:
            if (name := contract.real_time_name) and contract.trade is not Trade.CTS:
                yield contract.row(**{name: mw(self.contracts_kw[contract.name])})

    def coordinated_schedules(self, interval: int) -> Iterator[Row]:
        for contract in self.world.contracts:
            if contract.trade is Trade.CTS:
                yield contract.row(RT_PHYS=mw(self._flows_kw[contract.name][interval - 1]))

    def deadline(self) -> Iterator[Row]:
        """What stood at the notification deadline, and the limits that dispatch keeps to."""
        for plan in self.day_ahead.plans:
            yield at_node(plan.asset.node, **_limits(plan))
            if self._holds_down(plan.asset):
                yield at_node(plan.asset.node, DA_MAP_FL="Y", DAMAP_ELIG_RMVL_FL="Y")
        random = self.world.dice("deadline", self.hour)
        for node, kw in self.day_ahead.loads_kw.items():
            yield at_node(node, NDL_DMD_FCST=mw(kw * random.randint(990, 1015) // 1000))
        for contract in self.world.contracts:
            if contract.kind == "PHYS":
                yield contract.row(NDL_PHYS=mw(self.day_ahead.contracts_kw[contract.name]))

    def dispatch(self, interval: int) -> Iterator[Row]:
        random = self.world.dice("reserves", self.hour, interval)
        for plan in self.day_ahead.plans:
            values = self._energy(plan.asset, interval)
            if plan.awards_kw:
                values |= _reserves(plan, random)
            if self.hour == script.SCARCE_HOUR and is_wayward(plan.asset):
                values |= _shortfalls(plan, interval)
            yield Row({"node": plan.asset.node}, values)

    def _dispatch(self, plan: Plan, random: Random) -> list[Dispatch]:
        if plan.output_kw == 0 or is_forced_off(plan.asset, self.hour):
            return [Dispatch(0, 0)] * INTERVALS
        if self._holds_down(plan.asset):
            return [Dispatch(*[plan.output_kw * HELD_PERCENT // 100] * 2)] * INTERVALS
        expected = self.day_ahead.conditions.energy_cents
        targets = [_target_kw(plan, now.energy_cents - expected, random) for now in self.intervals]
        percent = _STRAY_PERCENT.get(self.hour, 100) if is_wayward(plan.asset) else 100
        return [Dispatch(kw, kw * (percent * 10 + random.randint(-8, 8)) // 1000) for kw in targets]

    def _holds_down(self, asset: Asset) -> bool:
        return self.hour == script.HELD_DOWN_HOUR and is_held_down(asset)

    def _flows(self, contract: Contract, random: Random) -> list[int]:
        kw = self.day_ahead.contracts_kw[contract.name]
        if contract.trade is not Trade.CTS:
            return [kw * random.choice(_FLOWED_PERCENT) // 100] * INTERVALS
        quarters = [kw * random.randint(70, 130) // 100 for _ in range(4)]
        return [quarters[interval * 4 // INTERVALS] for interval in range(INTERVALS)]

    def _energy(self, asset: Asset, interval: int) -> Values:
        target_kw, output_kw = self._dispatches[asset.node][interval - 1]
        values = {"RT_DSP_TARG_EN": mw(target_kw), "NXE": mw(output_kw)}
        if asset.role is Role.STORAGE:
            values["RES_LP_VOL"] = mw(-output_kw)
        band_kw = abs(target_kw) * _TOLERANCE_PERCENT // 100
        if output_kw < target_kw - band_kw:
            values["DFE"] = mw(target_kw - band_kw - output_kw)
        if (excess_kw := output_kw - target_kw - band_kw) > 0:
            lmp = self.world.grid[asset.node].lmp(self.intervals[interval - 1])
            values["NXE"], values["EXE"] = mw(output_kw - excess_kw), mw(excess_kw)
            values["EXP"] = usd(min(lmp.total, asset.cost_cents))
        return values


def _target_kw(plan: Plan, dearer_cents: int, random: Random) -> int:
    if plan.asset.role is Role.WIND:
        return plan.output_kw * random.randint(88, 112) // 100
    if plan.asset.role not in _STEERED:
        return plan.output_kw
    swing_permille = dearer_cents // 30 + random.randint(-10, 10)
    wanted_kw = plan.output_kw + plan.asset.capacity_kw * swing_permille // 1000
    return max(plan.min_kw, min(wanted_kw, plan.highest_target_kw))


def _limits(plan: Plan) -> Values:
    low, high = mw(plan.min_kw), mw(plan.max_kw)
    values = {"RT_MIN_DSP": low, "RT_MAX_DSP": high}
    if plan.asset.role is Role.WIND:
        return values | {"NDL_NDSP_FCST": mw(plan.output_kw * 98 // 100)}
    if plan.asset.role is Role.PEAKER and plan.output_kw:
        return values | {"AC_ECON_MIN": low, "AC_ECON_MAX": high}
    if plan.asset.role is Role.STORAGE:
        values |= dict.fromkeys(("NDL_CMT_ST", "RT_CMT_ST"), storage_status(plan))
    return values | {"NDL_ECON_MIN": low, "NDL_ECON_MAX": high}


def _reserves(plan: Plan, random: Random) -> Values:
    percent = random.randint(_LEAST_HELD_PERCENT, MOST_HELD_PERCENT)
    values = {_HELD_NAMES[x]: mw(kw * percent // 100) for x, kw in plan.awards_kw.items()}
    if "REG" in plan.awards_kw:
        values["ADD_REG_MIL_VOL"] = decimal(random.randint(0, 80), 2)
    return values


def _shortfalls(plan: Plan, interval: int) -> Values:
    if interval in script.CONTINGENCY_INTERVALS:
        return {"SHORTFALL_MW": mw(plan.awards_kw["SPIN"] // 2)}
    if interval in script.SHORT_TERM_INTERVALS:
        return {"STR_SHORTFALL_MW": mw(plan.awards_kw["STR"] // 2)}
    return {}
