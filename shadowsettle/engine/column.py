"""A determinant's exact values over hours, intervals and rows, and what is known of each.

Arrays have the axes (hour, interval, row). An axis of length 1 holds for the whole axis, so an
hourly value combines with a five-minute one, and an input that nobody gave costs one cell.

Few of a market's rows have any one kind of fact. So a column may list only the rows that differ
from the rest: see `Extent.listed`. Two columns' arrays fit each other only after `aligned`.

Marks travel with the values. ABSENT cells have no value, and neither has any arithmetic on them.
A sum leaves them out, but keeps the mark that names the missing input.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from shadowsettle.engine import arithmetic, row_sets
from shadowsettle.engine.arithmetic import NOUGHT, UNITY, Targets
from shadowsettle.engine.exact import Array, Exact, Flags, Mask
from shadowsettle.engine.extent import ANY_EXTENT, Extent, finest_of
from shadowsettle.engine.grains import MARKET, Link, Scope
from shadowsettle.engine.groups import NOWHERE, Groups
from shadowsettle.engine.masks import (
    EVERYWHERE,
    NEVER,
    NO_MARKS,
    Marks,
    both,
    either,
    merged,
    moved,
    only_where,
    union,
)
from shadowsettle.engine.row_sets import ALL, RowSet, numbers_of, set_of
from shadowsettle.engine.tracing import traced
from shadowsettle.schemas.amounts import Quality

ABSENT = "<absent>"
ESTIMATED = "<estimated>"
"""With an input's name after it, the estimate is that input's default: an assumption."""
ESTIMATE_OF = ESTIMATED + "<of>"
"""With an input's name after it: an estimate of that input, or a rate per MWh, stood in."""
UNNAMED = "<unnamed>"
"""Missing, and to be named after the determinant being computed. Any other mark is such a name."""

Operand: TypeAlias = "Column | int | Fraction"
Lister = Callable[[Sequence["Column"], Sequence[RowSet]], RowSet]
"""From some operands and the rows that each lists, those that their result must list."""


