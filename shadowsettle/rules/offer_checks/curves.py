"""Rules for the prices and MW of curves and bids."""

from collections.abc import Callable
from itertools import pairwise

from gmpy2 import mpq

from shadowsettle.rules.offer_checks.rule import (
    Check,
    Fault,
    Faults,
    InEffect,
    Rule,
    absent,
    check,
    each,
    is_tenths,
    number,
    only_if,
)

_CONTINGENCY = ("SPIN", "SUPP")
_VIRTUALS = ("VIRTUAL_SUPPLY", "VIRTUAL_DEMAND")
_ASSUMED = "4.2.7.2, assumed"
"""Our copy of the manual begins after its paragraphs on energy curves."""


def _pair(product: str, pair: tuple[str, str]) -> Fault:
    return Fault(product, f"{product} {pair[0]} MW at {pair[1]}")


def _every_pair(products: tuple[str, ...], is_allowed: Callable[[mpq, mpq], bool]) -> Check:
    @check(*products)
    def faults(offer: InEffect) -> Faults:
        for product in products:
            for mw, price in offer.curves.get(product, ()):
                if not is_allowed(number(mw), number(price)):
                    yield _pair(product, (mw, price))

    return faults


def _priced(low: str, high: str, *products: str) -> Check:
    lowest, highest = number(low), number(high)
    return _every_pair(products, lambda mw, price: lowest <= price <= highest)


def _in_tenths(*products: str) -> Check:
    return _every_pair(products, lambda mw, price: is_tenths(mw))


def _at_most(most: int, *products: str) -> Check:
    @check(*products)
    def faults(offer: InEffect) -> Faults:
        for product in products:
            if (count := len(offer.curves.get(product, ()))) > most:
                yield Fault(product, f"{product} has {count} pairs")

    return faults


def _never_falling(*products: str) -> Check:
    @check(*products)
    def faults(offer: InEffect) -> Faults:
        for product in products:
            for earlier, later in pairwise(offer.curves.get(product, ())):
                if number(later[1]) < number(earlier[1]):
                    yield from (_pair(product, earlier), _pair(product, later))

    return faults


@check("DEMAND", "FIXED_DEMAND")
def _at_load_zone(offer: InEffect) -> Faults:
    if offer.place.kind not in (None, "LZN"):
        for name, text, _ in offer.shown("DEMAND", "FIXED_DEMAND"):
            yield Fault(name, f"{text} at a node of kind {offer.place.kind}")


@check("FIXED_DEMAND")
def _one_fixed_bid(offer: InEffect) -> Faults:
    if earlier := offer.replaced.get("FIXED_DEMAND"):
        yield Fault("FIXED_DEMAND", f"FIXED_DEMAND={offer.values['FIXED_DEMAND']} after {earlier}")


# fmt: off
RULES = (
    Rule("energy-price", "4.5", "Energy is priced from -500 to 9,999.99.",
         _priced("-500", "9999.99", "ENERGY")),
    Rule("energy-pairs", _ASSUMED, "An energy curve has at most 10 pairs.",
         _at_most(10, "ENERGY")),
    Rule("energy-tenths", _ASSUMED, "An energy curve's MW are in tenths.",
         _in_tenths("ENERGY")),
    Rule("energy-monotone", _ASSUMED, "An energy curve's prices never fall.",
         _never_falling("ENERGY")),

    Rule("reg-price", "4.5", "Regulation is priced from 0 to 500.",
         _priced("0", "500", "REG")),
    Rule("reg-pairs", "4.2.7.2.2", "A regulation curve has at most 3 pairs.",
         _at_most(3, "REG")),
    Rule("reg-tenths", "4.2.7.2.2", "A regulation curve's MW are in tenths.",
         _in_tenths("REG")),
    Rule("reg-monotone", "4.2.7.2.2", "A regulation curve's prices never fall.",
         _never_falling("REG")),

    Rule("contingency-price", "4.5", "Spinning and supplemental are priced from 0 to 100.",
         _priced("0", "100", *_CONTINGENCY)),
    Rule("contingency-pairs", "4.2.7.2.3", "A spinning or supplemental curve has at most 3 pairs.",
         _at_most(3, *_CONTINGENCY)),
    Rule("contingency-tenths", "4.2.7.2.3", "A spinning or supplemental curve's MW are in tenths.",
         _in_tenths(*_CONTINGENCY)),
    Rule("contingency-monotone", "4.2.7.2.3", "Spinning and supplemental prices never fall.",
         _never_falling(*_CONTINGENCY)),
    Rule("str-price", "4.5", "Short-term reserve is priced from 0 to 100.",
         _priced("0", "100", "STR")),

    Rule("demand-load-zone", "4.3", "Demand is bid only at a load zone.",
         _at_load_zone),
    Rule("fixed-bid-market", "4.3", "A fixed bid is for the day-ahead market.",
         only_if(lambda offer: offer.place.market != "DA", absent("FIXED_DEMAND"))),
    Rule("fixed-bid-once", "4.3.1", "A node has one fixed bid. To correct it, give a revision.",
         _one_fixed_bid),
    Rule("fixed-bid-sign", "4.3.1", "A fixed bid buys, so it is not negative.",
         each(["FIXED_DEMAND"], lambda mw: mw >= 0)),
    Rule("demand-blocks", "4.3.2", "A demand bid has at most 9 blocks.",
         _at_most(9, "DEMAND")),
    Rule("demand-price", "4.3.2", "Demand is priced from -500 to 2,000.",
         _priced("-500", "2000", "DEMAND")),

    Rule("virtual-blocks", "4.4", "A virtual has at most 9 blocks.",
         _at_most(9, *_VIRTUALS)),
    Rule("virtual-price", "4.4", "A virtual is priced from -500 to 2,000.",
         _priced("-500", "2000", *_VIRTUALS)),
    Rule("virtual-size", "4.4", "A virtual's block is 0.1 MW or more.",
         _every_pair(_VIRTUALS, lambda mw, price: mw >= number("0.1"))),
)
# fmt: on
