"""Posts each run's deltas to a SQLite ledger, once each, however often it is stopped.

python examples/post_to_sqlite.py ledger.db --broker 127.0.0.1:9092 [--follow] [--from-start]
"""

import argparse
import sqlite3
import sys
from collections import Counter
from collections.abc import Iterable
from contextlib import closing, suppress
from decimal import Decimal
from fractions import Fraction

from shadowsettle.billing import BrokenRun, Run, Unavailable, WrongPosition, read_runs

TABLES = """
CREATE TABLE IF NOT EXISTS postings (
    id TEXT PRIMARY KEY, day TEXT NOT NULL, run TEXT NOT NULL, ao TEXT NOT NULL,
    charge TEXT NOT NULL, cents INTEGER NOT NULL, quality TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS reader (id INTEGER PRIMARY KEY CHECK (id = 1), position TEXT);
INSERT OR IGNORE INTO reader VALUES (1, NULL);
"""
Row = tuple[str, str, str, str, str, int, str]


def post(ledger: sqlite3.Connection, run: Run, after: str | None) -> int:
    rows = [(f.id, f.day, f.run, f.ao, f.charge, cents(f.delta), f.quality) for f in run.finals]
    return commit(ledger, rows, after, run.position)


def post_differences(ledger: sqlite3.Connection, runs: Iterable[Run], after: str | None) -> int:
    """Bring the ledger to what all the runs add up to. No posting is ever changed or deleted."""
    owed: Counter[tuple[str, str, str]] = Counter()
    last_runs, qualities, position = {}, {}, None
    for run in runs:
        last_runs[run.day], position = run.run, run.position
        for final in run.finals:
            owed[final.day, final.ao, final.charge] += cents(final.delta)
            qualities[final.day, final.ao, final.charge] = final.quality
    posted = "SELECT day, ao, charge, sum(cents) FROM postings GROUP BY day, ao, charge"
    owed.subtract({(day, ao, charge): total for day, ao, charge, total in ledger.execute(posted)})
    rows = [
        ("difference", day, last_runs.get(day, ""), ao, charge, difference, quality)
        for (day, ao, charge), difference in sorted(owed.items())
        for quality in [qualities.get((day, ao, charge), "complete")]
    ]
    return commit(ledger, rows, after, position)


def commit(
    ledger: sqlite3.Connection, rows: Iterable[Row], old: str | None, new: str | None
) -> int:
    """The postings and the position are committed together, or not at all."""
    owed = [row for row in rows if row[5]]
    with ledger:
        moved = ledger.execute("UPDATE reader SET position = ? WHERE position IS ?", (new, old))
        if not moved.rowcount:
            sys.exit("Another process is posting to this ledger.")
        for name, *rest in owed:
            # A run that was lost and has been reversed can come again, with the same ids.
            is_taken = ledger.execute("SELECT 1 FROM postings WHERE id = ?", (name,)).fetchone()
            (last,) = ledger.execute("SELECT max(rowid) FROM postings").fetchone()
            unique = f"{name}/{last + 1}" if is_taken else name
            ledger.execute("INSERT INTO postings VALUES (?, ?, ?, ?, ?, ?, ?)", (unique, *rest))
    return len(owed)


def cents(amount: Decimal) -> int:
    return int(Fraction(amount) * 100)


def stored_position(ledger: sqlite3.Connection) -> str | None:
    position: str | None = ledger.execute("SELECT position FROM reader").fetchone()[0]
    return position


def main() -> None:
    parser = argparse.ArgumentParser(description="Post final deltas to a SQLite ledger.")
    parser.add_argument("ledger", help="the SQLite file; it is made if absent")
    parser.add_argument("--broker", required=True, metavar="HOST:PORT")
    parser.add_argument("--prefix", default="settlement")
    parser.add_argument("--follow", action="store_true", help="wait for more runs")
    parser.add_argument(
        "--from-start", action="store_true", help="read all runs again, and post what differs"
    )
    given = parser.parse_args()
    with closing(sqlite3.connect(given.ledger)) as ledger:
        ledger.executescript(TABLES)
        after = stored_position(ledger)
        has_postings = ledger.execute("SELECT 1 FROM postings").fetchone()
        if given.from_start or (has_postings and after is None):
            count = post_differences(ledger, read_runs(given.broker, prefix=given.prefix), after)
            print(f"differences: {count} posted", flush=True)
            after = stored_position(ledger)
        for run in read_runs(given.broker, prefix=given.prefix, after=after, follow=given.follow):
            print(f"{run.day} {run.run}: {post(ledger, run, after)} posted", flush=True)
            after = run.position


if __name__ == "__main__":
    try:
        with suppress(KeyboardInterrupt):
            main()
    except WrongPosition as error:
        sys.exit(f"Stopped: {error}. The option --from-start does that.")
    except (BrokenRun, Unavailable, sqlite3.Error, OverflowError) as error:
        sys.exit(f"Stopped, and no run is half posted: {error}")
