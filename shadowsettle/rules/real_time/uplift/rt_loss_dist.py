"""D.2: hands surplus loss revenue back to load, first by loss pool and then within each."""

from functools import partial

from shadowsettle.engine.column import MISSING, Column
from shadowsettle.engine.determinants import Unit, caution, determinant, given_input
from shadowsettle.engine.operations import divide, maximum, minimum, total, where, whole
from shadowsettle.engine.stand_ins import real_first
from shadowsettle.rules.charges import nodal_charge
from shadowsettle.rules.inputs.positions import step
from shadowsettle.rules.market import market_sum, market_total, over_market, published, ratio_share
from shadowsettle.rules.scopes import ASSET_HOUR, IN_LBA, IN_POOL, LBA_HOUR, MARKET_HOUR, POOL_HOUR

_surplus = partial(determinant, per=MARKET_HOUR, unit=Unit.USD, section="D.2.2.1")
_rebates = partial(market_total, unit=Unit.USD, section="D.2.2.1")
_of_asset = partial(determinant, per=ASSET_HOUR, unit=Unit.MWH, section="D.2.2.2")
_of_market = partial(market_sum, unit=Unit.MWH, section="D.2.2.2")
_of_pool = partial(_of_market, per=POOL_HOUR)
_all_assets = partial(market_total, unit=Unit.MWH, section="D.2.2.2")

rt_ocl = given_input(
    "RT_OCL",
    "Losses over-collected on all real-time flows, as MISO's dispatch works them out.",
    per=MARKET_HOUR,
    unit=Unit.USD,
    section="D.2.1",
    absent=MISSING,
)
miso_gfaob_ls_rbt = _rebates(
    "MISO_GFAOB_LS_RBT",
    "All Option B loss rebates.",
    of="DA_GFAOB_RBT_LS_HR",
    aliases=("MISO_RT_GFAOB_LS_RBT",),
)
miso_da_gfaco_rbt_ls_hr = _rebates(
    "MISO_DA_GFACO_RBT_LS_HR", "All day-ahead carved-out loss rebates.", of="DA_GFACO_RBT_LS_HR"
)
miso_rt_gfaco_rbt_ls_hr = _rebates(
    "MISO_RT_GFACO_RBT_LS_HR", "All real-time carved-out loss rebates.", of="RT_GFACO_RBT_LS_HR"
)


@published
@_surplus(aliases=("MISO_RT_GFACO_LS_RBT",))
def miso_gfaco_ls_rbt(miso_da_gfaco_rbt_ls_hr: Column, miso_rt_gfaco_rbt_ls_hr: Column) -> Column:
    """All carved-out loss rebates."""
    return miso_da_gfaco_rbt_ls_hr + miso_rt_gfaco_rbt_ls_hr


@published
@_surplus(rounded=True)
def miso_loss_surplus(
    rt_ocl: Column, miso_gfaob_ls_rbt: Column, miso_gfaco_ls_rbt: Column
) -> Column:
    """Over-collected losses that are left after rebates, negative since they are paid out."""
    return -(rt_ocl + miso_gfaob_ls_rbt + miso_gfaco_ls_rbt)


@_of_asset()
def wdr_mtr(n_gfa_arc: Column) -> Column:
    """The asset's withdrawal, net of grandfathered agreements."""
    return maximum(0, n_gfa_arc)


@_of_asset()
def inj_mtr(n_gfa_arc: Column) -> Column:
    """The asset's injection, net of grandfathered agreements, positive."""
    return -minimum(0, n_gfa_arc)


@_of_pool()
def lp_wdr_mtr(wdr_mtr: Column) -> Column:
    """The pool's withdrawal."""
    return wdr_mtr.sum_to(IN_POOL)


@_of_pool()
def lp_inj_mtr(inj_mtr: Column) -> Column:
    """The pool's injection."""
    return inj_mtr.sum_to(IN_POOL)


@_of_market(per=ASSET_HOUR)
def scld_gen(inj_mtr: Column, lp_wdr_mtr: Column, lp_inj_mtr: Column) -> Column:
    """The part of an asset's injection that serves its own pool."""
    return inj_mtr * minimum(1, divide(lp_wdr_mtr, lp_inj_mtr, if_zero=0)).at(IN_POOL)


@_of_market(per=ASSET_HOUR)
def import_gen(wdr_mtr: Column, scld_gen: Column) -> Column:
    """The asset's part in what its pool must import."""
    return wdr_mtr - scld_gen


@_of_pool()
def lp_import_gen(import_gen: Column) -> Column:
    """Withdrawal that the pool's own injection does not cover."""
    return import_gen.sum_to(IN_POOL)


miso_inj_mtr = _all_assets("MISO_INJ_MTR", "All injection.", of="INJ_MTR")
miso_scld_gen = _all_assets("MISO_SCLD_GEN", "All injection that serves its pool.", of="SCLD_GEN")
miso_import_gen = _all_assets("MISO_IMPORT_GEN", "What all pools import.", of="IMPORT_GEN")


