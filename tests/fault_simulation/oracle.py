"""What a trial must show, judged from the topics' JSON, the ledger's rows and `settle`'s CSV."""

import json
from decimal import Decimal
from types import SimpleNamespace

from faults import checker

TOPICS = ("events", "amounts.final", "runs", "amounts.provisional", "rejected")


class Oracle:
    def __init__(self, rows):
        self._rows, self._totals = rows, {}
        for row in (row for row in rows if not row["hour"] and row["run"] != "provisional"):
            totals = self._totals.setdefault((row["day"], row["run"]), {})
            totals[row["ao"], row["charge"]] = Decimal(row["amount"]), Decimal(row["delta"])

    def wrong_runs(self, finals):
        """At any moment: no final may differ from `settle`'s, whatever becomes of it later."""
        for each in finals:
            expected = self._totals.get((each["day"], each["run"]), {})
            due = expected.get((each["ao"], each["charge"]), (0, 0))
            if (found := (Decimal(each["amount"]), Decimal(each["delta"]))) != due:
                name = " ".join(each[field] for field in ("day", "run", "ao", "charge"))
                yield f"wrong final: {name} is {found[0]} ({found[1]}), not {due[0]} ({due[1]})"

    def at_the_end(self, log, ledger_cents, junk):
        history = {
            topic: [
                SimpleNamespace(partition=n, offset=r.offset, value=r.value, headers={})
                for n in range(log.partitions)
                for r in log.committed(topic, n)
            ]
            for topic in TOPICS
        }
        # An amount may be restated after a loss, and the trial itself counts the rejections.
        found = checker.findings(history | {"rejected": []}, self._rows)
        yield from (each for each in found if not each.startswith("old news"))
        places = (json.loads(each.value)["position"] for each in history["rejected"])
        if (rejected := sorted((p["partition"], p["offset"]) for p in places)) != sorted(junk):
            yield f"rejected: {rejected}, not {sorted(junk)}"
        last_runs = dict(self._totals.keys())
        owed = {
            (day, *key): int(amount * 100)
            for day, code in last_runs.items()
            for key, (amount, _) in self._totals[day, code].items()
            if amount
        }
        for key in sorted(owed.keys() | ledger_cents.keys()):
            if owed.get(key) != ledger_cents.get(key):
                yield f"wrong bill: {key} has {ledger_cents.get(key)} cents, not {owed.get(key)}"
