"""Rules for self-schedules."""

from collections.abc import Iterator, Sequence

from gmpy2 import mpq

from shadowsettle.rules.offer_checks.rule import (
    Fault,
    Faults,
    InEffect,
    Rule,
    check,
)
from shadowsettle.rules.offer_checks.storage import (
    CHARGING,
    CONTINUOUS,
    DISCHARGING,
    is_storage,
    limit_in_use,
)
from shadowsettle.schemas.offer_terms import SELF_SCHEDULED

_REGULATION_MINUTES, _CONTINGENCY_MINUTES = 5, 10
_AMOUNTS = tuple(f"{product}_SELF_SCHEDULE" for product in SELF_SCHEDULED)
_STATUSES = tuple(f"{product}_STATUS" for product in SELF_SCHEDULED)
_SELF_COMMITTED = ("MUST RUN", "CHARGE", "DISCHARGE", "CONTINUOUS")

Ceilings = Iterator[tuple[mpq, Sequence[str]]]
"""Each is a number of MW, and the values that it comes from."""


def _scheduled(offer: InEffect, *products: str) -> list[str]:
    """The MW count unless the product has another status."""
    in_use = (each for each in products if not offer.denies(f"{each}_STATUS", "SELF SCHEDULE"))
    return offer.given(*(f"{each}_SELF_SCHEDULE" for each in in_use))


def _exceeding(offer: InEffect, amounts: Sequence[str], *ceilings: Ceilings) -> Faults:
    for some in ceilings if amounts else ():
        for most, names in some:
            if sum(offer[name] for name in amounts) > most:
                yield from offer.shown(*amounts, *names)


def _limit(offer: InEffect, *names: str) -> Ceilings:
    return ((offer[name], [name]) for name in offer.given(*names))


def _range(offer: InEffect, maximum: str, minimum: str, divisor: int = 1) -> Ceilings:
    high, low = limit_in_use(offer, maximum), limit_in_use(offer, minimum)
    if high in offer.values and low in offer.values:
        yield (offer[high] - offer[low]) / divisor, [high, low]


def _ramped(offer: InEffect, minutes: int, *rates: str) -> Ceilings:
    """By storage's own rate, the faster if it may be on either side, or else the first given."""
    sides = {"RAMP_RATE_CHARGE": CHARGING, "RAMP_RATE_DISCHARGE": DISCHARGING}
    own = [
        name for name, words in sides.items() if offer.says("COMMIT_STATUS", *words, *CONTINUOUS)
    ]
    if names := offer.given(*own) or offer.given(*rates)[:1]:
        yield minutes * max(offer[name] for name in names), names


@check(*_AMOUNTS)
def _at_least_one_mw(offer: InEffect) -> Faults:
    for name in offer.given(*_AMOUNTS):
        may_be_negative = name == "ENERGY_SELF_SCHEDULE" and is_storage(offer)
        if (abs(offer[name]) if may_be_negative else offer[name]) < 1:
            yield from offer.shown(name)


@check(*_STATUSES)
def _has_its_mw(offer: InEffect) -> Faults:
    for status, amount in zip(_STATUSES, _AMOUNTS, strict=True):
        if offer.says(status, "SELF SCHEDULE") and amount not in offer.values:
            yield Fault(status, f"{status}=SELF SCHEDULE with no {amount}")


@check("ENERGY_SELF_SCHEDULE")
def _energy_within_limits(offer: InEffect) -> Faults:
    high, low = limit_in_use(offer, "ECON_MAX"), limit_in_use(offer, "ECON_MIN")
    for name in _scheduled(offer, "ENERGY"):
        if offer[name] > 0 and high in offer.values and offer[name] > offer[high]:
            yield from offer.shown(name, high)
        if offer[name] < 0 and low in offer.values and offer[name] < offer[low]:
            yield from offer.shown(name, low)


@check("REG_SELF_SCHEDULE")
def _regulation_within_reach(offer: InEffect) -> Faults:
    return _exceeding(
        offer,
        _scheduled(offer, "REG"),
        _ramped(offer, _REGULATION_MINUTES, "RAMP_RATE"),
        _range(offer, "REG_MAX", "REG_MIN", divisor=2),
    )


@check("SPIN_SELF_SCHEDULE", "SUPP_SELF_SCHEDULE")
def _contingency_within_reach(offer: InEffect) -> Faults:
    rates = ("RAMP_RATE_UP", "RAMP_RATE") if offer.place.market == "RT" else ("RAMP_RATE",)
    return _exceeding(
        offer,
        _scheduled(offer, "SPIN", "SUPP"),
        _ramped(offer, _CONTINGENCY_MINUTES, *rates),
        _range(offer, "ECON_MAX", "ECON_MIN"),
    )


@check("OFFLINE_SUPP_SELF_SCHEDULE")
def _offline_within_reach(offer: InEffect) -> Faults:
    limits = _limit(offer, "OFFLINE_RESPONSE_MAX", "ECON_MAX", "ECON_MAX_DISCHARGE")
    return _exceeding(offer, _scheduled(offer, "OFFLINE_SUPP"), limits)


@check("OFFLINE_SUPP_SELF_SCHEDULE")
def _offline_and_quick(offer: InEffect) -> Faults:
    for name in _scheduled(offer, "OFFLINE_SUPP"):
        if offer.says("QUICK_START", "N"):
            yield from offer.shown(name, "QUICK_START")
        if offer.says("COMMIT_STATUS", *_SELF_COMMITTED):
            yield from offer.shown(name, "COMMIT_STATUS")


@check("SSR")
def _no_reserves_at_an_ssr(offer: InEffect) -> Faults:
    if offer.says("SSR", "Y"):
        for name in _scheduled(offer, "REG", "SPIN", "SUPP", "OFFLINE_SUPP"):
            yield from offer.shown(name, "SSR")


# fmt: off
RULES = (
    Rule("self-schedule-min", "4.5",
         "A self-schedule is 1 MW or more. Storage's energy may also be -1 or less.",
         _at_least_one_mw),
    Rule("self-schedule-mw", "4.2.7.3.7", "A product whose status is self-schedule has its MW.",
         _has_its_mw),
    Rule("self-schedule-energy", "4.2.7.3.7",
         "Self-scheduled output is at most ECON_MAX, and charging goes no lower than ECON_MIN.",
         _energy_within_limits),
    Rule("self-schedule-reg", "4.2.7.3.7",
         "Self-scheduled REG is at most 5 minutes of ramp, and half of REG_MAX - REG_MIN.",
         _regulation_within_reach),
    Rule("self-schedule-contingency", "4.2.7.3.7",
         "Self-scheduled SPIN plus SUPP is at most 10 minutes of ramp, and ECON_MAX - ECON_MIN.",
         _contingency_within_reach),
    Rule("self-schedule-offline", "4.2.7.3.7",
         "Self-scheduled OFFLINE_SUPP is at most OFFLINE_RESPONSE_MAX, and ECON_MAX.",
         _offline_within_reach),
    Rule("self-schedule-quick-start", "4.2.7.3.7",
         "Only a quick-start resource that does not commit itself self-schedules OFFLINE_SUPP.",
         _offline_and_quick),
    Rule("self-schedule-ssr", "4.2.11.8", "An SSR self-schedules no reserve.",
         _no_reserves_at_an_ssr),
)
# fmt: on
