"""Estimates a market figure hour by hour, from the nearest days that have it."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from statistics import mean

from shadowsettle.engine.grains import Key
from shadowsettle.estimator.estimates import Estimates, of_hours, rounded, span_of
from shadowsettle.estimator.figures import FIGURES, POSTED, TOTALS, VOLUME_OF, sources_of
from shadowsettle.estimator.known_day import KnownDay
from shadowsettle.estimator.known_days import Neighbours

Found = tuple[Fraction, str] | None
"""A value and its basis."""
_sources_of = cache(sources_of)
_MOST_CHANGE = 2
"""No real total is taken to say that the market's volume has doubled or halved."""


class MarketFigures:
    def __init__(self, today: KnownDay, neighbours: Neighbours, count: int) -> None:
        """`count` is the most days that a mean is taken over."""
        self._today, self._neighbours, self._count = today, neighbours, count
        self._volume = cache(self._estimated_volume)

    def of(self, name: str, hours: int) -> tuple[Estimates, bool]:
        """For the gaps in its first `hours` hours. The flag says that none of them is left."""
        estimates: Estimates = {}
        is_whole, each = True, FIGURES[name]
        for key, gaps in self._today.grids[name].gaps().items():
            found = {hour: self._value(name, key, hour) for hour in gaps if hour < hours}
            is_whole &= all(found.values())
            values = {hour: rounded(each, *value) for hour, value in found.items() if value}
            estimates |= of_hours(each, key, values)
        return estimates, is_whole

    def _value(self, name: str, key: Key, hour: int) -> Found:
        if name in POSTED:
            return self._in_force(name, key, hour)
        if name in TOTALS:
            return self._volume(name, key, hour)
        found = self._in_ratio(name, key, hour) if name in VOLUME_OF else None
        found = found or self._mean(name, key, hour)
        return found or (self._of_any_constraint(name, hour) if name == "ATC_CMC_RATE" else None)

    def _days(self, name: str, has: Callable[[KnownDay], bool]) -> list[KnownDay]:
        return self._neighbours.nearest(_sources_of(name), has, self._count)

    def _mean(self, name: str, key: Key, hour: int) -> Found:
        days = self._days(name, lambda day: day.row(name, key)[hour] is not None)
        return (_sum(days, name, [key], hour) / len(days), _mean_of(days)) if days else None

    def _in_force(self, name: str, key: Key, hour: int) -> Found:
        """The last value before the day, or else the first after it."""
        later: Found = None
        for _, day in self._neighbours.having(_sources_of(name)):
            if (value := day.row(name, key)[hour]) is not None:
                if day.day < self._today.day:
                    return value, _mean_of([day])
                later = later or (value, _mean_of([day]))
        return later

    def _estimated_volume(self, name: str, key: Key, hour: int) -> Found:
        """The real volume, or else the one that keeps its ratio to a real total, or its mean."""
        if (real := self._today.row(name, key)[hour]) is not None:
            return real, ""
        usual, total = self._mean(name, key, hour), TOTALS[name][0]
        is_alike = FIGURES[total].per.scope is FIGURES[name].per.scope
        if usual and is_alike and (dollars := self._today.row(total, key)[hour]):
            days = self._with_both(total, key, [key], hour)
            if past := _sum(days, total, [key], hour):
                volume = dollars * _sum(days, name, [key], hour) / past
                if usual[0] / _MOST_CHANGE <= volume <= usual[0] * _MOST_CHANGE:
                    return volume, _ratio_to(total, days)
        return usual

    def _in_ratio(self, name: str, key: Key, hour: int) -> Found:
        """A total, at its dollars per MWh on the nearest days that have its volume too."""
        volume = VOLUME_OF[name]
        is_alike = FIGURES[volume].per.scope is FIGURES[name].per.scope
        keys = [key] if is_alike else list(self._today.grids[volume].rows)
        days = self._with_both(name, key, keys, hour)
        if not (past := _sum(days, volume, keys, hour)):
            return None
        now = [each for row in keys if (each := self._volume(volume, row, hour))]
        is_mean = all(basis == _mean_of(days) for _, basis in now)
        value = _sum(days, name, [key], hour) * sum(value for value, _ in now) / past
        return value, _mean_of(days) if is_mean else _ratio_to(volume, days)

    def _with_both(self, total: str, key: Key, keys: Sequence[Key], hour: int) -> list[KnownDay]:
        places = [(total, key), *((VOLUME_OF[total], each) for each in keys)]
        return self._days(total, lambda day: all(day.row(*at)[hour] is not None for at in places))

    def _of_any_constraint(self, name: str, hour: int) -> Found:
        """A constraint that has never had a rate takes the mean of the others'."""

        def rates(day: KnownDay) -> list[Fraction]:
            keys = day.grids[name].rows if name in day.grids else ()
            return [value for key in keys if (value := day.row(name, key)[hour]) is not None]

        if not (days := self._days(name, lambda day: bool(rates(day)))):
            return None
        basis = f"mean of other constraints, {span_of([day.day for day in days])}"
        return mean(value for day in days for value in rates(day)), basis


def _sum(days: Sequence[KnownDay], name: str, keys: Sequence[Key], hour: int) -> Fraction:
    return sum((day.row(name, key)[hour] or Fraction() for day in days for key in keys), Fraction())


def _mean_of(days: Sequence[KnownDay]) -> str:
    return f"{'mean of' if len(days) > 1 else 'as on'} {span_of([day.day for day in days])}"


def _ratio_to(name: str, days: Sequence[KnownDay]) -> str:
    return f"its ratio to {name} of {span_of([day.day for day in days])}"
