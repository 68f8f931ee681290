"""D.16: restores the margin that a resource lost by following dispatch through volatile prices."""

from functools import partial

from shadowsettle.engine.column import Column, constant
from shadowsettle.engine.determinants import Unit, caution, determinant
from shadowsettle.engine.given import Given
from shadowsettle.engine.operations import minimum, where
from shadowsettle.rules import dates
from shadowsettle.rules.charges import nodal_charge
from shadowsettle.rules.positions import flag, step
from shadowsettle.rules.scopes import ASSET_HOUR

_flag = partial(flag, per=ASSET_HOUR, section="D.16.1")
_still_eligible = partial(_flag, since=dates.ELIGIBILITY_REMOVAL, before=constant(1))
_payment = partial(determinant, per=ASSET_HOUR, unit=Unit.USD, section="D.16.3")

da_map_fl = _flag("DA_MAP_FL", "The resource qualifies for DAMAP.")
rt_orsgp_fl = _flag("RT_ORSGP_FL", "The resource qualifies for RTORSGP.", aliases=("RTORSGP_FL",))
damap_elig_rmvl_fl = _still_eligible(
    "DAMAP_ELIG_RMVL_FL", "Y if DAMAP is still paid.", aliases=("DAMAP_ELIG_RMV_FL",)
)
rtorsgp_elig_rmvl_fl = _still_eligible(
    "RTORSGP_ELIG_RMVL_FL", "Y if RTORSGP is still paid.", aliases=("RTORSGP_ELIG_RMV_L_FL",)
)


@_payment(aliases=("DA_MAP_HR",))
def da_map(
    da_map_fl: Column,
    damap_en_con: Column,
    damap_reg_con: Column,
    damap_spin_con: Column,
    damap_supp_con: Column,
    damap_drc_con: Column,
    damap_urc_con: Column,
    damap_str_con: Column,
) -> Column:
    """Day-ahead margin that was lost, negative."""
    reserves = damap_reg_con + damap_spin_con + damap_supp_con + damap_str_con
    return where(da_map_fl, minimum(damap_en_con + reserves + damap_drc_con + damap_urc_con, 0))


@_payment(aliases=("RTORSGP_HR",))
def rtorsgp(
    rt_orsgp_fl: Column,
    rtorsgp_en_rev: Column,
    rtorsgp_as_rev: Column,
    rtorsgp_rc_rev: Column,
    rtorsgp_str_rev: Column,
    rtorsgp_ie: Column,
    rtorsgp_reg_ac: Column,
    rtorsgp_spin_ac: Column,
    rtorsgp_supp_ac: Column,
    nrga: Column,
) -> Column:
    """Real-time cost that the market did not cover, negative."""
    revenue = rtorsgp_en_rev + rtorsgp_as_rev + rtorsgp_rc_rev + rtorsgp_str_rev
    cost = rtorsgp_ie + rtorsgp_reg_ac + rtorsgp_spin_ac + rtorsgp_supp_ac + nrga
    return where(rt_orsgp_fl, minimum(revenue - cost, 0))


@step(per=ASSET_HOUR, unit=Unit.USD)
def rt_pv_mwp_cpn(
    damap_elig_rmvl_fl: Column,
    da_map: Column,
    rtorsgp_elig_rmvl_fl: Column,
    rtorsgp: Column,
    perf_fct: Column,
    rr_fct: Column,
) -> Column:
    """A resource's amount."""
    payments = where(damap_elig_rmvl_fl, da_map) + where(rtorsgp_elig_rmvl_fl, rtorsgp)
    return payments * perf_fct * rr_fct


@step(per=ASSET_HOUR, unit=Unit.FLAG, facts_of="DAMAP_ELIG_RMVL_FL")
def has_damap_flag(given: Given) -> Column:
    """The flag was given, as Y or N."""
    return given.is_there()


@step(per=ASSET_HOUR, unit=Unit.FLAG, facts_of="RTORSGP_ELIG_RMVL_FL")
def has_rtorsgp_flag(given: Given) -> Column:
    """The flag was given, as Y or N."""
    return given.is_there()


@caution(ASSET_HOUR)
def payment_lacks_its_flag(
    da_map: Column,
    damap_elig_rmvl_fl: Column,
    has_damap_flag: Column,
    rtorsgp: Column,
    rtorsgp_elig_rmvl_fl: Column,
    has_rtorsgp_flag: Column,
) -> Column:
    """{node} gets no RT_PV_MWP in {hours} without DAMAP_ELIG_RMVL_FL or RTORSGP_ELIG_RMVL_FL"""
    margin = da_map.differs(0) & ~damap_elig_rmvl_fl & ~has_damap_flag
    return margin | (rtorsgp.differs(0) & ~rtorsgp_elig_rmvl_fl & ~has_rtorsgp_flag)


RT_PV_MWP = nodal_charge(
    "RT_PV_MWP",
    "Price volatility make-whole payment",
    section="D.16.3",
    amount="RT_PV_MWP_CPN",
    volume="NO_VOLUME",
)
