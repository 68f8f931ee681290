"""What follows from a book's imports: estimates, then the runs that are due, then comparisons."""

from collections.abc import Collection, Sequence
from datetime import datetime
from time import monotonic

from shadowsettle.book.folder import Book
from shadowsettle.book.statements import StatementRuns
from shadowsettle.book.workers import has_caught_up
from shadowsettle.ledger.due_dates import DISPUTE_DEADLINE, DueDates
from shadowsettle.ledger.entries import read_entry
from shadowsettle.publishing.importing import Say
from shadowsettle.publishing.publisher import Publisher
from shadowsettle.readers.choices import Choices
from shadowsettle.schemas.market_time import EST
from shadowsettle.service.log_estimator import LogEstimator
from shadowsettle.state.day_index import DayIndex
from shadowsettle.state.log import EVENTS, PROVISIONAL_AMOUNTS, Log


class Settling:
    """For one thread. After an error, make a new one."""

    def __init__(self, book: Book, log: Log, choices: Choices, say: Say) -> None:
        self._log, self._say = log, say
        self._estimator, self._statements = (
            LogEstimator(log),
            StatementRuns(book, log, choices, say),
        )
        self._estimated: tuple[list[int], str] | None = None
        self._calendar_read: tuple[list[int], str] | None = None

    def estimate(self, now: datetime, before_runs: Collection[str] = ()) -> bool:
        """False if there was nothing to append. Only a new event or a new hour changes any."""
        state = self._log.stable_offsets(EVENTS), f"{now.astimezone(EST):%F %H}"
        if state == self._estimated and not before_runs:
            return False
        if events := self._estimator.catch_up(now, before_runs):
            with Publisher(self._log) as publisher:
                for event in events:
                    publisher.append(read_entry(event))
        self._estimated = state
        return bool(events)

    def follow_statements(self, now: datetime, patience: float) -> bool:
        """One step, for when the workers have caught up. False if there was nothing to do."""
        today = now.astimezone(EST).date().isoformat()
        if due := self._statements.runs_due(monotonic(), today, patience):
            self._make(due, now, "as MISO's statement has come")
        elif self._statements.has_comparisons_due:
            self._statements.compare_next()
        else:
            return False
        return True

    def follow_calendar(self, now: datetime) -> bool:
        """Make the runs that are due. A day that has only prices and rates needs none."""
        today = now.astimezone(EST).date().isoformat()
        if (state := (self._log.stable_offsets(EVENTS), today)) == self._calendar_read:
            return False
        ledger, indexes = self._estimator.ledger, [*map(self._index, range(self._log.partitions))]
        days = [
            day
            for day in ledger.days
            if PROVISIONAL_AMOUNTS in indexes[self._log.partition_of(day)].ends(day)
        ]
        made = DueDates({day: dict.fromkeys(ledger.runs_of(day)) for day in days})
        due = [(e.day, e.what) for e in made.until(today, today) if e.what != DISPUTE_DEADLINE]
        if ledger.next_offsets != state[0] or ledger.waiting_days or not has_caught_up(self._log):
            return False
        if due:
            self._make(due, now, "as the calendar has it due")
        self._calendar_read = state
        return bool(due)

    def _index(self, partition: int) -> DayIndex:
        (index := DayIndex(self._log, partition)).load()
        return index

    def _make(self, runs: Sequence[tuple[str, str]], now: datetime, reason: str) -> None:
        self.estimate(now, {day for day, _ in runs})
        with Publisher(self._log) as publisher:
            for day, code in runs:
                publisher.append_run(day, code)
        for day, code in runs:
            self._say(f"Appended {code} for {day}, {reason}.", "")
