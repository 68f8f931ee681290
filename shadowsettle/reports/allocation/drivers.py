"""For each charge type, the volume that drives it and how its parts are found."""

from enum import Enum
from typing import NamedTuple

from shadowsettle.rules.catalog import CATALOG


class Method(Enum):
    SUM = "each one's own amount"
    """Whatever the formula does not explain stays on the owner."""
    SHARE = "each one's part of the volume"
    """Whatever the formula does not explain goes by the volume too."""
    OWNER = "stays on the owner"


class Period(NamedTuple):
    """An amount for a month or a year goes by a driver that is summed over that period's days."""

    drivers: tuple[str, ...]
    is_year: bool = False


class Driver(NamedTuple):
    method: Method
    volumes: tuple[str, ...] = ()
    """The determinants whose sum is the MWh that it is billed on."""
    energy_sign: int = 0
    """For energy bought or sold, what makes a purchase positive. Zero for all else."""
    else_by: tuple[str, ...] = ()
    """What a share goes by in an hour without such a volume."""
    period: Period | None = None
    """For the part of the day's amount that is in none of its hours."""


_CHARGES = {each.name: each for each in CATALOG.charges}


def _at_nodes(method: Method, *names: str, energy_sign: int = 0) -> dict[str, Driver]:
    """For charge types whose rules name their volume at each node."""
    volumes = {name: (_CHARGES[name].by_node or ())[1:] for name in names}
    return {
        name: Driver(method, tuple(each.name for each in found), energy_sign)
        for name, found in volumes.items()
    }


def _share(volume: str, *else_by: str) -> Driver:
    return Driver(Method.SHARE, (volume,), else_by=else_by)


def _monthly(*volumes: str) -> Driver:
    return Driver(Method.OWNER, volumes, period=Period(volumes))


_RESERVES = ("REG", "SPIN", "SUPP", "STR")
_SCHEDULES = ("DA_FIN", "RT_FIN", "DA_GFACO_RBT", "RT_GFACO_RBT", "DA_GFAOB_RBT")
_SHORTFALL = ("DAY_SHORTFALL",)

DRIVERS: dict[str, Driver] = {
    **_at_nodes(Method.SUM, "DA_ASSET_EN", "DA_NASSET_EN", "DA_VIRT_EN", energy_sign=1),
    **_at_nodes(Method.SUM, "RT_ASSET_EN", "RT_NASSET_EN", "RT_VIRT_EN", energy_sign=1),
    **_at_nodes(Method.SUM, "RT_ASM_NXE", "RT_ASM_EXE", "RT_SATOA", energy_sign=-1),
    **_at_nodes(Method.SUM, *(f"{market}_ASM_{x}" for market in ("DA", "RT") for x in _RESERVES)),
    **_at_nodes(Method.SUM, "DA_RC_AMT", "RT_RC_AMT", "DA_RSG_MWP", "RT_RSG_MWP"),
    **_at_nodes(Method.SUM, "RT_ASM_CRDFC", "RT_ASM_STRDFC", "RT_ASM_EXE_DFE_DEP"),
    **_at_nodes(Method.SUM, *(f"{each}_{x}" for each in _SCHEDULES for x in ("CG", "LS"))),
    "RT_PV_MWP": Driver(Method.SUM),
    "RT_ASM_NRG": Driver(Method.SUM),
    "RT_MISC": Driver(Method.SUM),
    **_at_nodes(Method.SHARE, "DA_ADMIN", "RT_ADMIN", "DA_SCHD_24_ALC", "RT_SCHD_24_ALC"),
    **_at_nodes(Method.SHARE, "RT_LOSS_DIST"),
    **{f"RT_ASM_{x}_DIST": _share(f"{x}_LIABLE_VOL") for x in _RESERVES},
    "DA_RSG_DIST": _share("DA_RSG_DIST_VOL", "VLR_LIABLE_VOL"),
    "RT_RSG_DIST1": _share("DDC_DEV_VOL", "RT_ADMIN_VOL"),
    "RT_RNU": _share("AO_LRS_VOL"),
    "RT_DRR_UPL": _share("RT_EN_PUR_VOL_CPN"),
    "RT_NI_DIST": _share("AO_MKT_VOL"),
    "RT_MVP_DIST": _monthly("DAY_WITHDRAWALS"),
    "RT_SCHD_49_DIST": _monthly("DAY_LOAD", "DAY_EXPORTS", "DAY_PSEUDO"),
    "FTR_ADMIN": _share("FTR_ADMIN_VOL"),
    "FTR_HR_ALC": Driver(Method.SUM, ("HELD_FTR_VOL",)),
    "FTR_FFG": Driver(Method.SUM, period=Period(_SHORTFALL)),
    "FTR_GUL": Driver(Method.SUM, period=Period(("DAY_TARG_CR",))),
    "FTR_MN_ALC": Driver(Method.OWNER, period=Period(_SHORTFALL)),
    "FTR_YR_ALC": Driver(Method.OWNER, period=Period(_SHORTFALL, is_year=True)),
    "FTR_MO_TXN": Driver(Method.SUM),
    "FTR_ARR_FTR_TXN": Driver(Method.SUM),
    "FTR_ARR_ARR_TXN": Driver(Method.SUM),
    "FTR_ARR_INF_UPL": Driver(Method.SUM),
    "FTR_ARR_STG2_DIST": Driver(Method.OWNER),
    "FTR_TXN": Driver(Method.OWNER),
    "RT_RAA": Driver(Method.OWNER),
    "RT_SCHD_24_DIST": Driver(Method.OWNER),
}
NO_DRIVER = Driver(Method.OWNER)
"""For a published charge type that today's rules do not have."""
