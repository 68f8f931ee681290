"""Follows a log, and gives the events that keep its estimates up to date."""

from collections.abc import Collection
from datetime import datetime

from shadowsettle.estimator.estimator import Estimator
from shadowsettle.service.log_ledger import LogLedger
from shadowsettle.state.log import Log


class LogEstimator:
    """It appends nothing itself, and keeps nothing that the log does not hold. For one thread."""

    def __init__(self, log: Log) -> None:
        self.ledger = LogLedger(log)
        self.estimator = Estimator(self.ledger)
        self._given: set[bytes] = set()

    def catch_up(self, now: datetime, before_runs: Collection[str] = ()) -> list[bytes]:
        """The events to append, each of one day. They are not given again while the log stands.

        `before_runs` names the days that are about to have a run, and gets all that the log lacks.
        Other days keep the estimates of their last run until their own inputs change.
        """
        offsets = list(self.ledger.next_offsets)
        if self.ledger.read_on():
            self.estimator = Estimator(self.ledger)
        if before_runs or offsets != self.ledger.next_offsets:
            self._given.clear()
        events = self.estimator.events(now, before_runs, but=self.ledger.waiting_days)
        events = [each for each in events if each not in self._given]
        self._given.update(events)
        return events

    def not_appended(self) -> None:
        """The last events did not reach the log, so the next call gives them again."""
        self._given.clear()
