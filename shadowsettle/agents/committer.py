"""The commit path of one partition. docs/guarantees.md says what a crash at each step does.

Its work comes in short steps, so that one thread can serve many partitions in turn. A day that the
state lacks is restored when something touches it.
"""

import logging
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from time import monotonic

from shadowsettle.agents import metrics
from shadowsettle.agents.forwarder import Forwarder
from shadowsettle.agents.logs import about
from shadowsettle.agents.outputs import MOST_WARNINGS, Outputs
from shadowsettle.agents.progress_writer import ProgressWriter
from shadowsettle.agents.restoration import Restoration
from shadowsettle.agents.run_gate import RunGate
from shadowsettle.agents.takeover import basis_of, checked_progress, index_topics, rejected_before
from shadowsettle.ledger.day import Day
from shadowsettle.ledger.failures import rejection_of_day
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.ledger.partition import LogPartition, Outcome
from shadowsettle.ledger.record_filter import Verdict
from shadowsettle.ledger.records import read_record
from shadowsettle.rules.catalog import RULES_VERSION
from shadowsettle.schemas.amounts import Position, Rejected
from shadowsettle.schemas.codec import encode
from shadowsettle.schemas.cross_day import Ask, Sums
from shadowsettle.schemas.errors import BadInput
from shadowsettle.state.anchors import Anchor
from shadowsettle.state.day_cache import DayCache
from shadowsettle.state.day_index import DayIndex
from shadowsettle.state.log import (
    EVENTS,
    FINALS,
    PROVISIONAL_AMOUNTS,
    REJECTED,
    RUNS,
    Log,
    Message,
    Record,
)
from shadowsettle.state.placement import REGISTRATIONS, is_cross_day_message
from shadowsettle.state.store import Store

_STEP_SECONDS = 0.5
"""A step ends after the record or the day that passes this."""
_ANSWER_SECONDS = 10
_MOST_AMOUNTS = 20_000
"""Provisional amounts in one transaction."""
logger = logging.getLogger(__name__)


