"""Checks runs and end dates against what came before them, in the same files or in the log."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Protocol

from shadowsettle.ledger.end_dates import end_date_warnings
from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.run_checks import DayHistory, RunWarning, run_warnings
from shadowsettle.schemas.market_time import EST
from shadowsettle.schemas.registrations import Registration


class Earlier(Protocol):
    """The log that the events are joining."""

    def history(self, day: str, needs_facts: bool) -> DayHistory: ...

    def registrations(self) -> Iterable[Registration]: ...


class EventChecks:
    def __init__(self, earlier: Earlier | None = None) -> None:
        self._earlier = earlier
        self._days: defaultdict[str, DayHistory] = defaultdict(DayHistory)
        self._registrations: list[Registration] = []
        self._ending: list[tuple[str, Registration]] = []

    def note(self, entry: Entry) -> None:
        for day in (days := entry.days):
            self._days[day].note(entry)
        if not days and isinstance(event := entry.event, Registration):
            self._registrations.append(event)
            if event.last_day:
                self._ending.append((entry.source, event))

    def of_run(self, day: str, code: str) -> list[RunWarning]:
        """Call it before the run is noted."""
        history = self._days[day]
        if self._earlier:
            history = history.joined(self._earlier.history(day, not history.has_facts))
        return list(run_warnings(day, code, history, datetime.now(EST).date().isoformat()))

    def of_end_dates(self) -> list[str]:
        """Of the registrations since the last call. A later one may have mended an earlier."""
        ending, self._ending = self._ending, []
        if not ending:
            return []
        logged = self._earlier.registrations() if self._earlier else ()
        return list(end_date_warnings(ending, [*logged, *self._registrations]))
