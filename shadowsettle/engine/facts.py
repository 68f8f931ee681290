"""One day's given values as arrays, rank by rank. A later fact replaces an earlier one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy, deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from shadowsettle.engine.curves import Curve, Curves
from shadowsettle.engine.decimals import exact_of
from shadowsettle.engine.determinants import Bounds, Determinant, Unit
from shadowsettle.engine.exact import Array, Exact, Mask, over_one_denominator
from shadowsettle.engine.grains import Key, Step
from shadowsettle.schemas.market_time import HOURS

_BYTES_PER_ROW = 100
_MARKET_PRICES = ("_LMP_EN", "_LMP_CG", "_LMP_LS", "_MCP")
TIERS = (0, -1, -2, -3, -4)
INDICATIVE, EX_ANTE = -1, -2
BASIS_TIERS = {"indicative": INDICATIVE, "ex_ante": EX_ANTE}
"""The tier of a price that states its `basis`. Such a price is preliminary too."""
ESTIMATE = -5
"""The tier of an estimate. It is not among TIERS, since a formula's value beats it too."""


class Rank(NamedTuple):
    """Facts of different ranks are kept apart, so that withdrawing one uncovers the next."""

    is_preliminary: bool
    step: Step
    tier: int = 0
    """One of TIERS. A higher tier beats a lower one at any step."""

    @property
    def is_estimate(self) -> bool:
        return self.tier == ESTIMATE


def takes_basis(determinant: Determinant) -> bool:
    """It is an LMP, one of its components, or a market clearing price."""
    return determinant.unit.is_price and determinant.fact_name.endswith(_MARKET_PRICES)


def remark_on(determinant: Determinant, rank: Rank) -> str:
    """What follows the source of a fact that is not firm, where it is cited."""
    if rank.is_estimate:
        return ""
    if rank.tier and takes_basis(determinant):
        return ", ex-ante" if rank.tier == EX_ANTE else ", not of settlement quality"
    return ", preliminary" * rank.is_preliminary


@dataclass(slots=True)  # Not frozen, which would triple the cost of making one.
class Block:
    """Checked facts of one determinant, day and rank, in the order that they were written."""

    determinant: Determinant
    day: str
    rank: Rank
    keys: Sequence[Key]
    times: Sequence[int]
    """Counted from 0 in steps of the rank."""
    values: Sequence[str | None]
    """Plain decimals, or a curve's `text`. None withdraws a fact."""
    revisions: Sequence[int] | None = None
    owners: Sequence[str] | None = None
    """The `ao` that each fact states, where that is no coordinate of the determinant.

    An estimate has its basis here instead.
    """
    first_row: int | None = None
    """Where the block starts among its frame's rows."""
    is_of_statement: bool = False
    """They come from a statement, and are no facts of ours."""


class Layer:
    """The facts of one rank. Writes wait as text, and may never be read."""

    def __init__(self, step: Step) -> None:
        self._values = Exact(np.zeros((*step.shape, 0), dtype=np.int64))
        self._present: Mask = np.zeros((*step.shape, 0), dtype=bool)
        self._pending: list[tuple[Array, Array, pa.Array]] = []

    @property
    def nbytes(self) -> int:
        waiting = sum(rows.nbytes * 4 for rows, _, _ in self._pending)
        return self._values.numerators.nbytes + self._present.nbytes + waiting

    def write(self, rows: Array, times: Array, texts: pa.Array) -> None:
        self._pending.append((rows, times, texts))

    def read(self) -> tuple[Exact, Mask]:
        """The values and where there is one. Later writes change these arrays in place."""
        if self._pending:
            self._flush()
        return self._values, self._present

    def _flush(self) -> None:
        *numbers, pieces = zip(*self._pending, strict=True)
        rows, times = (np.concatenate(each, dtype=np.intp) for each in numbers)
        texts = pa.concat_arrays(pieces) if len(pieces) > 1 else pieces[0]
        if (short := int(rows.max()) + 1 - self._present.shape[2]) > 0:
            self._values = self._values.rearranged(lambda cells: _widened(cells, short))
            self._present = _widened(self._present, short)
        present = texts.is_valid().to_numpy(zero_copy_only=False) if texts.null_count else True
        (cells, fresh), denominator = over_one_denominator([self._values, exact_of(texts)])
        places = times * cells.shape[2] + rows
        # `put` writes in order, so the last fact for a cell is the one that stays.
        cells.put(places, fresh)
        self._present.put(places, present)
        self._values, self._pending = Exact(cells, denominator), []


