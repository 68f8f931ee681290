"""D.14.2.1: each deviation, weighted by how it loads an active transmission constraint."""

from functools import partial

from shadowsettle.engine.column import ZERO, Column
from shadowsettle.engine.determinants import Unit, determinant, given_input
from shadowsettle.engine.grains import Grain, Link, Scope, Step
from shadowsettle.engine.operations import maximum, minimum, where
from shadowsettle.engine.time_operations import mean_of_intervals
from shadowsettle.rules.positions import hourly
from shadowsettle.rules.scopes import (
    AO,
    AO_NODE,
    ASSET_HOUR,
    BUYER_AT_DELIVERY,
    BUYER_AT_SINK,
    NODE,
    OWNER,
    SELLER_AT_DELIVERY,
    SELLER_AT_SOURCE,
    shared_with_plant,
)

ATC = Scope("constraint", ("constraint",))
NODE_ATC = Scope("node and constraint", ("node", "constraint"), within=(NODE, ATC))
AO_ATC = Scope("asset owner and constraint", ("ao", "constraint"), within=(AO, ATC))
AO_NODE_ATC = Scope(
    "asset owner at a node, and constraint",
    ("ao", "node", "constraint"),
    within=(AO_NODE, NODE_ATC, AO_ATC),
    joins=(AO_NODE, NODE_ATC),
)
PLANT_ATC = shared_with_plant(NODE_ATC)

_deviation = partial(determinant, per=Grain(AO_ATC, Step.HOUR), unit=Unit.MWH, section="D.14.2.1")
_schedule = partial(_deviation, per=ASSET_HOUR)

ccf = given_input(
    "CCF",
    "How much of a MW injected at the node flows over the constraint.",
    per=Grain(NODE_ATC, Step.HOUR),
    unit=Unit.FACTOR,
    section="D.14.1",
    absent=ZERO,
    bounds=(-1, 1),
    optional=("ao",),
)


def _net(volume: Column, ccf: Column, way: Link = OWNER) -> Column:
    """The sum of volume * CCF, in which helpful deviations offset harmful ones."""
    return (volume.sum_to(way) * ccf).sum_to(AO_ATC)


def _harmful(volume: Column, ccf: Column, way: Link = OWNER) -> Column:
    """The sum of MAX(volume * CCF, 0), taken for each asset or schedule."""
    up, down = maximum(volume, 0), minimum(volume, 0)
    return _net(up, maximum(ccf, 0), way) + _net(down, minimum(ccf, 0), way)


@_schedule()
def mr_adj_da_schd(
    ndl_econ_min: Column,
    ndl_ss_vol: Column,
    da_output: Column,
    da_reg_vol: Column,
    ndl_econ_max: Column,
) -> Column:
    """The schedule less regulation, kept within the limits at the deadline."""
    return minimum(maximum(maximum(ndl_econ_min, ndl_ss_vol), da_output - da_reg_vol), ndl_econ_max)


@_schedule(internal=True)
def da_held_capacity(
    da_output: Column, da_reg_vol: Column, da_spin_vol: Column, da_supp_vol: Column, da_schd: Column
) -> Column:
    """The schedule and its reserves. Supplemental reserve counts only on a unit that is online."""
    return da_output + da_reg_vol + da_spin_vol + where(da_schd < 0, da_supp_vol)


@_schedule()
def dr_adj_da_schd(
    ndl_econ_min: Column, ndl_ss_vol: Column, da_held_capacity: Column, ndl_econ_max: Column
) -> Column:
    """The schedule and its reserves, kept within the limits at the deadline."""
    return minimum(maximum(maximum(ndl_econ_min, ndl_ss_vol), da_held_capacity), ndl_econ_max)


@_deviation()
def cmc_ndl_mr_vol(
    on_own_limits: Column,
    ndl_econ_min: Column,
    ndl_ss_vol: Column,
    da_output: Column,
    da_reg_vol: Column,
    uncarved: Column,
    ccf: Column,
) -> Column:
    """Minimum output raised above the schedule by the deadline."""
    raised = maximum(maximum(ndl_econ_min, ndl_ss_vol) - (da_output - da_reg_vol), 0)
    return _net(where(on_own_limits, raised) * uncarved, ccf)


