"""Holds a run back, with its day's later events, until the days that it needs have answered.

A run's `after` says how far each partition had come when it was appended. The run asks each day
that it needs to answer once that much has been settled and carried. A day's sums and its answer
reach the run's partition in that order, so the last answer means that all the sums are there.

A day waits to answer only a later day, so no two runs can wait for each other.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, MutableMapping
from dataclasses import dataclass, field, replace
from typing import Any

from shadowsettle.ledger.entries import Entry, read_entry
from shadowsettle.ledger.failures import RuleFailed
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.ledger.received_sums import AsOfOffsets
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.schemas.cross_day import Answer, Ask, CrossDayMessage, Sums
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Run
from shadowsettle.state.provenance import split_provenance, with_provenance

_UNSTAMPED = "the run has no `after`, so it did not wait for other days, and their sums may be old"


@dataclass(frozen=True)
class Settled:
    offset: int
    settlement: Settlement
    sums: list[Sums]


@dataclass(frozen=True)
class Refused:
    offset: int
    error: BadInput
    data: bytes
    run: Run | None = None


Result = Settled | Refused | CrossDayMessage


@dataclass
class _Backlog:
    """One day's events from a waiting run on, and the messages about them, each by its offset."""

    events: dict[int, Entry] = field(default_factory=dict)
    asks: dict[int, Ask] = field(default_factory=dict)
    answers: dict[int, Answer] = field(default_factory=dict)


