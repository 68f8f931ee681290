"""Finds the days that have had facts or registrations since their last run.

It goes by where producers put their records, so a worker's copy is no new change.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cmp_to_key
from typing import NamedTuple

from shadowsettle.ledger.amendments import Amended
from shadowsettle.ledger.due_dates import next_resettlement
from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.registration_history import Given, RegistrationHistory
from shadowsettle.ledger.registry import is_alike
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Run
from shadowsettle.schemas.imports import Amendment
from shadowsettle.schemas.registrations import Registration


class Place(NamedTuple):
    """Where a producer put a record. Files are one partition."""

    partition: int
    offset: int
    timestamp_ms: int = 0
    is_copy: bool = False
    """It is known from a worker's copy, whose timestamp is later than the original's."""


class ChangedDay(NamedTuple):
    day: str
    last_run: str
    changed: str
    """`facts`, `registrations`, or both with a space between."""
    next_code: str
    """The R run that would settle it."""


class _PlacedRun(NamedTuple):
    place: Place
    run: Run

    def follows(self, other: Place) -> bool:
        """Kafka orders a partition. Between two, the run's `after` decides, or else the clock."""
        if other.partition == self.place.partition:
            return other.offset < self.place.offset
        if (after := self.run.after) and other.partition < len(after):
            return other.offset < after[other.partition]
        return other.timestamp_ms <= self.place.timestamp_ms


class ChangesSinceRun:
    def __init__(self) -> None:
        self._runs: defaultdict[str, dict[tuple[int, int], _PlacedRun]] = defaultdict(dict)
        self._last_facts: defaultdict[str, dict[int, Place]] = defaultdict(dict)
        self._registrations: defaultdict[int, dict[tuple[int, int], tuple[Place, Entry]]]
        self._registrations = defaultdict(dict)
        """By the partition that holds them. Each partition has them all."""
        self._originals: dict[tuple[int, int], Place] = {}
        self._refused: set[tuple[int, int]] = set()

    def has_run(self, day: str) -> bool:
        return day in self._runs

    def note(self, entry: Entry, place: Place, partition: int = 0) -> None:
        """`partition` is where it was read, which for a copy is not its place."""
        if entry.columns or entry.blocks or (isinstance(entry.event, Amendment) and entry.days):
            for last in (self._last_facts[day] for day in entry.days):
                known = last.get(place.partition, place)
                last[place.partition] = max(known, place, key=lambda at: (at.offset, -at.is_copy))
        elif isinstance(event := entry.event, Run):
            if not (place.is_copy and place[:2] in self._runs[event.day]):
                self._runs[event.day][place[:2]] = _PlacedRun(place, event)
        elif isinstance(event, Registration | Amendment):
            self._registrations[partition].setdefault(place[:2], (place, entry))
            if not place.is_copy:
                self._originals[place[:2]] = place

    def note_refused_run(self, place: Place) -> None:
        self._refused.add(place[:2])

    def days(self, partition_of: Callable[[str], int] = lambda day: 0) -> Iterator[ChangedDay]:
        for day in sorted(self._runs):
            if not (runs := self._first_of_each_code(day)):
                continue
            last = runs[-1]
            has_facts = not all(map(last.follows, self._last_facts[day].values()))
            causes = ["facts"] * has_facts
            causes += ["registrations"] * self._is_registered_anew(last, partition_of(day))
            if causes:
                spare = next_resettlement(each.run.run for each in runs)
                yield ChangedDay(day, last.run.run, " ".join(causes), spare)

    def _first_of_each_code(self, day: str) -> list[_PlacedRun]:
        """In order. A repeated run settles nothing."""
        runs = [each for at, each in self._runs[day].items() if at not in self._refused]
        first: dict[str, _PlacedRun] = {}
        for each in sorted(runs, key=cmp_to_key(_order)):
            first.setdefault(each.run.run, each)
        return list(first.values())

    def _is_registered_anew(self, last: _PlacedRun, partition: int) -> bool:
        day = last.run.day
        held = [
            (last.follows(self._originals.get(at, place)), entry)
            for at, (place, entry) in self._registrations[partition].items()
            if not isinstance(entry.event, Registration) or entry.event.covers(day)
        ]
        is_amended = any(isinstance(e.event, Amendment) and not is_seen for is_seen, e in held)
        later = {
            (each.type, each.name): each
            for is_seen, entry in held
            if isinstance(each := entry.event, Registration) and (is_amended or not is_seen)
        }
        then, now = RegistrationHistory(), RegistrationHistory()
        for number, (is_seen, entry) in enumerate(held if later else ()):
            for history in (then, now) if is_seen else (now,):
                if isinstance(event := entry.event, Amendment):
                    history.amend(Amended.by(event, number))
                elif isinstance(event, Registration) and (event.type, event.name) in later:
                    with suppress(BadInput):
                        history.add(Given(number, event, entry.provenance))
        registries = then.registry, now.registry
        return not all(is_alike(*(r.standing(e, day) for r in registries)) for e in later.values())


def _order(one: _PlacedRun, other: _PlacedRun) -> int:
    if other.run.after and not one.run.after:
        return -1 if other.follows(one.place) else 1
    return 1 if one.follows(other.place) else -1
