"""The rule for the last cent."""

from collections.abc import Sequence
from typing import Any

Rational = Any
"""An int, a Fraction or an mpq."""


def nearest(number: Rational) -> int:
    """Half away from zero."""
    size = int((2 * abs(number) + 1) // 2)
    return size if number > 0 else -size


def whole_cents(total: int, parts: Sequence[Rational]) -> list[int]:
    """Round some exact parts, in cents, so that they add up to `total`, their own sum rounded.

    Each is rounded half away from zero. The cents that are then short or over go, one each, to the
    parts that rounding moved furthest the other way, and among equals to the earliest. So no part
    is a whole cent from its exact value, and reversing every sign reverses every result.
    """
    cents = list(map(nearest, parts))
    if short := total - sum(cents):
        step = 1 if short > 0 else -1
        order = sorted(range(len(parts)), key=lambda n: step * (cents[n] - parts[n]))
        for place in order[: abs(short)]:
            cents[place] += step
    if sum(cents) != total:
        raise ValueError(f"the parts do not come to {total} cents")
    return cents
