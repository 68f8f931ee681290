"""A snapshot with only what one asset owner may see. Nothing worked from it can tell of another."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from dataclasses import replace

import numpy as np

from shadowsettle.audit.access import Access
from shadowsettle.engine.determinants import Determinant
from shadowsettle.engine.grains import Book, Figures, Key
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.privacy import is_private
from shadowsettle.schemas.registrations import Contract, Node
from shadowsettle.state.fact_columns import Series
from shadowsettle.state.fact_history import FactHistory
from shadowsettle.state.provenance import position_only
from shadowsettle.state.segments import Page, Segment

RowTest = Callable[[Determinant, Key], bool]
_OF_AN_ASSET = ("owner", "asset", "lba", "pool", "aggregate", "host", "bus")


def owner_view(snapshot: Snapshot, ao: str) -> Snapshot:
    """Its amounts are the owner's real ones only where no other owner's input bears on them."""
    access = Access(snapshot.book, ao)
    return replace(only_rows(snapshot, access.may_see), book=_book_of(ao, access))


def without_files(snapshot: Snapshot) -> Snapshot:
    """It cites the log by position alone, since a file's name may tell of another owner."""
    return only_rows(snapshot, lambda *_: True)


def only_rows(snapshot: Snapshot, is_kept: RowTest) -> Snapshot:
    segments = [_SomeRows(each, is_kept) for each in snapshot.stored.segments]
    stated = snapshot.statement_facts.items()
    return replace(
        snapshot,
        stored=FactHistory(segments, snapshot.offset),
        statement_facts={
            slot: fact._replace(source=position_only(fact.source))
            for slot, fact in stated
            if is_kept(slot.determinant, slot.key)
        },
        registered_at={at: position_only(text) for at, text in snapshot.registered_at.items()},
    )


class _SomeRows(Segment):
    """The facts of a segment that pass a test. They cite the log by position, and name no file."""

    def __init__(self, whole: Segment, is_kept: RowTest) -> None:
        vars(self).update(vars(whole))
        self._whole, self._is_kept = whole, is_kept

    def decoded(self) -> _SomeRows:
        return _SomeRows(self._whole.decoded(), self._is_kept)

    def source_of(self, offset: int, row: int) -> str:
        return position_only(self._whole.source_of(offset, row))

    def pages(
        self, before: int | None = None, wanted: Container[Series] | None = None
    ) -> Iterator[Page]:
        opened: Segment | None = None
        for page in self._whole.pages(before, wanted):
            opened = opened or _SomeRows(page.segment, self._is_kept)
            each, keys = page.series.determinant, page.segment.keys
            numbers = [n for n in np.unique(page.keys).tolist() if self._is_kept(each, keys[n][0])]
            if numbers:
                kept = np.flatnonzero(np.isin(page.keys, numbers))
                names = ("keys", "times", "revisions", "offsets", "rows")
                columns = {name: getattr(page, name)[kept] for name in names}
                yield replace(page, segment=opened, values=page.values.take(kept), **columns)


def _book_of(ao: str, access: Access) -> Book:
    book = access.book
    nodes = {name: n if n.owner in (None, ao) else _as_place(n) for name, n in book.nodes.items()}
    return replace(
        book,
        nodes=nodes,
        contracts={n: _side(ao, c) for n, c in book.contracts.items() if ao in (c.buyer, c.seller)},
        of_period={owner: each for owner, each in book.of_period.items() if owner == ao},
        offers={k: each for k, each in book.offers.items() if k[0] in nodes and nodes[k[0]].owner},
        figures=_figures(access),
    )


def _as_place(node: Node) -> Node:
    """Another owner's node, as far as a schedule or a virtual there needs it."""
    return node.model_copy(update=dict.fromkeys(_OF_AN_ASSET) | {"residual": False})


def _side(ao: str, contract: Contract) -> Contract:
    """The other party is outside the book, and so is taken to cover an Option B schedule."""
    others = [party for party in ("buyer", "seller") if getattr(contract, party) != ao]
    return contract.model_copy(update=dict.fromkeys(others))


def _figures(access: Access) -> Figures:
    """What other days sent is the owner's own, or a sum over the market."""
    found = {}
    for (origin, name), rows in access.book.figures.items():
        if reader := CATALOG.determinants.get(f"{name}_OF_{origin}"):
            scope = reader.per.scope
            found[origin, name] = {
                key: figure
                for key, figure in rows.items()
                if len(key) == len(scope.coordinates)
                and (not is_private(scope) or access.owns(scope, key))
            }
    return found
