"""Rates per MWh, for amounts whose market figures are not known. The method is ours.

`CHARGE_PER_MWH` is dollars per MWh of the volume named in `RATES`, for one `ao` or for all. It
counts only where the guide's own formula lacks an input, and the amount is then an estimate.

MISO's monthly totals settle nothing. The estimator divides them by the market's volume. They are
facts of the first day of their month, with no hour and no coordinate, and positive where load pays:

| Report and sheet | Column | Determinant |
|---|---|---|
| `ms_rnu_srw`, `MKT TOT` | `TOTAL RNU` | `MISO_RT_RNU_MN` |
| `ms_rsg_srw`, `MKT TOT` | `DA_RSG_DIST` | `MISO_DA_RSG_DIST_MN` |
| `ms_rsg_srw`, `RSG MONTHLY` | `DA VLR DIST` | `MISO_DA_VLR_DIST_MN` |
| `ms_rsg_srw`, `RSG MONTHLY` | `RT VLR DIST` | `MISO_RT_VLR_DIST_MN` |

A row whose `START` and `STOP` cover less than a whole month is left out, and so are the other
columns. The sheet `hourly miso_rt_bill_mtr` gives `MISO_RT_BILL_MTR`, by day and hour.
"""

from dataclasses import dataclass, replace
from functools import partial

from shadowsettle.engine.absence import named_default
from shadowsettle.engine.column import MISSING, Column
from shadowsettle.engine.determinants import POSITIVE, Determinant, Formula, Unit, given_input
from shadowsettle.engine.grains import Grain
from shadowsettle.engine.operations import absolute, maximum, where
from shadowsettle.engine.stand_ins import at_rate
from shadowsettle.rules.charges import over_owner
from shadowsettle.rules.inputs.positions import step
from shadowsettle.rules.scopes import (
    AO,
    AO_DAY,
    AO_HOUR,
    AO_NODE_HOUR,
    ASSET_HOUR,
    MARKET_DAY,
    MARKET_HOUR,
    OWNER,
)

_input = partial(given_input, section="", absent=MISSING)
_monthly = partial(_input, per=MARKET_DAY, unit=Unit.USD)
_WHEN = "Give it on the month's first day. Only estimates read it."

miso_rt_rnu_mn = _monthly("MISO_RT_RNU_MN", f"The market's RT_RNU for a month. {_WHEN}")
miso_da_rsg_dist_mn = _monthly(
    "MISO_DA_RSG_DIST_MN", f"The market's DA_RSG_DIST for a month. {_WHEN}"
)
miso_da_vlr_dist_mn = _monthly(
    "MISO_DA_VLR_DIST_MN", f"A month's day-ahead charges for local reliability. {_WHEN}"
)
miso_rt_vlr_dist_mn = _monthly(
    "MISO_RT_VLR_DIST_MN", f"A month's real-time charges for local reliability. {_WHEN}"
)
miso_rt_bill_mtr = _input(
    "MISO_RT_BILL_MTR",
    "The market's billable withdrawal. Only estimates read it.",
    per=MARKET_HOUR,
    unit=Unit.MWH,
)


@step(per=AO_HOUR, unit=Unit.MWH)
def vlr_liable_vol(ao_lba_aew: Column) -> Column:
    """The owner's withdrawal that bears the cost of local reliability."""
    return ao_lba_aew.sum_to(AO)


@step(per=AO_HOUR, unit=Unit.MWH)
def ao_rt_en_pur_vol(rt_en_pur_vol_cpn: Column) -> Column:
    """All that the owner bought in real time."""
    return rt_en_pur_vol_cpn.sum_to(AO)


@step(per=AO_HOUR, unit=Unit.MWH)
def demand_dev_vol(
    ddc_ndl_load_vol: Column, ddc_ndl_virt_vol: Column, ddc_rt_load_vol: Column
) -> Column:
    """The part of DDC_DEV_VOL that needs no resource's limits."""
    return maximum(ddc_ndl_load_vol + ddc_ndl_virt_vol, 0) + ddc_rt_load_vol


@step(per=AO_HOUR, unit=Unit.MWH)
def resource_imbalance(is_load: Column, rt_bll_mtr: Column, da_schd: Column) -> Column:
    """How far the owner's resources ran from their schedules, either way."""
    return over_owner(where(~is_load, absolute(rt_bll_mtr - da_schd)))


@dataclass(frozen=True)
class Rate:
    """A rate per MWh, and the amount that it can stand in for."""

    charge: str
    amount: str
    """The charge type's hour, its day or its amount at a node, or else one term of its hour."""
    volume: str
    per: Grain = AO_HOUR
    """The amount's grain."""
    term: str = ""
    """What the rate is named after, if it is for one term of the charge type."""
    monthly: Determinant | None = None
    """MISO's total for a month."""
    at_nodes: tuple[str, str] | None = None
    """Each node's amount and volume, if the hour is not worked out from them."""
    base: str | None = None
    """If set, the amount is a volume, and the rate gives only what it has beyond this one."""

    @property
    def name(self) -> str:
        return f"{self.term or self.charge}_PER_MWH"


