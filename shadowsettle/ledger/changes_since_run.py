"""Finds the days that have had facts or registrations since their last run.

It goes by where producers put their records, so a worker's copy is no new change.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cmp_to_key
from typing import NamedTuple

from shadowsettle.ledger.due_dates import next_resettlement
from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.registry import Registry, is_alike
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Run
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
        self._registrations: defaultdict[int, dict[tuple[int, int], tuple[Place, Registration]]]
        self._registrations = defaultdict(dict)
        """By the partition that holds them. Each partition has them all."""
        self._originals: dict[tuple[int, int], Place] = {}
        self._refused: set[tuple[int, int]] = set()

    def has_run(self, day: str) -> bool:
        return day in self._runs

    def note(self, entry: Entry, place: Place, partition: int = 0) -> None:
        """`partition` is where it was read, which for a copy is not its place."""
        if entry.columns or entry.blocks:
            for last in (self._last_facts[day] for day in entry.days):
                known = last.get(place.partition, place)
                last[place.partition] = max(known, place, key=lambda at: (at.offset, -at.is_copy))
        elif isinstance(event := entry.event, Run):
            if not (place.is_copy and place[:2] in self._runs[event.day]):
                self._runs[event.day][place[:2]] = _PlacedRun(place, event)
        elif isinstance(event, Registration):
            self._registrations[partition].setdefault(place[:2], (place, event))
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
            (last.follows(self._originals.get(at, place)), each)
            for at, (place, each) in self._registrations[partition].items()
            if each.covers(day)
        ]
        later = {(each.type, each.name): each for is_seen, each in held if not is_seen}
        then, now = Registry(), Registry()
        for is_seen, each in held if later else ():
            for registry in (then, now) if is_seen else (now,):
                if (each.type, each.name) in later:
                    with suppress(BadInput):
                        registry.add(each)
        pairs = ((then.standing(each, day), now.standing(each, day)) for each in later.values())
        return not all(is_alike(*pair) for pair in pairs)


def _order(one: _PlacedRun, other: _PlacedRun) -> int:
    if other.run.after and not one.run.after:
        return -1 if other.follows(one.place) else 1
    return 1 if one.follows(other.place) else -1
