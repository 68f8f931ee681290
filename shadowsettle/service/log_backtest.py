"""Follows a log, and keeps the past errors of its nets up to date."""

from collections.abc import Iterator

from shadowsettle.reports.nets import PastErrors
from shadowsettle.service.backtest import Backtest
from shadowsettle.service.log_ledger import LogLedger
from shadowsettle.state.log import Log


class LogBacktest:
    """It reads the log for itself, so it can have a thread of its own. It appends nothing."""

    def __init__(self, log: Log, errors: PastErrors) -> None:
        self._ledger, self._errors = LogLedger(log), errors
        self._backtest = Backtest(self._ledger)

    def catch_up(self, today: str) -> Iterator[set[str]]:
        """As `Backtest.update`, after reading what has been appended."""
        if self._ledger.read_on():
            self._backtest = Backtest(self._ledger)
        yield from self._backtest.update(self._errors, today)
