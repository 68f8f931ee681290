"""Estimates, and the events that put them in a log or withdraw them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import orjson

from shadowsettle.engine.determinants import PLACES, Determinant
from shadowsettle.engine.grains import Key
from shadowsettle.schemas.market_time import days_from
from shadowsettle.schemas.numbers import scaled
from shadowsettle.state.fact_history import FactHistory

SOURCE = "the estimator"
_WITHDRAWN = "withdrawn"
_MOST_PLACES = 8
_MOST_ROWS = 1000
_days_in = lru_cache(1024)(re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}").findall)


class Place(NamedTuple):
    determinant: Determinant
    key: Key
    hour: int | None
    """Counted from 0. None for the whole day."""


class Estimate(NamedTuple):
    value: str
    basis: str

    def spans(self, day: str) -> bool:
        """The day lies among those that the basis names."""
        named = _days_in(self.basis)
        return bool(named) and min(named) <= day <= max(named)


Estimates = dict[Place, Estimate]


def rounded(determinant: Determinant, value: Fraction, basis: str) -> Estimate:
    """Half away from zero, to the places of its unit."""
    places = PLACES.get(determinant.unit, _MOST_PLACES)
    count = int(abs(value) * 10**places + Fraction(1, 2)) * (-1 if value < 0 else 1)
    return Estimate(f"{scaled(count, places):f}".rstrip("0").rstrip("."), basis)


def span_of(days: Sequence[str]) -> str:
    first, last = min(days), max(days)
    if len(days) == len(days_from(first, last)):
        return first if first == last else f"{first} to {last}"
    return f"{len(days)} days from {first} to {last}"


def of_hours(determinant: Determinant, key: Key, hours: Mapping[int, Estimate]) -> Estimates:
    """One for the whole day, if all its hours have the same."""
    if len(set(hours.values())) == 1 and len(hours) == determinant.per.step.shape[0]:
        return {Place(determinant, key, None): hours[0]}
    return {Place(determinant, key, hour): each for hour, each in hours.items()}


def standing_in(history: FactHistory) -> Estimates:
    """The estimates that a day holds, whoever made them."""
    found: Estimates = {}
    for page in history.pages(lambda series: series.rank.is_estimate):
        columns = page.keys.tolist(), page.times.tolist(), page.values.to_pylist()
        for number, time, value in zip(*columns, strict=True):
            key, basis = page.segment.keys[number]
            place = Place(page.series.determinant, key, time if page.series.rank.step else None)
            if value is None:
                found.pop(place, None)
            else:
                found[place] = Estimate(value, basis)
    return found


def events_for(day: str, wanted: Estimates, standing: Estimates) -> list[bytes]:
    """The events that turn the standing estimates into the wanted ones. None if they agree."""
    changes: list[tuple[Place, str | None, str]] = [
        *((place, None, _WITHDRAWN) for place in standing if place not in wanted),
        *((place, *each) for place, each in wanted.items() if standing.get(place) != each),
    ]
    changes.sort(key=lambda c: (c[0].determinant.name, c[2], c[0].key, c[0].hour or 0))
    parts = (changes[n : n + _MOST_ROWS] for n in range(0, len(changes), _MOST_ROWS))
    return [orjson.dumps({"type": "determinant", "day": day, "rows": [*_rows(p)]}) for p in parts]


def _rows(changes: Iterable[tuple[Place, str | None, str]]) -> Iterator[dict[str, object]]:
    for (each, key, hour), value, basis in changes:
        named = zip(each.per.scope.coordinates, key, strict=True)
        yield {
            **{coordinate: text for coordinate, text in named if text},
            **({} if hour is None else {"hour": hour + 1}),
            "estimate": basis,
            "values": {each.name: value},
        }
