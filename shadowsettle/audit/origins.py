"""Says where each leaf of an explanation came from."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

from shadowsettle.audit.owner_view import without_files
from shadowsettle.engine.determinants import Determinant
from shadowsettle.engine.estimates import RANKS
from shadowsettle.engine.facts import Rank, remark_on
from shadowsettle.engine.grains import Key
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.state.fact_history import FactHistory, Slot
from shadowsettle.state.provenance import position_only


class _Watched(Mapping[Any, Any]):
    """Notes the values that are looked up in it."""

    def __init__(self, values: Mapping[Any, Any]) -> None:
        self._values = values
        self.seen: list[Any] = []

    def __getitem__(self, key: Any) -> Any:
        self.seen.append(self._values[key])
        return self._values[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


class Origins:
    def __init__(self, snapshot: Snapshot, only: str | None) -> None:
        """With `only`, it names no file of the log, nor where another's node was registered."""
        self._snapshot, self._only = snapshot, only
        self._standing = lru_cache(256)(lambda each, key: snapshot.standing(each, [key]))

    def of_fact(self, determinant: Determinant, rank: Rank, key: Key, time: int) -> str:
        fact = self._standing(determinant, key).get(Slot(determinant, rank, key, time))
        if fact is None or fact.value is None:
            return "not given"
        return self._shown(fact.cited()) + remark_on(determinant, rank)

    def _shown(self, source: str) -> str:
        return position_only(source) if self._only else source

    @cached_property
    def _unnamed(self) -> FactHistory:
        return without_files(self._snapshot).history

    def of_estimate(self, determinant: Determinant, key: Key, hour: int | None) -> str:
        standing = self._unnamed.standing(determinant, [key]) if self._only else None
        standing = standing or self._standing(determinant, key)
        slots = (Slot(determinant, rank, key, (hour or 0) if rank.step else 0) for rank in RANKS)
        return next(fact.source for fact in map(standing.get, slots) if fact and fact.value)

    def of_term(self, determinant: Determinant, key: Key) -> str:
        assert determinant.lookup
        book = self._snapshot.book
        nodes, contracts = _Watched(book.nodes), _Watched(book.contracts)
        offers, figures = _Watched(book.offers), _Watched(book.figures)
        watched = replace(book, nodes=nodes, contracts=contracts, offers=offers, figures=figures)
        if determinant.lookup(watched, key) is None:
            return "not given"
        if figures.seen or determinant.rows:
            return "carried from other days or the last run"
        own = [node for node in nodes.seen if not self._only or node.owner in (None, self._only)]
        read = [*own, *contracts.seen, *(each for some in offers.seen for each in some)]
        sources = dict.fromkeys(
            self._shown(self._snapshot.registered_at.get(id(each), ""))
            + ("" if each.revision is None else f", revision {each.revision}")
            for each in read
        )
        if not sources and nodes.seen:
            return "registered by another owner"
        if not sources:
            return "not registered" if any(key) else "the calendar and the run"
        return f"registered at {'; '.join(list(sources)[:3])}"
