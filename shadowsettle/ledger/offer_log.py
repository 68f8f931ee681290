"""Keeps the offers that the ledger would accept, to check them without settling anything."""

from collections.abc import Iterator
from dataclasses import replace

from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.ledger.registry import Registry
from shadowsettle.rules.offer_checks.failures import Failure, failures_of
from shadowsettle.schemas.events import Offer, Run
from shadowsettle.schemas.market_time import LAST_DAY, shifted
from shadowsettle.schemas.registrations import DefaultOffer, Node


class OfferLog:
    def __init__(self) -> None:
        self._ledger, self._registry = Ledger(), Registry()
        self._offers: dict[str, list[Offer]] = {}
        self._changes: dict[str, set[str]] = {}
        """By day, the nodes whose registration or default begins that day or has just ended."""

    def add(self, entry: Entry) -> None:
        """Raises BadInput for what `settle` would refuse."""
        event = entry.event
        if not isinstance(event, Run):
            self._ledger.apply(entry)
        if isinstance(event, Offer):
            self._offers.setdefault(event.day, []).append(event)
        elif isinstance(event, Node | DefaultOffer):
            self._registry.add(event)
            self._changes.setdefault(event.first_day, set()).add(event.node)
            if event.last_day and event.last_day < LAST_DAY:
                self._changes.setdefault(shifted(event.last_day, 1), set()).add(event.node)

    def failures(self) -> Iterator[tuple[str, Failure]]:
        """With their days. A node is checked where it has offers, and where its defaults change."""
        for day in sorted({*self._offers, *self._changes}):
            offers, book = self._offers.get(day, []), self._registry.book(day)
            nodes = {offer.node for offer in offers} | self._changes.get(day, set())
            defaults = {key: each for key, each in book.offers.items() if key[0] in nodes}
            for failure in failures_of(replace(book, offers=defaults), offers):
                yield day, failure
