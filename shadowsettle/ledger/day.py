"""One operating day in memory: its facts, its runs, and what other days have sent it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from shadowsettle.engine.facts import FactStore
from shadowsettle.engine.grains import Book
from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.finals import packed, part_count, unpacked
from shadowsettle.ledger.plan import in_force
from shadowsettle.ledger.received_sums import AsOfOffsets, ReceivedSums
from shadowsettle.ledger.revisions import Revisions
from shadowsettle.ledger.running_amounts import RunningAmounts
from shadowsettle.ledger.settlement import Settlement, evaluated, settled
from shadowsettle.ledger.statement_facts import StatementFacts, facts_in
from shadowsettle.ledger.sums import sums_of
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.inputs.positions import rt_dsp_targ_en
from shadowsettle.rules.market import whole_market
from shadowsettle.rules.other_days import FIRST_HOUR_LOAD
from shadowsettle.schemas.amounts import Final
from shadowsettle.schemas.codec import decode_event
from shadowsettle.schemas.cross_day import SumTable
from shadowsettle.schemas.events import Offer
from shadowsettle.schemas.market_time import month_end
from shadowsettle.state.fact_columns import Role
from shadowsettle.state.fact_history import FactHistory
from shadowsettle.state.segments import Origin, Segment
from shadowsettle.state.store import Store

_AT_BOUNDARY = [each for each in CATALOG.determinants.values() if each.at_boundary]
_RAMP_RATES = {name for name in CATALOG.names if name.startswith(("RT_RAMP_RATE", "RTRR"))}
_BYTES_PER_AMOUNT = 300
_WORKING_BYTES_PER_FACT = 80


class Day:
    """Each part is read from the store, or worked out, only when something needs it."""

    def __init__(
        self, day: str, store: Store | None = None, facts: FactHistory | None = None
    ) -> None:
        self.day = day
        self._store = store = store or Store()
        self.history = facts or FactHistory(map(Segment.of_bytes, store.segments(day)))
        self.last_offset = store.last_offset(day)
        """Where the day's last fact stands in the log."""
        self.run_codes = store.run_codes(day)
        self.revisions = Revisions(self.history.as_of(None))
        self.running: RunningAmounts | None = None
        self._plan = in_force()
        self._is_whole_market: bool | None = None
        self._facts = FactStore()
        self._segments_laid, self._segments_saved = 0, len(self.history.segments)
        self._runs_saved = len(self.run_codes)

    @property
    def facts(self) -> FactStore:
        self.history.lay_on(self._facts, self._segments_laid)
        self._segments_laid = len(self.history.segments)
        return self._facts

    @cached_property
    def statement_facts(self) -> StatementFacts:
        return statement_facts_of(self.history)

    @cached_property
    def last_finals(self) -> Sequence[Final]:
        return unpacked(self._store.last_finals(self.day))

    @cached_property
    def received(self) -> ReceivedSums:
        received = ReceivedSums(self.day)
        for each in self._store.sums(self.day):
            received.add(*each)
        return received

    @property
    def nbytes(self) -> int:
        loaded = self.running, vars(self).get("received")
        parts: tuple[Any, ...] = (self.history, self._facts, self.revisions, *filter(None, loaded))
        amounts = part_count(vars(self).get("last_finals", ()))
        return sum(each.nbytes for each in parts) + _BYTES_PER_AMOUNT * amounts

    @property
    def working_bytes(self) -> int:
        """About what computing it afresh adds to memory."""
        return _WORKING_BYTES_PER_FACT * self.history.count

    def rest(self) -> None:
        self.running = None

    def save(self, is_idle: bool = False) -> None:
        has_run = len(self.run_codes) > self._runs_saved
        if (is_idle or has_run) and self.history.is_fragmented():
            self.history.merge()
            self._facts, self._segments_laid, self._segments_saved = FactStore(), 0, 0
            self.rest()  # Its evaluation follows the old arrays.
        if segments := self.history.segments[self._segments_saved :]:
            encoded = [each.to_bytes() for each in segments]
            self._store.put_segments(self.day, self._segments_saved, encoded, self.last_offset)
            self._segments_saved += len(segments)
        if has_run:
            self._store.put_runs(self.day, self.run_codes, packed(self.last_finals))
            self._runs_saved = len(self.run_codes)
        self._store.spill()

    def check(self, entry: Entry) -> None:
        """Raises BadInput if the entry gives a revision a second value."""
        if entry.blocks:
            self.revisions.check([each for each in entry.blocks if each.day == self.day])

    def add(self, entry: Entry, offset: int) -> bool:
        """Store an entry that passed `check`. Returns False if it changed nothing."""
        self.last_offset, self._is_whole_market = offset, None
        if entry.columns:
            self.history.append(Origin(offset, entry.source, entry.origins), entry.columns)
            return True
        own = (block for block in entry.blocks if block.day == self.day)
        parts = [part for block in own for part in self.revisions.judged(block)]
        stated = [block for block, role in parts if role == Role.STATEMENT]
        has_new_stated = bool(stated) and self.statement_facts.add(facts_in(entry, stated))
        offer = entry.data if isinstance(entry.event, Offer) else None
        self.history.append(Origin(offset, entry.source, entry.origins, offer), parts)
        return has_new_stated or any(role == Role.OWN for _, role in parts)

    def note_sums(self, sender: str, offset: int, message: bytes) -> None:
        """They are in the store already."""
        if "received" in vars(self):
            self.received.add(sender, offset, message)

    def note_run(self, settlement: Settlement) -> None:
        self.run_codes.append(settlement.run)
        self.last_finals = settlement.finals

    def for_run(self, registered: Book, run: str | None, as_of: AsOfOffsets | None = None) -> Book:
        """Add what a run's rules see besides the registrations: its code, and other days."""
        runs = (*self.run_codes, run) if run else ()
        last_run = self.last_finals if self.day == month_end(self.day) else ()
        return replace(registered, runs=runs, figures=self.received.figures(as_of, last_run))

    def for_running(self, registered: Book) -> Book:
        """Running amounts follow the last run. After S105, only an R run is still to come."""
        last = self.run_codes[-1] if self.run_codes else None
        return self.for_run(registered, "R" if "S105" in self.run_codes else last)

    def settled(self, book: Book, name: str, previous: Sequence[Final]) -> Settlement:
        """The day's amounts. They are computed afresh, so that they depend on the facts alone."""
        events = map(decode_event, self.history.offers())
        offers = [each for each in events if isinstance(each, Offer)]
        return settled(self._plan, self.facts, self.statement_facts, offers, book, name, previous)

    def is_whole_market(self) -> bool:
        """A run that waits for other days asks this at each answer."""
        if self._is_whole_market is None and whole_market.name in self.history.names():
            own = self.history.lay_on(FactStore(), names={whole_market.name})
            found = sums_of(evaluated(own, Book(self.day), [whole_market]), [whole_market])
            self._is_whole_market = bool(found)
        return bool(self._is_whole_market)

    def reads_day_before(self, book: Book) -> bool:
        """Dispatch is followed from one interval to the next only with a ramp rate to judge by."""
        names = self.history.names()
        has_rates = book.offers or not names.isdisjoint(_RAMP_RATES)
        return rt_dsp_targ_en.name in names and bool(has_rates or self.history.offers())

    def boundary_values(self, book: Book, neighbour: str) -> SumTable:
        """What the day before, or the day after, needs of this one."""
        wanted = _AT_BOUNDARY if neighbour > self.day else [CATALOG.determinants[FIRST_HOUR_LOAD]]
        return sums_of(evaluated(self.facts, book, wanted), wanted)


def statement_facts_of(history: FactHistory) -> StatementFacts:
    facts = StatementFacts()
    facts.add(history.of_statements())
    return facts
