"""D.28 and D.36: charges for reserve that was called and not delivered.

An event is an unbroken stretch of intervals with one shortfall, or a whole hour that has one.
"""

from functools import partial

from shadowsettle.engine.column import Column
from shadowsettle.engine.determinants import POSITIVE, Unit, determinant
from shadowsettle.engine.given import Given
from shadowsettle.engine.grains import Step
from shadowsettle.engine.operations import divide, estimated, is_present, maximum, where, whole
from shadowsettle.engine.time_operations import sum_of_event, sum_of_intervals
from shadowsettle.rules import dates
from shadowsettle.rules.charges import nodal_charge
from shadowsettle.rules.positions import position, step
from shadowsettle.rules.scopes import ASSET_HOUR, ASSET_INTERVAL

_price = partial(determinant, per=ASSET_INTERVAL, unit=Unit.PRICE)
_amount = partial(determinant, per=ASSET_HOUR, unit=Unit.USD)
_is_timed = partial(step, per=ASSET_INTERVAL, unit=Unit.FLAG)

shortfall_mw = position(
    "SHORTFALL_MW",
    "Contingency reserve not delivered. Give it for each interval of the event, or for the hour.",
    per=ASSET_INTERVAL,
    section="D.28.1",
    bounds=POSITIVE,
    aliases=("CRD_SHORT",),
)
str_shortfall_mw = position(
    "STR_SHORTFALL_MW",
    "Short-term reserve not delivered. Give it for each interval of the period, or for the hour.",
    per=ASSET_INTERVAL,
    section="D.36.1",
    bounds=POSITIVE,
    since=dates.SHORT_TERM_RESERVE,
)


def _mean_of_event(column: Column, shortfall: Column) -> Column:
    return divide(whole(sum_of_event(column, shortfall)), _length(shortfall), if_zero=0)


def _length(shortfall: Column) -> Column:
    return sum_of_event(shortfall.differs(0), shortfall)


def _event_price(shortfall: Column, is_timed: Column, rt_lmp_en_int: Column) -> Column:
    mean = _mean_of_event(rt_lmp_en_int, shortfall)
    return where(is_timed, mean, estimated(mean))


def _sum_of_events(shortfall: Column, price: Column) -> Column:
    charge = maximum(shortfall * price, 0)
    return sum_of_intervals(divide(charge, _length(shortfall), if_zero=0))


@_is_timed(facts_of="SHORTFALL_MW")
def crd_is_timed(given: Given) -> Column:
    """The shortfall was given by the interval."""
    return is_present(given.firm(Step.INTERVAL))


@_is_timed(facts_of="STR_SHORTFALL_MW")
def strd_is_timed(given: Given) -> Column:
    """The shortfall was given by the interval."""
    return is_present(given.firm(Step.INTERVAL))


@_price(section="D.28.2")
def rt_lmp_crdevent(shortfall_mw: Column, crd_is_timed: Column, rt_lmp_en_int: Column) -> Column:
    """The event's mean price. For a shortfall given by the hour, the hour's mean is an estimate."""
    return _event_price(shortfall_mw, crd_is_timed, rt_lmp_en_int)


@_amount(section="D.28.2")
def rt_asm_crdfc_cpn(shortfall_mw: Column, rt_lmp_crdevent: Column) -> Column:
    """A resource's charge for the hour's events. A negative price earns nothing."""
    return _sum_of_events(shortfall_mw, rt_lmp_crdevent)


@_price(section="D.36.2")
def rt_lmp_strdp(str_shortfall_mw: Column, strd_is_timed: Column, rt_lmp_en_int: Column) -> Column:
    """The period's mean price. For a shortfall given by the hour, the hour's is an estimate."""
    return _event_price(str_shortfall_mw, strd_is_timed, rt_lmp_en_int)


@_amount(section="D.36.2", since=dates.SHORT_TERM_RESERVE)
def rt_asm_strdfc_cpn(str_shortfall_mw: Column, rt_lmp_strdp: Column) -> Column:
    """A resource's charge. A negative price earns nothing."""
    return _sum_of_events(str_shortfall_mw, rt_lmp_strdp)


RT_ASM_CRDFC = nodal_charge(
    "RT_ASM_CRDFC",
    "Contingency reserve deployment failure",
    section="D.28.3",
    amount="RT_ASM_CRDFC_CPN",
    volume="SHORTFALL_MW",
)
RT_ASM_STRDFC = nodal_charge(
    "RT_ASM_STRDFC",
    "Short-term reserve deployment failure",
    section="D.36.3",
    amount="RT_ASM_STRDFC_CPN",
    volume="STR_SHORTFALL_MW",
    since=dates.SHORT_TERM_RESERVE,
)
