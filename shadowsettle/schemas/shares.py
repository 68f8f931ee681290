"""A share of an asset as text: a decimal, a percentage or a fraction. It is always exact."""

import re
from contextlib import suppress
from fractions import Fraction

from shadowsettle.schemas.errors import quoted
from shadowsettle.schemas.numbers import plain, rounded

_FRACTION = re.compile(r"([0-9]{1,40}) ?/ ?(0*[1-9][0-9]{0,39})")
_MIXED_PERCENT = re.compile(r"([0-9]{1,2}) ([0-9]{1,9})/([1-9][0-9]{0,8}) ?%")
_MOST_PLACES = 28


def checked_share(value: object) -> str:
    """In one spelling, so that `0.5`, `50%` and `1/2` repeat one another."""
    text, share = str(value).strip(), None
    if found := _FRACTION.fullmatch(text):
        share = Fraction(int(found[1]), int(found[2]))
    elif found := _MIXED_PERCENT.fullmatch(text):
        share = (int(found[1]) + Fraction(int(found[2]), int(found[3]))) / 100
    else:
        with suppress(ValueError):
            share = Fraction(plain(text.removesuffix("%").rstrip())) / (100 if "%" in text else 1)
    if share is None or not 0 <= share <= 1:
        raise ValueError(f"must be from 0 to 1, written as 0.25, 25% or 1/4, not {quoted(text)}")
    return str(share)


def share_text(share: Fraction) -> str:
    """A percentage if that is exact, and otherwise a fraction."""
    percent = rounded(share * 100, _MOST_PLACES)
    return f"{plain(percent)}%" if percent == share * 100 else str(share)
