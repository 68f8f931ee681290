"""An owner's net as firm dollars plus estimated dollars, with the range of past errors."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from threading import Lock
from typing import NamedTuple

from shadowsettle.schemas.amounts import Final
from shadowsettle.schemas.numbers import EXACT

FEWEST_DAYS, MOST_DAYS = 5, 30
"""Of past errors, for a range."""
_ZERO = Decimal("0.00")


class ErrorRange(NamedTuple):
    """The least and the greatest of the real net less the estimated one, over some days."""

    days: int
    low: Decimal | None = None
    high: Decimal | None = None
    """Both are None with fewer than FEWEST_DAYS."""


class PastErrors:
    """Each owner's errors by day. One thread may fill it while others read it."""

    def __init__(self) -> None:
        self.is_kept = False
        """A backtest fills it. Until then, its being empty says nothing of the history."""
        self._lock = Lock()
        self._of_owner: dict[str, dict[str, Decimal]] = defaultdict(dict)

    def put(self, day: str, errors: Mapping[str, Decimal]) -> set[str]:
        """Replace a day's errors. Returns the owners whose errors changed."""
        with self._lock:
            owners = self._of_owner.keys() | errors.keys()
            changed = {ao for ao in owners if self._of_owner[ao].get(day) != errors.get(ao)}
            for ao in changed:
                self._of_owner[ao].pop(day, None)
                self._of_owner[ao].update({day: errors[ao]} if ao in errors else {})
            return changed

    def days(self) -> set[str]:
        with self._lock:
            return {day for of_day in self._of_owner.values() for day in of_day}

    def range_before(self, day: str, ao: str) -> ErrorRange:
        """It rests on that owner's errors alone, on the latest days before `day`."""
        with self._lock:
            earlier = sorted(each for each in self._of_owner.get(ao, {}).items() if each[0] < day)
        errors = [error for _, error in earlier[-MOST_DAYS:]]
        if len(errors) < FEWEST_DAYS:
            return ErrorRange(len(errors))
        return ErrorRange(len(errors), min(errors), max(errors))


@dataclass
class Net:
    amount: Decimal = _ZERO
    firm: Decimal = _ZERO
    """The hourly and daily amounts that are complete."""
    is_incomplete: bool = False
    has_estimates: bool = False
    """Some of it rests on the estimator, whose past errors therefore apply."""

    @property
    def estimated(self) -> Decimal:
        return EXACT.subtract(self.amount, self.firm)


def nets_of(finals: Iterable[Final]) -> dict[str, Net]:
    """By owner."""
    nets: dict[str, Net] = defaultdict(Net)
    for final in finals:
        net = nets[final.ao]
        net.amount = EXACT.add(net.amount, final.amount)
        net.is_incomplete |= final.quality == "incomplete"
        net.has_estimates |= bool(final.estimates)
        firm = (hour.amount for hour in final.hours if hour.quality == "complete")
        for amount in [final.amount] if final.quality == "complete" else firm:
            net.firm = EXACT.add(net.firm, amount)
    return dict(nets)
