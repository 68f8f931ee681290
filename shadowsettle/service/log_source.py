"""Reads single days out of a log, by the index that its workers keep. It writes nothing."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from shadowsettle.ledger.ledger import Ledger
from shadowsettle.ledger.partition import LogPartition
from shadowsettle.ledger.record_filter import Verdict
from shadowsettle.ledger.settlement import PROVISIONAL
from shadowsettle.service.intake import Intake
from shadowsettle.service.published import published_runs
from shadowsettle.service.replay import Replayed, differences
from shadowsettle.service.source import Source
from shadowsettle.state.day_index import DayIndex
from shadowsettle.state.log import EVENTS, Log
from shadowsettle.state.placement import REGISTRATIONS
from shadowsettle.state.progress import read_progress

_DAYS_KEPT = 2
_FEW_RECORDS = 500
"""So many are read straight on, which costs less than reading the index."""


class _LogDay:
    """Another day bears on this one only through messages, which are addressed to this one."""

    def __init__(self, log: Log, day: str, makes_finals: bool) -> None:
        self._log, self._day, self._number = log, day, log.partition_of(day)
        self.ledger = Ledger(holds=day.__eq__, keeps_snapshots=True, makes_finals=makes_finals)
        progress = read_progress(log, self._number)
        self.replayed = Replayed(
            LogPartition(log, self._number, self.ledger, progress, answers=False)
        )
        self._next_offset = 0

    def is_outdated(self) -> bool:
        """A worker has since decided that some record counts only as its copy."""
        progress = read_progress(self._log, self._number)
        now = progress.forwarding if progress else None
        known = self.replayed.partition.filter.forwarding
        if now is None or known is None:
            return now != known
        return now.moved_runs != known.moved_runs

    def read_on(self) -> None:
        log, number, partition = self._log, self._number, self.replayed.partition
        log.require_from(EVENTS, number, self._next_offset)
        index, end = DayIndex(log, number), log.end_offset(EVENTS, number)
        progress = index.load() if end - self._next_offset > _FEW_RECORDS else None
        if (
            progress
            and progress.index_from is not None
            and progress.next_offset > self._next_offset
        ):
            for name in (REGISTRATIONS, self._day):
                for record in index.read(name, EVENTS, self._next_offset):
                    self.replayed.add(record, partition.apply_once(record))
            self._next_offset = progress.next_offset
            partition.filter.skip_to(progress)
        for record in log.read(EVENTS, number, self._next_offset, end):
            days = partition.filter.days_of(record)
            verdict = partition.filter.judge(record, days)
            if verdict is Verdict.COUNTS and not {self._day, REGISTRATIONS}.isdisjoint(days):
                self.replayed.add(record, partition.apply_once(record))
            self._next_offset = record.offset + 1


class LogSource(Source):
    def __init__(
        self,
        log: Log,
        intake: Intake | None = None,
        guard: Callable[[], AbstractContextManager[None]] = nullcontext,
    ) -> None:
        """With an `intake` it reads each day once, and warns there if its runs now differ.

        Without one it follows the log. Every reading is made inside `guard`.
        """
        super().__init__(intake or Intake())
        self._log, self._follows, self._guard = log, intake is None, guard
        self._days: dict[str, _LogDay] = {}

    @property
    def days(self) -> list[str]:
        return []

    def has_changed_since(self, day: str, run: str) -> bool:
        """A later run, fact or registration, or another day's sums, may have moved its amounts."""
        ledger = self._ledger_for(day, PROVISIONAL)
        changed = ledger.changed.with_facts_since_run | ledger.changed.otherwise_since_run
        return day in changed or ledger.runs_of(day)[-1:] != [run]

    def _ledger_for(self, day: str, run: str | None = None) -> Ledger:
        # It is put back only if all went well: a record may have been half applied.
        known = self._days.pop(day, None)
        for idle in list(self._days)[: len(self._days) + 1 - _DAYS_KEPT]:
            del self._days[idle]
        with self._guard():
            if known and self._follows and known.is_outdated():
                known = None
            found = known or (
                _LogDay(self._log, day, False) if self._follows else self._checked(day)
            )
            if self._follows and (run == PROVISIONAL or run not in found.ledger.runs_of(day)):
                found.read_on()
        self._days[day] = found
        return found.ledger

    def _checked(self, day: str) -> _LogDay:
        with self.intake.progress("Replaying", None):
            # Published runs are read first, so the log is sure to hold each of them.
            published = published_runs(self._log, self._log.partition_of(day), day)
            (found := _LogDay(self._log, day, True)).read_on()
        warnings = [
            f"today's rules do not give what was published: {difference}"
            for difference in differences(published, found.replayed)
        ]
        if found.replayed.partition.deferral.unanswered():
            warnings.append(f"a run of {day} waits for a worker; it and later facts are left out")
        for warning in warnings:
            self.intake.say(f"warning: {warning}", "yellow")
        return found
