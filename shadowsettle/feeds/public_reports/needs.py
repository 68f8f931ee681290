"""Which reports a day needs, in the order in which they are fetched."""

from collections.abc import Callable
from dataclasses import dataclass

from shadowsettle.engine.facts import INDICATIVE, Rank
from shadowsettle.engine.grains import Step
from shadowsettle.feeds.download import MIB
from shadowsettle.feeds.public_reports import schedule
from shadowsettle.feeds.public_reports.day_figures import DayFigures
from shadowsettle.feeds.public_reports.log_contents import Holdings
from shadowsettle.readers.miso.public_reports import BY_NAME, PublicReport

Test = Callable[[Holdings, DayFigures], bool]
_FIRM, _FIVE_MINUTE = Rank(False, Step.HOUR), Rank(False, Step.INTERVAL)
_PRELIMINARY, _INDICATIVE = Rank(True, Step.HOUR), Rank(True, Step.HOUR, INDICATIVE)
_RESERVES, _RAMP, _SHORT_TERM = ("REG", "SPIN", "SUPP"), ("URC", "DRC"), ("STR",)


@dataclass(frozen=True)
class Need:
    name: str
    files: schedule.Schedule
    arises: Test
    """Whether a day calls for the report. One that was read for the day is not read again."""
    is_history: bool = False
    """It has market figures of many days, and the earlier ones are what estimates rest on."""
    lists_all_nodes: bool = False
    """It has lines of prices for every node, of which only the book's need be read."""
    limits: tuple[float, int] = (300, 64 * MIB)
    """The seconds and the bytes that a download may take."""
    advice: str = ""
    """For the user, if it cannot be had."""

    @property
    def report(self) -> PublicReport:
        return BY_NAME[self.name]


def _lmps(market: str, rank: Rank) -> Test:
    def lacks(held: Holdings, figures: DayFigures) -> bool:
        needs_them = held.has_five_minute_volumes if rank == _FIVE_MINUTE else held.has_real_time
        names = [f"{market}_LMP_{part}" for part in ("EN", "CG", "LS")]
        return (market == "DA" or needs_them) and any(
            figures.lacks((name, (node,)), rank) for node in held.nodes for name in names
        )

    return lacks


def _mcps(market: str, products: tuple[str, ...], rank: Rank, by_zone: bool = True) -> Test:
    def lacks_at(name: str, node: str, zones: frozenset[str], figures: DayFigures) -> bool:
        keys = {(zone,) for zone in zones} or figures.keys_of(f"ZONE_{name}")
        of_zones = (figures.lacks((f"ZONE_{name}", key), rank) for key in keys)
        return figures.lacks((name, (node,)), rank) and (not (by_zone and keys) or any(of_zones))

    return lambda held, figures: any(
        lacks_at(f"{market}_{product}_MCP", node, zones, figures)
        for node, zones in held.zones_of_resources.items()
        for product in products
    )


def _hourly_reserves(held: Holdings, figures: DayFigures) -> bool:
    """No other report has the price of mileage."""
    lacks_mileage = figures.lacks(("MISO_RT_REG_MIL_MCP", ()), _INDICATIVE) and any(
        figures.lacks(("RT_REG_MIL_MCP", (node,)), _INDICATIVE) for node in held.zones_of_resources
    )
    return lacks_mileage or _mcps("RT", _RESERVES, _INDICATIVE)(held, figures)


def _zones(held: Holdings, figures: DayFigures) -> bool:
    return bool(held.zones_of_resources and held.assets & held.without_own_zone)


def _rates(held: Holdings, figures: DayFigures) -> bool:
    names = ("ENERGY_MKT_RATE", "SCHD_24_ALC_RATE") if held.has_real_time else ("FTR_ADMIN_RATE",)
    return any(figures.lacks((name, ()), Rank(False, Step.DAY)) for name in names)


def _market_figures(held: Holdings, figures: DayFigures) -> bool:
    """A whole market's are worked out, and a given figure would displace that."""
    return held.has_real_time and not held.is_whole_market


_DAY_AHEAD, _FINAL = schedule.daily(-1, hour=14), schedule.daily(4)
_MONTHLY, _ISSUE = schedule.monthly, schedule.latest_issue
_LARGE = (1800, 512 * MIB)
_NO_RATES = (
    "MISO does not promise to keep the address of its rates workbook. Download Market Settlements "
    "Rates Factors from its website, and add it to the book as any other file"
)
FINAL_HOURLY = Need("rt_lmp_final", _FINAL, _lmps("RT", _FIRM), lists_all_nodes=True)
FIVE_MINUTE = Need(
    "5MIN_LMP", schedule.weekly(2), _lmps("RT", _FIVE_MINUTE), lists_all_nodes=True, limits=_LARGE
)
NEEDS = (
    Need("da_expost_lmp", _DAY_AHEAD, _lmps("DA", _FIRM), lists_all_nodes=True),
    FINAL_HOURLY,
    Need(
        "rt_lmp_prelim",
        schedule.daily(1, days_kept=10),
        _lmps("RT", _PRELIMINARY),
        lists_all_nodes=True,
    ),
    Need("rates", schedule.undated, _rates, advice=_NO_RATES),
    Need("ms_rsg_srw", _ISSUE, _market_figures, is_history=True),
    Need("ms_rnu_srw", _ISSUE, _market_figures, is_history=True),
    Need("cpnode_reszone", schedule.quarterly, _zones),
    Need("asm_expost_damcp", _DAY_AHEAD, _mcps("DA", _RESERVES, _FIRM, by_zone=False)),
    Need("da_expost_ramp_mcp", _DAY_AHEAD, _mcps("DA", _RAMP, _FIRM)),
    Need("da_expost_str_mcp", _DAY_AHEAD, _mcps("DA", _SHORT_TERM, _FIRM)),
    # Which of the two Mondays after a week has its reserve prices is not known.
    Need("5min_expost_mcp", schedule.weekly(1), _mcps("RT", _RESERVES, _FIVE_MINUTE)),
    Need("5min_expost_mcp", schedule.weekly(2), _mcps("RT", _RESERVES, _FIVE_MINUTE)),
    Need("asm_rtmcp_final", _FINAL, _hourly_reserves),
    Need("rt_expost_ramp_5min_mcp", _MONTHLY, _mcps("RT", _RAMP, _FIVE_MINUTE)),
    Need("rt_expost_ramp_mcp", _MONTHLY, _mcps("RT", _RAMP, _INDICATIVE)),
    Need("rt_expost_str_5min_mcp", _MONTHLY, _mcps("RT", _SHORT_TERM, _FIVE_MINUTE)),
    Need("rt_expost_str_mcp", _MONTHLY, _mcps("RT", _SHORT_TERM, _INDICATIVE)),
    Need("ccf_co", schedule.daily(7), _market_figures),
    Need(
        "MARKET_SETTLEMENT_DATA_SRW",
        schedule.undated,
        _market_figures,
        is_history=True,
        limits=_LARGE,
    ),
    FIVE_MINUTE,
)
