"""Turns the values that a determinant looks up in the book into a column."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm

import numpy as np

from shadowsettle.engine.column import MISSING, Column, Extent, absence, flags, merged, pruned
from shadowsettle.engine.curves import Curve
from shadowsettle.engine.determinants import Term
from shadowsettle.engine.exact import Exact, Mask
from shadowsettle.engine.grains import Figure


def column_of(terms: Sequence[Term], extent: Extent) -> Column:
    """`terms` holds one for each row."""
    if terms and all(each is None for each in terms):
        return MISSING
    if all(isinstance(each, bool | list) for each in terms):
        cells = np.array(terms, dtype=bool)
        return flags(cells.T[:, None, :] if cells.ndim > 1 else cells.reshape(1, 1, -1), extent)

    def mask(cells: list[bool]) -> Mask:
        return np.array(cells, dtype=bool).reshape(1, 1, -1)

    assert extent.layout
    curves = extent.layout.curves
    figures = [_figure(curves.number_of(t) if isinstance(t, Curve) else t) for t in terms]
    names = {mark for each in figures for mark in each.marks}
    marks = {name: mask([name in each.marks for each in figures]) for name in names}
    denominator = lcm(*(each.value.denominator for each in figures))
    values = Exact.of_integers([int(each.value * denominator) for each in figures], denominator)
    absent = pruned(absence(mask([each is None for each in terms])))
    return Column(
        values.rearranged(lambda cells: cells.reshape(1, 1, -1)), extent, merged(marks, absent)
    )


def _figure(term: Term) -> Figure:
    if isinstance(term, Figure):
        return term
    return Figure(Fraction(term)) if isinstance(term, int | Fraction) else Figure()
