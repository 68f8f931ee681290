"""Which value and curve is in effect in each hour (BPM-002 4.2.10), ranked as facts are."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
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


@dataclass(slots=True)
class Cell:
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


def stacks_of(book: Book, offers: Iterable[Offer]) -> Iterator[tuple[Bidder, Stack]]:
    """One node at a time, so that a market's worth of cells is never held at once."""
    events: dict[tuple[str, str], list[Offered]] = {
        key: list(defaults) for key, defaults in book.offers.items()
    }
    for offer in offers:
        events.setdefault((offer.node, offer.market), []).append(offer)
    for node, market in sorted(events):
        stacks: defaultdict[str, Stack] = defaultdict(Stack)
        for event in events[node, market]:
            hour, rank, revision = _standing(event)
            for ao, contents in _parts(event):
                _write(stacks[ao].layer(hour, rank), contents, event, revision)
        yield from ((Bidder(node, market, ao), stacks[ao]) for ao in sorted(stacks))


def _standing(event: Offered) -> tuple[int | None, _Rank, int | None]:
    """Its hour, rank and revision. The registry has already chosen among defaults."""
    if not isinstance(event, Offer):
        return None, _OF_DEFAULTS, None
    rank = (not event.preliminary, SOURCES.index(event.source), event.hour is not None)
    return event.hour, rank, event.revision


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
