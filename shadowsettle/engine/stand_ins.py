"""Fills a column's absent cells from elsewhere, and costs nothing where there is no elsewhere."""

from dataclasses import replace

from shadowsettle.engine.column import ESTIMATE_OF, MISSING, Column, aligned, flags, is_name
from shadowsettle.engine.determinants import Determinant
from shadowsettle.engine.given import Given, overlaid
from shadowsettle.engine.grains import Link
from shadowsettle.engine.masks import NEVER, both, union
from shadowsettle.engine.operations import (
    divide,
    estimate_of,
    first_of,
    is_present,
    known,
    to_cents,
    where,
    whole,
)
from shadowsettle.engine.tracing import traced


def or_else(column: Column, stand_in: Column) -> Column:
    """Where neither has a value, what is missing is the column's own input."""
    return column if stand_in.absent.all() else first_of(column, stand_in, column)


def at_rate(name: str, rate: Column, volume: Column) -> Column:
    """An estimate at the named rate. Without the rate there is none, even of no volume."""
    return _only_with(rate, estimate_of(name, rate * volume))


@traced
def _only_with(needed: Column, column: Column) -> Column:
    return where(is_present(needed), column, MISSING)


def before_estimate(name: str, column: Column, estimate: Column) -> Column:
    """A rule's own fallback comes before an estimate of the named input, and is marked as one."""
    if estimate.absent.all():
        return column
    return where(is_present(estimate), first_of(estimate_of(name, column), estimate), column)


def real_first(column: Column, other: Column) -> Column:
    """As `first_of`, but a value that rests on an estimate gives way to one that does not."""
    first, second = (
        flags(
            union(m for mark, m in each.marks.items() if mark.startswith(ESTIMATE_OF)), each.extent
        )
        for each in (column, other)
    )
    if not first.values.nonzero().any():
        return first_of(column, other)
    return where(known(first & ~second & is_present(other)), other, first_of(column, other))


def completed(column: Column, estimate: Column) -> Column:
    """Put an estimate wherever the column lacks an input that the estimate does not lack too."""
    if estimate.absent.all():
        return column
    (column, estimate), extent = aligned(column, estimate)
    lacks = union(
        both(mask, ~estimate.marks.get(mark, NEVER))
        for mark, mask in column.marks.items()
        if is_name(mark)
    )
    return where(flags(both(lacks, ~estimate.absent), extent), estimate, column)


def or_weighted_mean(price: Column, weight: Column, member: Link) -> Column:
    """A row with no price takes its members' mean, to the cent. Each that has weight must have one.

    `weight` has a row for each pair of a whole and a member, and `member` leads to the member.
    """
    if not weight.values.nonzero().any():
        return price
    scope = member.target
    price = price.spread(weight.extent.of(scope))
    weight = where(flags(price.absent, price.extent), weight)
    if not weight.values.nonzero().any():
        return price
    weighted = whole((weight * price.at(member)).sum_to(scope))
    return or_else(price, to_cents(divide(weighted, whole(weight.sum_to(scope)), if_zero=MISSING)))


def facts_at(link: Link, determinant: Determinant, given: Given) -> Column:
    """A determinant's facts at the link's end, as given for a part before they are rolled up."""
    own = replace(given, extent=given.extent.of(link.target))
    return overlaid(determinant, own, MISSING).spread(own.extent).at(link)
