"""What the rest of a book proves: its names, its assets, its days and the order of its dates."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple, Protocol

from shadowsettle.schemas.registrations import Contract, Node

DateOrder = Literal["month-first", "day-first"]
EitherDay = tuple[str, str]
"""A date such as 10/1/2026, read month first and read day first."""
_ORDERS: tuple[DateOrder, DateOrder] = ("month-first", "day-first")
_NUMBERED_ZONE = re.compile(r"(?:(?:reserve)?[ _-]?zone[ _#-]*)?0*([0-9]{1,9})")
_FAMILIES = {
    **dict.fromkeys(("node", "source", "sink", "delivery", "aggregate", "host"), "node"),
    **dict.fromkeys(("ao", "owner", "buyer", "seller"), "ao"),
    **dict.fromkeys(("zone", "source_zone"), "zone"),
    "contract": "contract",
    "lba": "lba",
}
"""The kind of name that each coordinate, and each field of a registration, holds."""


@dataclass
class Names:
    """What one file registers. Events keep their spelling, so theirs is told from a table's."""

    of_events: list[Node | Contract] = field(default_factory=list)
    of_tables: list[Node | Contract] = field(default_factory=list)
    zones_of_events: set[str] = field(default_factory=set)
    zones_of_tables: set[str] = field(default_factory=set)


class DatedTable(NamedTuple):
    order: DateOrder | None
    """That which its own dates prove."""
    unsure: frozenset[EitherDay]
    days: frozenset[str]
    """All that it may hold."""
    meters: frozenset[tuple[str, str]]
    """Each node and meter that it names."""


@dataclass
class Days:
    """The operating days that one file is sure to hold, and its own tables."""

    held: set[str] = field(default_factory=set)
    tables: list[DatedTable] = field(default_factory=list)
    bundled: set[str] = field(default_factory=set)
    """Those of a month's bundle of prices, which do not make a day the book's own."""


class Surveyed(Protocol):
    """A file, which is looked into only when a question needs it."""

    @property
    def names(self) -> Names: ...

    def days(self, known: "Known") -> Days: ...


class Proof(NamedTuple):
    order: DateOrder
    reason: str


class Known:
    def __init__(self, files: Iterable[Surveyed] = ()) -> None:
        self.files = list(files)
        self._register: _Register | None = None
        self._days: Days | None = None

    @property
    def is_whole_book(self) -> bool:
        """The files are all that a log is fed from."""
        return False

    def look_again(self) -> None:
        """Call it when `files`, or what one of them holds, has changed."""
        self._register = self._days = None

    def spelling(self, field: str, name: str) -> str:
        """The book's own spelling, if exactly one of its names fits, and otherwise `name`."""
        family = _FAMILIES.get(field)
        return (family and self._registered().spelling(family, name)) or name

    def named(self, name: str) -> tuple[tuple[str, str], ...]:
        """The node and the contract that a heading may name, each with its coordinate."""
        register = self._registered()
        found = ((each, register.spelling(each, name)) for each in ("node", "contract"))
        return tuple((each, spelt) for each, spelt in found if spelt)

    def nodes_not_in_capitals(self) -> list[str]:
        return [name for name in self._registered().nodes if name != name.upper()]

    def nodes(self) -> Mapping[str, Sequence[Node]]:
        """Each node's registrations."""
        return self._registered().nodes

    def contracts(self) -> Sequence[Contract]:
        return self._registered().contracts

    def owners(self) -> set[str]:
        """Of the book's assets and rights. A schedule's party may be a counterparty."""
        rights = [each.buyer for each in self.contracts() if each.kind in ("FTR", "ARR")]
        assets = [each.owner for node in self.nodes().values() for each in node]
        return set(filter(None, [*rights, *assets]))

    def priced_nodes(self) -> set[str]:
        """Those that are registered, or that a registration names."""
        ends = _values(self.contracts(), ("source", "sink", "delivery"))
        plants = (each.aggregate for node in self.nodes().values() for each in node)
        return set(filter(None, [*self.nodes(), *ends, *plants]))

    def node_on(self, node: str, day: str) -> Node | None:
        return next((e for e in reversed(self.nodes().get(node, ())) if e.covers(day)), None)

    def asset(self, node: str, day: str) -> str | None:
        if not (found := self.node_on(node, day)):
            return None
        by_kind = {"LZN": "LOAD", "GND": "GENRES"}.get(found.kind)
        return found.asset or (by_kind if found.owner else None)

    def contract_kinds(self, contract: str) -> set[str]:
        return self._registered().contract_kinds.get(contract, set())

    @property
    def days(self) -> set[str]:
        return self._dated().held | self._dated().bundled

    def own_days(self, choice: DateOrder | None) -> set[str]:
        """With those of tables whose order of dates is settled by `choice` or by the book."""
        days = set(self._dated().held)
        for table in (each for each in self._dated().tables if each.unsure):
            proof = self.order_of_days(table.unsure)
            if order := choice or (proof and proof.order):
                days.update(either[_ORDERS.index(order)] for either in table.unsure)
        return days

    def meters_at(self, node: str, day: str) -> set[str]:
        """Those that any table of that day gives for the node."""
        return {
            meter
            for table in self._dated().tables
            if day in table.days
            for name, meter in table.meters
            if self.spelling("node", name) == node
        }

    def order_of_days(self, unsure: Collection[EitherDay]) -> Proof | None:
        if proof := _by_days_held(unsure, self.days):
            return proof
        is_held = any(day in self.days for either in unsure for day in either)
        return None if is_held else self._order_of_tables()

    def order_of_terms(self, unsure: Collection[EitherDay]) -> Proof | None:
        """A registration need not begin on a day that the book holds, so those prove nothing."""
        if proof := self._order_of_tables():
            return proof
        if self.days and all(max(either) <= min(self.days) for either in unsure):
            return Proof("month-first", "either order gives the same on the days of the book")
        return None

    def _order_of_tables(self) -> Proof | None:
        orders = {
            table.order or (proof.order if proof else None)
            for table in self._dated().tables
            for proof in [_by_days_held(table.unsure, self.days)]
        }
        found = [order for order in _ORDERS if order in orders]
        return Proof(found[0], "the book's other tables are so") if len(found) == 1 else None

    def _registered(self) -> "_Register":
        if self._register is None:
            self._register = _Register([each.names for each in self.files])
        return self._register

    def _dated(self) -> Days:
        if self._days is None:
            found = [each.days(self) for each in self.files]
            self._days = Days(
                {day for each in found for day in each.held},
                [table for each in found for table in each.tables],
                {day for each in found for day in each.bundled},
            )
        return self._days


