"""Applies events to days and yields amounts. Files, the worker and replay all come through here."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from shadowsettle.engine.facts import Block, Conflict
from shadowsettle.engine.grains import Book
from shadowsettle.ledger.day import Day, Settlement
from shadowsettle.ledger.entries import Entry, read_entry, row_field
from shadowsettle.ledger.registry import Registry
from shadowsettle.schemas.amounts import Final, Position, Provisional
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Offer, Registration, Run

if TYPE_CHECKING:
    from shadowsettle.state.store import Store

PROVISIONAL = "provisional"
_DAYS_IN_MEMORY = 4


class Ledger:
    def __init__(
        self, store: Store | None = None, holds: Callable[[str], bool] = lambda day: True
    ) -> None:
        """`holds` tells which days are this ledger's. Without a store, all stay in memory."""
        self._store = store
        self._holds = holds
        self._registry = Registry()
        self._days: dict[str, Day] = {}
        self._books: dict[tuple[str, bool], Book] = {}
        self._known = set(store.days() if store else ())
        self._touched: set[str] = set()
        self._with_facts_since_run: set[str] = set()
        self._with_registrations_since_run: set[str] = set()
        for data in store.registrations() if store else ():
            event = read_entry(data).event
            assert isinstance(event, Registration)
            self._registry.add(event)

    @property
    def days(self) -> list[str]:
        return sorted(self._known)

    def apply(self, entry: Entry) -> Settlement | None:
        """Apply an event whole, or raise BadInput and change nothing. A new run has a result."""
        if isinstance(entry.event, Run):
            return self.run(entry.event.day, entry.event.run)
        if isinstance(entry.event, Registration):
            self._register(entry.event, entry.data)
        else:
            self._add_facts(entry)
        return None

    def run(self, name: str, code: str) -> Settlement | None:
        """Settle a day, unless it has had this run."""
        day = self._day(name)
        if code in day.run_codes:
            return None
        settlement = self.as_if_run(name, code, day.last_finals)
        self._known.add(name)
        day.run_codes.append(code)
        day.last_finals = settlement.finals
        self._touched.add(name)
        self._with_facts_since_run.discard(name)
        self._with_registrations_since_run.discard(name)
        if self._store:
            self._store.put_runs(name, day.run_codes, day.last_finals)
        return settlement

    def as_if_run(self, name: str, code: str, previous: Sequence[Final] = ()) -> Settlement:
        """What a run would state now, with deltas from `previous`. Records nothing."""
        return self._day(name).settled(self._book(name, has_run=True), code, previous)

    def unsettled(self) -> list[Settlement]:
        """Each day that has had no run, or has changed since its last, as it stands."""
        found = []
        for name in self.days:
            day = self._day(name)
            has_new_facts = name in self._with_facts_since_run
            if has_new_facts or name in self._with_registrations_since_run:
                book = self._book(name, bool(day.run_codes))
                now = day.settled(book, PROVISIONAL, day.last_finals)
                if has_new_facts or _content(now.finals) != _content(day.last_finals):
                    found.append(now)
        return found

    def provisional_changes(self, position: Position) -> list[Provisional]:
        """The running amounts that the events since the last call have changed."""
        changes = []
        for name in sorted(self._touched):
            # A registration can touch years of days. Those not in use are not kept in memory.
            day = self._days.get(name) or self._load(name)
            changes += day.provisional_changes(self._book(name, bool(day.run_codes)), position)
        self._touched.clear()
        if self._store:
            for amount in changes:
                self._store.put_aggregate(amount)
        return changes

    def release_idle_days(self) -> None:
        """Drop the days least recently used. Call it only after the store has committed."""
        for name in list(self._days)[:-_DAYS_IN_MEMORY]:
            del self._days[name]
        self._books = {key: book for key, book in self._books.items() if key[0] in self._days}

    def _register(self, registration: Registration, data: bytes) -> None:
        if self._registry.add(registration):
            self._books.clear()
            covered = set(filter(registration.covers, self._known))
            self._touched |= covered
            self._with_registrations_since_run |= covered
            if self._store:
                self._store.add_registration(data)

    def _add_facts(self, entry: Entry) -> None:
        days = [self._day(name) for name in entry.days if self._holds(name)]
        for day in days:
            try:
                day.facts.check(_blocks_of(entry, day.day))
            except Conflict as conflict:
                raise _explained(conflict) from None
        for day in days:
            self._known.add(day.day)
            if _lay(entry, day):
                self._touched.add(day.day)
                self._with_facts_since_run.add(day.day)
            # A superseded revision is stored too, so that a conflict with it is still seen.
            if self._store:
                self._store.add_facts(day.day, entry.data)

    def _book(self, day: str, has_run: bool) -> Book:
        if (day, has_run) not in self._books:
            self._books[day, has_run] = self._registry.book(day, has_run)
        return self._books[day, has_run]

    def _day(self, name: str) -> Day:
        self._days[name] = self._days.pop(name) if name in self._days else self._load(name)
        return self._days[name]

    def _load(self, name: str) -> Day:
        store = self._store
        if store is None:
            return Day(name)
        day = Day(name, store.run_codes(name), store.last_finals(name), store.aggregates(name))
        for data in store.facts(name):
            _lay(read_entry(data), day)
        return day


def _content(finals: Sequence[Final]) -> set[tuple[object, ...]]:
    return {
        (final.ao, final.charge, getattr(part, "hour", None), part.amount, part.quality)
        for final in finals
        for part in (final, *final.hours)
        if not part.is_blank
    }


def _blocks_of(entry: Entry, day: str) -> list[Block]:
    return [block for block in entry.blocks if block.day == day]


def _lay(entry: Entry, day: Day) -> bool:
    day.has_offers |= isinstance(entry.event, Offer)
    return day.facts.apply(_blocks_of(entry, day.day))


def _explained(conflict: Conflict) -> BadInput:
    block, index = conflict.block, conflict.index
    assert block.revisions
    earlier = "null" if conflict.earlier is None else conflict.earlier
    return BadInput(
        row_field(block.first_row, index, "values", block.determinant.name),
        f"conflict: revision {block.revisions[index]} was already given as {earlier}, and is now "
        f"{block.values[index] or 'null'}; use a higher revision",
    )
