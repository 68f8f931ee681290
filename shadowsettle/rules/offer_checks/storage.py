"""Rules for electric storage, whose commitment status decides which limits count."""

from operator import gt

from shadowsettle.rules.offer_checks.rule import (
    InEffect,
    Rule,
    absent,
    all_of,
    all_or_none,
    descending,
    each,
    one_of,
    only_if,
    when,
)
from shadowsettle.schemas.offer_terms import LIMITS, STORAGE_LEVELS

CHARGING = ("CHARGE", "EMERGENCY CHARGE")
DISCHARGING = ("DISCHARGE", "EMERGENCY DISCHARGE", "AVAILABLE")
CONTINUOUS = ("CONTINUOUS",)
_ACTIVE = (*CHARGING, *DISCHARGING, *CONTINUOUS)
_IDLE = ("OUTAGE", "NOT PARTICIPATING")

_CHARGE = tuple(f"{limit}_CHARGE" for limit in LIMITS)
_DISCHARGE = tuple(f"{limit}_DISCHARGE" for limit in LIMITS)
_MAX_DISCHARGE, _MIN_CHARGE = _DISCHARGE[:3], _CHARGE[3:]
STORAGE_LIMITS = (*_DISCHARGE, *_CHARGE)


def is_storage(offer: InEffect) -> bool:
    """A node that is not registered is known by its status or its limits."""
    if offer.place.asset:
        return offer.place.asset == "ESR"
    return offer.says("COMMIT_STATUS", *_ACTIVE) or bool(offer.given(*STORAGE_LIMITS))


def limit_in_use(offer: InEffect, limit: str) -> str:
    """The name of the value that serves as one of the six limits (4.2.7.3.3)."""
    if offer.says("COMMIT_STATUS", *CHARGING):
        return f"{limit}_CHARGE"
    if offer.says("COMMIT_STATUS", *DISCHARGING):
        return f"{limit}_DISCHARGE"
    if offer.says("COMMIT_STATUS", *CONTINUOUS):
        return f"{limit}_DISCHARGE" if limit.endswith("MAX") else f"{limit}_CHARGE"
    return limit


# fmt: off
RULES = (
    Rule("storage-status", "4.2.7.3.3",
         "Storage has one of its eight commitment statuses, and no other asset has its own six.",
         all_of(only_if(is_storage, one_of("COMMIT_STATUS", *_ACTIVE, *_IDLE)),
                only_if(lambda offer: not is_storage(offer),
                        when("COMMIT_STATUS", _ACTIVE, absent("COMMIT_STATUS"))))),
    Rule("storage-twelve-limits", "4.2.7.3.2", "Storage gives all twelve limits, or none.",
         all_or_none(*STORAGE_LIMITS)),

    Rule("discharge-order", "4.5",
         "To discharge, or be available, the _DISCHARGE limits are in the order of limit-order.",
         when("COMMIT_STATUS", DISCHARGING, descending(*_DISCHARGE))),
    Rule("discharge-sign", "4.2.7.3.3.2",
         "To discharge, or be available, no _DISCHARGE limit is negative.",
         when("COMMIT_STATUS", DISCHARGING, each(_DISCHARGE, lambda mw: mw >= 0))),

    Rule("charge-order", "4.5", "To charge, the _CHARGE limits are in the order of limit-order.",
         when("COMMIT_STATUS", CHARGING, descending(*_CHARGE))),
    Rule("charge-sign", "4.2.7.3.3.1", "To charge, no _CHARGE limit is positive.",
         when("COMMIT_STATUS", CHARGING, each(_CHARGE, lambda mw: mw <= 0))),

    Rule("continuous-order", "4.5",
         "If continuous, the _DISCHARGE maxima and _CHARGE minima are in the order of limit-order.",
         when("COMMIT_STATUS", CONTINUOUS, descending(*_MAX_DISCHARGE, *_MIN_CHARGE))),
    Rule("continuous-sign", "4.2.7.3.3.3",
         "If continuous, no _CHARGE minimum is positive, and EMER_MAX_DISCHARGE is not negative.",
         when("COMMIT_STATUS", CONTINUOUS,
              all_of(each(_MIN_CHARGE, lambda mw: mw <= 0),
                     each(["EMER_MAX_DISCHARGE"], lambda mw: mw >= 0)))),

    Rule("storage-levels", "4.5",
         "EMER_MAX_STORAGE >= MAX_STORAGE >= MIN_STORAGE > EMER_MIN_STORAGE >= 0.",
         only_if(lambda offer: not offer.says("COMMIT_STATUS", *_IDLE),
                 all_of(descending(*STORAGE_LEVELS),
                        descending("MIN_STORAGE", "EMER_MIN_STORAGE", by=gt),
                        each(STORAGE_LEVELS, lambda mwh: mwh >= 0)))),
    Rule("initial-storage-market", "4.2.7.3.2", "INITIAL_STORAGE is for the day-ahead market.",
         only_if(lambda offer: offer.place.market != "DA", absent("INITIAL_STORAGE"))),
    Rule("efficiency", "4.2.7.3.2", "EFFICIENCY is from 0 to 1.",
         each(["EFFICIENCY"], lambda ratio: 0 <= ratio <= 1)),
)
# fmt: on
