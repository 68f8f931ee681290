"""Applies events to days and makes runs. Files, the worker and replay all come through here."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import starmap, zip_longest
from operator import ne
from typing import NamedTuple

from shadowsettle.engine.grains import Book
from shadowsettle.ledger.amendments import Amended, retracted_by
from shadowsettle.ledger.changed_days import ChangedDays
from shadowsettle.ledger.day import Day, statement_facts_of
from shadowsettle.ledger.entries import Entry, read_entry
from shadowsettle.ledger.failures import RULE_FAILED, RuleFailed, blamed_on
from shadowsettle.ledger.outbox import Outbox
from shadowsettle.ledger.received_sums import AsOfOffsets
from shadowsettle.ledger.registration_history import Given, RegistrationHistory
from shadowsettle.ledger.registry import Registry, is_of_period
from shadowsettle.ledger.running_amounts import RunningAmounts, is_any_used
from shadowsettle.ledger.settlement import PROVISIONAL, Settlement
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.rules.other_days import (
    FIRST_HOUR_LOAD,
    MONTH,
    YEAR,
    closing_days,
    earlier_days,
)
from shadowsettle.schemas.amounts import Final, Position
from shadowsettle.schemas.codec import encode
from shadowsettle.schemas.cross_day import Sum, Sums, SumTable
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Run
from shadowsettle.schemas.imports import Amendment
from shadowsettle.schemas.market_time import FIRST_DAY, LAST_DAY, month_end, shifted
from shadowsettle.schemas.provisional_records import Running
from shadowsettle.schemas.registrations import Registration
from shadowsettle.state.day_cache import DayCache
from shadowsettle.state.fact_history import FactHistory
from shadowsettle.state.placement import REGISTRATIONS
from shadowsettle.state.provenance import split_provenance, with_provenance
from shadowsettle.state.store import Store

_NO_RUNNING = "has no provisional amounts"
_FACTS_BETWEEN_TRIMS = 250_000
_BOOKS_KEPT = 8


class StartedRun(NamedTuple):
    day: str
    code: str
    offset: int
    book: Book
    is_current: bool
    """It sees every registration and all sums."""


class Ledger:
    def __init__(
        self,
        store: Store | None = None,
        cache: DayCache[Day] | None = None,
        holds: Callable[[str], bool] = lambda day: True,
        keeps_snapshots: bool = False,
        makes_finals: bool = True,
    ) -> None:
        """`holds` tells which days are this ledger's. Without a store, it takes scratch space.

        With `keeps_snapshots`, any run that it makes can be had again as a `snapshot`. Unless it
        `makes_finals`, that is all that a run is good for.
        """
        self.store = store or Store()
        self.holds = holds
        self.changed = ChangedDays()
        self.outbox = Outbox(self.store)
        self.failing: dict[str, RuleFailed] = {}
        """The days whose running amounts `recompute` last found a rule to fail on."""
        self._cache, self._token = cache or DayCache[Day](), object()
        self._keeps_snapshots, self._makes_finals = keeps_snapshots, makes_finals
        self._runs: dict[tuple[str, str], tuple[Book, int]] = {}
        self._registrations = RegistrationHistory(
            list(starmap(_given, self.store.registrations())),
            list(map(Amended.of_bytes, self.store.amendments(REGISTRATIONS))),
        )
        self._books: dict[str, Book] = {}
        self._known = set(self.store.days())
        self._expected: set[str] = set()
        self._unsaved: set[str] = set()
        self._facts_since_trim = 0
        self.next_offset = self.store.positions.stored + 1

    @property
    def days(self) -> list[str]:
        return sorted(self._known)

    @property
    def registry(self) -> Registry:
        """Every registration that stands now, whatever its days."""
        return self._registrations.registry

    def expect(self, days: Iterable[str]) -> None:
        """The log names these days, which may not be in the store yet."""
        self._expected.update(days)

    def save(self) -> None:
        """Hand the store all that it lacks, for its next commit."""
        for name in self._unsaved:
            if day := self._cache.peek(self._token, name):
                day.save()
        self._unsaved.clear()
        self._cache.trim()

    def forget(self, name: str | None = None) -> None:
        """Take a day, or every day, from the store when it is next needed."""
        self._cache.forget(self._token, name)

    def apply(self, entry: Entry) -> Settlement | None:
        """Apply the next event of a log that this ledger sees all of. A new run has a result.

        An event is applied whole, or raises BadInput and changes nothing.
        """
        if isinstance(run := entry.event, Run):
            return self.run_now(run.day, run.run) if self.holds(run.day) else None
        self.add(entry, self.next_offset, filter(self.holds, entry.days))
        return None

    def add(self, entry: Entry, offset: int, days: Iterable[str]) -> None:
        """Apply a registration, a retraction or an edit, or an event's facts of some days."""
        self.next_offset = max(self.next_offset, offset + 1)
        if not (entry.columns or entry.blocks):
            if isinstance(entry.event, Registration):
                self._register(entry.event, entry, offset)
                return
            if isinstance(entry.event, Amendment) and not entry.event.day:
                self._amend_registrations(Amended.by(entry.event, offset))
                return
        opened = list(map(self._day, days))
        for day in opened:
            day.check(entry)
        for day in opened:
            self._known.add(day.day)
            self._unsaved.add(day.day)
            if day.add(entry, offset):
                self.changed.by_facts(day.day, entry.is_estimate)
        self._facts_since_trim += entry.size + 100
        if self._facts_since_trim > _FACTS_BETWEEN_TRIMS:
            self._facts_since_trim = 0
            self._cache.trim()

    def run(
        self, name: str, code: str, offset: int, as_of: AsOfOffsets | None = None
    ) -> Settlement | None:
        """Settle a day, unless it has had this run. Without `as_of` it takes all sums received.

        Raises RuleFailed, and the day has then not had the run.
        """
        run = self._start(name, code, offset, as_of)
        return self._finish(run) if run else None

    def run_now(self, name: str, code: str) -> Settlement | None:
        """Settle a day with the other days as they stand, and hand them its sums."""
        run = self.start_now(name, code)
        return self.finish_now(run) if run else None

    def start_now(self, name: str, code: str) -> StartedRun | None:
        """The first half of `run_now`. Until the second, nothing may change the day."""
        self.fetch_boundary_values(name)
        return self._start(name, code, self.next_offset, None)

    def finish_now(self, run: StartedRun, worked_out: Settlement | None = None) -> Settlement:
        settlement = self._finish(run, worked_out)
        for sums in self.sums_to_send(settlement, run.offset):
            self.receive(sums)
        return settlement

    def _start(
        self, name: str, code: str, offset: int, as_of: AsOfOffsets | None
    ) -> StartedRun | None:
        day = self._day(name)
        self.next_offset = max(self.next_offset, offset + 1)
        self._known.add(name)
        if code in day.run_codes:
            return None
        self._cache.trim(day.working_bytes)
        self.changed.by_run(name)
        with blamed_on(name, f"{code} is not settled"):
            book = day.for_run(self._registered(name, before=offset), code, as_of)
        is_current = as_of is None and self._registrations.last_offset < offset
        return StartedRun(name, code, offset, book, is_current)

    def _finish(self, run: StartedRun, settlement: Settlement | None = None) -> Settlement:
        day = self._day(run.day)
        # A month's last day reads its own last finals.
        if not (self._makes_finals or run.day == month_end(run.day)):
            settlement = Settlement(run.day, run.code, ())
        with blamed_on(run.day, f"{run.code} is not settled"):
            settlement = settlement or day.settled(run.book, run.code, day.last_finals)
        if self._keeps_snapshots:
            self._runs[run.day, run.code] = run.book, run.offset
        self._day(run.day).note_run(settlement)
        self._unsaved.add(run.day)
        self.changed.note_settled(run.book, settlement, run.is_current)
        return settlement

    def runs_of(self, name: str) -> list[str]:
        """A day that no event has reached yet may have published runs in the store."""
        return (
            list(self._day(name).run_codes) if name in self._known else self.store.run_codes(name)
        )

    def version(self, name: str, with_estimates: bool = False) -> int:
        """It rises whenever the day's inputs change, for as long as this ledger is open."""
        return self.changed.changes[name] if with_estimates else self.changed.version(name)

    def stands_as_run(self, name: str) -> bool:
        """It has had a run, and none of its inputs has changed since."""
        return self.changed.version_at_run.get(name) == self.changed.version(name)

    def has_retraction(self, name: str) -> bool:
        return bool(retracted_by(self._day(name).amendments))

    def last_finals(self, name: str) -> Sequence[Final]:
        return self._day(name).last_finals

    def history(self, name: str) -> FactHistory:
        history = self._day(name).history.as_of(None)
        self._cache.trim()
        return history

    def snapshot(self, name: str, run: str | None = None) -> Snapshot:
        """The day as one of its runs saw it, or as its running amounts do now."""
        if (run := run or PROVISIONAL) == PROVISIONAL:
            book, offset = self._day(name).for_running(self._registered(name)), self.next_offset
        else:
            book, offset = self._runs[name, run]
        day = self._day(name)
        history, amendments = day.history_before(offset), tuple(day.amendments)
        self._cache.trim()
        sources = self._registrations.sources(offset) if self._keeps_snapshots else {}
        return Snapshot(
            run, book, history, offset, statement_facts_of(history), sources, amendments
        )

    def sources(self, name: str, offset: int) -> list[str]:
        """The other days that a run of this day, at an offset, needs."""
        earlier = earlier_days(name, YEAR) or earlier_days(name, MONTH)
        return sorted({*earlier, *self.neighbours(name, offset)})

    def neighbours(self, name: str, before: int | None = None) -> list[str]:
        """The days whose boundary values this one reads."""
        day = self._day(name)
        reads = {-1: day.reads_day_before(self._registered(name, before)), 1: day.is_whole_market()}
        days = [shifted(name, step) for step, is_read in reads.items() if is_read]
        return [each for each in days if FIRST_DAY <= each <= LAST_DAY]

    def sums_to_send(self, settlement: Settlement, offset: int) -> list[Sums]:
        """A run's sums, addressed to each day that needs them."""
        name, values = settlement.day, dict(settlement.sums)
        first_hour = {key: values.pop(key) for key in values.keys() & {FIRST_HOUR_LOAD}}
        messages = [_sums(day, name, offset, values) for day in closing_days(name)]
        if name > FIRST_DAY and self._day(name).is_whole_market():
            messages.append(_sums(shifted(name, -1), name, offset, first_hour))
        return messages

    def boundary_values(
        self, name: str, to: str, before: int, held: Iterable[tuple[int, Entry]] = ()
    ) -> Sums:
        """What a neighbour needs, from the facts before an offset. `held` are not yet added."""
        day = self._day(name)
        unapplied = [(at, entry) for at, entry in held if at < before and _is_of_facts(entry)]
        if day.last_offset >= before or unapplied:
            day = day.before(before)
            for offset, entry in unapplied:
                with suppress(BadInput):
                    day.check(entry)
                    day.add(entry, offset)
        try:
            with blamed_on(name, f"has no figures for {to}"):
                values = day.boundary_values(self._registered(name, before), to)
        except RuleFailed as failure:
            values = {RULE_FAILED: [Sum(of=[str(failure)], value="0")]}
        return _sums(to, name, before - 1, values).model_copy(update={"edge": to > name})

    def fetch_boundary_values(self, name: str) -> None:
        """Hand a day what it needs of its neighbours now. In a log, only messages may do so."""
        for neighbour in self._known.intersection(self.neighbours(name)):
            self.receive(self.boundary_values(neighbour, name, before=self.next_offset))

    def receive(self, sums: Sums) -> None:
        """Store the sums without loading the day: its month end may be weeks away."""
        place = sums.sender, sums.offset, encode(sums)
        if self.store.add_sums(sums.day, *place):
            if day := self._cache.peek(self._token, sums.day):
                day.note_sums(*place)
            if sums.day in self._known:
                self.changed.by_sums(sums)

    def as_if_run(self, name: str, label: str, previous: Sequence[Final] = ()) -> Settlement:
        """What the day's last standard run, or else S7, would state now. Records nothing."""
        self.fetch_boundary_values(name)
        day = self._day(name)
        self._cache.trim()
        *_, code = "S7", *(each for each in day.run_codes if each.startswith("S"))
        with blamed_on(name, f"{label} is not settled"):
            return day.settled(day.for_run(self._registered(name), code), label, previous)

    def unsettled(
        self, on_failure: Callable[[RuleFailed], None] | None = None
    ) -> Iterator[Settlement]:
        """Each day that has had no run, or has changed since its last, as it stands.

        Raises RuleFailed, unless `on_failure` takes it.
        """
        with_facts = self.changed.with_facts_since_run
        for name in self.days:
            if not with_facts.isdisjoint(shifted(name, n) for n in (-1, 0, 1)):
                self.fetch_boundary_values(name)
            if name in with_facts or name in self.changed.otherwise_since_run:
                if (day := self._day(name)).is_void:
                    continue
                self._cache.trim(day.working_bytes)
                try:
                    with blamed_on(name, _NO_RUNNING):
                        book = day.for_running(self._registered(name))
                        now = day.settled(book, PROVISIONAL, day.last_finals)
                except RuleFailed as failure:
                    if on_failure is None:
                        raise
                    on_failure(failure)
                    continue
                if name in with_facts or differ(now.finals, day.last_finals):
                    yield now

    def provisional_changes(self, position: Position) -> list[Running]:
        """The running amounts that have changed since the last call."""
        for name in sorted(self.changed.stale):
            self.recompute(name, position)
        return self.outbox.take()

    def recompute(self, name: str, position: Position) -> None:
        """Put the running amounts that have changed on a stale day in the outbox."""
        self.outbox.add(name, self._running_changes(name, position))
        self._cache.trim()

    def _running_changes(self, name: str, position: Position) -> list[Running]:
        why = self.changed.stale.pop(name)
        if name not in self._known and not any(self.outbox.standing(name)):
            return []  # All that the log holds of it was rejected.
        day = self._day(name)
        self._cache.trim(0 if day.running else day.working_bytes)
        registered = self._registered(name)
        facts, stated = day.facts, day.statement_facts
        if why.only_nodes and not is_any_used(why.only_nodes, facts, stated, registered):
            return []
        self.failing.pop(name, None)
        running = day.running = day.running or RunningAmounts(name, self.outbox.standing(name))
        try:
            with blamed_on(name, _NO_RUNNING):
                book = Book(name) if day.is_void else day.for_running(registered)
                changes = running.changes(facts, stated, book, position)
        except RuleFailed as failure:
            # A copy, since the traceback would keep the evaluation in memory.
            self.failing[name] = RuleFailed(name, failure.problem)
            return running.withheld(position)
        finally:
            self._day(name)  # It has grown, and is measured again.
        return (
            running.zeros_if_empty(day.last_finals, position)
            if why.has_run and not changes
            else changes
        )

    def _register(self, registration: Registration, entry: Entry, offset: int) -> None:
        days = self._known | self._expected
        covered = [day for day in days if registration.covers(day)]
        registry = self._registrations.registry
        before = [registry.standing(registration, day) for day in covered]
        if self._registrations.add(Given(offset, registration, entry.provenance, entry.source)):
            self.store.add_registration(offset, with_provenance(entry.provenance, entry.data))
        if registry.last_offset != offset:  # It is a repeat, or is pending.
            return
        self._books.clear()
        for day, old in zip(covered, before, strict=True):
            self.changed.by_registration(day, old, registry.standing(registration, day))
        self.changed.by_period(day for day in days if is_of_period(registration, day))

    def _amend_registrations(self, amendment: Amended) -> None:
        old = self._registrations.registry
        touched = self._registrations.amend(amendment)
        self.store.add_amendment(REGISTRATIONS, amendment.offset, amendment.to_bytes())
        self._books.clear()
        new, days = self._registrations.registry, self._known | self._expected
        for each in touched:
            for day in filter(each.covers, days):
                self.changed.by_registration(day, old.standing(each, day), new.standing(each, day))
            self.changed.by_period(day for day in days if is_of_period(each, day))

    def _registered(self, name: str, before: int | None = None) -> Book:
        if before is not None and before <= self._registrations.last_offset:
            return self._registrations.book(name, before)
        registry = self._registrations.registry
        self._books[name] = self._books.pop(name) if name in self._books else registry.book(name)
        if len(self._books) > _BOOKS_KEPT:
            del self._books[next(iter(self._books))]
        return self._books[name]

    def _day(self, name: str) -> Day:
        return self._cache.get(self._token, name, self._load)

    def _load(self, name: str) -> Day:
        return Day(name, self.store)


def _given(offset: int, stored: bytes) -> Given:
    provenance, data = split_provenance(stored)
    event = read_entry(data).event
    assert isinstance(event, Registration)
    return Given(offset, event, provenance)


def _is_of_facts(entry: Entry) -> bool:
    return bool(entry.size) or isinstance(entry.event, Amendment)


def _sums(day: str, source: str, offset: int, values: SumTable) -> Sums:
    return Sums(type="sums", day=day, source=source, offset=offset, values=values)


def differ(now: Sequence[Final], before: Sequence[Final]) -> bool:
    pairs = zip_longest(_content(now), _content(before))
    return any(final.delta for final in now) or any(starmap(ne, pairs))


def _content(finals: Sequence[Final]) -> Iterator[tuple[object, ...]]:
    return (
        (final.ao, final.charge, getattr(part, "hour", None), part.amount, part.quality)
        for final in finals
        for part in final.parts
        if not part.is_blank
    )
