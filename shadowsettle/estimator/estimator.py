"""Decides what to estimate on a day, and keeps a ledger's estimates up to date."""

from collections.abc import Callable, Collection, Container
from datetime import datetime, timedelta
from enum import IntEnum
from functools import cache
from typing import NamedTuple

from shadowsettle.estimator.estimates import Estimates, events_for, standing_in
from shadowsettle.estimator.figures import FIGURES, RESIDUAL_LOAD
from shadowsettle.estimator.known_day import KnownDay
from shadowsettle.estimator.known_days import Days, KnownDays, Neighbours
from shadowsettle.estimator.market_figures import MarketFigures
from shadowsettle.estimator.meters import Meters
from shadowsettle.estimator.rates import Rates
from shadowsettle.estimator.what_if import with_estimates
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.estimates.rates import RATES
from shadowsettle.rules.market import whole_market
from shadowsettle.schemas.market_time import EST, HOURS

_RATE_FOR = {rate.amount: rate for rate in RATES}


class Method(IntEnum):
    """The most days that an estimate is taken from."""

    MEAN_OF_NEAREST_DAYS = 7
    LAST_DAY = 1


class _Made(NamedTuple):
    estimates: Estimates
    neighbours: Neighbours
    hours: int


def hours_ended(day: str, now: datetime) -> int:
    """How many of the day's hours are over. `now` is EST unless it has a zone."""
    since = now.replace(tzinfo=now.tzinfo or EST) - datetime.fromisoformat(day).replace(tzinfo=EST)
    return min(max(since // timedelta(hours=1), 0), HOURS)


class Estimator:
    """It only reads the ledger. Its results depend on the real facts alone, and on `now`."""

    def __init__(self, ledger: Days) -> None:
        self._ledger, self._known = ledger, KnownDays(ledger)
        self._made: dict[str, _Made] = {}
        self._held: dict[str, tuple[int, Estimates]] = {}

    def of_day(self, day: str, now: datetime) -> Estimates:
        """All the estimates that the day should have."""
        self._update()
        return self._of_day(day, now)

    def of_snapshot(
        self,
        snapshot: Snapshot,
        now: datetime,
        may_use: Callable[[str], bool] = lambda day: True,
        method: Method = Method.MEAN_OF_NEAREST_DAYS,
    ) -> Estimates:
        """For a day as it might have been, from only those other days that it `may_use`."""
        self._update()
        neighbours = Neighbours(snapshot.day, self._known, may_use)
        hours = hours_ended(snapshot.day, now)
        return _estimated(KnownDay(snapshot), lambda: snapshot, neighbours, hours, method)

    def events_of_day(self, day: str, now: datetime) -> list[bytes]:
        """What brings one day's estimates up to date, as before a run."""
        return events_for(day, self.of_day(day, now), self._standing(day))

    def events(
        self, now: datetime, before_runs: Collection[str] = (), but: Container[str] = ()
    ) -> list[bytes]:
        """What brings the estimates of all days, or all `but` some, up to date.

        A day that stands as its last run left it keeps its estimates, unless it is in
        `before_runs`, or a retraction has left one of them with no basis.
        """
        self._update()
        events: list[bytes] = []
        retracted = self._known.with_retractions
        for day in (each for each in self._ledger.days if each not in but):
            standing = self._standing(day)
            if day in before_runs or not self._ledger.stands_as_run(day):
                events += events_for(day, self._of_day(day, now), standing)
            elif any(e.spans(other) for other in retracted for e in standing.values()):
                wanted = self._of_day(day, now)
                is_lost = not {each[:2] for each in standing} <= {each[:2] for each in wanted}
                events += events_for(day, wanted, standing) if is_lost else []
        return events

    def _update(self) -> None:
        changed = self._known.update()
        self._made = {
            day: made
            for day, made in self._made.items()
            if day not in changed
            and not any(made.neighbours.has_looked_at(*each) for each in changed.items())
        }

    def _standing(self, day: str) -> Estimates:
        version = self._ledger.version(day, with_estimates=True)
        if day not in self._held or self._held[day][0] != version:
            self._held[day] = version, standing_in(self._ledger.history(day))
        return self._held[day][1]

    def _of_day(self, day: str, now: datetime) -> Estimates:
        hours = hours_ended(day, now)
        if day not in self._made or self._made[day].hours != hours:
            neighbours, estimates = Neighbours(day, self._known, lambda other: True), {}
            if day in self._known.names and (today := self._known.get(day)):
                estimates = _estimated(today, lambda: self._ledger.snapshot(day), neighbours, hours)
            self._made[day] = _Made(estimates, neighbours, hours)
        return self._made[day].estimates


def _estimated(
    today: KnownDay,
    snapshot: Callable[[], Snapshot],
    neighbours: Neighbours,
    hours: int,
    method: Method = Method.MEAN_OF_NEAREST_DAYS,
) -> Estimates:
    meters = Meters(today, neighbours, method)
    estimates = meters.of_late_hours(hours)
    if loads := meters.of_unscheduled_loads(hours):
        # Their hours were idle, and needed no market figure until now.
        today = KnownDay(with_estimates(snapshot(), loads), keeps_estimates=True)
    figures, rates = MarketFigures(today, neighbours, method), Rates(today, neighbours, method)

    @cache
    def filled(name: str) -> tuple[Estimates, bool]:
        """The estimates that a determinant calls for, and whether they make it complete."""
        found: Estimates = {}
        if name in FIGURES:
            has_real_part = whole_market.name in today.names or any(
                each in FIGURES and each in today.names and each not in today.lacks
                for each in CATALOG.determinants[name].reads
            )
            if has_real_part and of_causes(name)[1]:
                return of_causes(name)
            found, is_whole = figures.of(name, hours if name == RESIDUAL_LOAD else HOURS)
            if is_whole:
                return found, True
        more, is_whole = of_causes(name)
        if name in FIGURES and not is_whole:
            return found, False
        if not is_whole and name in _RATE_FOR:
            found, is_whole = rates.of(_RATE_FOR[name])
        return more | found, is_whole

    @cache
    def of_causes(name: str) -> tuple[Estimates, bool]:
        parts = list(map(filled, today.lacks[name].causes))
        found = {place: each for some, _ in parts for place, each in some.items()}
        return found, today.lacks[name].is_explained and all(is_whole for _, is_whole in parts)

    for charge in CATALOG.charges:
        if charge.name in today.lacks:
            estimates |= filled(charge.name)[0]
    return estimates | loads
