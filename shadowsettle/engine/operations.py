"""The functions of cells that rules are written with."""

from collections.abc import Sequence

import numpy as np

from shadowsettle.engine import arithmetic
from shadowsettle.engine.arithmetic import NOUGHT, UNITY, truths
from shadowsettle.engine.column import (
    ABSENT,
    ESTIMATE_OF,
    ESTIMATED,
    MISSING,
    ZERO,
    Column,
    Operand,
    aligned,
    as_column,
    fitted,
    is_name,
    pointwise,
    without_absence,
)
from shadowsettle.engine.extent import finest_of
from shadowsettle.engine.masks import EVERYWHERE, both, either, merged, only_where, pruned
from shadowsettle.engine.row_sets import ALL, RowSet
from shadowsettle.engine.tracing import traced

CENT_PLACES = 2


@traced
def minimum(first: Operand, second: Operand) -> Column:
    return pointwise(first, second, np.minimum)


@traced
def maximum(first: Operand, second: Operand) -> Column:
    return pointwise(first, second, np.maximum)


@traced
def absolute(column: Column) -> Column:
    return maximum(column, -column)


@traced
def is_one_of(column: Column, *codes: int) -> Column:
    return sum((column.equals(code) for code in codes), ZERO)


@traced
def where(condition: Column, then: Operand, otherwise: Operand = 0) -> Column:
    """The guide's IF. What the branch not taken lacks does not count."""
    return _where(as_column(condition), as_column(then), as_column(otherwise))


@traced
def first_of(*choices: Operand) -> Column:
    """In each cell, the first of the choices that has a value."""
    result, *others = columns = list(map(as_column, choices))
    for other in others:
        if (absent := result.marks.get(ABSENT)) is None:
            break
        if absent is EVERYWHERE:
            result = other
        else:
            result = _where(Column(truths(absent), result.extent), other, result)
    result = result.repeated(finest_of([each.extent for each in columns]))
    return Column(result.values, result.extent, result.marks) if others else result


def _where(test: Column, yes: Column, no: Column) -> Column:
    # A branch that is never taken gives only its scope.
    if test.values is NOUGHT:
        yes = Column(NOUGHT, yes.extent)
    elif test.values is UNITY and not test.marks:
        no = Column(NOUGHT, no.extent)
    (test, yes, no), extent = fitted((test, yes, no), _listed_by_choice)
    holds = test.holds()
    count = np.count_nonzero(holds)
    if not count or count == holds.size:
        taken = yes if count else no
        return Column(taken.values, extent, merged(test.marks, taken.marks))
    marks = merged(test.marks, only_where(yes.marks, holds))
    if no.marks:
        marks = merged(marks, only_where(no.marks, ~holds))
    return Column(arithmetic.chosen(holds, yes.values, no.values), extent, marks)


def _listed_by_choice(columns: Sequence[Column], listed: Sequence[RowSet]) -> RowSet:
    """A branch does not matter in the rows that never take it."""
    (test, yes, no), (tested, if_yes, if_no) = columns, listed
    rows = tested | if_yes | if_no
    if tested not in (ALL, rows):
        rest = test.holds()[:, :, -1]
        count = np.count_nonzero(rest)
        rows = tested | if_no if not count else tested | if_yes if count == rest.size else rows
    narrower = rows & (if_yes | if_no)
    is_blank = narrower != rows and not test.marks and yes.has_blank_rest and no.has_blank_rest
    return narrower if is_blank else rows


@traced
def divide(dividend: Operand, divisor: Column, *, if_zero: Operand) -> Column:
    """A quotient. Every division must state its result for a zero divisor."""
    dividend, needed = as_column(dividend), EVERYWHERE
    if dividend.extent.scope is divisor.extent.scope:
        # Every distinct divisor can force the column out of int64, so use only those that matter.
        (dividend, divisor), _ = aligned(dividend, divisor)
        needed = dividend.values.nonzero()
    extent, nonzero, incomplete = divisor.extent, divisor.values.nonzero(), divisor.incomplete
    divides = truths(both(nonzero, needed))
    safe = _where(Column(divides, extent), Column(divisor.values, extent), as_column(1))
    marks = merged(divisor.marks, pruned({ABSENT: both(~nonzero, incomplete)}))
    quotient = Column(arithmetic.reciprocal(safe.values), extent, marks) * dividend
    truly_zero = ~either(nonzero, incomplete)
    is_zero = Column(truths(truly_zero), extent, only_where(divisor.marks, truly_zero))
    return _where(is_zero, as_column(if_zero), quotient)


@traced
def total(*terms: Column) -> Column:
    """Add amounts, leaving out those that have no value. `+` would have no value either."""
    result, *others = map(_or_zero, terms)
    for other in others:
        result = pointwise(result, other, np.add)
    return result


def _or_zero(column: Column) -> Column:
    return Column(
        column.known_values(), column.extent, column.marks and without_absence(column.marks)
    )


@traced
def whole(column: Column) -> Column:
    """Refuse a sum that left terms out, where a part of it would mislead the next formula."""
    return column.marked(pruned({ABSENT: column.incomplete})) if column.marks else column


@traced
def whole_unless(is_excused: Column, column: Column) -> Column:
    """Where a term was left out, what is missing is this figure itself."""
    return where(is_excused, column, first_of(whole(column), MISSING))


@traced
def lacking(name: str) -> Column:
    """No value, for want of the named input."""
    return ZERO.with_marks({ABSENT: EVERYWHERE, name: EVERYWHERE})


@traced
def assumed_zero(name: str) -> Column:
    """Zero, for want of the named input."""
    return ZERO.with_marks({ESTIMATED + name: EVERYWHERE})


@traced
def held_at(column: Column, stand_in: Column) -> Column:
    """Put `stand_in` where the column has no value, and go on naming what is missing."""
    (named, filled), _ = aligned(_or_zero(column), first_of(column, stand_in))
    return filled.marked(named.marks)


@traced
def assuming(column: Column, stand_in: Operand) -> Column:
    """Put `stand_in` where the column has no value, and name what is missing as an assumption."""
    (own, filled), _ = aligned(column, first_of(column, stand_in, column))
    names = {ESTIMATED + mark: mask for mark, mask in own.marks.items() if is_name(mark)}
    return filled.marked(only_where(names, both(own.absent, ~filled.absent)))


@traced
def is_present(column: Column) -> Column:
    return Column(truths(~column.absent), column.extent)


@traced
def known(condition: Column) -> Column:
    """Where a condition is known to hold. What it lacks, or estimates, marks nothing."""
    return Column(truths(condition.holds()), condition.extent)


@traced
def estimated(column: Column) -> Column:
    """Mark values as a documented fallback."""
    return (
        column
        if column.absent is EVERYWHERE
        else column.marked(pruned({ESTIMATED: ~column.absent}))
    )


@traced
def estimate_of(name: str, column: Column) -> Column:
    """Mark values as resting on an estimate of the named input."""
    return column.marked(pruned({ESTIMATE_OF + name: ~column.absent}))


@traced
def to_cents(column: Column) -> Column:
    """Round half away from zero."""
    return (
        column
        if column.values is NOUGHT
        else column.with_values(column.values.rounded(CENT_PLACES))
    )
