"""Rules for operating limits, ramp rates and temperature-sensitive limits."""

from shadowsettle.rules.offer_checks.rule import (
    Fault,
    Faults,
    InEffect,
    Rule,
    absent,
    all_of,
    all_or_none,
    check,
    descending,
    each,
    is_tenths,
    only_if,
    when,
)
from shadowsettle.rules.offer_checks.storage import STORAGE_LIMITS, is_storage
from shadowsettle.schemas.offer_terms import LIMITS, NUMBERS, TEMPERATURES

ALL_LIMITS = (*LIMITS, *STORAGE_LIMITS)
MAXIMA = LIMITS[:3]
_RAMP_RATES = tuple(name for name in NUMBERS if name.startswith("RAMP_RATE"))
_TEMPERATURE_VALUES = (*TEMPERATURES, *(f"{name}_MAX" for name in TEMPERATURES))


@check(*ALL_LIMITS)
def _no_null_beside_a_limit(offer: InEffect) -> Faults:
    has_no_maxima = offer.says("DIR", "Y") and offer.place.market == "RT"
    for name in sorted(offer.nulls.difference(MAXIMA if has_no_maxima else ())):
        yield Fault(name, f"{name}=null", is_null=True)


# fmt: off
RULES = (
    Rule("limit-order", "4.5",
         "EMER_MAX >= ECON_MAX >= REG_MAX >= REG_MIN >= ECON_MIN >= EMER_MIN.",
         descending(*LIMITS)),
    Rule("limit-sign", "4.5", "No limit is negative, except at an EAR or storage.",
         only_if(lambda offer: offer.place.asset != "EAR" and not is_storage(offer),
                 each(LIMITS, lambda mw: mw >= 0))),
    Rule("limit-nulls", "4.5", "Where one limit is given as null, no other has a value.",
         _no_null_beside_a_limit),
    Rule("limit-tenths", "4.2.7.3.2", "Limits are in tenths of a MW.",
         each(ALL_LIMITS, is_tenths)),
    Rule("offline-response", "4.5", "EMER_MAX >= OFFLINE_RESPONSE_MAX.",
         all_of(descending("EMER_MAX", "OFFLINE_RESPONSE_MAX"),
                descending("EMER_MAX_DISCHARGE", "OFFLINE_RESPONSE_MAX"))),
    Rule("offline-str", "4.5", "OFFLINE_STR_MAX >= ECON_MIN, unless OFFLINE_STR_QUALIFIED is N.",
         only_if(lambda offer: not offer.says("OFFLINE_STR_QUALIFIED", "N"),
                 all_of(descending("OFFLINE_STR_MAX", "ECON_MIN"),
                        descending("OFFLINE_STR_MAX", "ECON_MIN_DISCHARGE")))),

    Rule("ramp-order", "4.5", "RAMP_RATE_DOWN >= RAMP_RATE_UP >= RAMP_RATE.",
         descending("RAMP_RATE_DOWN", "RAMP_RATE_UP", "RAMP_RATE")),
    Rule("ramp-positive", "4.5", "Every ramp rate is above 0.",
         each(_RAMP_RATES, lambda rate: rate > 0)),

    Rule("temperature-turbine", "4.5", "Only a combustion turbine has temperature limits.",
         all_of(when("COMBUSTION_TURBINE", ["N"], absent(*_TEMPERATURE_VALUES)),
                only_if(lambda offer: offer.place.asset not in (None, "GENRES"),
                        absent(*_TEMPERATURE_VALUES)))),
    Rule("temperature-complete", "4.5", "The three temperatures and their limits come together.",
         all_or_none(*_TEMPERATURE_VALUES)),
    Rule("temperature-order", "4.5", "TEMP_UPPER >= TEMP_MID >= TEMP_LOWER.",
         descending(*TEMPERATURES)),
)
# fmt: on
