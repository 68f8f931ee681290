"""BPM-002 4.2 to 4.4: the parts of offers and bids that settlement reads.

Each is DA_ or RT_ and the offer's own name. Where a day has none, the resource's default holds.
"""

from functools import lru_cache, partial
from itertools import accumulate
from typing import Unpack

from gmpy2 import mpq

from shadowsettle.engine.column import MISSING, ZERO, Column
from shadowsettle.engine.curve_operations import area, last_volume
from shadowsettle.engine.curves import Curve
from shadowsettle.engine.determinants import (
    Determinant,
    Options,
    Term,
    Unit,
    given_input,
    term,
)
from shadowsettle.engine.family import Family, Member
from shadowsettle.engine.grains import Book, Grain, Key
from shadowsettle.engine.operations import estimated, first_of, is_present, known, where
from shadowsettle.rules.positions import measurement, step
from shadowsettle.rules.scopes import AO_NODE_HOUR, ASSET_HOUR, ASSET_INTERVAL, MARKET_HOUR
from shadowsettle.schemas.market_time import INTERVALS
from shadowsettle.schemas.offer_terms import COMMIT_STATUSES, DISPATCH_STATUSES, WORDS, as_number
from shadowsettle.schemas.offers import BIDS, RESERVES, Offered

COMMITMENTS = {word: code for code, word in enumerate(COMMIT_STATUSES, 1)}
DISPATCHES = {word: code for code, word in enumerate(DISPATCH_STATUSES, 1)}
_MARKETS = {"DA": "Day-ahead", "RT": "Real-time"}


def curve_name(market: str, product: str) -> str:
    return f"{product}_BID" if product in BIDS else f"{market}_{product}_OFFER"


def curve_of(offer: Offered) -> Curve | None:
    pairs = tuple((mw, price) for mw, price in offer.curve or ())
    return _curve(offer.product, offer.shape == "slope", pairs) if pairs else None


@lru_cache(maxsize=4096)
def _curve(product: str, is_slope: bool, texts: tuple[tuple[str, str], ...]) -> Curve:
    pairs = [(mpq(mw), mpq(price)) for mw, price in texts]
    if product in BIDS:
        # Blocks clear best first: the highest bid, or the lowest offer.
        pairs.sort(key=lambda pair: pair[1], reverse=product != "VIRTUAL_SUPPLY")
    volumes, prices = zip(*pairs, strict=True)
    return Curve(tuple(accumulate(volumes)) if product in BIDS else volumes, prices, is_slope)


def _default_curve(market: str, product: str, book: Book, key: Key) -> Curve | None:
    defaults = book.offers.get((key[0], market), ())
    return next((curve_of(each) for each in defaults if each.product == product), None)


def _default_term(market: str, name: str, book: Book, key: Key) -> Term:
    for each in book.offers.get((key[0], market), ()):
        if text := each.terms.get(name):
            return WORDS[name].index(text) + 1 if name in WORDS else as_number(text)
    return None


def _parameter(
    name: str,
    summary: str,
    unit: Unit,
    markets: str = "DA RT",
    per: Grain = ASSET_HOUR,
    **options: Unpack[Options],
) -> tuple[Determinant, ...]:
    return tuple(
        term(
            f"{market}_{name}",
            partial(_default_term, market, name),
            per=per,
            unit=unit,
            summary=f"{_MARKETS[market]} {summary} It is an offer's {name}, and else missing.",
            section="BPM-002",
            **options,
        )
        for market in markets.split()
    )


