"""A determinant's values by row and hour, kept after the evaluation that gave them is gone."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from shadowsettle.engine.column import ESTIMATE_OF, Column, is_estimate
from shadowsettle.engine.determinants import Determinant
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.exact import Mask
from shadowsettle.engine.grains import Key
from shadowsettle.engine.masks import union

Row = Sequence[Fraction | None]
"""By hour, or one value for the day. None where there is no real and whole value."""


class Grid:
    def __init__(self, column: Column, hours: int, rows: Mapping[Key, int]) -> None:
        shape = (hours, 1, len(rows))
        doubts = (
            mask
            for mark, mask in column.marks.items()
            if not is_estimate(mark) or mark.startswith(ESTIMATE_OF)
        )
        self.rows = rows
        self._values = column.values.rearranged(lambda cells: np.broadcast_to(cells, shape))
        self._is_real: Mask = np.broadcast_to(~union(doubts), shape)
        self._read: dict[Key, Row] = {}

    @classmethod
    def of(cls, evaluation: Evaluation, each: Determinant) -> "Grid":
        rows = evaluation.layout.rows[each.per.scope]
        return cls(evaluation.column(each), each.per.step.shape[0], rows)

    def row(self, key: Key) -> Row:
        if key not in self._read:
            row = self.rows.get(key)
            self._read[key] = [
                self._values.fraction((hour, 0, row))
                if row is not None and self._is_real[hour, 0, row]
                else None
                for hour in range(len(self._is_real))
            ]
        return self._read[key]

    def total(self, key: Key) -> Fraction | None:
        """Of the day, if every hour is known."""
        known = [each for each in self.row(key) if each is not None]
        return sum(known, Fraction()) if len(known) == len(self._is_real) else None

    def gaps(self) -> dict[Key, list[int]]:
        """The hours that have no value, for each row that has any."""
        lacking = ~self._is_real[:, 0, :]
        is_short = np.count_nonzero(lacking, axis=0)
        return {
            key: np.flatnonzero(lacking[:, row]).tolist()
            for key, row in self.rows.items()
            if is_short[row]
        }
