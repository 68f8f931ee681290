"""The names in an offer's `values`, and how each is read (BPM-002 section 4)."""

import re
from fractions import Fraction

from shadowsettle.schemas.errors import quoted
from shadowsettle.schemas.numbers import plain

LIMITS = ("EMER_MAX", "ECON_MAX", "REG_MAX", "REG_MIN", "ECON_MIN", "EMER_MIN")
"""From the highest to the lowest. Storage has each with _CHARGE and with _DISCHARGE."""
STORAGE_LEVELS = ("EMER_MAX_STORAGE", "MAX_STORAGE", "MIN_STORAGE", "EMER_MIN_STORAGE")
CONDITIONS = ("COLD", "INTERMEDIATE", "HOT")
SELF_SCHEDULED = ("ENERGY", "REG", "SPIN", "SUPP", "OFFLINE_SUPP")
TEMPERATURES = ("TEMP_UPPER", "TEMP_MID", "TEMP_LOWER")
"""From the highest to the lowest. Each has its limit, with _MAX."""
FLAGS = ("QUICK_START", "COMBUSTION_TURBINE", "OFFLINE_STR_QUALIFIED", "DIR", "SSR", "FAST_RAMP")

NUMBERS = (
    *(limit + side for side in ("", "_CHARGE", "_DISCHARGE") for limit in LIMITS),
    *STORAGE_LEVELS,
    *("INITIAL_STORAGE", "EFFICIENCY", "OFFLINE_RESPONSE_MAX", "OFFLINE_STR_MAX"),
    *(f"RAMP_RATE{way}" for way in ("", "_UP", "_DOWN", "_CHARGE", "_DISCHARGE", "_STUDY")),
    *(f"STARTUP_{condition}" for condition in CONDITIONS),
    *("NO_LOAD", "MILEAGE", "SHUTDOWN", "CURTAILMENT", "FIXED_DEMAND"),
    *(f"{product}_SELF_SCHEDULE" for product in SELF_SCHEDULED),
    *(temperature + part for part in ("", "_MAX") for temperature in TEMPERATURES),
    *("MAX_DAILY_STARTS", "MAX_WEEKLY_STARTS", "MAX_DAILY_ENERGY", "MAX_WEEKLY_ENERGY"),
)
HOURS = (
    *(f"{what}_TIME_{each}" for what in ("STARTUP", "NOTIFICATION") for each in CONDITIONS),
    *("MIN_RUN_TIME", "MAX_RUN_TIME", "HOT_TO_COLD_TIME", "HOT_TO_INTERMEDIATE_TIME"),
    *(f"SHUTDOWN_TIME_{condition}" for condition in CONDITIONS),
    *("MIN_DOWN_TIME", "MIN_INTERRUPTION_TIME"),
    *("MIN_CHARGE_TIME", "MAX_CHARGE_TIME", "MIN_DISCHARGE_TIME", "MAX_DISCHARGE_TIME"),
)
"""A number of hours, or `hh:mm`."""
COMMIT_STATUSES = (
    "ECONOMIC", "EMERGENCY", "MUST RUN", "OUTAGE", "NOT PARTICIPATING", "CHARGE", "DISCHARGE",
    "CONTINUOUS", "EMERGENCY CHARGE", "EMERGENCY DISCHARGE", "AVAILABLE",
)  # fmt: skip
DISPATCH_STATUSES = ("ECONOMIC", "SELF SCHEDULE", "EMERGENCY", "NOT QUALIFIED", "NOT PARTICIPATING")
WORDS = {
    "COMMIT_STATUS": COMMIT_STATUSES,
    **{f"{each}_STATUS": DISPATCH_STATUSES for each in (*SELF_SCHEDULED, "RAMP", "STR")},
    **dict.fromkeys(FLAGS, ("Y", "N")),
}
NAMES = (*NUMBERS, *HOURS, *WORDS)

_CLOCK = re.compile(r"([0-9]{1,4}):([0-5][0-9])")


def checked_term(name: str, value: object) -> str:
    """The value as plain digits, `hh:mm`, or a word in capitals. Raises ValueError."""
    if name in WORDS:
        word = re.sub(r"[-_]", " ", str(value)).upper()
        if word not in WORDS[name]:
            raise ValueError(f"must be one of {', '.join(WORDS[name])}, not {quoted(value)}")
        return word
    return str(value) if name in HOURS and _CLOCK.fullmatch(str(value)) else plain(value)


def as_number(text: str) -> Fraction:
    """A checked value that is not a word."""
    clock = _CLOCK.fullmatch(text)
    return int(clock[1]) + Fraction(int(clock[2]), 60) if clock else Fraction(text)
