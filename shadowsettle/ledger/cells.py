"""Reads amounts, with their quality, out of the engine's columns."""

from decimal import Decimal
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from shadowsettle.engine.column import ABSENT, Column, Grade, graded
from shadowsettle.engine.exact import Array, Mask
from shadowsettle.engine.masks import union
from shadowsettle.engine.operations import CENT_PLACES
from shadowsettle.schemas.amounts import Quality
from shadowsettle.schemas.numbers import scaled
from shadowsettle.schemas.provisional_records import Names


class Cell(NamedTuple):
    amount: Decimal
    quality: Quality
    missing: Names
    assumed: Names = ()
    estimates: Names = ()


BLANK = Cell(scaled(0, CENT_PLACES), "complete", ())
COMPLETE = Grade("complete", (), ())


class Cells:
    """An hourly or daily column, as arrays of (hour, row)."""

    def __init__(self, column: Column, hours: int, places: int) -> None:
        def flat(cells: Array) -> Array:
            return np.broadcast_to(cells[:, 0, :], (hours, column.extent.row_count))

        self._places = places
        self.counts = flat(column.values.counted(places))
        self._marks = {
            mark: flat(mask) for mark, mask in sorted(column.marks.items()) if mark != ABSENT
        }
        self.not_blank: Mask = (self.counts != 0) | flat(union(column.marks.values()))

    def at(self, hour: int, row: int) -> Cell:
        marks = [mark for mark, mask in self._marks.items() if mask[hour, row]]
        return Cell(scaled(int(self.counts[hour, row]), self._places), *graded(marks))

    def grades(self, numbers: dict[Grade, int], at: Any = ...) -> Array:
        """The number of each cell's grade, or of some cells'. New grades are added to `numbers`."""
        masks = [mask[at] for mask in self._marks.values()]
        found = np.full(self.counts[at].shape, numbers[COMPLETE], np.int32)
        if masks and (is_marked := np.logical_or.reduce(masks)).any():
            marked = np.stack([mask[is_marked] for mask in masks], axis=1)
            patterns = np.packbits(marked, axis=1)
            _, firsts, kinds = np.unique(
                patterns.view(f"V{patterns.shape[1]}").ravel(),
                return_index=True,
                return_inverse=True,
            )
            grades = (graded(compress(self._marks, marked[first])) for first in firsts)
            found[is_marked] = np.array([numbers.setdefault(g, len(numbers)) for g in grades])[
                kinds
            ]
        return found
