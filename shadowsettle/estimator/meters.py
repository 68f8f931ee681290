"""Estimates a late meter: from what was measured, else the schedule, else like days."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction

from shadowsettle.engine.grains import Key
from shadowsettle.estimator.estimates import Estimates, Place, rounded, span_of
from shadowsettle.estimator.figures import METER
from shadowsettle.estimator.known_day import KnownDay
from shadowsettle.estimator.known_days import Neighbours
from shadowsettle.estimator.market_figures import Found
from shadowsettle.estimator.meter_readings import (
    BASES,
    IS_LATE,
    IS_LOAD,
    IS_READ,
    READING,
    TELEMETRY,
)
from shadowsettle.schemas.market_time import HOURS

_SOURCES = frozenset(["RT_ACT_MTR", "RT_BLL_MTR", "RT_QTR_MTR", "RT_ALT_MTR"])
_LIKE_DAYS, _FARTHEST_DAYS = 4, 21
_SATURDAY = 5


class Meters:
    def __init__(self, today: KnownDay, neighbours: Neighbours, count: int) -> None:
        self._today, self._neighbours = today, neighbours
        self._count = min(count, _LIKE_DAYS)

    def of_late_hours(self, hours: int) -> Estimates:
        """For each of the first `hours` hours in which an asset's reading is due."""
        found = {
            Place(METER, key, hour): self._value(key, hour)
            for key in self._today.assets
            for hour in range(hours)
            if self._of(IS_LATE, key, hour) or self._of(TELEMETRY, key, hour) is not None
        }
        return {place: rounded(METER, *each) for place, each in found.items() if each}

    def of_unscheduled_loads(self, hours: int) -> Estimates:
        """A load that is read all day long on earlier days still takes energy with no schedule."""
        found = {
            Place(METER, key, hour): self._of_like_days(key, hour, is_presumed=True)
            for key in self._today.assets
            if self._of(IS_LOAD, key, 0)
            for hour in self._after_last_reading(key, hours)
        }
        return {place: rounded(METER, *each) for place, each in found.items() if each}

    def _after_last_reading(self, key: Key, hours: int) -> Iterator[int]:
        last = max((hour for hour in range(HOURS) if self._of(IS_READ, key, hour)), default=-1)
        return (hour for hour in range(last + 1, hours) if not self._of(IS_LATE, key, hour))

    def _of(self, grid: str, key: Key, hour: int) -> Fraction | None:
        return self._today.readings[grid].row(key)[hour]

    def _value(self, key: Key, hour: int) -> Found:
        for basis in (TELEMETRY, *BASES):
            if (value := self._of(basis, key, hour)) is not None:
                return value, basis
        return self._of_like_days(key, hour)

    def _of_like_days(self, key: Key, hour: int, is_presumed: bool = False) -> Found:
        """Weekdays for a weekday and weekends for a weekend, if there are any."""
        today = self._today.day

        def is_read(day: KnownDay) -> bool:
            row = day.readings[READING].row(key) if day.readings else [None] * HOURS
            if is_presumed:
                return day.day < today and all(each is not None for each in row)
            return row[hour] is not None

        def is_alike(day: KnownDay) -> bool:
            return _is_weekend(day.day) == _is_weekend(today) and is_read(day)

        for test in (is_alike, is_read):
            if days := self._neighbours.nearest(_SOURCES, test, self._count, _FARTHEST_DAYS):
                total = sum(
                    (day.readings[READING].row(key)[hour] or Fraction() for day in days), Fraction()
                )
                return total / len(days), f"like days: {span_of([day.day for day in days])}"
        return None


def _is_weekend(day: str) -> bool:
    return date.fromisoformat(day).weekday() >= _SATURDAY
