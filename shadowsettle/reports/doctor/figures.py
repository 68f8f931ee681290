"""Reads single hours out of a day: amounts, volumes and prices."""

from fractions import Fraction

from shadowsettle.engine.cell_references import CellRef
from shadowsettle.engine.column import Column
from shadowsettle.engine.grains import Key, Step
from shadowsettle.engine.operations import whole
from shadowsettle.engine.time_operations import mean_of_intervals
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.reports.doctor.gaps import HourBits, rows_where
from shadowsettle.rules.catalog import CATALOG


class Figures:
    """Hours are hours ending. A five-minute figure is read as its hour's mean."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.book = snapshot, snapshot.book
        self._columns: dict[str, Column] = {}

    def value(self, name: str, key: Key, hour: int) -> Fraction | None:
        ref = self._ref(name, key, hour)
        return ref.value(self._column(name)) if ref else None

    def marks(self, name: str, key: Key, hour: int) -> set[str]:
        ref = self._ref(name, key, hour)
        return ref.marks(self._column(name)) if ref else set()

    def not_zero(self, name: str) -> dict[Key, HourBits]:
        column, rows = self._column(name), self.snapshot.evaluation.layout.rows
        return rows_where(column.holds(), list(rows[CATALOG.determinants[name].per.scope]))

    def energy(self, node: str, hour: int) -> Fraction | None:
        """The size of an asset's meter, or else of its schedule."""
        metered = self.value("METER_READING", (node,), hour)
        found = (self.value("DA_SCHD", (node,), hour) or None) if metered is None else metered
        return None if found is None else abs(found)

    def energy_price(self, node: str, hour: int) -> Fraction | None:
        prices = (self.value(name, (node,), hour) for name in ("RT_LMP_EN", "DA_LMP_EN"))
        return next((abs(price) for price in prices if price is not None), None)

    def _ref(self, name: str, key: Key, hour: int) -> CellRef | None:
        layout, scope = self.snapshot.evaluation.layout, CATALOG.determinants[name].per.scope
        row = layout.rows[scope].get(key)
        return None if row is None else CellRef(layout, scope, row, hour - 1)

    def _column(self, name: str) -> Column:
        if name not in self._columns:
            each, evaluation = CATALOG.determinants[name], self.snapshot.evaluation
            try:
                column = evaluation.column(each)
            except KeyError:  # Nothing has wanted it yet. To refresh for every name would be slow.
                column = self.snapshot.column(name)
            if each.per.step == Step.INTERVAL:
                column = whole(mean_of_intervals(column)).in_full()
            self._columns[name] = column
        return self._columns[name]