class Column:
    """It is never changed."""

    __slots__ = ("extent", "is_price", "marks", "values")

    def __init__(
        self,
        values: Exact,
        extent: Extent = ANY_EXTENT,
        marks: Marks = NO_MARKS,
        is_price: bool = False,
    ) -> None:
        self.values = values
        self.extent = extent
        self.marks = marks
        self.is_price = is_price

    def __bool__(self) -> bool:
        raise TypeError("a column has many truth values; use where(), & and |")

    @traced
    def __add__(self, other: Operand) -> Column:
        return pointwise(self, other, np.add)

    __radd__ = __add__

    @traced
    def __sub__(self, other: Operand) -> Column:
        return pointwise(self, other, np.subtract)

    @traced
    def __rsub__(self, other: Operand) -> Column:
        return pointwise(other, self, np.subtract)

    @traced
    def __neg__(self) -> Column:
        return self if self.values is NOUGHT else self.with_values(-self.values)

    @traced
    def __mul__(self, other: Operand) -> Column:
        """A zero volume or factor needs no price. A zero price still needs its volume."""
        return _product(self, as_column(other))

    __rmul__ = __mul__

    @traced
    def __truediv__(self, divisor: int) -> Column:
        if divisor < 1 or self.values.is_wide:
            return self * Fraction(1, divisor)
        values = self.values
        if values is not NOUGHT:
            values = Exact(values.numerators, values.denominator * divisor, values.bound)
        return Column(values, self.extent, self.marks)

    @traced
    def __lt__(self, other: Operand) -> Column:
        return _comparison(self, other, np.less)

    @traced
    def __le__(self, other: Operand) -> Column:
        return _comparison(self, other, np.less_equal)

    @traced
    def __gt__(self, other: Operand) -> Column:
        return _comparison(self, other, np.greater)

    @traced
    def __ge__(self, other: Operand) -> Column:
        return _comparison(self, other, np.greater_equal)

    @traced
    def equals(self, other: Operand) -> Column:
        return _comparison(self, other, np.equal)

    @traced
    def differs(self, other: Operand) -> Column:
        return _comparison(self, other, np.not_equal)

    @traced
    def __and__(self, other: Column) -> Column:
        return _product(self, as_column(other))

    @traced
    def __invert__(self) -> Column:
        return _inverse(self)

    @traced
    def __or__(self, other: Column) -> Column:
        other = as_column(other)
        if type(self.values) is type(other.values) is Flags and not (self.marks or other.marks):
            (left, right), extent = fitted((self, other))
            holds = either(left.values.nonzero(), right.values.nonzero())
            return Column(arithmetic.truths(holds), extent)
        return _inverse(_product(_inverse(self), _inverse(other)))

    @property
    def absent(self) -> Mask:
        return self.marks.get(ABSENT, NEVER)

    @property
    def incomplete(self) -> Mask:
        return union(mask for mark, mask in self.marks.items() if not is_estimate(mark))

    @property
    def estimated(self) -> Mask:
        return union(mask for mark, mask in self.marks.items() if is_estimate(mark))

    @property
    def is_uniform(self) -> bool:
        """All its rows share their cells."""
        return self.values.shape[2] == 1 and all(m.shape[2] == 1 for m in self.marks.values())

    @property
    def has_blank_rest(self) -> bool:
        """It leaves rows unlisted, and those are zero and unmarked."""
        if self.extent.listed == ALL and not self.is_uniform:
            return False
        rest = self.values.rearranged(lambda cells: cells[:, :, -1]).nonzero()
        return not any(map(np.count_nonzero, [rest, *(m[:, :, -1] for m in self.marks.values())]))

    def holds(self) -> Mask:
        """Where it has a value, and that is not zero."""
        nonzero = self.values.nonzero()
        return both(nonzero, ~self.marks[ABSENT]) if ABSENT in self.marks else nonzero

    def known_values(self) -> Exact:
        """The values, with zero in every absent cell."""
        if ABSENT not in self.marks or self.values is NOUGHT:
            return self.values
        return arithmetic.masked(self.values, ~self.marks[ABSENT])

    def with_values(self, values: Exact) -> Column:
        return Column(values, self.extent, self.marks, self.is_price)

    def with_marks(self, marks: Marks) -> Column:
        return Column(self.values, self.extent, marks, self.is_price)

    def marked(self, more: Marks) -> Column:
        return Column(self.values, self.extent, merged(self.marks, more), self.is_price)

    def rearranged(self, move: Callable[[Array], Array], extent: Extent) -> Column:
        """Pick, repeat or reorder the cells, each with its marks."""
        values = self.values if self.values is NOUGHT else self.values.rearranged(move)
        return Column(values, extent, self.marks and moved(self.marks, move), self.is_price)

    def summed(
        self,
        add: Callable[[Array], Array],
        terms: int,
        extent: Extent,
        targets: Targets | None = None,
    ) -> Column:
        """Add up cells, leaving out the absent ones. `add` keeps the dtype, so it ORs the marks."""
        marks = self.marks and moved(without_absence(self.marks), add)
        return Column(arithmetic.summed(self.known_values(), add, terms, targets), extent, marks)

    @traced
    def at(self, link: Link) -> Column:
        """Look this column up for each row that the link starts from: `price.at(SINK)`."""
        extent = self.extent.of(link.source)
        index = extent.numbers(link.source, link)
        nowhere = index == NOWHERE
        if (lost := np.count_nonzero(nowhere)) == len(index):
            return Column(NOUGHT, extent, MISSING.marks)
        found = self.repeated(extent.of(link.target))
        found = found.picked(found.extent.places[index], extent)
        if not lost:
            return found
        nowhere = nowhere.reshape(1, 1, -1)
        return found.with_marks(only_where(found.marks, ~nowhere)).marked(absence(nowhere))

    @traced
    def sum_to(self, way: Scope | Link) -> Column:
        """Add up rows into a coarser scope, or along a link: `amount.sum_to(AO)`."""
        column, (scope, layout, is_whole_day, listed) = self, self.extent
        target = way.target if isinstance(way, Link) else way
        assert layout
        groups = layout.groups(scope, way)
        if not len(groups.order) or (self.values is NOUGHT and not self.marks):
            return Column(NOUGHT, self.extent.of(target))
        if listed != ALL and self.has_blank_rest:
            ends = np.append(layout.index(scope, way)[numbers_of(listed)], NOWHERE)
            groups = Groups(ends, len(layout.rows[target]))
        elif listed != ALL:
            column = self.in_full()
        extent = Extent(target, layout, is_whole_day, groups.listed)
        return column.summed(groups.add, groups.largest, extent, groups.targets_of)

    @traced
    def spread(self, extent: Extent) -> Column:
        """Repeat each value for the rows of a finer scope that lie within its row."""
        return self.repeated(extent)

    def repeated(self, extent: Extent) -> Column:
        """As `spread`, within another operation."""
        if self.extent.scope is extent.scope:
            if self.extent == extent:
                return self
            extent = extent.listing(self.extent.listed)
        elif self.extent.listed != ALL or extent.listed != ALL:
            extent = extent.listing(self._listed_in(extent))
        column = self.fitted(extent)
        return Column(column.values, extent, column.marks, column.is_price)

    def in_full(self) -> Column:
        """A new column, in which no row is left unlisted."""
        extent = self.extent.listing(ALL)
        column = self.fitted(extent)
        return Column(column.values, extent, column.marks, column.is_price)

    def fitted(self, extent: Extent) -> Column:
        """With arrays that fit an extent of this scope or a finer one. Its own may be kept."""
        own = self.extent
        if own.scope is MARKET or (own.scope is extent.scope and own.listed == extent.listed):
            return self
        if self.is_uniform:
            return self
        index = own.places
        if own.scope is not extent.scope:
            index = index[extent.numbers(extent.scope, own.scope)]
        if extent.listed != ALL:
            index = np.append(index[numbers_of(extent.listed)], own.width - 1)
        return self.picked(index, extent)

    def _listed_in(self, extent: Extent) -> RowSet:
        """The rows of this scope, or a finer one, that may differ from the rest."""
        own = self.extent
        if self.is_uniform:
            return 0
        if own.listed == ALL or own.scope is extent.scope:
            return own.listed
        return set_of((own.places < own.width - 1)[extent.numbers(extent.scope, own.scope)])

    def picked(self, index: Array, extent: Extent) -> Column:
        return self.rearranged(
            lambda cells: cells if cells.shape[2] == 1 else cells.take(index, axis=2), extent
        )


