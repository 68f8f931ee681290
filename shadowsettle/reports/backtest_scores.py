"""Sums up a backtest: how far each method was from the real amounts, and how the range held."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from statistics import mean
from typing import NamedTuple

from shadowsettle.reports.nets import PastErrors
from shadowsettle.schemas.market_time import shifted
from shadowsettle.schemas.numbers import EXACT, rounded


class Comparison(NamedTuple):
    """One owner's day."""

    day: str
    ao: str
    charge: str | None
    """None for the net."""
    real: Decimal
    estimate: Decimal
    last_day: Decimal | None
    """With the last known day's figures carried forward."""

    @property
    def error(self) -> Decimal:
        return EXACT.subtract(self.real, self.estimate)

    @property
    def last_day_error(self) -> Decimal:
        return EXACT.subtract(self.real, self.last_day or 0)


class Score(NamedTuple):
    """Dollars a day. `real` and the mean errors are means of sizes, and `bias` keeps the sign."""

    ao: str
    charge: str | None
    days: int
    real: Decimal
    mean_error: Decimal
    worst_error: Decimal
    bias: Decimal
    last_day_mean_error: Decimal
    last_day_worst_error: Decimal


def scores_of(comparisons: Iterable[Comparison]) -> list[Score]:
    """Each owner's charge types, and then its net."""
    groups: dict[tuple[str, str | None], list[Comparison]] = defaultdict(list)
    for each in comparisons:
        groups[each.ao, each.charge].append(each)
    order = sorted(groups, key=lambda key: (key[0], key[1] is None, key[1]))
    return [_score(groups[key]) for key in order]


def _score(days: Sequence[Comparison]) -> Score:
    errors = [each.error.copy_abs() for each in days]
    carried = [each.last_day_error.copy_abs() for each in days]
    real, bias = _mean(e.real.copy_abs() for e in days), _mean(each.error for each in days)
    ours, last_day = (_mean(errors), max(errors)), (_mean(carried), max(carried))
    return Score(days[0].ao, days[0].charge, len(days), real, *ours, bias, *last_day)


def _mean(amounts: Iterable[Decimal]) -> Decimal:
    return rounded(mean(map(Fraction, amounts)), 2)


def inside_range(comparisons: Iterable[Comparison], lag_days: int) -> dict[str, list[bool]]:
    """By owner, for each day that would have shown a range, whether the real net fell inside it.

    A day's range rests only on the errors that were known on that day.
    """
    nets = [each for each in comparisons if each.charge is None]
    of_day: dict[str, dict[str, Decimal]] = defaultdict(dict)
    errors, found = PastErrors(), defaultdict(list)
    for each in nets:
        of_day[each.day][each.ao] = each.error
    for day, own in of_day.items():
        errors.put(day, own)
    for each in nets:
        _, low, high = errors.range_before(shifted(each.day, 1 - lag_days), each.ao)
        if low is not None and high is not None:
            found[each.ao].append(low <= each.error <= high)
    return dict(found)
