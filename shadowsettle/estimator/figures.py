"""Which determinants the estimator takes from other days, and how they belong together."""

from typing import NamedTuple

from shadowsettle.engine.determinants import Determinant
from shadowsettle.engine.facts import takes_basis
from shadowsettle.engine.grains import MARKET, Link, Scope, Step
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.privacy import is_private
from shadowsettle.rules.scopes import IN_POOL, LBA

METER = CATALOG.determinants["RT_ACT_MTR"]
RESIDUAL_LOAD = "RT_ADJ_MTR"
_OF_AN_OWNER = ("LP_FCT_CN", RESIDUAL_LOAD)
"""An asset's figures that only MISO can work out."""
_OF_THE_DAY_ITSELF = ("CCF", "OTHER_CCF", "PCT_CPN_IN_ZN")


def is_market_price(each: Determinant) -> bool:
    """MISO publishes it within the hour, and another day's would move the largest amounts."""
    return takes_basis(each) or "_LMP" in each.name


def _is_figure(each: Determinant) -> bool:
    if CATALOG.estimated_as.get(each.name) != each.name or each.name.endswith("_PER_MWH"):
        return False
    if is_private(each.per.scope):
        return each.name in _OF_AN_OWNER
    is_of_the_day = each.name in _OF_THE_DAY_ITSELF or "record" in each.per.scope.coordinates
    return not (is_of_the_day or is_market_price(each) or each.per.step == Step.INTERVAL)


FIGURES = {name: each for name, each in CATALOG.determinants.items() if _is_figure(each)}

POSTED = {
    "ENERGY_MKT_RATE", "SCHD_24_ALC_RATE", "FTR_ADMIN_RATE", "NBPT", "GFA_AVG_LOSS_PCT",
    "MISO_VLR_ALC_FCT", "REG_DEPLOY_RATIO", "MISO_SCHED_24_DIST_MN_OP_CST", "RA_ACP",
    "RA_BNFT_RATE", "RA_NET_BNFT_RATE", "PCT_INT_IN_MDW", "PCT_INT_IN_SO",
}  # fmt: skip
"""They hold until MISO posts the next value, so a mean of days would be no rate at all."""

TOTALS = {
    "MISO_LRS_VOL": ("MISO_RT_RNU", *CATALOG.determinants["MISO_RT_RNU"].arguments),
    "MISO_DA_RSG_DIST_VOL": ("MISO_DA_NVLR_RSG_MWP", "MISO_DA_ELMP_MWP"),
    "MISO_MKT_VOL": ("MISO_NI",),
    "LBA_AEW": ("RT_VLR_LBA_ASSET_CR", "DA_VLR_LBA_ASSET_CR"),
    "ZN_RT_EN_PUR_VOL": ("DRR_UPL_COMP",),
    "LP_WDR_MTR": ("MISO_LOSS_SURPLUS",),
    "MISO_MNAEW": ("MISO_RT_MVP_DIST",),
}
"""For each volume, the totals that it divides."""
VOLUME_OF = {total: volume for volume, totals in TOTALS.items() for total in totals}


class Share(NamedTuple):
    """A factor that a statement may print in place of the volume that it was divided by."""

    factor: str
    own: str
    way: Scope | Link
    """From the factor's rows to the volume's."""


SHARES = {
    "MISO_LRS_VOL": Share("MISO_LRS_FCT", "AO_LRS_VOL", MARKET),
    "MISO_DA_RSG_DIST_VOL": Share("DA_RSG_DIST_FCT", "DA_RSG_DIST_VOL", MARKET),
    "MISO_MKT_VOL": Share("NI_DIST_FCT", "AO_MKT_VOL", MARKET),
    "LBA_AEW": Share("AO_LBA_AEW_FCT", "AO_LBA_AEW", LBA),
    "LP_WDR_MTR": Share("LP_LRS_FCT", "WDR_MTR", IN_POOL),
}


def sources_of(name: str) -> frozenset[str]:
    """A day that has no fact of any of these cannot have the figure."""
    reads = (each for each in CATALOG.determinants[name].reads if each in FIGURES)
    factor = [SHARES[name].factor] if name in SHARES else []
    return frozenset([name, "WHOLE_MARKET", *reads, *factor])
