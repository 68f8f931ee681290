"""The part of an FTR's price that falls on a day."""

from decimal import Decimal
from fractions import Fraction

from shadowsettle.engine.operations import CENT_PLACES
from shadowsettle.rules.ftr.rights import months_of
from shadowsettle.schemas.market_time import month_end
from shadowsettle.schemas.numbers import EXACT, rounded
from shadowsettle.schemas.registrations import Contract


def price_on(ftr: Contract, day: str) -> Decimal:
    """Each month has an equal part, as MISO bills it, and each day an equal part of its month's.

    The running total is rounded, so that the term's days add up to the price.
    """
    months, begun = months_of(ftr), months_of(ftr.model_copy(update={"last_day": day}))
    assert ftr.cost and months and begun
    of_month, days = Fraction(ftr.cost) / months, int(month_end(day)[-2:])
    before, through = (
        rounded(of_month * (begun - 1 + Fraction(passed, days)), CENT_PLACES)
        for passed in (int(day[-2:]) - 1, int(day[-2:]))
    )
    return EXACT.subtract(through, before)