@_deviation()
def cmc_ndl_dr_vol(
    on_own_limits: Column,
    ndl_econ_max: Column,
    da_held_capacity: Column,
    uncarved: Column,
    ccf: Column,
) -> Column:
    """Maximum output lowered below the schedule by the deadline."""
    return _net(where(on_own_limits, minimum(ndl_econ_max - da_held_capacity, 0)) * uncarved, ccf)


@_deviation()
def cmc_ndl_load_vol(ndl_load_dev: Column, ccf: Column) -> Column:
    """Load forecast below the schedule."""
    return _net(-ndl_load_dev, ccf)


@_deviation()
def cmc_ndl_virt_vol(da_vschd: Column, ccf: Column) -> Column:
    """Virtual demand, which does not appear."""
    return (da_vschd * ccf).sum_to(AO_ATC)


@_deviation()
def cmc_ndl_phys_imp_vol(ndl_phys_dev: Column, ccf: Column) -> Column:
    """Imports raised by the deadline."""
    return _net(ndl_phys_dev, ccf, SELLER_AT_SOURCE)


@_deviation()
def cmc_ndl_phys_exp_vol(ndl_phys_dev: Column, ccf: Column) -> Column:
    """Exports lowered by the deadline."""
    return _net(-ndl_phys_dev, ccf, BUYER_AT_SINK)


@_deviation()
def cmc_ndl_fin_vol(is_ibs: Column, ndl_fin: Column, ccf: Column) -> Column:
    """Deviations bought less sold, at their delivery points."""
    volume = where(is_ibs, ndl_fin)
    return _net(volume, ccf, BUYER_AT_DELIVERY) - _net(volume, ccf, SELLER_AT_DELIVERY)


@_deviation()
def cmc_ndl_drr1_vol(
    is_liable: Column,
    is_drr1: Column,
    ndl_econ_min: Column,
    da_schd: Column,
    uncarved: Column,
    ccf: Column,
) -> Column:
    """A DRR I's targeted reduction above its schedule."""
    return _net(where(is_liable & is_drr1, ndl_econ_min - -da_schd) * uncarved, ccf)


@_deviation()
def cmc_ndl_ndsp_vol(
    is_ndsp: Column,
    rsg_xmpt: Column,
    ndl_ndsp_fcst: Column,
    da_schd: Column,
    uncarved: Column,
    ccf: Column,
) -> Column:
    """A non-dispatchable generator's forecast above its schedule."""
    return _net(where(is_ndsp & ~rsg_xmpt, ndl_ndsp_fcst - -da_schd) * uncarved, ccf)


@_deviation()
def cmc_ndl_mr_esr_vol(esr_ndl_must_run: Column, ccf: Column) -> Column:
    """Storage that must run beyond its schedule, by the deadline."""
    return _net(esr_ndl_must_run, ccf)


@_deviation()
def cmc_ndl_dr_esr_vol(esr_ndl_derate: Column, ccf: Column) -> Column:
    """Storage that cannot meet its schedule, by the deadline."""
    return _net(esr_ndl_derate, ccf)


@_deviation()
def cmc_rt_mr_vol(
    on_own_limits: Column,
    rt_min_dsp_hr: Column,
    mr_adj_da_schd: Column,
    uncarved: Column,
    ccf: Column,
) -> Column:
    """Minimum output raised after the deadline."""
    raised = maximum(rt_min_dsp_hr - mr_adj_da_schd, 0)
    return _net(where(on_own_limits, raised) * uncarved, maximum(ccf, 0))


@_deviation()
def cmc_rt_dr_vol(
    on_own_limits: Column,
    rt_max_dsp_hr: Column,
    dr_adj_da_schd: Column,
    uncarved: Column,
    ccf: Column,
) -> Column:
    """Maximum output lowered after the deadline."""
    lowered = minimum(rt_max_dsp_hr - dr_adj_da_schd, 0)
    return _net(where(on_own_limits, lowered) * uncarved, minimum(ccf, 0))


@_deviation()
def cmc_rt_exe_dfe_vol(
    on_setpoint: Column,
    exe: Column,
    dfe: Column,
    eew: Column,
    dew: Column,
    uncarved: Column,
    ccf: Column,
) -> Column:
    """Excessive less deficient energy."""
    return _harmful(where(on_setpoint, mean_of_intervals(exe - dfe + eew - dew)) * uncarved, ccf)


