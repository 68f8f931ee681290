"""A day's sums, as they travel to other days."""

from collections.abc import Iterable, Mapping
from fractions import Fraction

import numpy as np

from shadowsettle.engine.column import ABSENT, Column, graded, is_estimate
from shadowsettle.engine.determinants import Determinant
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.grains import Key
from shadowsettle.schemas.cross_day import Sum, SumTable

# A year of hourly ratios would otherwise add up to a fraction of a hundred thousand digits.
_LARGEST_DENOMINATOR = 10**30


def sums_of(evaluation: Evaluation, determinants: Iterable[Determinant]) -> SumTable:
    tables = {
        each.name: _cells(
            evaluation.column(each), evaluation.layout.rows[each.per.scope], each.at_boundary
        )
        for each in determinants
    }
    return {name: table for name, table in tables.items() if table}


def _cells(column: Column, rows: Mapping[Key, int], at_boundary: bool) -> list[Sum]:
    shape = (1, 1, len(rows))
    values = column.values.rearranged(lambda cells: np.broadcast_to(cells, shape))
    marks = {mark: np.broadcast_to(mask, shape)[0, 0] for mark, mask in column.marks.items()}
    cells = []
    for key, row in sorted(rows.items()):
        value = values.fraction((0, 0, row))
        if value.denominator > _LARGEST_DENOMINATOR:
            value = Fraction(round(value * _LARGEST_DENOMINATOR), _LARGEST_DENOMINATOR)
        own = {mark for mark, mask in marks.items() if mask[row]}
        if (ABSENT not in own) if at_boundary else (value or own):
            _, missing, assumed, estimates = graded(own)
            cells.append(
                Sum(
                    of=[*key],
                    value=str(value),
                    estimated=any(map(is_estimate, own)),
                    missing=[*missing],
                    assumed=[*assumed],
                    estimates=[*estimates],
                )
            )
    return cells
