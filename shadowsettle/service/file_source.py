"""Settles events in this process, with no broker. It is the one way from files to runs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from shadowsettle.estimator.estimates import SOURCE
from shadowsettle.estimator.estimator import Estimator
from shadowsettle.ledger.entries import Entry, read_entry
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.readers.items import RawEvent
from shadowsettle.readers.reading import total_size
from shadowsettle.readers.report_days import HISTORY_DAYS
from shadowsettle.rules.estimates.rates import BILLED
from shadowsettle.rules.other_days import MONTH, YEAR, earlier_days
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Run
from shadowsettle.schemas.market_time import shifted
from shadowsettle.service.intake import Intake
from shadowsettle.service.log_events import events_of
from shadowsettle.service.parallel_runs import ParallelRuns
from shadowsettle.service.source import Source
from shadowsettle.state.log import Log


class FileSource(Source):
    def __init__(
        self,
        intake: Intake,
        keeps_snapshots: bool = False,
        only_day: str | None = None,
        estimates_at: datetime | None = None,
    ) -> None:
        """With `only_day`, the days that cannot bear on that one are passed over.

        With `estimates_at`, what a day lacks at that moment is estimated before each run, and once
        more when all files are read.
        """
        super().__init__(intake)
        self._ledger = Ledger(keeps_snapshots=keeps_snapshots)
        self._estimator, self._now = Estimator(self._ledger), estimates_at
        if estimates_at:
            intake.choices = replace(intake.choices, history_days=HISTORY_DAYS)
        if only_day and not estimates_at:
            first, *_ = earlier_days(only_day, YEAR) or earlier_days(only_day, MONTH) or [only_day]
            span = shifted(first, -1), shifted(only_day, 1)
            self._ledger.holds = lambda day: span[0] <= day <= span[1]
            intake.choices = replace(intake.choices, only_days=span)
        intake.compare_in(self._ledger)
        self.on_entry: Callable[[Entry], object] = lambda entry: None

    @property
    def days(self) -> list[str]:
        return self._ledger.days

    @property
    def ledger(self) -> Ledger:
        return self._ledger

    @property
    def estimator(self) -> Estimator:
        return self._estimator

    @property
    def days_with_new_facts(self) -> list[str]:
        """Since their last run, or without one."""
        return sorted(self._ledger.changed.with_facts_since_run)

    def read(self, title: str, paths: Sequence[Path]) -> Iterator[Settlement]:
        """Apply the events of some files. Yields each run among them."""
        # A run from a pipe must not wait for the next.
        return self._settle(self.intake.entries(title, paths), total_size(paths) is not None)

    def read_log(self, log: Log) -> Iterator[Settlement]:
        """The same for a log's events. What was rejected there is left out."""
        events = (RawEvent(log.name, each) for each in events_of(log, lambda rejected: None))
        return self._settle(self.intake.checked(events), True)

    def _settle(self, entries: Iterable[Entry], may_wait: bool) -> Iterator[Settlement]:
        with closing(ParallelRuns(self._ledger, may_wait and not self._now)) as runs:
            for entry in entries:
                if not self._now and _is_billed(entry):
                    continue
                self.on_entry(entry)
                if not entry.columns and isinstance(run := entry.event, Run):
                    if self._ledger.holds(run.day):
                        on_failure = partial(self.intake.refuse_entry, entry)
                        self._estimate_before(run.day, run.run)
                        yield from runs.run(run.day, run.run, on_failure)
                    continue
                if runs.must_end_before(entry):
                    yield from runs.ended()
                self._apply(entry)
            yield from runs.ended()
        self._estimate(self._estimator.events)

    def run_every_day(self, code: str) -> Iterator[Settlement]:
        with (
            self.intake.progress("Closing the days", None),
            closing(ParallelRuns(self._ledger, is_allowed=not self._now)) as runs,
        ):
            for day in self._ledger.days:
                self._estimate_before(day, code)
                yield from runs.run(day, code, self.intake.refuse_day)
            yield from runs.ended()

    def unsettled(self) -> Iterator[Settlement]:
        """Each day that has had no run, or has changed since its last, as it stands."""
        with self.intake.progress("Closing the days", None):
            yield from self._ledger.unsettled(self.intake.refuse_day)

    def _estimate_before(self, day: str, run: str) -> None:
        if self._now and run not in self._ledger.runs_of(day):
            self._estimate(partial(self._estimator.events_of_day, day))

    def _estimate(self, events_at: Callable[[datetime], list[bytes]]) -> None:
        for data in events_at(self._now) if self._now else ():
            self._ledger.apply(replace(read_entry(data), source=SOURCE))

    def _apply(self, entry: Entry) -> None:
        try:
            self._ledger.apply(entry)
        except BadInput as error:
            if not entry.pieces:
                self.intake.refuse_entry(entry, error)
            for piece in entry.split():
                self._apply(piece)

    def _ledger_for(self, day: str, run: str | None = None) -> Ledger:
        return self._ledger


def _is_billed(entry: Entry) -> bool:
    """It holds only a statement's amounts, which nothing but an estimate reads."""
    blocks = entry.blocks
    return bool(blocks) and all(b.is_of_statement and b.determinant.name in BILLED for b in blocks)
