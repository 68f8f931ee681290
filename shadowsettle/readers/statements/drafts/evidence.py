"""Gathers what the lines of many statements show of each node and contract."""

from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation

from shadowsettle.audit.statement import order_of_run
from shadowsettle.readers.statements.lines import Line
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.scopes import AO_NODE, ASSET

ENDS = ("source", "sink", "delivery")
PROFILE = "AO_FTR_PRF"
_OPTION_B = "GFAOB"


@dataclass
class Seen:
    """Of one node or contract."""

    days: set[str] = field(default_factory=set)
    owners: dict[str, str] = field(default_factory=dict)
    """Each with the last day on which it was seen."""
    names: set[str] = field(default_factory=set)
    positive: set[str] = field(default_factory=set)
    """The determinants that were ever above zero, or Y."""
    negative: set[str] = field(default_factory=set)
    terms: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    ends_shown: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """By owner, those of `source` and `sink` that its statements name."""
    profiles: dict[str, tuple[int, dict[int, Decimal]]] = field(default_factory=dict)
    """By day, the order of the latest run, and an FTR's MW in each hour of it."""

    @property
    def not_zero(self) -> set[str]:
        return self.positive | self.negative

    @property
    def last_owner(self) -> str:
        return max(self.owners, key=lambda owner: (self.owners[owner], owner))

    def add(self, name: str, line: Line) -> None:
        day, run, owner = line.heading[:3]
        assert day and owner
        self.days.add(day)
        self.owners[owner] = max(day, self.owners.get(owner, day))
        self.names.add(name)
        if number := _number(line.value):
            (self.positive if number > 0 else self.negative).add(name)
        for term, text in line.terms.items():
            self.terms[term].add(text)
        self.ends_shown[owner] |= line.terms.keys() & {"source", "sink"}
        if name == PROFILE and line.hour:
            order = order_of_run(run) if run else 0
            if day not in self.profiles or order > self.profiles[day][0]:
                self.profiles[day] = order, {}
            if order == self.profiles[day][0]:
                self.profiles[day][1][line.hour] = number


class Evidence:
    def __init__(self) -> None:
        self.assets: dict[str, Seen] = defaultdict(Seen)
        self.traded_nodes: dict[str, Seen] = defaultdict(Seen)
        """Where an owner has a volume that is not an asset's, such as a virtual trade."""
        self.contracts: dict[str, Seen] = defaultdict(Seen)
        self.with_option_b: set[str] = set()
        """The owners whose statements have any figure of an Option B agreement."""
        self.days: set[str] = set()
        self.unplaced: dict[str, str] = {}
        """Why some lines were of no use, with the first of them."""

    def add(self, line: Line) -> None:
        if not (line.heading.day and line.heading.ao):
            self.unplaced.setdefault("a table that names no day or no owner", line.source)
            return
        self.days.add(line.heading.day)
        meant = CATALOG.spellings.get(line.name.upper(), [])
        name = meant[0].name if meant else line.name.upper()
        if _OPTION_B in name and _number(line.value) and not name.startswith("MISO"):
            self.with_option_b.add(line.heading.ao)
        scopes, node = {each.per.scope for each in meant}, line.place.get("node")
        if contract := line.place.get("contract"):
            self.contracts[contract].add(name, line)
        elif any("contract" in scope.coordinates for scope in scopes) and line.terms:
            self.unplaced.setdefault("a schedule or a right that has no ID", line.source)
        elif node and ASSET in scopes:
            self.assets[node].add(name, line)
        elif node and AO_NODE in scopes:
            self.traded_nodes[node].add(name, line)


def _number(value: str) -> Decimal:
    try:
        number = Decimal(value)
    except InvalidOperation:
        return Decimal(value.upper() == "Y")
    return number if number.is_finite() else Decimal(0)
