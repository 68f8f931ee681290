"""Who holds what share of each asset on each day, and where the shares do not add up to one."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from shadowsettle.ledger.registry import Registry
from shadowsettle.schemas.market_time import FIRST_DAY, LAST_DAY, shifted
from shadowsettle.schemas.registrations import Share
from shadowsettle.schemas.shares import share_text

_ROUNDING = Fraction(1, 100)


class Holding(NamedTuple):
    """A stretch of days over which an asset's shares stay the same."""

    node: str
    first: str
    last: str
    shares: dict[str, Fraction]
    """By joint owner, in the order of their names. None of them is zero."""

    @property
    def total(self) -> Fraction:
        return sum(self.shares.values(), Fraction())

    @property
    def fault(self) -> str:
        """What to tell the user if the shares do not add up to one. It names no owner."""
        if not self.shares:
            advice = "where one owner holds it all, give that owner a share of 1"
        elif abs(self.total - 1) <= _ROUNDING:
            advice = "a share that has no exact decimal can be given as a fraction, such as 1/3"
        elif self.total > 1:
            advice = "to end an owner's share, give it as 0 from that day"
        else:
            advice = "give every joint owner's share, also of those outside your book"
        total = share_text(self.total)
        return f"the shares of {self.node} add up to {total}, not 100%, {self._when}; {advice}"

    @property
    def _when(self) -> str:
        if self.first == self.last:
            return f"on {self.first}"
        if self.first == FIRST_DAY:
            return "on every day" if self.last == LAST_DAY else f"up to {self.last}"
        return f"from {self.first} " + ("on" if self.last == LAST_DAY else f"to {self.last}")


class Holdings:
    def __init__(self, registry: Registry) -> None:
        given: dict[str, list[Share]] = {}
        for each in registry.all_of(Share):
            given.setdefault(each.node, []).append(each)
        self.of_node = {node: list(_stretches(registry, given[node])) for node in sorted(given)}
        """Each asset's holdings, which cover every day."""

    def on(self, node: str, day: str) -> Holding:
        holdings = self.of_node[node]
        return holdings[bisect_right(holdings, day, key=lambda each: each.first) - 1]

    def nodes_of(self, owner: str) -> list[str]:
        return [n for n, some in self.of_node.items() if any(owner in e.shares for e in some)]

    @property
    def owners(self) -> set[str]:
        return {name for some in self.of_node.values() for each in some for name in each.shares}


def _stretches(registry: Registry, given: Sequence[Share]) -> Iterator[Holding]:
    ends = {each.last_day for each in given if each.last_day and each.last_day < LAST_DAY}
    changes = {*(each.first_day for each in given), *(shifted(day, 1) for day in ends)}
    by_owner = sorted({each.joint_owner: each for each in given}.items())

    def shares_on(day: str) -> dict[str, Fraction]:
        standing = ((owner, registry.standing(like, day)) for owner, like in by_owner)
        return {
            owner: Fraction(each.share)
            for owner, each in standing
            if isinstance(each, Share) and Fraction(each.share)
        }

    holding = Holding(given[0].node, FIRST_DAY, LAST_DAY, shares_on(FIRST_DAY))
    for day in sorted(changes):
        if (shares := shares_on(day)) != holding.shares:
            yield holding._replace(last=shifted(day, -1))
            holding = holding._replace(first=day, shares=shares)
    yield holding