class Deferral:
    def __init__(
        self,
        ledger: Ledger,
        partition_of: Callable[[str], int],
        answers: bool,
        failed_runs: Collection[int] = (),
    ) -> None:
        """Unless it `answers`, asks are passed over: a replay finds their answers in the log.

        `failed_runs` are the offsets of the runs that a worker has refused.
        """
        self._failed_runs = failed_runs
        self._ledger, self._partition_of, self._store = ledger, partition_of, ledger.store
        self._answers = answers
        self.is_replaying = False
        """The records were applied before, so what they asked has been answered."""
        self._backlogs: dict[str, _Backlog] = {}
        for day, offset, stored in self._store.held():
            provenance, data = split_provenance(stored)
            self._remember(day, offset, replace(read_entry(data), provenance=provenance))

    def apply(self, entry: Entry, offset: int) -> Iterator[Result]:
        """Apply a record at an offset of this partition, and whatever that releases."""
        event = entry.event
        if entry.columns or entry.blocks:
            yield from self._on_facts(entry, offset)
        elif not all(map(self._ledger.holds, entry.days)):
            return
        elif isinstance(event, Sums):
            self._ledger.receive(event)
        elif isinstance(event, Ask):
            yield from self._on_ask(event, entry, offset)
        elif isinstance(event, Answer):
            yield from self._on_answer(event, entry, offset)
        elif isinstance(event, Run):
            is_first = event.day not in self._backlogs
            self._hold(event.day, offset, entry)
            yield from self._advance(event.day, has_asked=False) if is_first else ()
        else:
            yield from self._on_facts(entry, offset)

    @property
    def waiting_days(self) -> list[str]:
        return list(self._backlogs)

    def unanswered(self) -> list[Ask]:
        """What the waiting runs still need."""
        return [ask for day in self._backlogs for ask in self._asks_of(day)]

    def _on_facts(self, entry: Entry, offset: int) -> Iterator[Result]:
        """Each day's rows stand alone, so that it does not matter which days are waiting."""
        if not (days := entry.days):
            yield from self._added(entry, offset, [])
        for day in filter(self._ledger.holds, days):
            if day in self._backlogs:
                self._hold(day, offset, entry)
            else:
                yield from self._added(entry, offset, [day])

    def _on_ask(self, ask: Ask, entry: Entry, offset: int) -> Iterator[Result]:
        if self._answers and self._must_wait(ask):
            self._hold(ask.day, offset, entry)
        elif self._answers:
            yield from self._answer(ask, min(ask.before, offset))

    def _must_wait(self, ask: Ask) -> bool:
        backlog = self._backlogs.get(ask.day)
        return backlog is not None and ask.day < ask.asker and min(backlog.events) < ask.before

    def _answer(self, ask: Ask, before: int) -> Iterator[CrossDayMessage]:
        if ask.edge and before and not self.is_replaying:
            backlog = self._backlogs.get(ask.day, _Backlog())
            yield self._ledger.boundary_values(ask.day, ask.asker, before, backlog.events.items())
        yield Answer(type="answer", day=ask.asker, source=ask.day, run=ask.run, before=ask.before)

    def _on_answer(self, answer: Answer, entry: Entry, offset: int) -> Iterator[Result]:
        if answer.day in self._backlogs:
            self._hold(answer.day, offset, entry)
            yield from self._advance(answer.day, has_asked=True)

    def _advance(self, day: str, has_asked: bool) -> Iterator[Result]:
        """Apply the day's held events, up to a run that must wait."""
        backlog = self._backlogs[day]
        for offset, entry in list(backlog.events.items()):
            if asks := self._asks_of(day):
                yield from () if has_asked else asks
                break
            yield from self._released(day, offset, entry)
            has_asked = False
            self._forget(day, backlog.events, [offset])
        if not backlog.events:
            self._forget(day, backlog.answers, list(backlog.answers))
            del self._backlogs[day]
        for offset, ask in list(backlog.asks.items()):
            if not self._must_wait(ask):
                yield from self._answer(ask, ask.before)
                self._forget(day, backlog.asks, [offset])

    def _asks_of(self, day: str) -> list[Ask]:
        backlog = self._backlogs[day]
        offset, entry = next(iter(backlog.events.items()))
        run = entry.event
        if not isinstance(run, Run) or run.run in self._ledger.runs_of(day):
            return []
        if not (as_of := self._as_of(run)):
            return []
        answered = {
            each.source
            for each in backlog.answers.values()
            if each.run == run.run and each.before in (None, as_of(each.source))
        }
        neighbours = self._ledger.neighbours(day, offset)
        return [
            Ask(
                type="ask",
                day=source,
                asker=day,
                run=run.run,
                before=as_of(source),
                edge=source in neighbours,
            )
            for source in self._ledger.sources(day, offset)
            if source not in answered
        ]

    def _released(self, day: str, offset: int, entry: Entry) -> Iterator[Result]:
        if not isinstance(run := entry.event, Run):
            yield from self._added(entry, offset, [day])
            return
        try:
            self._require_not_passed_over(run, offset)
            settlement = self._ledger.run(day, run.run, offset, self._as_of(run))
        except RuleFailed as failure:
            yield Refused(offset, BadInput("run", failure.problem), entry.data, run)
            return
        if settlement:
            if not run.after and self._ledger.sources(day, offset):
                settlement = replace(settlement, warnings=[_UNSTAMPED, *settlement.warnings])
            yield Settled(offset, settlement, self._ledger.sums_to_send(settlement, offset))

    def _require_not_passed_over(self, run: Run, offset: int) -> None:
        """Mended rules must not publish an old run late, over the amounts of a newer one."""
        is_overtaken = offset < self._store.adopted(run.day)
        is_new = run.run not in self._ledger.runs_of(run.day)
        if is_new and (offset in self._failed_runs or is_overtaken):
            raise RuleFailed(run.day, f"{run.day} {run.run} is not settled: a worker refused it")

    def _added(self, entry: Entry, offset: int, days: list[str]) -> Iterator[Result]:
        try:
            self._ledger.add(entry, offset, days)
        except BadInput as error:
            yield Refused(offset, error, entry.data)

    def _as_of(self, run: Run) -> AsOfOffsets | None:
        after = run.after
        return (lambda day: after[self._partition_of(day)]) if after else None

    def _hold(self, day: str, offset: int, entry: Entry) -> None:
        self._remember(day, offset, entry)
        self._store.hold(day, offset, with_provenance(entry.provenance, entry.data))

    def _remember(self, day: str, offset: int, entry: Entry) -> None:
        backlog = self._backlogs.setdefault(day, _Backlog())
        if isinstance(entry.event, Ask):
            backlog.asks[offset] = entry.event
        elif isinstance(entry.event, Answer):
            backlog.answers[offset] = entry.event
        else:
            backlog.events[offset] = entry

    def _forget(self, day: str, held: MutableMapping[int, Any], offsets: list[int]) -> None:
        for offset in offsets:
            del held[offset]
            self._store.release(day, offset)