class Committer:
    def __init__(self, log: Log, number: int, state_folder: Path, cache: DayCache[Day]) -> None:
        """Take a partition over: fence its last worker, then learn how far that one came."""
        self._log, self._number = log, number
        self._outputs, self._index = Outputs(log, number), DayIndex(log, number)
        with ExitStack() as opened:
            folder = state_folder / log.identity / str(number)
            self._store = store = opened.enter_context(closing(Store(folder, RULES_VERSION)))
            if store.was_damaged:
                logger.warning("rebuilding partition %d, after: %s", number, store.was_damaged)
            self._writer = writer = opened.enter_context(closing(log.writer(number)))
            published = checked_progress(log, self._index, number, store, folder)
            self._progress = ProgressWriter(log, number, writer, self._index, published)
            self.was_overtaken = self._progress.was_overtaken
            self._ledger = Ledger(store, cache)
            opened.callback(self._ledger.forget)
            self._partition = LogPartition(log, number, self._ledger, published)
            if published.index_from is not None:  # Otherwise it reads up to there with the index.
                self._partition.filter.skip_to(published)
            self._rejected_before = rejected_before(log, number, published)
            self._restoration = Restoration(log, self._index, self._partition)
            self.close = opened.pop_all().close
        self.next_offset = published.next_offset
        """Of the first record that is not applied yet."""
        self.queue: deque[Record] = deque()
        """The records that follow on from there."""
        self._last_read = published.last_read
        self._fetch_ends: deque[Record] = deque()
        self._forwarder = published.forwarder and Forwarder(log, published.forwarder)
        self._gate = RunGate(log, number, self._partition.filter, published.forwarder)
        self._failed_runs = list(published.failed_runs)
        self._failing = set(published.failing_days)
        self.behind_at = monotonic()
        """When the worker last had a backlog, in any partition."""
        self._opening: Iterator[None] | None = self._open()

    @property
    def has_urgent_work(self) -> bool:
        is_forwarding = self._forwarder and self._forwarder.has_work
        return bool(self._opening or self._can_apply or self._ledger.outbox.days or is_forwarding)

    @property
    def needs_polling(self) -> bool:
        return not self._opening and bool(self._forwarder or self._gate.is_closed)

    @property
    def waits_at_a_run(self) -> bool:
        """The forwarder has been long in passing it, as when a transaction is left open."""
        return self._gate.closed_seconds > _ANSWER_SECONDS

    @property
    def _can_apply(self) -> bool:
        return bool(self.queue) and not self._gate.is_closed

    @property
    def has_work(self) -> bool:
        return self.has_urgent_work or bool(self._due())

    @property
    def stale_days(self) -> int:
        return len(self._progress.published.stale_days)

    @property
    def is_live(self) -> bool:
        """Its next step needs nothing from the past."""
        return self._can_apply and not (self._opening or self._lacking(self.queue[0]))

    def enqueue(self, records: Sequence[Record]) -> None:
        """Those of one fetch. The broker may lose records between two, and go on with others."""
        self.queue += records
        self._fetch_ends += records[-1:]

    def poll(self) -> None:
        """Look for work that no record of this partition announces."""
        if self._forwarder:
            self._forwarder.poll()
        else:
            self._gate.poll()

    def step(self, is_behind: bool = False) -> None:
        """Do the most urgent work. `is_behind` says that the log holds more than the queue does.

        After an error, only `close` is safe.
        """
        if self._opening:
            if next(self._opening, StopIteration):
                self._opening = None
                self.poll()
            return
        if self._forwarder and self._forwarder.has_work:
            self._forward(self._forwarder)
            if not self._can_apply:
                return  # The turn may have been only for that, while the partition is behind.
        if not self._can_apply:
            self.restate()
        elif lacking := self._lacking(self.queue[0]):
            self._restore(lacking[0])
        else:
            self._process(is_behind)

    def restate(self) -> None:
        """One step of publishing the amounts that were put off, the latest day first."""
        due = self._due()
        if self._opening or not (self._ledger.outbox.days or due):
            return
        if not self._ledger.outbox.days:
            if not self._restoration.is_current(day := max(due)):
                self._restore(day)
                return
            self._compute([day])
        self._commit([], [], self._ledger.outbox.days)

    def _forward(self, forwarder: Forwarder) -> None:
        if forwarder.step(self._progress, self._writer.transaction_bytes):
            self._store_state()
            self._gate.learn(self._progress.published.forwarder)

    def _process(self, is_behind: bool) -> None:
        """Apply some of the queue, and commit what that gave rise to."""
        put_off, started = set(self._ledger.changed.stale), monotonic()
        records: list[Record] = []
        outcomes: list[Outcome] = []
        messages: list[Message] = []
        named: set[str] = set()
        room = self._writer.transaction_bytes
        while self.queue and (not records or (room > 0 and monotonic() < started + _STEP_SECONDS)):
            days = self._index.days_in(record := self.queue[0])
            if self._lacking(record, days) or not self._gate.lets_pass(record):
                break
            records.append(self.queue.popleft())
            named.update(() if is_cross_day_message(record.value) else days)
            if outcome := self._applied(record, days):
                outcomes.append(outcome)
                messages += (own := self._outputs.of_outcome(outcome))
                room -= sum(len(each.value) for each in own)
                room -= sum(len(each.event) for each in outcome.rejected)
        if not records:
            return
        self.next_offset = records[-1].offset + 1
        self._last_read = Anchor.of_record(EVENTS, self._number, records[-1])

        runs = [run for outcome in outcomes for run in outcome.runs]
        due: set[str] = set()
        if not (is_behind or self.queue):
            # A day that was put off comes with this batch only if it is live: it got new facts.
            with_runs = {*self._waiting(), *(run.settlement.day for run in runs)}
            due = self._ledger.changed.stale.keys() - (put_off - (named - with_runs))
            self._compute(sorted(due, reverse=True), named)
        self._failed_runs += [run for outcome in outcomes for run in outcome.failed_runs]
        self._commit(messages, [each for outcome in outcomes for each in outcome.rejected], due)
        metrics.count_records(records, runs, is_news=True)
        for outcome in outcomes:
            _report(outcome, is_news=True)

    def _commit(
        self, messages: list[Message], rejected: list[Rejected], days: Iterable[str] = ()
    ) -> None:
        """Publish in one transaction, with the amounts of some days, and then write the state."""
        room = self._writer.transaction_bytes - sum(len(each.value) for each in messages)
        amounts = self._ledger.outbox.take(_MOST_AMOUNTS, days, room)
        failing = self._ledger.failing
        rejected = [each for each in rejected if hash(encode(each)) not in self._rejected_before]
        rejected += [rejection_of_day(failing[day]) for day in failing.keys() - self._failing]
        self._failing |= failing.keys()
        messages += map(self._outputs.of_running, amounts)
        messages += [self._outputs.of(REJECTED, each.key, each) for each in rejected]
        self._publish(messages)
        metrics.count_published(amounts, rejected)
        for each in rejected:
            logger.warning("rejected %s", each.reason, extra=about("rejected", source=each.source))

        self._store_state()

    def _store_state(self) -> None:
        self._ledger.save()
        self._restoration.save()
        positions, published = self._store.positions, self._progress.published
        positions.events, positions.anchors = self.next_offset, published.anchors
        positions.last_provisional = published.written_to(PROVISIONAL_AMOUNTS, self._number)
        self._store.commit()

    def _publish(self, messages: Sequence[Message]) -> None:
        stale = {*self._ledger.changed.stale, *self._ledger.outbox.days}
        changes = {
            "next_offset": self.next_offset,
            "last_read": self._last_read,
            "basis": basis_of(self._log),
            "failed_runs": tuple(self._failed_runs),
            "failing_days": tuple(sorted(self._failing)),
            "stale_days": tuple(sorted(stale)),
            "forwarded": dict(self._partition.filter.forwarded),
            "forwarding": self._partition.filter.forwarding,
        }
        has_runs = any(each.topic == RUNS for each in messages)
        read = [self._last_read] if has_runs and self._last_read else []
        while self._fetch_ends and self._fetch_ends[0].offset < self.next_offset:
            if (record := self._fetch_ends.popleft()).offset < self.next_offset - 1:
                read.append(Anchor.of_record(EVENTS, self._number, record))

        def once_sent(offsets: Sequence[int]) -> dict[str, object]:
            for message, offset in zip(messages, offsets, strict=True):
                if message.topic in (FINALS, RUNS, PROVISIONAL_AMOUNTS):
                    self._restoration.note(message.key[:10], message.topic, offset + 1)
            return {}

        self._progress.publish(messages, changes, once_sent, read)

    def _applied(self, record: Record, days: Sequence[str]) -> Outcome | None:
        absent = [day for day in days if not self._restoration.is_current(day)]
        verdict = self._partition.filter.judge(record, days)
        for day in days:
            self._index.add_event(day, record, verdict is not Verdict.COUNTS)
        if absent:  # It holds only sums, which are read with the rest of their day.
            for day in (each for each in absent if not self._index.days[each].has_only_messages):
                self._ledger.changed.touch(day)
            return None
        for day in days:
            self._restoration.note(day, EVENTS, record.offset + 1)
        return self._partition.apply_as(verdict, record)

    def _compute(self, days: Sequence[str], first: set[str] | None = None) -> None:
        """Work out the provisional amounts of the `first` days, and of others while time allows."""
        position = Position(partition=self._number, offset=max(self.next_offset - 1, 0))
        deadline, first = monotonic() + _STEP_SECONDS, set(days) if first is None else first
        for day in sorted(
            filter(self._restoration.is_current, days), key=lambda day: day not in first
        ):
            if day in first or monotonic() < deadline:
                self._ledger.recompute(day, position)
                if day not in self._ledger.failing:
                    self._failing.discard(day)

    def _due(self) -> set[str]:
        """A run that is about to be let through comes before any provisional amount."""
        stale = self._ledger.changed.stale
        if not stale or (self._gate.is_closed and not self.waits_at_a_run):
            return set()
        return stale.keys() - self._waiting()

    def _waiting(self) -> list[str]:
        """The days whose run waits for other days' answers, as long as those may come soon."""
        is_recent = monotonic() - self.behind_at < _ANSWER_SECONDS
        return self._partition.deferral.waiting_days if is_recent else []

    def _open(self) -> Iterator[None]:
        """Get the index and the registrations, and mark the days that are owed their amounts."""
        published, changed = self._progress.published, self._ledger.changed
        if published.index_from is None:
            records_filter = self._partition.filter
            yield from index_topics(
                self._log, self._index, self._number, self.next_offset, records_filter
            )
        days = [name for name, each in self._index.days.items() if not each.has_only_messages]
        days = [name for name in days if name != REGISTRATIONS]
        self._ledger.expect(days)
        owed = {*published.stale_days, *published.failing_days}
        # After other rules, other topics or a worker that kept no index, any day may be owed.
        is_unknown = published.basis != basis_of(self._log) or published.index_from is None
        for day in owed.union(days if is_unknown else ()):
            changed.touch(day).has_run = PROVISIONAL_AMOUNTS not in self._index.ends(day)
        self._commit([], [])
        while not self._restoration.is_current(REGISTRATIONS):
            yield
            self._restore(REGISTRATIONS)

    def _lacking(self, record: Record, days: Sequence[str] | None = None) -> list[str]:
        """The days that must be restored before a record is applied."""
        days = self._index.days_in(record) if days is None else days
        lacking = [day for day in days if not self._restoration.is_current(day)]
        if lacking and len(days) == 1 and is_cross_day_message(record.value):
            with suppress(BadInput):
                if not record.headers and isinstance(read_record(record.value, 1).event, Sums):
                    return []
        return lacking

    def _restore(self, day: str) -> None:
        """One step. What old records give rise to is out already, unless the rules have changed."""
        records, outcomes = self._restoration.step(day)
        runs = [run for outcome in outcomes for run in outcome.runs]
        messages = [message for run in runs for message in self._outputs.of_run(run)]
        failed = [r for each in outcomes for r in each.failed_runs if r not in self._failed_runs]
        self._failed_runs += failed
        places = [Position(partition=self._number, offset=run.offset) for run in failed]
        if is_done := self._restoration.is_current(day):
            logger.info("restored %s from the log", day, extra=about("restored", day=day))
        if is_done and day in self._ledger.changed.stale:
            # Other rules may need other days, so a waiting run asks again. That does no harm.
            asks = self._partition.deferral.unanswered()
            messages += [self._outputs.to_day(ask) for ask in asks if ask.asker == day]
        self._commit(messages, [r for o in outcomes for r in o.rejected if r.position in places])
        metrics.count_records(records, runs, is_news=False)
        for outcome in outcomes:
            _report(outcome, is_news=False)


def _report(outcome: Outcome, is_news: bool) -> None:
    asks = Counter((each.asker, each.run) for each in outcome.cross_day if isinstance(each, Ask))
    for (day, code), count in asks.items() if is_news else ():
        logger.info("deferred %s %s until %d other days have answered", day, code, count)
    for run in (each.settlement for each in outcome.runs):
        fields = about("published", day=run.day, run=run.run, finals=len(run.finals))
        logger.info("published %s %s: %d finals", run.day, run.run, len(run.finals), extra=fields)
        for warning in run.warnings[:MOST_WARNINGS]:
            logger.warning("%s %s: %s", run.day, run.run, warning)
