"""Changes a day's inputs a step at a time, and sees which amounts each step moves."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

import numpy as np

from shadowsettle.engine.curves import Curve
from shadowsettle.engine.determinants import Charge, Determinant
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.facts import FactStore
from shadowsettle.engine.grains import Step
from shadowsettle.engine.operations import CENT_PLACES
from shadowsettle.rules.scopes import AO
from shadowsettle.schemas.market_time import HOURS
from shadowsettle.schemas.numbers import scaled
from shadowsettle.state.fact_history import Slot, block_of


class Cell(NamedTuple):
    ao: str
    charge: str
    hour: int | None
    """None for the day's total."""


Cents = dict[Cell, int]


def dollars(cents: int) -> Decimal:
    return scaled(cents, CENT_PLACES)


class Trial:
    def __init__(
        self,
        evaluation: Evaluation,
        facts: FactStore,
        charges: Sequence[Charge],
        ao: str | None = None,
    ) -> None:
        """It writes to `facts`, which the evaluation follows. It watches one owner, or all."""
        self.facts, self._ao = facts, ao
        self._totals = {each: charge.name for charge in charges for each in charge.totals}
        self._cents: dict[Determinant, Cents] = {each: {} for each in self._totals}
        self.switch_to(evaluation)

    @property
    def cents(self) -> Cents:
        return {cell: cents for some in self._cents.values() for cell, cents in some.items()}

    def switch_to(self, evaluation: Evaluation) -> Cents:
        """Go on with the same facts under another book. Returns what that moved."""
        self.evaluation = evaluation
        evaluation.want(self._totals)
        evaluation.refresh()
        return self._moved(self._totals)

    def give(self, values: Mapping[Slot, str | Curve | None]) -> Cents:
        """Give or withdraw facts. Returns what that moved."""
        day = self.evaluation.layout.book.day
        for _, group in groupby(values, lambda slot: (slot.determinant, slot.rank)):
            slots = list(group)
            self.facts.apply([block_of(day, slots, [values[slot] for slot in slots])])
        changes = self.evaluation.refresh()
        return self._moved(e for e in self._totals if e.name in changes and changes[e.name].any())

    def _moved(self, totals: Iterable[Determinant]) -> Cents:
        moved = {}
        for each in totals:
            before, self._cents[each] = self._cents[each], self._read(each)
            for cell in before.keys() | self._cents[each].keys():
                if cents := self._cents[each].get(cell, 0) - before.get(cell, 0):
                    moved[cell] = cents
        return dict(sorted(moved.items(), key=lambda item: (*item[0][:2], item[0].hour or 0)))

    def _read(self, each: Determinant) -> Cents:
        owners, is_hourly = list(self.evaluation.layout.rows[AO]), each.per.step == Step.HOUR
        counts = self.evaluation.column(each).values.counted(CENT_PLACES)[:, 0, :]
        counts = np.broadcast_to(counts, (HOURS if is_hourly else 1, len(owners)))
        wanted = np.array([self._ao in (None, ao) for (ao,) in owners], dtype=bool)
        return {
            Cell(owners[row][0], self._totals[each], hour + 1 if is_hourly else None): int(
                counts[hour, row]
            )
            for hour, row in np.argwhere((counts != 0) & wanted).tolist()
        }
