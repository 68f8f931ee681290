"""What `doctor` asks of a whole book: what its days lack, and their amounts with estimates."""

from collections.abc import Callable
from datetime import datetime

from shadowsettle.estimator.estimator import Estimator
from shadowsettle.estimator.known_day import has_positions, names_in
from shadowsettle.estimator.known_days import Days
from shadowsettle.estimator.what_if import with_estimates
from shadowsettle.ledger.failures import RuleFailed, blamed_on
from shadowsettle.ledger.finals import finals_of
from shadowsettle.ledger.plan import in_force
from shadowsettle.ledger.settlement import PROVISIONAL, Settlement
from shadowsettle.reports.doctor.findings import Findings


class Diagnosis:
    def __init__(self, ledger: Days, estimator: Estimator, now: datetime, first_day: str) -> None:
        """`first_day` is the first that will be examined."""
        self._ledger, self._estimator, self._now = ledger, estimator, now
        earlier = (names_in(ledger.history(day)) for day in ledger.days if day < first_day)
        self.findings = Findings(now, has_begun=any(map(has_positions, earlier)))
        self.settlements: list[Settlement] = []
        """Each day that was examined, as it stands with today's estimates."""

    def examine(self, day: str, on_failure: Callable[[RuleFailed], None]) -> None:
        """Days must come in order."""
        try:
            with blamed_on(day, "is not examined"):
                given = with_estimates(self._ledger.snapshot(day), {})
                given.evaluation.refresh()  # The estimated day then shares what statements fill.
                estimates = self._estimator.of_day(day, self._now)
                estimated = with_estimates(given, estimates) if estimates else None
                self.findings.add_day(given, estimated)
                evaluation = (estimated or given).evaluation
                finals = finals_of(evaluation, in_force().charges, day, PROVISIONAL, ())
        except RuleFailed as failure:
            on_failure(failure)
        else:
            self.settlements.append(Settlement(day, PROVISIONAL, finals))
