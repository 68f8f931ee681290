"""Which value and curve is in effect in each hour (BPM-002 4.2.10), ranked as facts are."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from shadowsettle.engine.grains import Book
from shadowsettle.rules.offer_checks.rule import Pairs
from shadowsettle.schemas.events import SOURCES, Offer
from shadowsettle.schemas.offers import Offered

_Rank = tuple[bool, int, bool]
"""Whether it is firm, its source, and whether it is for one hour."""
_OF_DEFAULTS: _Rank = (False, -1, False)


class Bidder(NamedTuple):
    node: str
    market: str
    ao: str = ""
    """Only virtuals are told apart by their owner."""


class Cell(NamedTuple):
    content: str | Pairs | None
    event: Offered
    revision: int = -1
    replaced: str | Pairs | None = None
    """The other content that stood here, if this came with no revision."""


Layer = dict[str, Cell]
"""What is given at one rank, by the value's name or the curve's product."""


class Stack:
    """One bidder's offers for a day."""

    def __init__(self) -> None:
        self._by_hour: dict[int | None, dict[_Rank, Layer]] = {}

    def layer(self, hour: int | None, rank: _Rank) -> Layer:
        return self._by_hour.setdefault(hour, {}).setdefault(rank, {})

    def has_own(self, hour: int) -> bool:
        return hour in self._by_hour

    def layers(self, hour: int | None) -> list[Layer]:
        """The lowest rank first. Without an hour, those of the whole day."""
        ranked = self._by_hour.get(None, {}) | self._by_hour.get(hour, {})
        return [ranked[rank] for rank in sorted(ranked)]


def stacks_of(book: Book, offers: Iterable[Offer]) -> dict[Bidder, Stack]:
    stacks: dict[Bidder, Stack] = {}

    def add(event: Offered, hour: int | None, rank: _Rank, revision: int | None) -> None:
        for ao, contents in _parts(event):
            bidder = Bidder(event.node, event.market, ao)
            stack = stacks.get(bidder) or stacks.setdefault(bidder, Stack())
            _write(stack.layer(hour, rank), contents, event, revision)

    for defaults in book.offers.values():
        for default in defaults:
            add(default, None, _OF_DEFAULTS, None)
    for offer in offers:
        rank = (not offer.preliminary, SOURCES.index(offer.source), offer.hour is not None)
        add(offer, offer.hour, rank, offer.revision)
    return stacks


_Contents = Iterable[tuple[str, str | Pairs | None]]


def _parts(event: Offered) -> Iterator[tuple[str, _Contents]]:
    if event.values:
        yield "", event.terms.items()
    if event.product and event.states_curve:
        ao = event.ao if event.product.startswith("VIRTUAL") else None
        pairs = tuple([(mw, price) for mw, price in event.curve or ()])
        yield ao or "", [(event.product, pairs or None)]


def _write(layer: Layer, contents: _Contents, event: Offered, revision: int | None) -> None:
    for name, content in contents:
        earlier = layer.get(name)
        if revision is not None:
            if earlier is None or revision > earlier.revision:
                layer[name] = Cell(content, event, revision)
        elif earlier is None:
            layer[name] = Cell(content, event)
        elif content != earlier.content:
            layer[name] = Cell(content, event, earlier.revision, earlier.content)
