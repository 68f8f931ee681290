"""D.1.2 and D.25.1: what an asset took or gave in real time, residual load included."""

from functools import partial

from shadowsettle.engine.absence import worked_out
from shadowsettle.engine.column import MISSING, Column
from shadowsettle.engine.determinants import Unit, attribute, caution, determinant
from shadowsettle.engine.grains import Book, Key
from shadowsettle.engine.operations import (
    estimated,
    first_of,
    is_present,
    maximum,
    minimum,
    total,
    where,
    whole,
)
from shadowsettle.engine.profile_operations import firm
from shadowsettle.engine.stand_ins import before_estimate
from shadowsettle.engine.time_operations import sum_of_hours
from shadowsettle.rules.inputs.positions import hourly, measurement, step
from shadowsettle.rules.market import market_sum, published
from shadowsettle.rules.scopes import ASSET, ASSET_HOUR, IN_LBA, LBA_HOUR

_reading = partial(measurement, per=ASSET_HOUR, section="D.1.1", hourly_stands=True)
_of_lba = partial(measurement, per=LBA_HOUR, section="D.1.1", optional=("ao",))
_volume = partial(determinant, per=ASSET_HOUR, unit=Unit.MWH, section="D.1.2")

rt_act_mtr = _reading("RT_ACT_MTR", "Metered energy, positive for load.")
rt_alt_mtr = _reading("RT_ALT_MTR", "MISO's estimate of an absent meter reading.")
estimated_mtr = measurement(
    "ESTIMATED_MTR",
    "The estimate of an absent RT_ACT_MTR.",
    per=ASSET_HOUR,
    section="",
    internal=True,
    estimate_of="RT_ACT_MTR",
)
nai = _of_lba("NAI", "Net actual interchange, positive out of the LBA.")
ca_loss = _of_lba("CA_LOSS", "The losses that MISO estimates inside the LBA.")


@attribute(ASSET)
def holds_residual_load(book: Book, key: Key) -> bool:
    """The asset is assigned the energy that its LBA cannot account for."""
    return key[0] in book.nodes and book.nodes[key[0]].residual


@step(per=ASSET_HOUR, unit=Unit.MWH)
def meter_reading(
    rt_act_mtr: Column,
    quarter_mtr: Column,
    rt_alt_mtr: Column,
    sub_hourly_mtr: Column,
    telemetry_shape: Column,
    estimated_mtr: Column,
) -> Column:
    """The actual reading, or else MISO's estimate, or else ours: from telemetry if there is any."""
    actual = (rt_act_mtr, hourly(quarter_mtr))
    measured = hourly(first_of(sub_hourly_mtr, telemetry_shape))
    ours = before_estimate("RT_ACT_MTR", estimated(measured), estimated_mtr)
    return first_of(*map(firm, actual), *actual, estimated(rt_alt_mtr), ours, rt_act_mtr)


@step(per=ASSET_HOUR, unit=Unit.MWH)
def metered(meter_reading: Column, is_active: Column) -> Column:
    """The reading. An idle asset needs none."""
    return first_of(meter_reading, where(is_active, meter_reading))


@caution(ASSET_HOUR)
def load_goes_unmetered(is_load: Column, meter_reading: Column, is_active: Column) -> Column:
    """load {node} has no meter reading and no schedule in {hours}, which settle as zero"""
    is_read = is_present(meter_reading)
    return is_load & ~is_read & ~is_active & (sum_of_hours(is_read) > 0)


@market_sum(per=LBA_HOUR, unit=Unit.MWH, section="D.1.2")
def ba_bll_mtr(metered: Column) -> Column:
    """All the LBA's meters. With one missing, its energy would pass for residual load."""
    return whole(metered.sum_to(IN_LBA))


@market_sum(per=LBA_HOUR, unit=Unit.MWH, section="D.1.2")
def ba_drr_adj_mtr(is_drr2: Column, drr_adj_mtr: Column) -> Column:
    """The LBA's type I demand reductions."""
    return where(~is_drr2, drr_adj_mtr).sum_to(IN_LBA)


@published
@_volume()
def rt_adj_mtr(
    holds_residual_load: Column,
    ba_bll_mtr: Column,
    nai: Column,
    ca_loss: Column,
    ba_drr_adj_mtr: Column,
) -> Column:
    """Residual load, at the one asset of each LBA that is registered as `residual`."""
    residual = -(ba_bll_mtr + nai + ca_loss + ba_drr_adj_mtr)
    has_one_holder = holds_residual_load.sum_to(IN_LBA).equals(1)
    return where(holds_residual_load, where(has_one_holder, residual, MISSING).at(IN_LBA))


@caution(LBA_HOUR)
def residual_load_is_held_twice(holds_residual_load: Column) -> Column:
    """more than one asset is registered for the residual load of {lba}"""
    return holds_residual_load.sum_to(IN_LBA) > 1


@_volume(
    hourly_stands=True,
    absent=worked_out(
        "the meter, or estimated as RT_ALT_MTR or RT_TEL_VOL. With none: missing where the "
        "asset was scheduled, committed or dispatched, or is read in most other hours; else zero"
    ),
)
def rt_bll_mtr(metered: Column, rt_adj_mtr: Column) -> Column:
    """Billable energy, positive for load."""
    return metered + total(rt_adj_mtr)


@_volume()
def rt_drrii_inj_vol(
    is_drr2: Column,
    rt_max_dsp: Column,
    rt_bll_mtr: Column,
    is_active: Column,
    meter_reading: Column,
) -> Column:
    """A type II demand response resource's load reduction, as a negative injection."""
    is_in_market = is_active | is_present(meter_reading)
    return where(is_drr2 & is_in_market, -(hourly(rt_max_dsp) - rt_bll_mtr))


@step(per=ASSET_HOUR, unit=Unit.MWH)
def rt_injection(is_load_or_drr2: Column, rt_bll_mtr: Column, rt_drrii_inj_vol: Column) -> Column:
    """RT_BLL_MTR_GEN + RT_DRRII_INJ_VOL: a resource's billable energy, negative for output."""
    return where(~is_load_or_drr2, rt_bll_mtr) + rt_drrii_inj_vol


@_volume(section="D.14.2.1")
def aei(is_load: Column, rt_bll_mtr: Column, rt_adj_mtr: Column, rt_injection: Column) -> Column:
    """Actual energy injection, negative. A load has one when its meter runs backwards."""
    return minimum(where(is_load, rt_bll_mtr - total(rt_adj_mtr), rt_injection), 0)


@_volume(section="B.11.2")
def aew(is_load_or_drr2: Column, rt_bll_mtr: Column, rt_adj_mtr: Column) -> Column:
    """Actual energy withdrawal of a load or a DRR II, without residual load."""
    return where(is_load_or_drr2, maximum(rt_bll_mtr - total(rt_adj_mtr), 0))