@_deviation()
def cmc_rt_load_vol(
    is_load_or_drr2: Column,
    dev_exempt: Column,
    ndl_dmd_fcst: Column,
    load_taken: Column,
    drr_added_load: Column,
    rt_co_load_pct: Column,
    ccf: Column,
) -> Column:
    """Load below its forecast."""
    short = where(is_load_or_drr2 & ~dev_exempt, ndl_dmd_fcst - load_taken + drr_added_load)
    return _harmful(short * (1 - rt_co_load_pct), ccf)


@_deviation()
def cmc_rt_phys_imp_vol(rt_phys_dev: Column, ccf: Column) -> Column:
    """Imports raised after the deadline."""
    return _harmful(rt_phys_dev, ccf, SELLER_AT_SOURCE)


@_deviation()
def cmc_rt_phys_exp_vol(rt_phys_dev: Column, ccf: Column) -> Column:
    """Exports lowered after the deadline."""
    return _harmful(-rt_phys_dev, ccf, BUYER_AT_SINK)


@_deviation()
def cmc_rt_drr1_vol(
    is_liable: Column,
    is_drr1: Column,
    rt_dsp_targ_en: Column,
    ndl_econ_min: Column,
    uncarved: Column,
    ccf: Column,
) -> Column:
    """A DRR I dispatched above its targeted reduction."""
    above = hourly(rt_dsp_targ_en) - ndl_econ_min
    return _harmful(where(is_liable & is_drr1, above) * uncarved, ccf)


@_deviation()
def cmc_rt_ndsp_vol(
    is_ndsp: Column,
    rsg_xmpt: Column,
    aei: Column,
    ndl_ndsp_fcst: Column,
    uncarved: Column,
    ccf: Column,
) -> Column:
    """A non-dispatchable generator's output above its forecast."""
    return _harmful(where(is_ndsp & ~rsg_xmpt, -aei - ndl_ndsp_fcst) * uncarved, ccf)


@_deviation()
def cmc_rt_mr_esr_vol(esr_rt_must_run: Column, ccf: Column) -> Column:
    """Storage that must run further, after the deadline."""
    return _harmful(esr_rt_must_run, ccf)


@_deviation()
def cmc_rt_dr_esr_vol(esr_rt_derate: Column, ccf: Column) -> Column:
    """Storage de-rated after the deadline."""
    return _harmful(esr_rt_derate, ccf)


@_deviation()
def cmc_dev_vol(
    cmc_ndl_mr_vol: Column,
    cmc_ndl_dr_vol: Column,
    cmc_ndl_load_vol: Column,
    cmc_ndl_virt_vol: Column,
    cmc_ndl_phys_imp_vol: Column,
    cmc_ndl_phys_exp_vol: Column,
    cmc_ndl_fin_vol: Column,
    cmc_ndl_drr1_vol: Column,
    cmc_ndl_ndsp_vol: Column,
    cmc_ndl_mr_esr_vol: Column,
    cmc_ndl_dr_esr_vol: Column,
    cmc_rt_mr_vol: Column,
    cmc_rt_dr_vol: Column,
    cmc_rt_exe_dfe_vol: Column,
    cmc_rt_load_vol: Column,
    cmc_rt_phys_imp_vol: Column,
    cmc_rt_phys_exp_vol: Column,
    cmc_rt_drr1_vol: Column,
    cmc_rt_ndsp_vol: Column,
    cmc_rt_mr_esr_vol: Column,
    cmc_rt_dr_esr_vol: Column,
) -> Column:
    """The owner's harmful deviations. Those before the deadline are netted, and later ones not."""
    before = (
        (cmc_ndl_mr_vol + cmc_ndl_dr_vol + cmc_ndl_load_vol + cmc_ndl_virt_vol)
        + (cmc_ndl_phys_imp_vol + cmc_ndl_phys_exp_vol + cmc_ndl_fin_vol)
        + (cmc_ndl_drr1_vol + cmc_ndl_ndsp_vol + cmc_ndl_mr_esr_vol + cmc_ndl_dr_esr_vol)
    )
    after = (
        (cmc_rt_mr_vol + cmc_rt_dr_vol + cmc_rt_exe_dfe_vol + cmc_rt_load_vol)
        + (cmc_rt_phys_imp_vol + cmc_rt_phys_exp_vol)
        + (cmc_rt_drr1_vol + cmc_rt_ndsp_vol + cmc_rt_mr_esr_vol + cmc_rt_dr_esr_vol)
    )
    return maximum(before, 0) + after
