"""D.28 and D.36: charges for reserve that was called and not delivered.

An event is an unbroken stretch of intervals with one shortfall, or a whole hour that has one.
A shortfall that a deployment's test finds lies in the one interval where its period ends.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Unpack

from shadowsettle.engine.column import ZERO, Column
from shadowsettle.engine.determinants import (
    POSITIVE,
    Determinant,
    Formula,
    Options,
    Unit,
    determinant,
)
from shadowsettle.engine.given import Given
from shadowsettle.engine.grains import Step
from shadowsettle.engine.operations import (
    divide,
    estimated,
    is_present,
    known,
    maximum,
    where,
    whole,
)
from shadowsettle.engine.time_operations import sum_of_event, sum_of_intervals
from shadowsettle.rules import dates
from shadowsettle.rules.charges import nodal_charge
from shadowsettle.rules.positions import step
from shadowsettle.rules.scopes import ASSET_HOUR, ASSET_INTERVAL

_price = partial(determinant, per=ASSET_INTERVAL, unit=Unit.PRICE)
_amount = partial(determinant, per=ASSET_HOUR, unit=Unit.USD)
_is_timed = partial(step, per=ASSET_INTERVAL, unit=Unit.FLAG)


def _shortfall(section: str, **options: Unpack[Options]) -> Callable[[Formula], Determinant]:
    options["bounds"] = POSITIVE
    declare = determinant(per=ASSET_INTERVAL, unit=Unit.MWH, section=section, **options)
    # A default of zero lets one unit of a plant have a shortfall and the others say nothing.
    return lambda formula: replace(declare(formula), default=ZERO)


@_shortfall("D.28.1", aliases=("CRD_SHORT",))
def shortfall_mw(crd_ends: Column, crd_found_shortfall: Column) -> Column:
    """Contingency reserve not delivered. Give it for each interval of the event, or for the hour.

    If absent, a deployment's own facts decide it.
    """
    return where(crd_ends, crd_found_shortfall)


@_shortfall("D.36.1", since=dates.SHORT_TERM_RESERVE)
def str_shortfall_mw(strd_ends: Column, strd_found_shortfall: Column) -> Column:
    """Short-term reserve not delivered. Give it for each interval of the period, or for the hour.

    If absent, a deployment's own facts decide it.
    """
    return where(strd_ends, strd_found_shortfall)


def _mean_of_event(column: Column, shortfall: Column) -> Column:
    return divide(whole(sum_of_event(column, shortfall)), _length(shortfall), if_zero=0)


def _length(shortfall: Column) -> Column:
    return sum_of_event(shortfall.differs(0), shortfall)


def _event_price(shortfall: Column, is_timed: Column, rt_lmp_en_int: Column) -> Column:
    mean = _mean_of_event(rt_lmp_en_int, shortfall)
    return where(is_timed, mean, estimated(mean))


def _is_deployments(shortfall: Column, ends: Column) -> Column:
    """The shortfall lies where a deployment ends and nowhere else, so that period prices it."""
    return ends & ~known(_length(shortfall) > 1)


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
def rt_lmp_crdevent(
    shortfall_mw: Column,
    crd_is_timed: Column,
    rt_lmp_en_int: Column,
    crd_ends: Column,
    crd_price: Column,
) -> Column:
    """The event's mean price. For a shortfall given by the hour, the hour's mean is an estimate."""
    of_event = _event_price(shortfall_mw, crd_is_timed, rt_lmp_en_int)
    return where(_is_deployments(shortfall_mw, crd_ends), crd_price, of_event)


@_amount(section="D.28.2")
def rt_asm_crdfc_cpn(shortfall_mw: Column, rt_lmp_crdevent: Column) -> Column:
    """A resource's charge for the hour's events. A negative price earns nothing."""
    return _sum_of_events(shortfall_mw, rt_lmp_crdevent)


@_price(section="D.36.2")
def rt_lmp_strdp(
    str_shortfall_mw: Column,
    strd_is_timed: Column,
    rt_lmp_en_int: Column,
    strd_ends: Column,
    strd_price: Column,
) -> Column:
    """The period's mean price. For a shortfall given by the hour, the hour's is an estimate."""
    of_event = _event_price(str_shortfall_mw, strd_is_timed, rt_lmp_en_int)
    return where(_is_deployments(str_shortfall_mw, strd_ends), strd_price, of_event)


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
