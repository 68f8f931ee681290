"""Follows a log, to know its days, its nodes and the public figures that it has."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

from shadowsettle.engine.facts import EX_ANTE
from shadowsettle.engine.grains import Book
from shadowsettle.feeds.feed_log import FEED_HEADER
from shadowsettle.feeds.public_reports.day_figures import DayFigures
from shadowsettle.feeds.registrations import Registrations, priced_nodes
from shadowsettle.ledger.entries import Entry, parse_entry
from shadowsettle.rules.inputs.positions import RESOURCES
from shadowsettle.rules.market import whole_market
from shadowsettle.rules.registrations import asset_type
from shadowsettle.schemas.codec import load_json
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.imports import Replacement, Retraction
from shadowsettle.schemas.market_time import days_from, shifted
from shadowsettle.schemas.registrations import Contract, Node
from shadowsettle.state.log import EVENTS, Log, Record
from shadowsettle.state.placement import is_cross_day_message
from shadowsettle.state.provenance import Provenance, provenance_of

ZONE_SHARE = "PCT_CPN_IN_ZN"
_MOST_DAYS_OF_A_TERM = 366


@dataclass(frozen=True)
class Holdings:
    """What a book holds on one day."""

    nodes: frozenset[str]
    zones_of_resources: dict[str, frozenset[str]]
    """By resource. It is empty where the zone is not known."""
    without_own_zone: frozenset[str]
    """The nodes to which the user has given no reserve zone."""
    assets: frozenset[str]
    has_real_time: bool
    """It holds more than rights, which settle on day-ahead prices alone."""
    has_five_minute_volumes: bool
    is_whole_market: bool

    @property
    def zones(self) -> frozenset[str] | None:
        """Those whose prices concern it, or None if any may."""
        found = self.zones_of_resources.values()
        return frozenset().union(*found) if all(found) else None


class LogContents:
    def __init__(self, log: Log) -> None:
        self._log, self._next_offsets = log, [0] * log.partitions
        self.registrations = Registrations()
        self._figures: dict[str, DayFigures] = defaultdict(DayFigures)
        self._holdings: dict[str, Holdings] = {}

    def catch_up(self) -> None:
        for partition, end in enumerate(self._log.stable_offsets(EVENTS)):
            if (start := self._next_offsets[partition]) < end:
                for record in self._log.read(EVENTS, partition, start, end):
                    with suppress(BadInput):  # The worker reports it.
                        self._add(partition, record)
                    self._next_offsets[partition] = record.offset + 1
                self._next_offsets[partition] = end

    def days(self, today: str) -> list[str]:
        """The newest first. Prices alone, unless they are the live feed's, do not make a day."""
        last, first = shifted(today, 1), shifted(today, -_MOST_DAYS_OF_A_TERM)
        days = {
            d for d, each in self._figures.items() if each.has_own_facts or each.has_live_prices
        }
        rights = filter(_is_sized_ftr, self.registrations.given.values())
        for start, end in {(each.first_day, each.last_day or last) for each in rights}:
            term = set(days_from(max(start, first), min(end, last))) - days
            books = map(self.registrations.book, term)
            days |= {book.day for book in books if any(map(_is_sized_ftr, book.contracts.values()))}
        return sorted((day for day in days if day <= last), reverse=True)

    def figures(self, day: str) -> DayFigures:
        return self._figures[day]

    def holdings(self, day: str) -> Holdings:
        if day not in self._holdings:
            self._holdings[day] = _holdings(self.registrations.book(day), self._figures[day])
        return self._holdings[day]

    def _add(self, partition: int, record: Record) -> None:
        if partition == 0 and self.registrations.add(record):
            self._holdings = {}
        if is_cross_day_message(record.value):
            return
        entry = parse_entry(record.value)
        event = entry.event
        for day in entry.days:
            self._holdings.pop(day, None)
        if isinstance(event, Retraction) and event.day:
            self._figures[event.day].retract(event.import_id)
        elif isinstance(event, Replacement) and event.day:
            self._figures[event.day].replace(event)
        elif entry.blocks:
            self._add_facts(entry, record)

    def _add_facts(self, entry: Entry, record: Record) -> None:
        provenance, is_live = provenance_of(record), FEED_HEADER in dict(record.headers)
        url = _url_of(provenance)
        for block in entry.blocks:
            figures = self._figures[block.day]
            if is_live:
                figures.add_live(block)
            elif provenance and url:
                figures.add_fetched(block, provenance.import_id, url)
            elif block.rank.tier >= EX_ANTE:  # Below that are estimates.
                figures.add_own(block, provenance)


def _is_sized_ftr(each: Node | Contract) -> bool:
    """It has an amount on every day of its term, with no fact of the user's."""
    return isinstance(each, Contract) and each.kind == "FTR" and bool(each.mw)


def _url_of(provenance: Provenance | None) -> str | None:
    """A fetched record names its URL as its origin, which no path of a file can look like."""
    if provenance and provenance.origin.startswith((b'{"source":"http://', b'{"source":"https://')):
        return str(load_json(provenance.origin)["source"])
    return None


def _holdings(book: Book, figures: DayFigures) -> Holdings:
    assets = {node: kind for node in book.nodes if (kind := asset_type(book, node))}
    kinds = {contract.kind for contract in book.contracts.values()}
    registered = {(name, node.zone) for name, node in book.nodes.items() if node.zone}
    own, shares = (registered | figures.keys_of(ZONE_SHARE, only) for only in (True, False))
    zones = {
        node: frozenset(zone for each, zone in shares if each == node)
        for node, kind in assets.items()
        if kind in RESOURCES
    }
    nodes = priced_nodes(book) | figures.nodes
    return Holdings(
        nodes,
        zones,
        nodes - {node for node, _ in own},
        frozenset(assets),
        has_real_time=bool(assets or figures.nodes or kinds - {"FTR", "ARR"}),
        has_five_minute_volumes=bool(zones or kinds & {"PHYS", "HVDC", "GFACO"}),
        is_whole_market=bool(figures.keys_of(whole_market.name)),
    )
