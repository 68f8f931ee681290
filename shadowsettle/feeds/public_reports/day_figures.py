"""Which public figures the log has for one day, and whether a user or a fetch gave them."""

from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from shadowsettle.engine.facts import Block, Rank, takes_basis
from shadowsettle.engine.grains import Key, Step
from shadowsettle.rules.privacy import is_private
from shadowsettle.schemas.imports import Replacement
from shadowsettle.schemas.market_time import HOURS, INTERVALS
from shadowsettle.state.provenance import Provenance

_INTERVALS_IN = {Step.DAY: HOURS * INTERVALS, Step.HOUR: INTERVALS, Step.INTERVAL: 1}
WHOLE_DAY = (1 << HOURS * INTERVALS) - 1
Figure = tuple[str, Key]
"""A determinant's name, and its coordinates."""
Covered = dict[Figure, dict[Rank, int]]
"""With a bit for each five-minute interval that has a value."""


def intervals_of(step: Step, time: int) -> int:
    width = _INTERVALS_IN[step]
    return ((1 << width) - 1) << time * width


def _is_as_firm(rank: Rank, wanted: Rank) -> bool:
    return (not rank.is_preliminary, rank.tier) >= (not wanted.is_preliminary, wanted.tier)


def _digest(value: str | None) -> int:
    """`25.0` is no change from `25.00`. A number's own hash is the same for -1 and -2."""
    return 0 if value is None else hash(str(Decimal(value).as_integer_ratio())) or 1


@dataclass
class _Import:
    """What one of a user's imports gives for the day."""

    first_version: str
    covered: Covered = field(default_factory=lambda: defaultdict(dict))
    has_own_facts: bool = False
    """Of an asset, a contract or an owner."""
    nodes: set[str] = field(default_factory=set)
    """Those at which it has such facts."""
    replaced_by: set[str] = field(default_factory=set)


class DayFigures:
    def __init__(self) -> None:
        self._imports: dict[str, _Import] = {}
        self._fed: Covered = defaultdict(dict)
        """By the five-minute feed, and by reports."""
        self._fetched_values: dict[tuple[Figure, Rank], array[int]] = {}
        self._urls: dict[str, str] = {}
        self.url_of: dict[str, str] = {}
        """By determinant, where it was last fetched from."""
        self._retracted: set[str] = set()
        self.has_live_prices = False
        self.withdrawals = 0
        """Rises whenever a user's figure may have ceased to stand."""

    def add_own(self, block: Block, provenance: Provenance | None) -> None:
        """A statement's prices are not taken for the book's, which are there to check them."""
        name, first = (provenance.import_id, provenance.first_version) if provenance else ("", "")
        given, scope = self._imports.setdefault(name, _Import(first)), block.determinant.per.scope
        if is_private(scope):
            given.has_own_facts = True
            if "node" in scope.coordinates:
                at = scope.coordinates.index("node")
                given.nodes.update(key[at] for key in block.keys)
        elif not (block.is_of_statement and takes_basis(block.determinant)):
            for figure, bits, value in _facts(block):
                if value is not None:
                    _cover(given.covered, figure, block.rank, bits)
                    continue
                self.withdrawals += 1
                for each in self._imports.values():
                    if block.rank in each.covered.get(figure, ()):
                        each.covered[figure][block.rank] &= ~bits

    def add_live(self, block: Block) -> None:
        self.has_live_prices = True
        for figure, bits, _ in _facts(block):
            _cover(self._fed, figure, block.rank, bits)

    def add_fetched(self, block: Block, import_id: str, url: str) -> None:
        self._urls[import_id] = self.url_of[block.determinant.name] = url
        size = HOURS * INTERVALS // _INTERVALS_IN[block.rank.step]
        for (figure, bits, value), time in zip(_facts(block), block.times, strict=True):
            _cover(self._fed, figure, block.rank, bits)
            if value is None:
                self._fed[figure][block.rank] &= ~bits
            if (figure, block.rank) not in self._fetched_values:
                self._fetched_values[figure, block.rank] = array("q", [0]) * size
            self._fetched_values[figure, block.rank][time] = _digest(value)

    def retract(self, import_id: str) -> None:
        """What was fetched stays known, so that it is not appended again."""
        self._retracted.add(import_id)
        self.withdrawals += import_id in self._imports and bool(self._imports[import_id].covered)

    def replace(self, edit: Replacement) -> None:
        for name, each in self._imports.items():
            if not edit.partial and each.first_version == edit.edits and name != edit.import_id:
                self.withdrawals += bool(each.covered and not each.replaced_by)
                each.replaced_by.add(edit.import_id)

    @property
    def retracted_urls(self) -> set[str]:
        return {self._urls[each] for each in self._retracted & self._urls.keys()}

    @property
    def has_own_facts(self) -> bool:
        return any(each.has_own_facts for each in self._standing())

    @property
    def nodes(self) -> set[str]:
        return {node for each in self._standing() for node in each.nodes}

    def keys_of(self, name: str, only_own: bool = False) -> set[Key]:
        sources = [each.covered for each in self._standing()] + [self._fed] * (not only_own)
        found = (item for covered in sources for item in covered.items())
        return {key for (each, key), ranks in found if each == name and any(ranks.values())}

    def own(self, figure: Figure, rank: Rank) -> int:
        """The intervals for which a user has given a value that is at least as firm."""
        bits = 0
        for each in self._standing():
            for other, some in each.covered.get(figure, {}).items():
                bits |= some * _is_as_firm(other, rank)
        return bits

    def lacks(self, figure: Figure, rank: Rank) -> bool:
        """A fetched value must be as fine as `rank` too. A user's stands at any grain."""
        bits = self.own(figure, rank)
        for other, some in self._fed.get(figure, {}).items():
            bits |= some * (_is_as_firm(other, rank) and other.step >= rank.step)
        return bits != WHOLE_DAY

    def was_fetched(self, figure: Figure, rank: Rank, time: int, value: str | None) -> bool:
        values = self._fetched_values.get((figure, rank))
        return (values[time] if values else 0) == _digest(value)

    def _standing(self) -> Iterator[_Import]:
        for name, each in self._imports.items():
            if name not in self._retracted and each.replaced_by <= self._retracted:
                yield each


def _facts(block: Block) -> Iterator[tuple[Figure, int, str | None]]:
    for key, time, value in zip(block.keys, block.times, block.values, strict=True):
        yield (block.determinant.name, key), intervals_of(block.rank.step, time), value


def _cover(covered: Covered, figure: Figure, rank: Rank, bits: int) -> None:
    covered[figure][rank] = covered[figure].get(rank, 0) | bits
