"""Every published amount, in a scratch database on disk, so that memory does not grow with them."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from threading import RLock
from typing import Any, Literal, NamedTuple

import orjson
from pydantic import TypeAdapter

from shadowsettle.dashboard.cells import Cell, Tally, cell_of, cells_of
from shadowsettle.ledger.settlement import PROVISIONAL, Settlement
from shadowsettle.reports.nets import PastErrors
from shadowsettle.schemas.amounts import NodeAmount, Provisional

Owners = frozenset[str] | None
"""The asset owners that a question is about. None is all of them."""

_NODES = TypeAdapter(tuple[NodeAmount, ...])
_TALLY = "charges, credits, firm, count, estimated, incomplete, with_estimates, digest, updated_ms"
_KEY = "day, run, ao, charge, slot"
_AT_KEY = "day = ? AND run = ? AND ao = ? AND charge = ? AND slot = ?"
_CELL = "ao, charge, slot, amount, delta, quality, missing, assumed, estimates"
# Amounts are text, since they can outgrow 64 bits. No column has a type, so none is converted.
_TABLES = f"""
PRAGMA journal_mode = OFF;
PRAGMA cache_size = -65536;
CREATE TABLE cells (day, run, {_CELL}, PRIMARY KEY ({_KEY})) WITHOUT ROWID;
CREATE TABLE nodes ({_KEY}, nodes, PRIMARY KEY ({_KEY}));
CREATE TABLE owners (day, run, ao, {_TALLY}, PRIMARY KEY (day, run, ao)) WITHOUT ROWID;
CREATE INDEX days_of_owner ON owners (ao, day);
CREATE TABLE grid (day, run, charge, slot, {_TALLY}, PRIMARY KEY (day, run, charge, slot));
CREATE TABLE runs (day, run, timestamp_ms, fault, warnings, UNIQUE (day, run));
"""


class StoredRun(NamedTuple):
    day: str
    run: str
    timestamp_ms: int
    fault: str | None
    warnings: Sequence[str]


class _Sums:
    """What some changed cells add to the tallies."""

    def __init__(self) -> None:
        self.owners: dict[tuple[Any, ...], Tally] = defaultdict(Tally)
        self.grid: dict[tuple[Any, ...], Tally] = defaultdict(Tally)

    def add(self, day: str, run: str, cell: Cell, timestamp_ms: int, sign: int = 1) -> None:
        owner = self.owners[day, run, cell.ao]
        owner.add(cell, sign)
        owner.updated_ms = max(owner.updated_ms, timestamp_ms)
        self.grid[day, run, cell.charge, cell.slot].add(cell, sign)


class AmountStore:
    """Any thread may use it. Hold `lock` to see one moment through several calls."""

    def __init__(self) -> None:
        # With no name, SQLite makes a private file that is gone when the process is.
        self._db = sqlite3.connect("", check_same_thread=False)
        self._db.executescript(_TABLES)
        self.lock = RLock()
        self.past_errors = PastErrors()
        """How far off the estimated nets were. A backtest fills it, from any thread."""

    def close(self) -> None:
        with self.lock:
            self._db.close()

    def put_running(self, amounts: Iterable[tuple[Provisional, int]]) -> None:
        """Each amount with the time of its publication."""
        sums = _Sums()
        with self.lock, self._db:
            for amount, timestamp_ms in amounts:
                cell = cell_of(amount)
                key = (amount.day, PROVISIONAL, *cell[:3])
                for row in self._rows(f"SELECT {_CELL} FROM cells WHERE {_AT_KEY}", key):
                    sums.add(*key[:2], _cell(row), timestamp_ms, -1)
                sums.add(*key[:2], cell, timestamp_ms)
                self._put_cells(*key[:2], [cell])
                if amount.nodes:
                    nodes = _NODES.dump_json(amount.nodes)
                    self._db.execute("REPLACE INTO nodes VALUES (?, ?, ?, ?, ?, ?)", (*key, nodes))
                else:
                    self._db.execute(f"DELETE FROM nodes WHERE {_AT_KEY}", key)
            self._put_sums(sums)

    def put_run(self, run: Settlement, timestamp_ms: int, fault: str | None = None) -> None:
        """It is written an owner at a time, so that others can read, and shows once it is whole."""
        if any(each.run == run.run for each in self.runs(run.day)):
            return
        sums = _Sums()
        for _, finals in groupby(() if fault else run.finals, lambda final: final.ao):
            cells = [cell for final in finals for cell in cells_of(final)]
            for cell in cells:
                sums.add(run.day, run.run, cell, timestamp_ms)
            with self.lock, self._db:
                self._put_cells(run.day, run.run, cells)
        with self.lock, self._db:
            self._put_sums(sums)
            row = run.day, run.run, timestamp_ms, fault, orjson.dumps(list(run.warnings))
            self._db.execute("INSERT INTO runs VALUES (?, ?, ?, ?, ?)", row)

    def days(self, owners: Owners) -> list[str]:
        if owners is None:
            rows = self._rows("SELECT DISTINCT day FROM owners UNION SELECT day FROM runs", ())
        else:
            query = "SELECT DISTINCT day FROM owners WHERE ao = ?"
            rows = [row for ao in owners for row in self._rows(query, (ao,))]
        return sorted({day for (day,) in rows})

    def runs(self, day: str) -> list[StoredRun]:
        """In the order of their publication."""
        rows = self._rows("SELECT * FROM runs WHERE day = ? ORDER BY rowid", (day,))
        return [StoredRun._make((*row[:-1], orjson.loads(row[-1]))) for row in rows]

    def by_owner(self, day: str, run: str, owners: Owners) -> dict[str, Tally]:
        query = f"SELECT ao, {_TALLY} FROM owners WHERE day = ? AND run = ? ORDER BY ao"
        rows = self._rows(query, (day, run))
        return {row[0]: _tally(row[1:]) for row in rows if owners is None or row[0] in owners}

    def grid(self, day: str, run: str, owners: Owners) -> dict[tuple[str, int], Tally]:
        """By charge type and slot, for those that hold anything."""
        found: dict[tuple[str, int], Tally] = defaultdict(Tally)
        if owners is None:
            query = f"SELECT charge, slot, {_TALLY} FROM grid WHERE day = ? AND run = ?"
            found |= {row[:2]: _tally(row[2:]) for row in self._rows(query, (day, run))}
        for ao in owners or ():
            for cell in self.cells(day, run, ao):
                found[cell.charge, cell.slot].add(cell)
        return {key: found[key] for key in sorted(found) if found[key].count}

    def cells(self, day: str, run: str, ao: str, charge: str | None = None) -> list[Cell]:
        query = f"SELECT {_CELL} FROM cells WHERE day = ? AND run = ? AND ao = ?"
        query += " AND charge = ?" * bool(charge) + " ORDER BY charge, slot"
        return list(map(_cell, self._rows(query, (day, run, ao, *filter(None, [charge])))))

    def naming(
        self, day: str, run: str, ao: str, field: Literal["missing", "assumed"]
    ) -> list[tuple[str, str, int, int]]:
        """The names in that field, the charge type, a bit for each slot, and the count of cells."""
        return self._rows(
            f"SELECT {field}, charge, sum(1 << slot), count(*) FROM cells "
            f"WHERE day = ? AND run = ? AND ao = ? AND {field} != '' AND slot <= 24 "
            f"GROUP BY charge, {field}",
            (day, run, ao),
        )

    def nodes(self, day: str, run: str, ao: str, charge: str, hour: int) -> Sequence[NodeAmount]:
        """Only running amounts are published with their nodes."""
        rows = self._rows(f"SELECT nodes FROM nodes WHERE {_AT_KEY}", (day, run, ao, charge, hour))
        return _NODES.validate_json(rows[0][0]) if rows else ()

    def _rows(self, query: str, values: Sequence[object]) -> list[Any]:
        with self.lock:
            return self._db.execute(query, values).fetchall()

    def _put_cells(self, day: str, run: str, cells: Iterable[Cell]) -> None:
        rows = (
            (day, run, *c[:3], str(c.amount), str(c.delta), c.quality, *map(" ".join, c[-3:]))
            for c in cells
        )
        self._db.executemany("REPLACE INTO cells VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)

    def _put_sums(self, sums: _Sums) -> None:
        self._add_to("owners", "ao = ?", sums.owners)
        self._add_to("grid", "charge = ? AND slot = ?", sums.grid)

    def _add_to(self, table: str, place: str, moves: Mapping[tuple[Any, ...], Tally]) -> None:
        query = f"SELECT {_TALLY} FROM {table} WHERE day = ? AND run = ? AND {place}"
        for key, t in moves.items():
            for row in self._rows(query, key):
                t.merge(_tally(row))
            counts = t.count, t.estimated, t.incomplete, t.with_estimates, t.digest, t.updated_ms
            values = (*key, str(t.charges), str(t.credits), str(t.firm), *counts)
            self._db.execute(f"REPLACE INTO {table} VALUES ({','.join('?' * len(values))})", values)


def _cell(row: Sequence[Any]) -> Cell:
    ao, charge, slot, amount, delta, quality, *lists = row
    names = (tuple(each.split()) for each in lists)
    return Cell(ao, charge, slot, Decimal(amount), Decimal(delta), quality, *names)


def _tally(row: Sequence[Any]) -> Tally:
    return Tally(Decimal(row[0]), Decimal(row[1]), Decimal(row[2]), *row[3:])