@lru_cache(typed=True)
def constant(number: int | Fraction) -> Column:
    if not isinstance(number, int | Fraction):
        raise TypeError(f"{number!r} is not exact; use an int or a Fraction")
    if number in (0, 1):
        return Column(UNITY if number else NOUGHT)
    values = Exact.of_integers([number.numerator], number.denominator)
    return Column(values.rearranged(lambda cells: cells.reshape(1, 1, 1)))


def as_column(operand: Operand) -> Column:
    return operand if isinstance(operand, Column) else constant(operand)


def flags(mask: Mask, extent: Extent, marks: Marks = NO_MARKS) -> Column:
    return Column(Flags(mask), extent, marks)


def absence(mask: Mask) -> Marks:
    return {ABSENT: mask, UNNAMED: mask}


def without_absence(marks: Marks) -> Marks:
    """The names of what is missing stay."""
    return {mark: mask for mark, mask in marks.items() if mark != ABSENT}


ZERO = constant(0)
MISSING = ZERO.with_marks(absence(EVERYWHERE))
ASSUMED = ZERO.with_marks({ESTIMATED + UNNAMED: EVERYWHERE})
"""Zero, for want of the determinant being computed."""


def _any_listed(_: Sequence[Column], listed: Sequence[RowSet]) -> RowSet:
    rows = 0
    for each in listed:
        rows |= each
    return rows


def fitted(
    columns: Sequence[Column], lister: Lister = _any_listed
) -> tuple[Sequence[Column], Extent]:
    """As `aligned`, for those who read only the values and the marks."""
    extent = ANY_EXTENT
    for column in columns:
        if extent is ANY_EXTENT:
            extent = column.extent
        elif column.extent is not ANY_EXTENT and column.extent != extent:
            break
    else:
        return columns, extent
    extent = finest_of([column.extent for column in columns])
    if extent.row_count >= row_sets.FEWEST_ROWS:
        extent = extent.listing(lister(columns, [each._listed_in(extent) for each in columns]))
    return [column.fitted(extent) for column in columns], extent


