"""Applies every submission rule to the offers that are in effect on a day."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from shadowsettle.engine.grains import Book
from shadowsettle.rules.offer_checks import (
    commitment,
    curves,
    limits,
    self_schedules,
    statuses,
    storage,
)
from shadowsettle.rules.offer_checks.hierarchy import Bidder, Layer, Stack, stacks_of
from shadowsettle.rules.offer_checks.rule import Fault, InEffect, Pairs, Place, Rule
from shadowsettle.rules.registrations import asset_type
from shadowsettle.schemas.events import Offer
from shadowsettle.schemas.market_time import HOURS
from shadowsettle.schemas.offers import Offered

RULES = tuple(
    rule
    for module in (curves, limits, storage, commitment, statuses, self_schedules)
    for rule in module.RULES
)
_LIMITS = frozenset(limits.ALL_LIMITS)
_MOST_WARNINGS_OF_A_RULE = 10

_Texts = tuple[tuple[str, str], ...]
_Breach = tuple[Rule, str, Sequence[Fault]]
"""A rule, and the values at fault, in words and one by one."""


@dataclass
class Failure:
    rule: Rule
    bidder: Bidder
    values: str
    first_hour: int
    last_hour: int
    events: dict[int, Offered] = field(default_factory=dict)
    """Those that gave the values at fault, by `id`, since two lines can be equal."""

    @property
    def hours(self) -> str:
        return "-".join(map(str, dict.fromkeys((self.first_hour, self.last_hour))))


def failures_of(book: Book, offers: Iterable[Offer]) -> Iterator[Failure]:
    """A failure is stated once for each span of hours with the same values at fault."""
    for bidder, stack in stacks_of(book, offers):
        yield from _of_bidder(bidder, _place(book, bidder), stack)


def offer_warnings(book: Book, offers: Iterable[Offer]) -> Iterator[str]:
    by_rule: dict[str, list[Failure]] = {}
    for failure in failures_of(book, offers):
        by_rule.setdefault(failure.rule.name, []).append(failure)
    for alike in by_rule.values():
        for count, each in enumerate(alike[:_MOST_WARNINGS_OF_A_RULE], 1):
            node, market, ao = each.bidder
            word = "hour" if each.first_hour == each.last_hour else "hours"
            more = len(alike) - count if count == _MOST_WARNINGS_OF_A_RULE else 0
            yield (
                f"the {market} offer {f'of {ao} ' if ao else ''}at {node} breaks {each.rule.name} "
                f"(BPM-002 {each.rule.section}) in {word} {each.hours}: {each.values}; "
                "it is used as given" + (f" (and {more} more like it)" if more else "")
            )


def _place(book: Book, bidder: Bidder) -> Place:
    node = book.nodes.get(bidder.node)
    if node is None:
        return Place(bidder.market)
    asset = node.asset or asset_type(book, bidder.node)
    return Place(bidder.market, node.kind, asset, node.dispatchable)


class _Hour:
    def __init__(self, layers: Sequence[Layer]) -> None:
        self.cells = {n: cell for layer in layers for n, cell in layer.items() if cell.content}
        self.nulls: Layer = {}
        for layer in layers:
            nulls = {n: cell for n, cell in layer.items() if not cell.content and n in _LIMITS}
            if nulls and any(self.cells.get(n) is layer[n] for n in _LIMITS.intersection(layer)):
                self.nulls |= nulls

    def breaches(self, place: Place, usual: _Texts) -> list[_Breach]:
        found: list[_Breach] = []
        values, replaced = [], []
        is_dir = "DIR" in self.cells and self.cells["DIR"].content == "Y"
        for name, cell in self.cells.items():
            content = cell.content
            if isinstance(content, tuple):
                found += _of_curve(place, name, content, is_dir)
            elif content:
                values.append((name, content))
                if cell.replaced:
                    replaced.append((name, str(cell.replaced)))
        nulls = frozenset(self.nulls)
        return [*found, *_of_values(place, tuple(values), nulls, tuple(replaced), usual)]

    def events(self, faults: Iterable[Fault]) -> Iterator[Offered]:
        return ((self.nulls if is_null else self.cells)[name].event for name, _, is_null in faults)


def _of_bidder(bidder: Bidder, place: Place, stack: Stack) -> Iterator[Failure]:
    whole_day = _Hour(stack.layers(None))
    hours = {
        hour: _Hour(stack.layers(hour)) if stack.has_own(hour) else whole_day
        for hour in range(1, HOURS + 1)
    }
    usual = tuple(_usual_startups(hours))
    breaches = {each: each.breaches(place, usual) for each in dict.fromkeys(hours.values())}
    found: list[Failure] = []
    latest: dict[tuple[str, str], Failure] = {}
    for hour, each in hours.items():
        for rule, values, faults in breaches[each]:
            failure = latest.get((rule.name, values))
            if failure is None or failure.last_hour < hour - 1:
                failure = latest[rule.name, values] = Failure(rule, bidder, values, hour, hour)
                found.append(failure)
            failure.last_hour = hour
            failure.events |= {id(event): event for event in each.events(faults)}
    yield from found


def _usual_startups(hours: Mapping[int, _Hour]) -> Iterator[tuple[str, str]]:
    for name in commitment.STARTUP_COSTS:
        costs = [each.cells[name].content for each in hours.values() if name in each.cells]
        if len(set(costs)) > 1:
            yield name, str(Counter(costs).most_common(1)[0][0])


@lru_cache(maxsize=8192)
def _of_curve(place: Place, product: str, pairs: Pairs, is_dir: bool) -> tuple[_Breach, ...]:
    offer = InEffect(place, {"DIR": "Y"} if is_dir else {}, {product: pairs})
    return tuple(_breaches(offer, (product,)))


@lru_cache(maxsize=8192)
def _of_values(
    place: Place, values: _Texts, nulls: frozenset[str], replaced: _Texts, usual: _Texts
) -> tuple[_Breach, ...]:
    offer = InEffect(place, dict(values), {}, nulls, dict(replaced), dict(usual))
    return tuple(_breaches(offer, tuple(offer.values)))


def _breaches(offer: InEffect, names: tuple[str, ...]) -> Iterator[_Breach]:
    for rule in _rules_for(names):
        if faults := list(rule.check.faults(offer)):
            yield rule, ", ".join(dict.fromkeys(fault.text for fault in faults)), faults


@lru_cache(maxsize=1024)
def _rules_for(names: tuple[str, ...]) -> tuple[Rule, ...]:
    return tuple(rule for rule in RULES if not set(names).isdisjoint(rule.check.names))