def _by_days_held(unsure: Collection[EitherDay], held: set[str]) -> Proof | None:
    """One stray hit must not scatter a run of days over the months of a year."""
    readings = [sorted({either[side] for either in unsure}) for side in (0, 1)]
    hits = [[day for day in days if day in held] for days in readings]
    for own, other in ((0, 1), (1, 0)):
        if len(hits[own]) <= len(hits[other]):
            continue
        is_whole = hits[own] == readings[own] and not hits[other]
        if is_whole or _span(readings[own]) <= _span(readings[other]):
            pair = min(each for each in unsure if each[own] in held and each[other] not in held)
            return Proof(_ORDERS[own], f"the book holds {pair[own]} and not {pair[other]}")
    return None


def _span(days: Sequence[str]) -> int:
    return (date.fromisoformat(days[-1]) - date.fromisoformat(days[0])).days


def _zone_key(name: str) -> str:
    numbered = _NUMBERED_ZONE.fullmatch(name.casefold())
    return numbered[1] if numbered else name.casefold()


class _Spellings:
    def __init__(self, key: Callable[[str], str] = str.casefold) -> None:
        self._key = key
        self._by_key: dict[str, set[str]] = defaultdict(set)

    def add(self, names: Iterable[str | None]) -> None:
        for name in filter(None, names):
            self._by_key[self._key(name)].add(name)

    def add_where_none_fits(self, names: Iterable[str | None]) -> None:
        self.add([name for name in names if name and self._key(name) not in self._by_key])

    def of(self, name: str) -> str | None:
        fitting = self._by_key.get(self._key(name), ())
        if name in fitting:
            return name
        return next(iter(fitting)) if len(fitting) == 1 else None


class _Register:
    def __init__(self, files: Sequence[Names]) -> None:
        self.nodes: dict[str, list[Node]] = defaultdict(list)
        self.contracts: list[Contract] = []
        self.contract_kinds: dict[str, set[str]] = defaultdict(set)
        self._spellings = {family: _Spellings() for family in _FAMILIES.values()}
        self._spellings["zone"] = _Spellings(_zone_key)
        for each in (each for file in files for each in (*file.of_events, *file.of_tables)):
            self._add(each)
        exact = [each for file in files for each in file.of_events if isinstance(each, Contract)]
        typed = [each for file in files for each in file.of_tables if isinstance(each, Contract)]
        for family, fields in (
            ("ao", ("buyer", "seller")),
            ("node", ("source", "sink", "delivery")),
        ):
            self._spellings[family].add(_values(exact, fields))
        self._spellings["ao"].add_where_none_fits(_values(typed, ("buyer", "seller")))
        self._add_zones(files)

    def spelling(self, family: str, name: str) -> str | None:
        return self._spellings[family].of(name)

    def _add(self, each: Node | Contract) -> None:
        self._spellings[each.type].add([each.name])
        if isinstance(each, Node):
            self.nodes[each.node].append(each)
            self._spellings["ao"].add([each.owner])
            self._spellings["lba"].add([each.lba])
        else:
            self.contracts.append(each)
            self.contract_kinds[each.contract].add(each.kind)

    def _add_zones(self, files: Sequence[Names]) -> None:
        """Events cannot give way, so their spelling comes first, and then that of the nodes."""
        zones = self._spellings["zone"]
        zones.add(zone for file in files for zone in file.zones_of_events)
        of_nodes = {node.zone for each in self.nodes.values() for node in each if node.zone}
        for typed in (of_nodes, {zone for file in files for zone in file.zones_of_tables}):
            for zone in sorted(typed, key=lambda name: (not name.startswith("Zone "), name)):
                zones.add_where_none_fits([zone])


def _values(contracts: Sequence[Contract], fields: Sequence[str]) -> Iterator[str | None]:
    return (getattr(each, name) for each in contracts for name in fields)
