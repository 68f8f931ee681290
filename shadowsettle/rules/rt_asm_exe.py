"""D.26 and D.27: energy beyond a resource's tolerance band, and the net regulation adjustment."""

from functools import partial

from shadowsettle.engine.column import MISSING, Column
from shadowsettle.engine.determinants import POSITIVE, Unit, determinant
from shadowsettle.engine.operations import (
    is_present,
    maximum,
    minimum,
    total,
    where,
)
from shadowsettle.engine.time_operations import mean_of_intervals
from shadowsettle.rules import dates
from shadowsettle.rules.charges import nodal_charge
from shadowsettle.rules.positions import RESOURCES, step
from shadowsettle.rules.scopes import ASSET_HOUR, ASSET_INTERVAL
from shadowsettle.rules.tolerance import beyond, sparse

_by_interval = partial(determinant, per=ASSET_INTERVAL, section="D.26.1")
_volume = partial(_by_interval, unit=Unit.MWH, bounds=POSITIVE)
_price = partial(_by_interval, unit=Unit.PRICE)


@sparse
@_volume(kinds=RESOURCES)
def exe(judged_output: Column, eet: Column, eeef: Column) -> Column:
    """Output beyond the excessive-energy threshold, positive.

    If absent, it is estimated where NXE is, from a profile and a setpoint. Otherwise it is zero.
    """
    return where(~eeef, beyond(judged_output, maximum(eet, 0)))


@sparse
@_volume(since=dates.STORAGE, kinds=("ESR",))
def eew(judged_output: Column, det: Column, eeef: Column, is_esr: Column) -> Column:
    """Storage's withdrawal beyond its threshold, positive. If absent, it is found as EXE is."""
    return where(is_esr * ~eeef, beyond(minimum(det, 0), judged_output))


def _unless_excused(price: Column, offer: Column, eeef: Column, lmp: Column) -> Column:
    return where(eeef, lmp, where(is_present(offer), price, MISSING))


@_price()
def exp(rt_lmp_en_int: Column, offer_price_at_target: Column, eeef: Column) -> Column:
    """Price of excessive energy: the lesser of the LMP and the offer; under EEEF, the LMP."""
    lesser = minimum(rt_lmp_en_int, offer_price_at_target)
    return _unless_excused(lesser, offer_price_at_target, eeef, rt_lmp_en_int)


@_price()
def ewp(rt_lmp_en_int: Column, offer_price_at_target: Column, eeef: Column) -> Column:
    """Price of excessive withdrawal: the greater of the LMP and the offer; under EEEF, the LMP."""
    greater = maximum(rt_lmp_en_int, offer_price_at_target)
    return _unless_excused(greater, offer_price_at_target, eeef, rt_lmp_en_int)


@determinant(per=ASSET_HOUR, unit=Unit.USD, section="D.26.2", aliases=("RT_EXE_CPN",))
def rt_asm_exe_cpn(exe: Column, exp: Column, eew: Column, ewp: Column) -> Column:
    """A resource's amount."""
    return mean_of_intervals(total(-exe * exp, eew * ewp))


@step(per=ASSET_HOUR, unit=Unit.MWH)
def excessive_output(exe: Column, eew: Column) -> Column:
    """Excessive output less excessive withdrawal."""
    return mean_of_intervals(exe - eew)


RT_ASM_EXE = nodal_charge(
    "RT_ASM_EXE",
    "Excessive energy",
    section="D.26.3",
    amount="RT_ASM_EXE_CPN",
    volume="EXCESSIVE_OUTPUT",
)
RT_ASM_NRG = nodal_charge(
    "RT_ASM_NRG",
    "Net regulation adjustment",
    section="D.27.3",
    amount="NRGA",
    volume="NO_VOLUME",
    aliases=("RT_ASM_NRGA",),
)