curves = tuple(
    term(
        curve_name(market, product),
        partial(_default_curve, market, product),
        per=ASSET_HOUR,
        unit=Unit.CURVE,
    )
    for market in _MARKETS
    for product in ("ENERGY", *RESERVES)
)
bids = tuple(
    given_input(
        curve_name("DA", product),
        "A bid's blocks, best first.",
        per=ASSET_HOUR if product == "DEMAND" else AO_NODE_HOUR,
        unit=Unit.CURVE,
        section="",
        absent=MISSING,
        internal=True,
    )
    for product in BIDS
)
_ramp_rate = partial(_parameter, unit=Unit.MW, markets="RT", per=ASSET_INTERVAL)
parameters = (
    _parameter("ECON_MAX", "economic maximum.", Unit.MWH, "DA"),
    _parameter("ECON_MAX", "economic maximum.", Unit.MWH, "RT", ASSET_INTERVAL),
    _parameter("RAMP_RATE", "ramp rate, a minute.", Unit.MW, "DA"),
    _ramp_rate("RAMP_RATE", "ramp rate both ways, a minute."),
    _ramp_rate("RAMP_RATE_UP", "ramp rate upward, a minute."),
    _ramp_rate("RAMP_RATE_DOWN", "ramp rate downward, a minute."),
    _parameter("RAMP_RATE_CHARGE", "ramp rate of storage that charges, a minute.", Unit.MW),
    _parameter("RAMP_RATE_DISCHARGE", "ramp rate of storage that discharges, a minute.", Unit.MW),
    _parameter("OFFLINE_RESPONSE_MAX", "most output ten minutes from offline.", Unit.MW, "RT"),
    _parameter("STARTUP_HOT", "cost of a hot start.", Unit.USD),
    _parameter("STARTUP_INTERMEDIATE", "cost of an intermediate start.", Unit.USD),
    _parameter("STARTUP_COLD", "cost of a cold start.", Unit.USD),
    _parameter("HOT_TO_INTERMEDIATE_TIME", "hours offline until a start is not hot.", Unit.COUNT),
    _parameter("HOT_TO_COLD_TIME", "hours offline until a start is cold.", Unit.COUNT),
    _parameter("NO_LOAD", "cost of an hour online.", Unit.USD),
    _parameter("SHUTDOWN", "cost of a DRR I's shutting down.", Unit.USD),
    _parameter("CURTAILMENT", "cost of a DRR I's hour of curtailment.", Unit.USD),
    _parameter("MILEAGE", "price of regulating mileage.", Unit.PRICE_PER_MW),
    _parameter("FIXED_DEMAND", "demand that is bid at any price.", Unit.MWH, "DA"),
    _parameter("COMMIT_STATUS", "commitment status.", Unit.CODE, "DA", codes=COMMITMENTS),
    _parameter("ENERGY_STATUS", "dispatch status for energy.", Unit.CODE, "RT", codes=DISPATCHES),
)


def energy_cost(offer: Column, low: Column | int, high: Column) -> Column:
    """Beyond the curve's last pair, its last price is an estimate."""
    cost = area(offer, low, high)
    is_beyond = known(high > last_volume(offer)) * known(cost)
    return where(is_beyond, estimated(cost), cost)


def reserve_cost(offer: Column, low: Column | int, high: Column) -> Column:
    """A reserve that has no offer is offered at zero (BPM-002 4.2.7.2.3)."""
    return where(is_present(offer), area(offer, low, high))


def regulating_cost(offer: Column, mileage_cost: Column, low: Column | int, high: Column) -> Column:
    """The regulating total cost: capacity, and the mileage that is expected with it."""
    return reserve_cost(offer, low, high) + (high - low) * mileage_cost


reg_deploy_ratio = measurement(
    "REG_DEPLOY_RATIO",
    "The mileage that MISO expects of a MW of regulation in an interval. Without it, a REG curve "
    "is an estimate of the total cost.",
    per=MARKET_HOUR,
    unit=Unit.COUNT,
    section="BPM-002",
)


@Family([Member(market, market, "") for market in _MARKETS])
@step(per=ASSET_HOUR, unit=Unit.PRICE)
def x_mileage_cost(x_mileage: Column, reg_deploy_ratio: Column) -> Column:
    """What that mileage adds to a MW of regulation for an hour."""
    return first_of(x_mileage, 0) * first_of(reg_deploy_ratio, estimated(ZERO)) * INTERVALS


@step(per=ASSET_HOUR, unit=Unit.FLAG)
def has_offer(
    da_energy_offer: Column, rt_energy_offer: Column, da_spin_offer: Column, da_supp_offer: Column
) -> Column:
    """The resource has an energy curve, or as a DRR I may, one for contingency reserve."""
    return is_present(first_of(da_energy_offer, rt_energy_offer, da_spin_offer, da_supp_offer))
