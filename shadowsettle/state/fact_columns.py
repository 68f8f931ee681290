"""Checked facts as columns, on their way from an event into a day's history."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from shadowsettle.engine.determinants import Determinant
from shadowsettle.engine.exact import Array
from shadowsettle.engine.facts import Block, Rank
from shadowsettle.engine.grains import Key

NONE = -1
"""For no revision, and for the row of an event that has no rows."""
Texts: TypeAlias = "Sequence[str | bytes | None] | pa.Array"
Named = tuple[Key, str]
"""A row's coordinates, and the owner that its fact states beside them or an estimate's basis."""


class Role(IntEnum):
    OWN = 0
    STATEMENT = 1
    SUPERSEDED = 2
    """It came after a higher revision. It is kept so that a conflict with it is still seen."""


class Series(NamedTuple):
    determinant: Determinant
    rank: Rank
    role: Role = Role.OWN


@dataclass(frozen=True, eq=False)
class Slots:
    """What each of some values is a fact of. Frames that repeat their rows share one."""

    series: Sequence[Series]
    keys: Sequence[Named]
    series_numbers: Array
    key_numbers: Array
    times: Array
    rows: Array
    """Of the frame."""
    revisions: Array | None = None
    picks: Array | None = None
    """The place of each fact's value, unless the values are in the order of the facts."""

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def steps_per_hour(self) -> Array:
        steps = [each.rank.step.shape[1] for each in self.series]
        per_fact: Array = np.array(steps, np.int16)[self.series_numbers]
        return per_fact


class FactColumns(NamedTuple):
    """One day's facts of an event."""

    day: str
    slots: Slots
    values: Sequence[Texts]
    """In pieces, one after another."""
    later_hours: int = 0
    later_intervals: int = 0
    """How long after the times of `slots` the facts hold."""


def slots_of(blocks: Iterable[tuple[Block, Role]]) -> tuple[Slots, list[str | None]]:
    series: dict[Series, int] = {}
    keys: dict[Named, int] = {}
    numbers: list[int] = []
    key_numbers: list[int] = []
    times: list[int] = []
    rows: list[int] = []
    revisions: list[int] = []
    values: list[str | None] = []
    for block, role in blocks:
        count, first = len(block.keys), block.first_row
        own = Series(block.determinant, block.rank, role)
        numbers += [series.setdefault(own, len(series))] * count
        named = zip(block.keys, block.owners or [""] * count, strict=True)
        key_numbers += [keys.setdefault(each, len(keys)) for each in named]
        times += block.times
        rows += [NONE] * count if first is None else range(first, first + count)
        revisions += block.revisions or [NONE] * count
        values += block.values
    slots = Slots(
        list(series),
        list(keys),
        np.array(numbers, np.int16),
        np.array(key_numbers, np.int32),
        np.array(times, np.int16),
        np.array(rows, np.int32),
        np.array(revisions, np.int64) if max(revisions, default=NONE) > NONE else None,
    )
    return slots, values
