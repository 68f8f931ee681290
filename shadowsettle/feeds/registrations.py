"""Follows the nodes and contracts of a log. Every partition has a copy of each, so one is read."""

from contextlib import suppress

from shadowsettle.engine.grains import Book
from shadowsettle.ledger.amendments import Amended
from shadowsettle.ledger.registration_history import Given, RegistrationHistory
from shadowsettle.schemas.codec import decode_event
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.imports import Amendment
from shadowsettle.schemas.registrations import Contract, Node
from shadowsettle.state.log import Record
from shadowsettle.state.provenance import provenance_of

_MARKS = (b'"from"', b'"retraction"', b'"replacement"')


class Registrations:
    def __init__(self) -> None:
        self._history = RegistrationHistory()
        self._books: dict[str, Book] = {}
        self.given: dict[bytes, Node | Contract] = {}
        """By their JSON, all that were ever given."""

    def add(self, record: Record) -> bool:
        """Takes any record of partition 0. Returns whether a day's book may have changed."""
        if not any(mark in record.value for mark in _MARKS):
            return False
        has_changed = False
        with suppress(BadInput):  # The worker reports it.
            event = decode_event(record.value)
            if isinstance(event, Node | Contract):
                has_changed = self._history.add(Given(record.offset, event, provenance_of(record)))
                self.given[record.value] = event
            elif isinstance(event, Amendment) and not event.day:
                has_changed = bool(self._history.amend(Amended.by(event, record.offset)))
        if has_changed:
            self._books = {}
        return has_changed

    def book(self, day: str) -> Book:
        if day not in self._books:
            self._books[day] = self._history.registry.book(day)
        return self._books[day]


def priced_nodes(book: Book) -> frozenset[str]:
    """Those that are registered, and those that a registration names."""
    ends = [(each.source, each.sink, each.delivery) for each in book.contracts.values()]
    ties = [(each.node, each.aggregate, each.host) for each in book.nodes.values()]
    return frozenset(name for some in ends + ties for name in some if name)
