"""Every day of a ledger as estimates see it, each evaluated once for as long as it is unchanged."""

from collections.abc import Callable, Iterator, Set
from dataclasses import dataclass, field
from datetime import date
from typing import Protocol

from shadowsettle.estimator.known_day import KnownDay, names_in
from shadowsettle.ledger.failures import RuleFailed, blamed_on
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.state.fact_history import FactHistory

FARTHEST_DAYS = 400
"""A figure that comes once a year is within reach."""


class Days(Protocol):
    """A ledger, or all the ledgers of a log."""

    @property
    def days(self) -> list[str]: ...
    def history(self, name: str) -> FactHistory: ...
    def snapshot(self, name: str, run: str | None = None) -> Snapshot: ...
    def version(self, name: str, with_estimates: bool = False) -> int: ...
    def has_retraction(self, name: str) -> bool: ...
    def stands_as_run(self, name: str) -> bool: ...


class KnownDays:
    def __init__(self, ledger: Days) -> None:
        self._ledger = ledger
        self._versions: dict[str, int] = {}
        self._known: dict[str, KnownDay | None] = {}
        self.names: dict[str, frozenset[str]] = {}
        self.with_retractions: set[str] = set()

    def update(self) -> dict[str, frozenset[str]]:
        """Returns the days that changed, each with the determinants that it had or now has."""
        versions = {day: self._ledger.version(day) for day in self._ledger.days}
        changed = {}
        for day in versions.keys() | self._versions.keys():
            if versions.get(day) != self._versions.get(day):
                self._known.pop(day, None)
                before = self.names.pop(day, frozenset())
                if day in versions:
                    self.names[day] = names_in(self._ledger.history(day))
                    self.with_retractions.update([day] * self._ledger.has_retraction(day))
                changed[day] = before.union(self.names.get(day, ()))
        self._versions = versions
        return changed

    def get(self, day: str) -> KnownDay | None:
        """None if a rule fails on the day. Whoever settles it reports that."""
        if day not in self._known:
            try:
                with blamed_on(day, "has no estimates"):
                    self._known[day] = KnownDay(self._ledger.snapshot(day))
            except RuleFailed:
                self._known[day] = None
        return self._known[day]


def distance(first: str, second: str) -> int:
    return abs((date.fromisoformat(first) - date.fromisoformat(second)).days)


@dataclass
class Neighbours:
    """The other days around one, nearest first. It notes how far each search went."""

    day: str
    known: KnownDays
    may_use: Callable[[str], bool]
    _reached: dict[frozenset[str], int] = field(default_factory=dict)
    _having: dict[frozenset[str], list[tuple[int, str]]] = field(default_factory=dict)

    def having(
        self, names: frozenset[str], is_near: Callable[[int], bool] = FARTHEST_DAYS.__ge__
    ) -> Iterator[tuple[int, KnownDay]]:
        """Those with a fact of any of some determinants, with their distance in days."""
        for apart, day in self._listed(names):
            self._reached[names] = max(self._reached.get(names, 0), apart)
            if not is_near(apart):
                return
            if found := self.known.get(day):
                yield apart, found
        self._reached[names] = FARTHEST_DAYS

    def nearest(
        self,
        names: frozenset[str],
        is_usable: Callable[[KnownDay], bool],
        count: int,
        farthest: int = FARTHEST_DAYS,
        spread: int = 7,
    ) -> list[KnownDay]:
        """Up to `count` days, none of them more than `spread` days farther than the nearest."""
        found: list[KnownDay] = []

        def is_near(apart: int) -> bool:
            return apart <= (
                min(farthest, distance(found[0].day, self.day) + spread) if found else farthest
            )

        for _, each in self.having(names, is_near):
            if is_usable(each):
                found.append(each)
                if len(found) == count:
                    break
        return found

    def in_month(self, names: frozenset[str], of_day: str) -> list[KnownDay]:
        self._reached[names] = FARTHEST_DAYS
        days = (day for _, day in self._listed(names) if day[:7] == of_day[:7])
        return list(filter(None, map(self.known.get, days)))

    def _listed(self, names: frozenset[str]) -> list[tuple[int, str]]:
        if names not in self._having:
            days = (day for day, own in self.known.names.items() if not own.isdisjoint(names))
            others = (day for day in days if day != self.day and self.may_use(day))
            self._having[names] = sorted((distance(day, self.day), day) for day in others)
        return self._having[names]

    def has_looked_at(self, day: str, names: Set[str]) -> bool:
        """A change of this day, which has these determinants, can change what was found."""
        apart = distance(day, self.day)
        return any(apart <= far and not names.isdisjoint(s) for s, far in self._reached.items())