RATES = (
    Rate("DA_ADMIN", "DA_ADMIN_HR", "DA_ADMIN_VOL", at_nodes=("DA_ADMIN_CPN", "DA_ADMIN_VOL_CPN")),
    Rate(
        "DA_SCHD_24_ALC",
        "DA_SCHD_24_ALC_HR",
        "DA_S24_ADMIN_VOL",
        at_nodes=("DA_SCHD_24_ALC_CPN", "DA_S24_ADMIN_VOL_CPN"),
    ),
    Rate("RT_ADMIN", "RT_ADMIN_HR", "RT_ADMIN_VOL", at_nodes=("RT_ADMIN_CPN", "RT_ADMIN_VOL_CN")),
    Rate(
        "RT_SCHD_24_ALC",
        "RT_SCHD_24_ALC_HR",
        "RT_S24_ADMIN_VOL",
        at_nodes=("RT_SCHD_24_ALC_CPN", "RT_S24_ADMIN_VOL_CN"),
    ),
    Rate("FTR_ADMIN", "FTR_ADMIN_HR", "FTR_ADMIN_VOL"),
    Rate("DA_RSG_DIST", "DA_RSG_DIST_HR", "DA_RSG_DIST_VOL", monthly=miso_da_rsg_dist_mn),
    Rate(
        "DA_RSG_DIST",
        "DA_VLR_RSG_DIST_HR",
        "VLR_LIABLE_VOL",
        term="DA_VLR_DIST",
        monthly=miso_da_vlr_dist_mn,
    ),
    Rate("RT_RSG_DIST1", "RT_RSG_DIST1_HR", "RT_ADMIN_VOL"),
    Rate("RT_RSG_DIST1", "CMC_DIST", "RT_ADMIN_VOL", term="CMC_DIST"),
    Rate(
        "RT_RSG_DIST1",
        "DDC_DEV_VOL",
        "RESOURCE_IMBALANCE",
        term="DDC_DEV_VOL",
        base="DEMAND_DEV_VOL",
    ),
    Rate(
        "RT_RSG_DIST1",
        "VLR_DIST",
        "VLR_LIABLE_VOL",
        term="RT_VLR_DIST",
        monthly=miso_rt_vlr_dist_mn,
    ),
    Rate("RT_RNU", "RT_RNU_HR", "AO_LRS_VOL", monthly=miso_rt_rnu_mn),
    Rate("RT_LOSS_DIST", "RT_LOSS_DIST_CPN", "WDR_MTR", ASSET_HOUR),
    Rate("RT_NI_DIST", "RT_NI_DIST", "AO_MKT_VOL", AO_DAY),
    Rate("RT_MVP_DIST", "RT_MVP_DIST", "AO_MNAEW", AO_DAY),
    Rate("RT_DRR_UPL", "RT_DRR_UPL_HR", "AO_RT_EN_PUR_VOL"),
    *(
        Rate(f"RT_ASM_{x}_DIST", f"RT_ASM_{x}_DIST_HR", f"{x}_LIABLE_VOL")
        for x in ("REG", "SPIN", "SUPP", "STR")
    ),
)
DAY_AHEAD_ENERGY = "DA_ASSET_EN"
BILLED = {DAY_AHEAD_ENERGY, *(rate.charge for rate in RATES)}
"""The charge types whose amounts on a statement are kept, for their rates."""


def _priced(rate: Rate) -> Formula:
    def formula(per_mwh: Column, volume: Column, base: Column | None = None) -> Column:
        if per_mwh.absent.all():
            return MISSING
        if rate.per is ASSET_HOUR:
            return at_rate(rate.name, per_mwh.at(OWNER), volume)
        if base is not None:
            return base + at_rate(rate.name, per_mwh, volume)
        is_by_node = volume.extent.scope is not rate.per.scope
        return at_rate(rate.name, per_mwh, volume.sum_to(AO) if is_by_node else volume)

    return formula


def _declared(rate: Rate) -> tuple[Determinant, ...]:
    what = rate.amount if rate.term else rate.charge
    what += f" beyond {rate.base}" * bool(rate.base)
    summary = f"{what} per MWh of {rate.volume}, for an estimate where the formula lacks an input."
    unit = Unit.FACTOR if rate.base else Unit.PRICE
    bounds = POSITIVE if rate.base else None
    of_all = _input(
        f"MISO_{rate.name}",
        f"{rate.name} for every asset owner.",
        per=Grain(MARKET_HOUR.scope, rate.per.step),
        unit=unit,
        bounds=bounds,
        aliases=(rate.name,),
    )
    own = Determinant(
        rate.name,
        Grain(AO, rate.per.step),
        unit,
        "",
        summary,
        lambda everyones: everyones,
        (of_all.name,),
        absent=named_default(f"{of_all.name}, else there is no such estimate"),
        bounds=bounds,
    )
    if not rate.at_nodes:
        return of_all, own, _stand_in(rate)
    split = replace(rate, amount=rate.at_nodes[0], volume=rate.at_nodes[1], per=AO_NODE_HOUR)
    return of_all, own, _stand_in(rate), _stand_in(split)


def _stand_in(rate: Rate) -> Determinant:
    return Determinant(
        f"{rate.amount}_AT_RATE",
        rate.per,
        Unit.MWH if rate.base else Unit.USD,
        "",
        "An estimate of the amount, at a rate per MWh.",
        _priced(rate),
        (rate.name, rate.volume, *filter(None, [rate.base])),
        internal=True,
        stands_in_for=rate.amount,
    )


rates = tuple(map(_declared, RATES))
