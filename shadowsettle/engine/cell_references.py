"""Single cells of a column: their values, and the cells that an operation across time reads."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from shadowsettle.engine.column import Column
from shadowsettle.engine.exact import Array
from shadowsettle.engine.grains import MARKET, Scope, Step
from shadowsettle.engine.layout import Layout
from shadowsettle.schemas.market_time import HOURS, INTERVALS

_PER_QUARTER = 3


class CellRef(NamedTuple):
    """A row at a time. Hours and intervals count from 0, and None stands for all of them."""

    layout: Layout
    scope: Scope
    row: int
    hour: int | None = None
    interval: int | None = None

    @property
    def moment(self) -> int:
        """Its first interval, counted from midnight."""
        return (self.hour or 0) * INTERVALS + (self.interval or 0)

    def at(self, moment: int, step: Step = Step.INTERVAL) -> "CellRef":
        hour, interval = divmod(moment, INTERVALS)
        within_hour = interval if step == Step.INTERVAL else None
        return CellRef(self.layout, self.scope, self.row, hour if step else None, within_hour)

    def within(self, scope: Scope) -> "CellRef":
        if scope is self.scope:
            return self
        row = 0 if scope is MARKET else int(self.layout.index(self.scope, scope)[self.row])
        return self._replace(scope=scope, row=row)

    def value(self, column: Column) -> Fraction | None:
        if self._cell(column.absent, column):
            return None
        return column.values.fraction(self._index(column.values.numerators, column))

    def marks(self, column: Column) -> set[str]:
        return {mark for mark, mask in column.marks.items() if self._cell(mask, column)}

    def _cell(self, mask: Array, column: Column) -> bool:
        return bool(mask[self._index(mask, column)])

    def _index(self, cells: Array, column: Column) -> tuple[int, ...]:
        hours, intervals, rows = cells.shape
        return (
            (self.hour or 0) if hours > 1 else 0,
            (self.interval or 0) if intervals > 1 else 0,
            self.within(column.extent.scope).row if rows > 1 else 0,
        )


def _hour(ref: CellRef, *_: Any) -> range:
    start = ref.moment - ref.moment % INTERVALS
    return range(start, start + INTERVALS)


def _hours(ref: CellRef, *_: Any) -> range:
    return range(0, HOURS * INTERVALS, INTERVALS)


def _so_far(ref: CellRef, *_: Any) -> range:
    return range(_hour(ref).stop)


def _quarter(ref: CellRef, *_: Any) -> range:
    start = ref.moment - ref.moment % _PER_QUARTER
    return range(start, start + _PER_QUARTER)


def _stretch(ref: CellRef, member: Column, among: range) -> range:
    label, start = ref.value(member), ref.moment - ref.moment % among.step
    stop = start
    while label and start - among.step in among and ref.at(start - 1).value(member) == label:
        start -= among.step
    while label and stop in among and ref.at(stop).value(member) == label:
        stop += among.step
    return range(start, stop, among.step)


def _last(ref: CellRef, column: Column, count: Column, *_: Any) -> range:
    many = min(max(int(ref.value(count) or 1), 1), INTERVALS)
    return range(max(ref.moment + 1 - many, 0), ref.moment + 1)


def _nearest(ref: CellRef, column: Column) -> list[int]:
    present = [each for each in _hour(ref) if ref.at(each).value(column) is not None]
    least = min((abs(each - ref.moment) for each in present), default=0)
    return [each for each in present if abs(each - ref.moment) == least] or [ref.moment]


class Reach(NamedTuple):
    moments: Callable[..., Sequence[int]]
    """From a cell of the result and the operands, when the first operand is read."""
    step: Step | None = None
    """The result's, if it is not the operands' finest."""


SUMS = {
    "sum_of_intervals": Reach(_hour, Step.HOUR),
    "mean_of_intervals": Reach(_hour, Step.HOUR),
    "sum_of_quarter": Reach(_quarter),
    "sum_of_hours": Reach(_hours, Step.DAY),
    "sum_of_period": Reach(lambda ref, _, member: _stretch(ref, member, _hours(ref))),
    "sum_of_event": Reach(lambda ref, _, member: _stretch(ref, member, _hour(ref))),
}
SHIFTS = {
    "first_hour": Reach(lambda ref, *_: [0], Step.DAY),
    "last_interval": Reach(lambda ref, *_: [HOURS * INTERVALS - 1], Step.DAY),
    "next_hour": Reach(lambda ref, *_: [ref.moment + INTERVALS], Step.HOUR),
    "previous_interval": Reach(lambda ref, *_: [ref.moment - 1], Step.INTERVAL),
}
"""Past the day's boundary, they read their second operand."""
REACHES = {
    **SUMS,
    **SHIFTS,
    "hours_since": Reach(lambda ref, *_: range(_hour(ref).start), Step.HOUR),
    "holds_later": Reach(lambda ref, *_: _hours(ref)[ref.hour or 0 :], Step.HOUR),
    "has_held": Reach(_so_far, Step.HOUR),
    "least_so_far": Reach(_so_far, Step.HOUR),
    "to_cents_with_carry": Reach(_so_far, Step.HOUR),
    "least_of_intervals": Reach(_hour, Step.HOUR),
    "mean_of_last": Reach(_last, Step.INTERVAL),
    "ramped": Reach(lambda ref, *_: [ref.moment - 1, ref.moment], Step.INTERVAL),
    "ends_stretch": Reach(lambda ref, *_: [ref.moment, ref.moment + 1], Step.INTERVAL),
    "filled_from_nearest": Reach(_nearest),
}
