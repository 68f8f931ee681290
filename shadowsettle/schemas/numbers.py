"""Decimal text in and out, with no float and no rounding on the way."""

import re
from collections.abc import Sequence
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal
from fractions import Fraction
from typing import Any

from shadowsettle.schemas.errors import quoted

MAX_DIGITS = 30
"""The most digits that a number may have before its point, and after it."""

EXACT = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN)
"""For sums and differences of amounts. Python's default context rounds at 28 digits."""

_PLAIN = rf"-?+[0-9]{{1,{MAX_DIGITS}}}+(?:\.[0-9]{{1,{MAX_DIGITS}}}+)?+"
PLAIN_PATTERN = rf"-?[0-9]{{1,{MAX_DIGITS}}}(?:\.[0-9]{{1,{MAX_DIGITS}}})?"
"""For Arrow, whose expressions have no possessive repeats."""
is_plain = re.compile(_PLAIN).fullmatch
_are_plain = re.compile(rf"(?:{_PLAIN} )*+").fullmatch
_is_number = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,9})?").fullmatch


def are_plain(values: Sequence[Any]) -> bool:
    """All are text that `is_plain`."""
    try:
        joined = " ".join(values) + " "
    except TypeError:
        return False
    return joined.count(" ") == len(values) and _are_plain(joined) is not None


def plain(value: object) -> str:
    """Rewrite a number such as `-.48` or `1e3` as plain digits, keeping its exact value."""
    text = str(value)
    if not _is_number(text):
        raise ValueError(f"must be a decimal number, not {quoted(value)}")
    number = Decimal(text).normalize(EXACT)
    if abs(number.adjusted()) <= MAX_DIGITS and is_plain(digits := format(number, "f")):
        return digits
    raise ValueError(f"has more than {MAX_DIGITS} digits before or after the point")


def scaled(count: int, places: int) -> Decimal:
    """`count` units of the last of `places` decimal places: 1050 and 2 give 10.50."""
    return Decimal(count).scaleb(-places, EXACT)


def rounded(number: Fraction, places: int) -> Decimal:
    """Half away from zero."""
    count = int(abs(number) * 10**places + Fraction(1, 2))
    return scaled(count if number > 0 else -count, places)
