"""A day's settled amounts as parts, each of one owner, charge type, hour, node and contract."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from gmpy2 import mpq

from shadowsettle.engine.determinants import Charge, Determinant
from shadowsettle.engine.exact import Array
from shadowsettle.ledger.plan import in_force
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.reports.allocation.cents import Rational, nearest, whole_cents
from shadowsettle.reports.allocation.drivers import DRIVERS, NO_DRIVER, Driver, Method
from shadowsettle.reports.allocation.terms import OWNER, Place, Terms, terms_of
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.amounts import Final, Quality
from shadowsettle.schemas.market_time import HOURS
from shadowsettle.schemas.numbers import EXACT

ALLOCATION_VERSION = 2
"""Raise it whenever the same day could be allocated otherwise, or its table changes."""
MWH_PLACES, WEIGHT_PLACES = 3, 6
QUALITIES: tuple[Quality, ...] = ("complete", "estimated", "incomplete")
_NO_TERMS = Terms({}, {})
_Numbers = dict[Place, Rational]


class Part(NamedTuple):
    """Its numbers are whole counts of their last decimal places."""

    hour: int | None
    ao: str
    charge: str
    node: str | None
    contract: str | None
    amount: int
    quality: Quality
    """That of the owner's hour, or of its day for a part that is in no hour."""
    billed_mwh: int = 0
    weight: int = 0
    """What the day adds to the driver of an amount for the month or the year."""
    is_of_complete_day: bool = False
    """As when the day's amount was given. All of it is then firm, whatever its hours lack."""


class _Settled(NamedTuple):
    cents: int = 0
    quality: Quality = "complete"


def parts_of(
    finals: Sequence[Final], snapshot: Snapshot | None, pause: Callable[[], object]
) -> Iterator[Part]:
    """They add up to the finals in every hour, whatever today's rules make of the snapshot.

    An amount for a month or a year is left on the owner, since its driver lies in other days.
    `pause` is called before each charge type.
    """
    settled: dict[str, dict[str, Final]] = defaultdict(dict)
    for final in finals:
        settled[final.charge][final.ao] = final
    charges = {each.name: each for each in in_force().charges} if snapshot else {}
    for name in sorted(settled.keys() | charges.keys()):
        pause()
        splitter = _Splitter(name, charges.get(name), snapshot)
        for ao in sorted(settled[name].keys() | splitter.owners):
            found = settled[name].get(ao)
            is_complete = found is None or found.quality == "complete"
            for part in splitter.parts(ao, found):
                differs = is_complete and part.quality != "complete"
                yield part._replace(is_of_complete_day=True) if differs else part


class _Splitter:
    """For one charge type on one day."""

    def __init__(self, name: str, charge: Charge | None, snapshot: Snapshot | None) -> None:
        self._name, self._snapshot = name, snapshot
        self._driver: Driver = DRIVERS[name] if charge else NO_DRIVER
        self._is_hourly = bool(charge and charge.hourly)
        self._amounts = _NO_TERMS
        if snapshot and charge and self._driver.method != Method.OWNER:
            self._amounts = terms_of(snapshot, [charge.hourly or charge.daily], is_volume=False)
        self._split: dict[tuple[str, ...], Terms] = {}
        self._volumes = self._terms(self._driver.volumes)
        self._weights = self._terms(self._driver.period.drivers if self._driver.period else ())

    @property
    def owners(self) -> set[str]:
        """An owner's terms can cancel out, so that it has no final."""
        return {*self._amounts.values, *self._volumes.values, *self._weights.values}

    def parts(self, ao: str, final: Final | None) -> Iterator[Part]:
        hours = (
            {e.hour: _Settled(_cents(e.amount), e.quality) for e in final.hours} if final else {}
        )
        for hour in range(1, HOURS + 1):
            settled = hours.get(hour, _Settled())
            yield from self._parts(ao, hour, settled, hour - 1 if self._is_hourly else None)
        rest = _Settled()
        if final:
            rest = _Settled(
                _cents(final.amount) - sum(e.cents for e in hours.values()), final.quality
            )
        worst = max((QUALITIES.index(each.quality) for each in hours.values()), default=0)
        if not self._is_hourly:
            yield from self._parts(ao, None, rest, 0)
        elif rest.cents or QUALITIES.index(rest.quality) > worst:
            yield from self._parts(ao, None, rest, None)
        for place, weight in sorted(_at(self._weights.values, ao, 0).items()):
            count = nearest(weight * 10**WEIGHT_PLACES)
            yield Part(None, ao, self._name, *_names(place), 0, "complete", weight=count)

    def _parts(
        self, ao: str, hour: int | None, settled: _Settled, at: int | None
    ) -> Iterator[Part]:
        """`at` is the hour's place in the terms' arrays. With None, it has no terms."""
        exact = {place: each * 100 for place, each in _at(self._amounts.values, ao, at).items()}
        volumes = _at(self._volumes.values, ao, at)
        if nearest(explained := sum(exact.values())) != settled.cents:
            if weights := self._weights_of_rest(ao, at, volumes):
                rate = mpq(settled.cents - explained) / sum(weights.values())
                exact |= {place: exact.get(place, 0) + rate * w for place, w in weights.items()}
            else:
                on_others = nearest(explained - exact.pop(OWNER, 0))
                exact = _rounded(on_others, exact) | {OWNER: settled.cents - on_others}
        cents = _rounded(settled.cents, exact)
        places = cents.keys() | volumes.keys()
        if settled.quality != "complete":
            places |= _at(self._amounts.in_doubt, ao, at).keys()
        if not places and settled.quality != "complete":
            places = {OWNER}
        for place in sorted(places):
            mwh = nearest(volumes.get(place, 0) * 10**MWH_PLACES)
            yield Part(
                hour, ao, self._name, *_names(place), cents.get(place, 0), settled.quality, mwh
            )

    def _weights_of_rest(self, ao: str, at: int | None, volumes: _Numbers) -> _Numbers:
        if self._driver.method != Method.SHARE or at is None:
            return {}
        return _positive(volumes) or _positive(
            _at(self._terms(self._driver.else_by).values, ao, at)
        )

    def _terms(self, names: tuple[str, ...]) -> Terms:
        if not (names and self._snapshot):
            return _NO_TERMS
        if names not in self._split:
            found: list[Determinant] = [CATALOG.determinants[name] for name in names]
            self._split[names] = terms_of(self._snapshot, found, is_volume=True)
        return self._split[names]


def _at(by_owner: Mapping[str, Mapping[Place, Array]], ao: str, at: int | None) -> _Numbers:
    """Those that are not zero."""
    if at is None or ao not in by_owner:
        return {}
    return {place: cells[at] for place, cells in by_owner[ao].items() if cells[at]}


def _positive(numbers: _Numbers) -> _Numbers:
    return {place: each for place, each in numbers.items() if each > 0}


def _rounded(total: int, exact: _Numbers) -> dict[Place, int]:
    places = sorted(exact)
    return dict(zip(places, whole_cents(total, [exact[each] for each in places]), strict=True))


def _names(place: Place) -> tuple[str | None, str | None]:
    return place.node or None, place.contract or None


def _cents(amount: Decimal) -> int:
    return int(amount.scaleb(2, EXACT))