def aligned(*operands: Operand) -> tuple[list[Column], Extent]:
    """Bring operands to the finest of their scopes, or to the scope that joins them."""
    columns, extent = fitted(list(map(as_column, operands)))
    return [Column(each.values, extent, each.marks, each.is_price) for each in columns], extent


def pointwise(first: Operand, second: Operand, combine: np.ufunc) -> Column:
    (left, right), extent = fitted((as_column(first), as_column(second)))
    marks = merged(left.marks, right.marks)
    return Column(arithmetic.combined(left.values, right.values, combine), extent, marks)


def is_estimate(mark: str) -> bool:
    return mark.startswith(ESTIMATED)


def is_name(mark: str) -> bool:
    """It stands for an input that is missing."""
    return mark != ABSENT and not is_estimate(mark)


class Grade(NamedTuple):
    quality: Quality
    missing: tuple[str, ...]
    assumed: tuple[str, ...]
    estimates: tuple[str, ...] = ()

    @property
    def marks(self) -> frozenset[str]:
        named = [ESTIMATED + name for name in self.assumed]
        named += [ESTIMATE_OF + name for name in self.estimates]
        unnamed = [ESTIMATED] * (self.quality == "estimated" and not named)
        return frozenset([*self.missing, *named, *unnamed])


def graded(marks: Iterable[str]) -> Grade:
    """The quality that some marks amount to, and the inputs that they name."""
    return _graded(frozenset(marks))


@lru_cache(maxsize=1024)
def _graded(marks: frozenset[str]) -> Grade:
    named = sorted(marks - {ABSENT, UNNAMED})
    missing = tuple(filter(is_name, named))
    estimates = [mark for mark in named if mark.startswith(ESTIMATE_OF)]
    assumed = (m.removeprefix(ESTIMATED) for m in named if is_estimate(m) and m not in estimates)
    quality: Quality = "incomplete" if missing else "estimated" if named else "complete"
    inputs = tuple(mark.removeprefix(ESTIMATE_OF) for mark in estimates)
    return Grade(quality, missing, tuple(filter(None, assumed)), inputs)


def _comparison(first: Column, second: Operand, test: Callable[[Array, Array], Mask]) -> Column:
    (left, right), extent = fitted((first, as_column(second)))
    holds = arithmetic.compared(left.values, right.values, test)
    return Column(arithmetic.truths(holds), extent, merged(left.marks, right.marks))


def _inverse(flag: Column) -> Column:
    return Column(arithmetic.combined(UNITY, flag.values, np.subtract), flag.extent, flag.marks)


def _product(first: Column, second: Column) -> Column:
    (left, right), extent = fitted((first, second), _listed_by_product)
    marks = NO_MARKS
    if left.marks or right.marks:
        marks = merged(_still_needed(left, right), _still_needed(right, left))
    return Column(arithmetic.product(left.values, right.values), extent, marks)


def _listed_by_product(columns: Sequence[Column], listed: Sequence[RowSet]) -> RowSet:
    """Where one side is a blank volume or factor, the other does not matter."""
    rows = listed[0] | listed[1]
    for own, other, own_rows in zip(columns, reversed(columns), listed, strict=True):
        if rows & own_rows != rows and not (own.is_price and other.marks) and own.has_blank_rest:
            rows &= own_rows
    return rows


def _still_needed(column: Column, factor: Column) -> Marks:
    if not column.marks or factor.is_price:
        return column.marks
    if not factor.marks:
        return only_where(column.marks, factor.values.nonzero())
    marks = only_where(column.marks, either(factor.values.nonzero(), factor.incomplete))
    estimates = {mark: mask for mark, mask in column.marks.items() if is_estimate(mark)}
    if estimates and any(map(is_estimate, factor.marks)):
        # Two estimated zeros must not vouch for each other.
        unvouched = both(factor.estimated, ~column.values.nonzero())
        return merged(marks, only_where(estimates, unvouched))
    return marks
