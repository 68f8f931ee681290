"""Splits a day's amount among joint owners, to the cent."""

from collections.abc import Mapping
from datetime import date
from fractions import Fraction

_FIRST_TURN = date(2000, 1, 1)


def split(cents: int, shares: Mapping[str, Fraction], day: str) -> dict[str, int]:
    """The shares must add up to one. No part is a whole cent away from the exact one.

    Each part is rounded toward zero. The cents that are left go, one each, to the owners whose
    parts were rounded. They take turns by name, and each day the next of them comes first.
    """
    exact = {owner: abs(cents) * shares[owner] for owner in sorted(shares)}
    parts = {owner: int(each) for owner, each in exact.items()}
    cut = [owner for owner in parts if parts[owner] != exact[owner]]
    first = (date.fromisoformat(day) - _FIRST_TURN).days
    for turn in range(first, first + abs(cents) - sum(parts.values())):
        parts[cut[turn % len(cut)]] += 1
    return {owner: each if cents > 0 else -each for owner, each in parts.items()}
