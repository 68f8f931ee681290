"""MISO's public reports: what each one supplies, and the name under which it is published."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

MARKET_REPORTS = "https://docs.misoenergy.org/marketreports/"
Dated = Literal["day", "month", "issue", "never"]
"""What the date in a file's name is: an operating day or month, or the day it was published."""


@dataclass(frozen=True)
class PublicReport:
    name: str
    title: str
    file_pattern: str
    """For `strftime`. A `*` stands for a part that no date gives."""
    dated: Dated
    determinants: tuple[str, ...]
    """As the rules name them. A zone's price also supplies that of the zone's resources."""
    is_final: bool = True
    """False if its figures give only estimated amounts, until another report replaces them."""
    folder: str = MARKET_REPORTS

    def file_name(self, day: str) -> str:
        """`day` is YYYY-MM-DD, and means what `dated` says."""
        return date.fromisoformat(day).strftime(self.file_pattern)

    def bundle_name(self, day: str) -> str | None:
        """The zip that holds a past month of a daily CSV report."""
        if self.dated != "day" or not self.file_pattern.endswith(".csv"):
            return None
        return f"{day[:4]}{day[5:7]}_{self.name}_csv.zip"

    @property
    def shown_name(self) -> str:
        """As in `YYYYMMDD_ccf_co.csv`."""
        return self.file_pattern.replace("%Y", "YYYY").replace("%m", "MM").replace("%d", "DD")


def _lmps(market: str) -> tuple[str, ...]:
    return tuple(f"{market}_LMP_{part}" for part in ("EN", "CG", "LS"))


def _mcps(market: str, *products: str) -> tuple[str, ...]:
    return tuple(f"{zone}{market}_{each}_MCP" for zone in ("", "ZONE_") for each in products)


_RESERVES, _RAMP = ("REG", "SPIN", "SUPP"), ("URC", "DRC")
_HOURLY_RESERVES = (*_mcps("RT", *_RESERVES), "RT_REG_MIL_MCP", "MISO_RT_REG_MIL_MCP")
_OF_RSG = (
    "MISO_DDC_RATE", "ATC_CMC_RATE",
    "MISO_DA_RSG_DIST_MN", "MISO_DA_VLR_DIST_MN", "MISO_RT_VLR_DIST_MN",
)  # fmt: skip
_OF_RNU = ("MISO_RT_RNU_MN", "MISO_RT_BILL_MTR")
_PREFIXES = {"day": "%Y%m%d_", "issue": "%Y%m%d_", "month": "%Y%m_", "never": ""}


def _report(
    file: str, dated: Dated, title: str, determinants: tuple[str, ...], is_final: bool = True
) -> PublicReport:
    name = file.partition(".")[0]
    return PublicReport(name, title, _PREFIXES[dated] + file, dated, determinants, is_final)


PUBLIC_REPORTS = (
    _report("da_expost_lmp.csv", "day", "Day-ahead LMPs", _lmps("DA")),
    _report("rt_lmp_final.csv", "day", "Final hourly real-time LMPs", _lmps("RT")),
    _report("rt_lmp_prelim.csv", "day", "Preliminary hourly real-time LMPs", _lmps("RT"), False),
    _report("5MIN_LMP.zip", "issue", "Weekly five-minute LMPs", _lmps("RT")),
    _report("5min_exante_lmp.xlsx", "day", "Ex-ante five-minute LMPs", _lmps("RT"), False),
    PublicReport("DA_LMPs", "Quarterly day-ahead LMPs", "*_DA_LMPs.zip", "never", _lmps("DA")),
    PublicReport("RT_LMPs", "Quarterly real-time LMPs", "*_RT_LMPs.zip", "never", _lmps("RT")),
    _report("asm_expost_damcp.csv", "day", "Day-ahead reserve prices", _mcps("DA", *_RESERVES)),
    _report("5min_expost_mcp.xlsx", "issue", "Five-minute reserve prices", _mcps("RT", *_RESERVES)),
    _report("asm_rtmcp_final.csv", "day", "Hourly reserve prices", _HOURLY_RESERVES, False),
    _report("da_expost_ramp_mcp.xlsx", "day", "Day-ahead ramp prices", _mcps("DA", *_RAMP)),
    _report(
        "rt_expost_ramp_5min_mcp.xlsx", "month", "Five-minute ramp prices", _mcps("RT", *_RAMP)
    ),
    _report("rt_expost_ramp_mcp.xlsx", "month", "Hourly ramp prices", _mcps("RT", *_RAMP), False),
    _report("da_expost_str_mcp.xlsx", "day", "Day-ahead short-term prices", _mcps("DA", "STR")),
    _report(
        "rt_expost_str_5min_mcp.xlsx", "month", "Five-minute short-term prices", _mcps("RT", "STR")
    ),
    _report(
        "rt_expost_str_mcp.xlsx", "month", "Hourly short-term prices", _mcps("RT", "STR"), False
    ),
    PublicReport(
        "rates",
        "Market Settlements Rates Factors",
        "Market Settlements Rates Factors101742.xls",
        "never",
        ("ENERGY_MKT_RATE", "SCHD_24_ALC_RATE", "FTR_ADMIN_RATE"),
        folder="https://cdn.misoenergy.org/",
    ),
    _report("ms_rsg_srw.xlsx", "issue", "RSG rates and totals", _OF_RSG),
    _report("ms_rnu_srw.xlsx", "issue", "Revenue neutrality uplift totals", _OF_RNU),
    _report("MARKET_SETTLEMENT_DATA_SRW.zip", "never", "Market settlement data", ()),
    _report("ccf_co.csv", "day", "Constraint contribution factors", ("CCF", "OTHER_CCF")),
    _report("cpnode_reszone.xlsx", "issue", "Reserve zones of nodes", ("PCT_CPN_IN_ZN",), False),
    PublicReport(
        "MarketResults",
        "FTR auction results",
        "MarketResults_*.csv",
        "never",
        ("AO_FTR_PRF", "MO_FTR_TXN_OF_FTR", "FTR_TXN_AMT_OF_FTR"),
    ),
)
"""Among the reports that supply the same determinant, the better one comes first."""
BY_NAME = {each.name: each for each in PUBLIC_REPORTS}


def reports_supplying(determinant: str) -> list[PublicReport]:
    """The best first. A five-minute name, which ends in `_INT`, counts as the hourly one."""
    name = determinant.removesuffix("_INT")
    return [each for each in PUBLIC_REPORTS if name in each.determinants]
