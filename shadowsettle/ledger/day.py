"""One operating day in memory: its facts, its runs, and what other days have sent it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from shadowsettle.engine.facts import Block, FactStore
from shadowsettle.engine.grains import Book
from shadowsettle.ledger.amended_facts import amended
from shadowsettle.ledger.amendments import PENDING, REPLACEMENT, Amended, retracted_by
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
from shadowsettle.schemas.imports import Amendment
from shadowsettle.schemas.market_time import month_end
from shadowsettle.state.fact_columns import FactColumns, Role
from shadowsettle.state.fact_history import FactHistory
from shadowsettle.state.provenance import Provenance
from shadowsettle.state.segments import Origin, Segment
from shadowsettle.state.store import Store

_AT_BOUNDARY = [each for each in CATALOG.determinants.values() if each.at_boundary]
_RAMP_RATES = {name for name in CATALOG.names if name.startswith(("RT_RAMP_RATE", "RTRR"))}
_BYTES_PER_AMOUNT = 300
_WORKING_BYTES_PER_FACT = 80
_NO_REVISIONS = Revisions(FactHistory())
_END = 2**62


class Day:
    """Each part is read from the store, or worked out, only when something needs it."""

    def __init__(
        self,
        day: str,
        store: Store | None = None,
        facts: FactHistory | None = None,
        amendments: Sequence[Amended] = (),
    ) -> None:
        self.day = day
        self._store = store = store or Store()
        self._given = facts or FactHistory(map(Segment.of_bytes, store.segments(day)))
        """With what was retracted or replaced, which earlier runs have seen."""
        self.amendments = list(amendments or map(Amended.of_bytes, store.amendments(day)))
        self._amendments_saved = len(self.amendments)
        self._edited: tuple[str, Revisions] | None = None
        """As they will be once the edit whose records are now coming is in force."""
        self.last_offset = store.last_offset(day)
        """Where the day's last fact stands in the log."""
        self.run_codes = store.run_codes(day)
        self.running: RunningAmounts | None = None
        self._plan = in_force()
        self._is_whole_market: bool | None = None
        self._facts = FactStore()
        self._segments_laid, self._segments_saved = 0, len(self._given.segments)
        self._runs_saved = len(self.run_codes)

    @cached_property
    def history(self) -> FactHistory:
        """The facts that count."""
        return self.history_before(None) if self.amendments else self._given

    def history_before(self, offset: int | None) -> FactHistory:
        """Any thread may read it."""
        if offset is not None and offset > self.last_offset:
            return self.history.as_of(offset)
        return amended(self._given, self.amendments, offset)

    def before(self, offset: int) -> Day:
        """A copy with the facts before an offset, to which those up to there can be added."""
        amendments = [each for each in self.amendments if each.offset < offset]
        return Day(self.day, facts=self._given.as_of(offset), amendments=amendments)

    @property
    def is_void(self) -> bool:
        """All that it was given has been taken back, but for estimates, and it has had no run."""
        if self.run_codes or not self.amendments:
            return False
        return all(series.rank.is_estimate for e in self.history.segments for series in e.counts)

    @cached_property
    def revisions(self) -> Revisions:
        return Revisions(self.history.as_of(None))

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
        names = ("received", "revisions", *["history"] * bool(self.amendments))
        loaded = self.running, *map(vars(self).get, names)
        parts: tuple[Any, ...] = (self._given, self._facts, *filter(None, loaded))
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
        if (is_idle or has_run) and self._given.is_fragmented():
            self._given.merge()
            self._segments_saved = 0
            self._lay_afresh()
        amendments = self.amendments[self._amendments_saved :]
        self._amendments_saved += len(amendments)
        for amendment in amendments:
            self._store.add_amendment(self.day, amendment.offset, amendment.to_bytes())
        if (segments := self._given.segments[self._segments_saved :]) or amendments:
            encoded = [each.to_bytes() for each in segments]
            self._store.put_segments(self.day, self._segments_saved, encoded, self.last_offset)
            self._segments_saved += len(segments)
        if has_run:
            self._store.put_runs(self.day, self.run_codes, packed(self.last_finals))
            self._runs_saved = len(self.run_codes)
        self._store.spill()

    def check(self, entry: Entry) -> None:
        """Raises BadInput if the entry gives a revision a second value."""
        revised = [each for each in entry.blocks if each.revisions and each.day == self.day]
        if revised and not self._is_retracted(entry.provenance):
            self._revisions_for(entry.provenance).check(revised)

    def add(self, entry: Entry, offset: int) -> bool:
        """Store an entry that passed `check`. Returns False if it changed nothing."""
        self.last_offset, self._is_whole_market = offset, None
        if not entry.columns and isinstance(entry.event, Amendment):
            self._amend(Amended.by(entry.event, offset))
            return True
        provenance = entry.provenance
        if self._is_retracted(provenance):
            return False
        is_pending = bool(provenance and provenance.is_pending)
        if provenance and is_pending:
            self._note_pending(provenance, offset)
        else:
            self._edited = None
        packed = provenance.packed() if provenance else None
        origin = Origin(offset, entry.source, entry.origins, None, packed)
        if entry.columns:
            self._append(origin, entry.columns, is_pending)
            return not is_pending
        own = [block for block in entry.blocks if block.day == self.day]
        has_revisions = any(block.revisions for block in own)
        revisions = self._revisions_for(provenance) if has_revisions else _NO_REVISIONS
        parts = [part for block in own for part in revisions.judged(block)]
        stated = [block for block, role in parts if role == Role.STATEMENT and not is_pending]
        has_new_stated = bool(stated) and self.statement_facts.add(facts_in(entry, stated))
        offer = entry.data if isinstance(entry.event, Offer) else None
        self._append(origin._replace(offer=offer) if offer else origin, parts, is_pending)
        return not is_pending and (has_new_stated or any(role == Role.OWN for _, role in parts))

    def _append(
        self, origin: Origin, facts: FactColumns | Sequence[tuple[Block, Role]], is_pending: bool
    ) -> None:
        self._given.append(origin, facts)
        if self.amendments and not is_pending and "history" in vars(self):
            self.history.append(origin, facts)

    def _note_pending(self, provenance: Provenance, offset: int) -> None:
        marker = Amended(offset, PENDING, provenance.import_id, provenance.first_version)
        if not any(each[1:] == marker[1:] for each in self.amendments):
            edited = self._edited
            self._amend(marker)
            self._edited = edited

    def _is_retracted(self, provenance: Provenance | None) -> bool:
        if not (provenance and self.amendments):
            return False
        return provenance.import_id in retracted_by(self.amendments)

    def _revisions_for(self, edit: Provenance | None) -> Revisions:
        """An edit may give another value under a revision that its own file had."""
        if not (edit and edit.is_pending):
            return self.revisions
        if self._edited is None or self._edited[0] != edit.import_id:
            replacement = Amended(_END, REPLACEMENT, edit.import_id, edit.first_version)
            edited = amended(self._given, [*self.amendments, replacement], None)
            self._edited = edit.import_id, Revisions(edited)
        return self._edited[1]

    def _amend(self, amendment: Amended) -> None:
        self.amendments.append(amendment)
        self._edited = None
        for name in ("revisions", "statement_facts"):
            vars(self).pop(name, None)
        self._lay_afresh()

    def _lay_afresh(self) -> None:
        vars(self).pop("history", None)
        self._facts, self._segments_laid = FactStore(), 0
        self.rest()  # Its evaluation follows the old arrays.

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
