"""Rules for the costs, times and counts of starting and running."""

from shadowsettle.rules.offer_checks.rule import (
    Fault,
    Faults,
    InEffect,
    Rule,
    all_of,
    check,
    descending,
    each,
    number,
    when,
)
from shadowsettle.schemas.offer_terms import CONDITIONS, HOURS


def _cold_to_hot(what: str) -> tuple[str, ...]:
    return tuple(f"{what}_{condition}" for condition in CONDITIONS)


STARTUP_COSTS = _cold_to_hot("STARTUP")
_LEAST_RUNS = ("MIN_RUN_TIME", "MIN_INTERRUPTION_TIME")


@check(*STARTUP_COSTS)
def _same_all_day(offer: InEffect) -> Faults:
    for name in offer.given(*offer.usual):
        if offer.values[name] != offer.usual[name]:
            yield Fault(name, f"{name}={offer.values[name]} but {offer.usual[name]} in other hours")


# fmt: off
RULES = (
    Rule("startup-cost-order", "4.5", "STARTUP_COLD >= STARTUP_INTERMEDIATE >= STARTUP_HOT >= 0.",
         all_of(descending(*STARTUP_COSTS), each(STARTUP_COSTS, lambda cost: cost >= 0))),
    Rule("startup-cost-daily", "4.2.7.2.4", "Each start-up cost has one value for the day.",
         _same_all_day),

    Rule("time-format", "4.2.7.3", "A time is whole minutes, and not negative.",
         each(HOURS, lambda hours: hours >= 0 and (hours * 60).denominator == 1)),
    Rule("startup-time-order", "4.5", "Start-up times: cold >= intermediate >= hot.",
         descending(*_cold_to_hot("STARTUP_TIME"))),
    Rule("shutdown-time-order", "4.5", "Shutdown times: cold >= intermediate >= hot.",
         descending(*_cold_to_hot("SHUTDOWN_TIME"))),
    Rule("notification-order", "4.5", "Notification times: cold >= intermediate >= hot.",
         descending(*_cold_to_hot("NOTIFICATION_TIME"))),
    Rule("notification-max", "4.2.7.3", "A notification time is at most 23:59.",
         each(_cold_to_hot("NOTIFICATION_TIME"), lambda hours: hours <= number("23:59"))),
    Rule("cooling-order", "4.5", "HOT_TO_COLD_TIME >= HOT_TO_INTERMEDIATE_TIME.",
         descending("HOT_TO_COLD_TIME", "HOT_TO_INTERMEDIATE_TIME")),

    Rule("min-run-max", "4.5", "A minimum run or interruption is at most 24 hours.",
         each(_LEAST_RUNS, lambda hours: hours <= 24)),
    Rule("min-run-quick-start", "4.5", "With QUICK_START, that minimum is at most 3 hours.",
         when("QUICK_START", ["Y"], each(_LEAST_RUNS, lambda hours: hours <= 3))),
    Rule("run-time-order", "4.5", "A maximum run, charge or discharge time is >= its minimum.",
         all_of(descending("MAX_RUN_TIME", "MIN_RUN_TIME"),
                descending("MAX_CHARGE_TIME", "MIN_CHARGE_TIME"),
                descending("MAX_DISCHARGE_TIME", "MIN_DISCHARGE_TIME"))),
    Rule("starts-whole", "4.2.7.3", "A number of starts is whole, and not negative.",
         each(["MAX_DAILY_STARTS", "MAX_WEEKLY_STARTS"],
              lambda count: count >= 0 and count.denominator == 1)),
)
# fmt: on