def _widened(cells: Array, more_rows: int) -> Array:
    return np.concatenate([cells, np.zeros((*cells.shape[:2], more_rows), cells.dtype)], axis=2)


class Table:
    """The facts of one determinant."""

    def __init__(self, determinant: Determinant) -> None:
        self.determinant = determinant
        self.rows: dict[Key, int] = {}
        self.layers: dict[Rank, Layer] = {}
        self.stated_owners: set[tuple[Key, str]] = set()
        self.written_at = [0] * HOURS
        """For each hour, the store's version when a fact last touched it."""

    def numbers(self, keys: Iterable[Key]) -> list[int]:
        """Each key's row, which is added if it is new."""
        rows = self.rows
        return [rows.setdefault(key, len(rows)) for key in keys]

    def holds(self, key: Key, hour: int | None = None, only_firm: bool = False) -> bool:
        """The row has a fact of some rank, in an hour or at all."""
        row = self.rows.get(key, len(self.rows))
        for rank, layer in self.layers.items():
            hours = slice(hour, hour + 1) if rank.step and hour is not None else slice(None)
            counts = not (only_firm and rank.is_preliminary)
            if counts and layer.read()[1][hours, :, row : row + 1].any():
                return True
        return False

    def keys_in_use(self, *, outside: Bounds | None = None) -> list[Key]:
        """The rows that hold a fact which has not been withdrawn, or one outside some bounds."""
        used = np.zeros(len(self.rows), dtype=bool)
        for layer in self.layers.values():
            values, present = layer.read()
            found = present & _is_outside(values, outside) if outside else present
            used[: found.shape[2]] |= found.any(axis=(0, 1))
        return [key for key, is_used in zip(self.rows, used, strict=True) if is_used]


def _is_outside(values: Exact, bounds: Bounds) -> Mask:
    found = np.zeros(values.shape, dtype=bool)
    for limit, test in zip(bounds, (np.less, np.greater), strict=True):
        if limit is not None:
            found |= values.compared(Exact.of_integers([limit]), test)
    return found


class FactStore:
    def __init__(self) -> None:
        self.tables: dict[str, Table] = {}
        self.estimates: dict[str, Table] = {}
        """Apart from the facts, so that no rule or warning takes an estimate for one."""
        self.curves = Curves()
        self.version = 0

    @property
    def nbytes(self) -> int:
        return sum(
            _BYTES_PER_ROW * len(table.rows) + sum(each.nbytes for each in table.layers.values())
            for table in (*self.tables.values(), *self.estimates.values())
        )

    def fork(self, names: Iterable[str]) -> FactStore:
        """A store in which the named determinants can take more facts."""
        fork = copy(self)
        fork.tables, fork.estimates = dict(self.tables), dict(self.estimates)
        for name in fork.tables.keys() & set(names):
            original = fork.tables[name]
            for layer in original.layers.values():
                layer.read()
            fork.tables[name] = deepcopy(original, {id(original.determinant): original.determinant})
        return fork

    def table(self, determinant: Determinant, rank: Rank) -> Table:
        tables = self.estimates if rank.is_estimate else self.tables
        if determinant.name not in tables:
            tables[determinant.name] = Table(determinant)
        return tables[determinant.name]

    def write(self, table: Table, rank: Rank, rows: Array, times: Array, texts: pa.Array) -> None:
        """Lay facts over what a table holds. Their revisions have been judged already."""
        if table.determinant.unit == Unit.CURVE:
            curves = (text and Curve.of_text(text) for text in texts.to_pylist())
            numbers = [each and str(self.curves.number_of(each)) for each in curves]
            texts = pa.array(numbers, pa.string())
        if rank not in table.layers:
            table.layers[rank] = Layer(rank.step)
        table.layers[rank].write(rows, times, texts)
        self.version += 1
        hours = np.flatnonzero(np.bincount(times)) // rank.step.shape[1]
        for hour in set(hours.tolist()) if rank.step else range(HOURS):
            table.written_at[hour] = self.version

    def apply(self, blocks: Iterable[Block]) -> None:
        """As `write`, for facts that are only tried out or filled in."""
        for block in blocks:
            table = self.table(block.determinant, block.rank)
            rows, texts = np.array(table.numbers(block.keys)), pa.array(block.values, pa.string())
            self.write(table, block.rank, rows, np.array(block.times), texts)
