"""Rules for dispatch statuses, and for what each type of resource may offer."""

from shadowsettle.rules.offer_checks.limits import MAXIMA
from shadowsettle.rules.offer_checks.rule import (
    InEffect,
    Rule,
    absent,
    all_of,
    one_of,
    only_if,
    when,
)
from shadowsettle.schemas.offers import RESERVES

_OFFERED = ("ECONOMIC", "SELF SCHEDULE")
_UNQUALIFIED, _OUT = "NOT QUALIFIED", "NOT PARTICIPATING"
_RESERVE_STATUSES = tuple(f"{each}_STATUS" for each in (*RESERVES, "OFFLINE_SUPP"))


def _is_not_demand_response(offer: InEffect) -> bool:
    """Demand response has statuses of its own, in a part of the manual that we lack."""
    return offer.place.asset not in ("DRR1", "DRR2")


# fmt: off
RULES = (
    Rule("status-choice", "4.2.7.3.4", "A product has one of the dispatch statuses open to it.",
         only_if(_is_not_demand_response,
                 all_of(one_of("ENERGY_STATUS", *_OFFERED, _OUT),
                        one_of("REG_STATUS", *_OFFERED, _UNQUALIFIED, _OUT),
                        one_of("SPIN_STATUS", *_OFFERED, _UNQUALIFIED),
                        one_of("SUPP_STATUS", *_OFFERED, _UNQUALIFIED),
                        one_of("RAMP_STATUS", "ECONOMIC", _OUT),
                        one_of("STR_STATUS", "ECONOMIC", _OUT)))),
    Rule("energy-not-participating", "4.2.7.3.4",
         "Only continuous storage may stay out of energy.",
         only_if(_is_not_demand_response,
                 when("ENERGY_STATUS", [_OUT], one_of("COMMIT_STATUS", "CONTINUOUS")))),
    Rule("not-qualified-order", "4.2.7.3.4",
         "A reserve is not qualified only if those above it are not: REG, then SPIN, then SUPP.",
         only_if(_is_not_demand_response,
                 all_of(when("SPIN_STATUS", [_UNQUALIFIED], one_of("REG_STATUS", _UNQUALIFIED)),
                        when("SUPP_STATUS", [_UNQUALIFIED], one_of("SPIN_STATUS", _UNQUALIFIED)),
                        when("SUPP_STATUS", [_UNQUALIFIED], one_of("REG_STATUS", _UNQUALIFIED))))),
    Rule("reg-needs-contingency", "4.5",
         "If REG is economic or self-scheduled, SPIN and SUPP are each one of those too.",
         when("REG_STATUS", _OFFERED,
              all_of(one_of("SPIN_STATUS", *_OFFERED), one_of("SUPP_STATUS", *_OFFERED)))),
    Rule("spin-needs-supp", "4.5",
         "If SPIN is economic or self-scheduled, SUPP is one of those too.",
         when("SPIN_STATUS", _OFFERED, one_of("SUPP_STATUS", *_OFFERED))),

    Rule("drr1-regulation", "4.2.11.1", "A DRR I offers no regulation.",
         only_if(lambda offer: offer.place.asset == "DRR1",
                 all_of(absent("REG", "REG_SELF_SCHEDULE"),
                        one_of("REG_STATUS", _UNQUALIFIED, _OUT)))),
    Rule("intermittent-offer", "4.2.11.10", "A node that is not dispatchable offers no curve.",
         only_if(lambda offer: not offer.place.is_dispatchable, absent("ENERGY", *RESERVES))),
    Rule("dir-reserves", "4.2.11.11", "A DIR has no reserve curve or reserve status.",
         when("DIR", ["Y"], absent(*RESERVES, *_RESERVE_STATUSES))),
    Rule("dir-maximum", "4.2.11.11", "A DIR has no maximum limits in real time.",
         only_if(lambda offer: offer.place.market == "RT", when("DIR", ["Y"], absent(*MAXIMA)))),
)
# fmt: on