@_of_market()
def miso_rt_import_vol(nai: Column) -> Column:
    """MISO's net import, negative, or zero."""
    return minimum(0, over_market(nai))


@_of_market(per=ASSET_HOUR)
def exp_gen(
    inj_mtr: Column,
    scld_gen: Column,
    miso_import_gen: Column,
    miso_inj_mtr: Column,
    miso_scld_gen: Column,
    miso_rt_import_vol: Column,
) -> Column:
    """The part of an asset's injection that serves other pools. Zero if no pool has any spare."""
    spare = miso_inj_mtr - miso_scld_gen - miso_rt_import_vol
    return (inj_mtr - scld_gen) * divide(miso_import_gen, spare, if_zero=0)


@_of_market(unit=Unit.USD)
def miso_eg_mlc(exp_gen: Column, rt_lmp_ls: Column) -> Column:
    """Marginal losses of all injection that serves other pools."""
    return over_market(exp_gen * rt_lmp_ls)


@_of_market(unit=Unit.PRICE)
def int_mlc(is_interface: Column, rt_lmp_ls: Column) -> Column:
    """The mean loss price of the registered interfaces. Missing if there are none."""
    count = over_market(is_interface)
    return divide(whole(over_market(where(is_interface, rt_lmp_ls))), count, if_zero=MISSING)


@_of_market(unit=Unit.USD)
def eg_mlc_ext(miso_rt_import_vol: Column, int_mlc: Column) -> Column:
    """Marginal losses of MISO's net import."""
    return miso_rt_import_vol * int_mlc


@_of_pool(unit=Unit.USD)
def import_loss_fct(
    miso_eg_mlc: Column, eg_mlc_ext: Column, lp_import_gen: Column, miso_import_gen: Column
) -> Column:
    """The pool's share of the marginal losses of imports. Zero if no pool imports."""
    return total(miso_eg_mlc, eg_mlc_ext) * divide(lp_import_gen, miso_import_gen, if_zero=0)


@_of_market(per=ASSET_HOUR, unit=Unit.USD)
def mlc_asset(scld_gen: Column, wdr_mtr: Column, rt_lmp_ls: Column) -> Column:
    """Marginal losses of the asset's volume within its pool."""
    return (scld_gen - wdr_mtr) * rt_lmp_ls


@_of_pool(unit=Unit.USD)
def lp_loss_mlc(mlc_asset: Column, import_loss_fct: Column) -> Column:
    """What losses cost the pool, negative, or zero."""
    return minimum(mlc_asset.sum_to(IN_POOL) + import_loss_fct, 0)


miso_loss_mlc = _all_assets(
    "MISO_LOSS_MLC", "What losses cost all pools.", of="LP_LOSS_MLC", unit=Unit.USD
)


@published
@determinant(per=POOL_HOUR, unit=Unit.FACTOR, section="D.2.2.2", rounded=True)
def lp_fct(lp_loss_mlc: Column, miso_loss_mlc: Column) -> Column:
    """The pool's share of the surplus. If losses cost no pool anything, RT_RNU takes it all."""
    return divide(lp_loss_mlc, miso_loss_mlc, if_zero=0)


lp_fct_lba = given_input(
    "LP_FCT_LBA",
    "LP_FCT, given for an LBA in the pool.",
    per=LBA_HOUR,
    unit=Unit.FACTOR,
    section="D.2.2.2",
    absent=MISSING,
    aliases=("LP_FCT",),
)


@_of_asset(unit=Unit.FACTOR, aliases=("LP_FCT",))
def lp_fct_cn(lp_fct_lba: Column, lp_fct: Column) -> Column:
    """LP_FCT of the asset's pool."""
    return real_first(lp_fct_lba.at(IN_LBA), lp_fct.at(IN_POOL))


@_of_asset(unit=Unit.FACTOR, section="D.2.2.3", rounded=True)
def lp_lrs_fct(wdr_mtr: Column, lp_wdr_mtr: Column) -> Column:
    """The asset's share of its pool's withdrawal. Zero if the pool has none."""
    return ratio_share(wdr_mtr, lp_wdr_mtr.at(IN_POOL))


@caution(ASSET_HOUR)
def withdrawal_is_too_high(wdr_mtr: Column, lp_wdr_mtr: Column) -> Column:
    """the WDR_MTR of {node} is more than LP_WDR_MTR in {hours}"""
    return wdr_mtr > lp_wdr_mtr.at(IN_POOL)


@step(per=ASSET_HOUR, unit=Unit.USD)
def rt_loss_dist_cpn(miso_loss_surplus: Column, lp_fct_cn: Column, lp_lrs_fct: Column) -> Column:
    """An asset's amount."""
    return lp_lrs_fct * lp_fct_cn * miso_loss_surplus


RT_LOSS_DIST = nodal_charge(
    "RT_LOSS_DIST",
    "Distribution of surplus losses",
    section="D.2.3",
    amount="RT_LOSS_DIST_CPN",
    volume="WDR_MTR",
)
