"""Turns a determinant's estimates into a column. An estimate never adds a row to the day."""

import numpy as np

from shadowsettle.engine.column import MISSING, Column, absence
from shadowsettle.engine.determinants import Determinant
from shadowsettle.engine.exact import Array
from shadowsettle.engine.extent import Extent
from shadowsettle.engine.facts import ESTIMATE, Rank, Table
from shadowsettle.engine.grains import Step
from shadowsettle.engine.operations import estimate_of, first_of
from shadowsettle.engine.row_sets import ALL
from shadowsettle.engine.timeline import Hours, index_of
from shadowsettle.schemas.market_time import INTERVALS

RANKS = (Rank(True, Step.HOUR, ESTIMATE), Rank(True, Step.DAY, ESTIMATE))
"""An estimate is for an hour or for the whole day, and the finer one holds."""


def estimates_in(table: Table, reader: Determinant, extent: Extent, hours: Hours) -> Column:
    """Each value is marked with the name of what it estimates."""
    assert extent.layout
    rows = np.array([table.rows.get(key, -1) for key in extent.layout.rows[extent.scope]], np.intp)
    layers = [_layer(table, rank, rows, extent, hours) for rank in RANKS if rank in table.layers]
    column = first_of(*layers, MISSING)
    if reader.per.step == Step.INTERVAL and reader.unit.adds_up:
        column = column / INTERVALS
    return estimate_of(table.determinant.name, column)


def _layer(table: Table, rank: Rank, rows: Array, extent: Extent, hours: Hours) -> Column:
    values, present = table.layers[rank].read()
    is_held = (rows >= 0) & (rows < present.shape[2])

    def picked(cells: Array) -> Array:
        in_hours = cells[index_of(hours)] if rank.step else cells
        return in_hours.take(np.where(is_held, rows, 0), axis=2)

    marks = absence(~(picked(present) & is_held))
    return Column(values.negatable().rearranged(picked), extent.listing(ALL), marks)
