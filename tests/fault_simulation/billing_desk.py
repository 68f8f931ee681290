"""The billing example, on a log in memory, with an operator who follows docs/billing.md."""

import runpy
import sqlite3
from collections import Counter
from pathlib import Path

from shadowsettle.billing import BrokenRun, Unavailable, WrongPosition
from shadowsettle.billing.consumer import runs_after
from shadowsettle.billing.position import Position

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "post_to_sqlite.py"))


class BillingDesk:
    def __init__(self):
        self._ledger = sqlite3.connect(":memory:")
        self._ledger.executescript(EXAMPLE["TABLES"])
        self.close, self.fresh_starts = self._ledger.close, 0

    def catch_up(self, log, on_run):
        """`on_run` sees each run before it is posted, and may raise."""
        after = EXAMPLE["stored_position"](self._ledger)
        try:
            try:
                for run in runs_after(log, Position.parsed(after)):
                    on_run(run)
                    EXAMPLE["post"](self._ledger, run, after)
                    after = run.position
            except WrongPosition:
                self.fresh_starts += 1
                runs = list(runs_after(log, Position.parsed(None)))
                for run in runs:
                    on_run(run)
                EXAMPLE["post_differences"](self._ledger, runs, after)
        except (BrokenRun, Unavailable):
            return

    def cents(self):
        rows = self._ledger.execute("SELECT day, ao, charge, cents FROM postings")
        totals = Counter()
        for *key, cents in rows:
            totals[tuple(key)] += cents
        return {key: total for key, total in totals.items() if total}
