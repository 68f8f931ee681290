"""Each joint owner's part of its assets' amounts, by asset and charge type."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction

from shadowsettle.audit.refusals import Refused
from shadowsettle.engine.grains import Book
from shadowsettle.reports.allocation.parts import QUALITIES
from shadowsettle.reports.allocation.tables import AllocatedAmount
from shadowsettle.reports.joint_owners.holdings import Holding, Holdings
from shadowsettle.reports.joint_owners.splitting import split
from shadowsettle.reports.sheets import Cell
from shadowsettle.reports.typed_tables import Field, dollars_field
from shadowsettle.rules.registrations import owner_of
from shadowsettle.schemas.numbers import EXACT, scaled
from shadowsettle.schemas.shares import share_text

FIELDS = (
    *map(Field, ("joint_owner", "node", "charge")),
    dollars_field("amount"),
    *map(Field, ("quality", "share")),
)


class Statements:
    def __init__(self, holdings: Holdings, nodes: Iterable[str]) -> None:
        self._holdings, self._nodes = holdings, set(nodes)
        self._cents = Counter[tuple[str, str, str]]()
        self._worst: dict[tuple[str, str, str], int] = defaultdict(int)
        self._days: dict[str, list[str]] = defaultdict(list)
        """Those on which each asset has amounts."""
        self.unshared: list[Holding] = []
        """Where an asset had amounts, and its shares did not add up to one."""

    def add_day(self, book: Book, amounts: Iterable[AllocatedAmount]) -> None:
        """Another asset owner's position at an asset's node is no part of the asset."""
        own: dict[str, dict[str, list[AllocatedAmount]]] = defaultdict(lambda: defaultdict(list))
        for each in amounts:
            is_shared = each.node in self._nodes and each.ao == owner_of(book, each.node)
            if each.node and is_shared and (each.amount or each.quality != "complete"):
                own[each.node][each.charge].append(each)
        for node, by_charge in own.items():
            self._days[node].append(book.day)
            if (holding := self._holdings.on(node, book.day)).total != 1:
                self.unshared += [holding] * (holding not in self.unshared)
                continue
            for charge, parts in by_charge.items():
                cents = sum(int(each.amount.scaleb(2, EXACT)) for each in parts)
                worst = max(QUALITIES.index(each.quality) for each in parts)
                for owner, part in split(cents, holding.shares, book.day).items():
                    self._cents[key := (owner, node, charge)] += part
                    self._worst[key] = max(self._worst[key], worst)

    def rows(self, refused: Refused, only_owner: str | None) -> Iterator[list[Cell]]:
        """A refused input is not named, since it may tell of another owner or asset."""
        shares: dict[tuple[str, str], str] = {}
        for owner, node, charge in sorted(self._worst):
            if only_owner in (None, owner):
                if (owner, node) not in shares:
                    shares[owner, node] = self._share_of(owner, node)
                amount = scaled(self._cents[owner, node, charge], 2)
                quality = refused.net_quality(QUALITIES[self._worst[owner, node, charge]])
                yield [owner, node, charge, amount, quality, shares[owner, node]]

    def _share_of(self, owner: str, node: str) -> str:
        """As in `60%; 1/3 from 2026-10-15`."""
        first, last, changes = self._days[node][0], self._days[node][-1], dict[str, Fraction]()
        for each in self._holdings.of_node[node]:
            share = each.shares.get(owner, Fraction())
            if first <= each.last and each.first <= last and [share] != [*changes.values()][-1:]:
                changes[f" from {each.first}" if changes else ""] = share
        return "; ".join(share_text(share) + when for when, share in changes.items())
