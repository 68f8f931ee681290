"""Follows each mark on a day's amounts down the rules, to the rows and hours that lack an input.

An amount names its absent inputs, but not whose they are. A limit is absent for a load too, and
only the path from the amount shows that it is the generator's which matters.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Literal, NamedTuple, cast

import numpy as np

from shadowsettle.engine.cell_references import REACHES
from shadowsettle.engine.column import ABSENT, ESTIMATED, UNNAMED, Column, is_name
from shadowsettle.engine.determinants import Charge, Determinant
from shadowsettle.engine.exact import Mask
from shadowsettle.engine.formulas import DETERMINANT, columns_of
from shadowsettle.engine.grains import Book, Key, Scope
from shadowsettle.engine.tracing import Operation
from shadowsettle.ledger.plan import in_force
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.privacy import owners_of
from shadowsettle.rules.registrations import contract_field
from shadowsettle.rules.scopes import ASSET
from shadowsettle.schemas.market_time import HOURS

Kind = Literal["missing", "assumed", "estimated"]
HourBits = int
"""A bit for each hour of the day. The lowest is hour ending 1."""
ALL_HOURS: HourBits = 2**HOURS - 1
_Rows = dict[Key, HourBits]
_BITS = 2 ** np.arange(HOURS, dtype=np.int64)
_DETERMINANTS = list(CATALOG.determinants.values())
_PLACES = {each.name: place for place, each in enumerate(_DETERMINANTS)}
_ACROSS_HOURS = {
    name for name in REACHES if not name.endswith(("_intervals", "_quarter", "_nearest"))
}


def hours_in(bits: HourBits) -> list[int]:
    """As hours ending."""
    return [hour + 1 for hour in range(HOURS) if bits >> hour & 1]


@dataclass
class Gap:
    """One input that one charge type waits for, on one day."""

    name: str
    kind: Kind
    charge: Charge
    is_daily: bool
    """It holds up the day's amount, and no hour's."""
    owners: dict[str, HourBits]
    hours: HourBits
    """Those in which the input itself is absent."""
    places: dict[str, HourBits]
    """The nodes and contracts whose part of the amount waits."""
    through: frozenset[str]
    """The determinants between the input and the amount."""


class _Term(NamedTuple):
    """One operation of a determinant's formula. A term sorts after all that it reads."""

    place: int
    number: int


class _Formula(NamedTuple):
    result: int
    columns: Sequence[Column]
    operations: Sequence[Operation]
    numbers: Mapping[Column, int]


_Path = dict[_Term, _Rows]
_Readers = dict[_Term, list[_Term]]


class GapFinder:
    def __init__(self, snapshot: Snapshot) -> None:
        self._evaluation, self._book = snapshot.evaluation, snapshot.book
        self._evaluation.want(each for charge in in_force().charges for each in charge.determinants)
        self._evaluation.refresh()
        self._keys = {scope: list(rows) for scope, rows in self._evaluation.layout.rows.items()}
        self._formulas: dict[int, _Formula] = {}
        self._marked: dict[tuple[_Term, str], _Rows] = {}
        self._ties: dict[tuple[Scope, Key], Mapping[str, set[str]]] = {}

    def gaps(self, only_missing: bool = False) -> Iterator[Gap]:
        for charge in in_force().charges:
            seen = {ABSENT, UNNAMED}
            for root in reversed(charge.totals):
                marks = self._evaluation.column(root).marks.keys() - seen
                seen |= marks
                for mark in sorted(filter(is_name, marks) if only_missing else marks):
                    yield from self._traced(charge, root, mark)

    def _traced(self, charge: Charge, root: Determinant, mark: str) -> Iterator[Gap]:
        kind: Kind = "missing" if is_name(mark) else "estimated" if mark == ESTIMATED else "assumed"
        top = self._result_of(root)
        needed, readers, origins = self._descend(top, mark)
        named: dict[str, _Path] = defaultdict(dict)
        for term, rows in origins.items():
            named[mark.removeprefix(ESTIMATED) or _input_behind(term, readers)][term] = rows
        for name, own in named.items():
            path = self._ascend(own, needed, readers) if len(named) > 1 else needed
            hours = reduce(or_, (bits for rows in own.values() for bits in rows.values()))
            if owners := {ao: bits for (ao,), bits in path.get(top, {}).items()}:
                is_daily, places = root is charge.daily, self._places(path)
                through = frozenset(_DETERMINANTS[term.place].name for term in path)
                yield Gap(name, kind, charge, is_daily, owners, hours, places, through)

    def _descend(self, top: _Term, mark: str) -> tuple[_Path, _Readers, _Path]:
        """The marked cells that `top` reads, who reads each, and those where the mark arises."""
        needed: _Path = {top: self._rows(top, mark)}
        readers: _Readers = defaultdict(list)
        origins: _Path = {}
        waiting = {top}
        while waiting:
            waiting.remove(term := max(waiting))
            unexplained = dict(rows := needed[term])
            for read in self._reads(term):
                if below := self._related(term, rows, read, self._rows(read, mark)):
                    _merge(needed.setdefault(read, {}), below)
                    readers[read].append(term)
                    waiting.add(read)
                    for key, bits in self._related(read, below, term, rows).items():
                        unexplained[key] &= ~bits
            if own := {key: bits for key, bits in unexplained.items() if bits}:
                origins[term] = own
        return needed, readers, origins

    def _ascend(self, origins: _Path, needed: _Path, readers: _Readers) -> _Path:
        """The part of `needed` that rests on some of its origins."""
        path = {term: dict(rows) for term, rows in origins.items()}
        for term in sorted(needed):
            for reader in readers[term] if term in path else ():
                above = self._related(term, path[term], reader, needed[reader])
                _merge(path.setdefault(reader, {}), above)
        return path

    def _places(self, path: _Path) -> dict[str, HourBits]:
        found: dict[str, HourBits] = defaultdict(int)
        for term, rows in path.items():
            for at, coordinate in enumerate(self._scope(term).coordinates):
                for key, bits in rows.items() if coordinate in ("node", "contract") else ():
                    if key[at]:
                        found[key[at]] |= bits
        return dict(found)

    def _result_of(self, each: Determinant) -> _Term:
        if (place := _PLACES[each.name]) not in self._formulas:
            result, tape = self._evaluation.retraced(each)
            columns = cast(list[Column], list(tape))
            numbers = {column: number for number, column in enumerate(columns)}
            formula = _Formula(numbers[result], columns, list(tape.values()), numbers)
            self._formulas[place] = formula
        return _Term(place, self._formulas[place].result)

    def _reads(self, term: _Term) -> list[_Term]:
        formula = self._formulas[term.place]
        operation = formula.operations[term.number]
        if operation.name == DETERMINANT:
            return [self._result_of(operation.operands[0])]
        operands = (each for each in columns_of(operation) if each in formula.numbers)
        return [_Term(term.place, formula.numbers[each]) for each in operands]

    def _scope(self, term: _Term) -> Scope:
        return self._formulas[term.place].columns[term.number].extent.scope

    def _rows(self, term: _Term, mark: str) -> _Rows:
        if (term, mark) not in self._marked:
            marks = self._formulas[term.place].columns[term.number].marks
            # An assumption is named after what was missing below it.
            masks = [marks[each] for each in {mark, mark.removeprefix(ESTIMATED)} if each in marks]
            keys = self._keys[self._scope(term)]
            self._marked[term, mark] = rows_where(reduce(or_, masks), keys) if masks else {}
        return self._marked[term, mark]

    def _related(self, source: _Term, rows: _Rows, target: _Term, among: _Rows) -> _Rows:
        """The cells `among` a target's that an operation may join with some of a source's."""
        if not (rows and among):
            return {}
        reader = max(source, target)
        if self._formulas[reader.place].operations[reader.number].name in _ACROSS_HOURS:
            rows = dict.fromkeys(rows, ALL_HOURS)
        if self._scope(source) is self._scope(target):
            found = {key: bits & rows.get(key, 0) for key, bits in among.items()}
            return {key: bits for key, bits in found.items() if bits}
        hours: dict[str, dict[str, HourBits]] = defaultdict(lambda: defaultdict(int))
        for key, bits in rows.items():
            for coordinate, names in self._ties_of(self._scope(source), key).items():
                for name in names:
                    hours[coordinate][name] |= bits
        found, any_hour = {}, reduce(or_, rows.values())
        for key, bits in among.items():
            bits &= any_hour
            for coordinate, names in self._ties_of(self._scope(target), key).items():
                if coordinate in hours:
                    bits &= reduce(or_, (hours[coordinate].get(name, 0) for name in names))
            if bits:
                found[key] = bits
        return found

    def _ties_of(self, scope: Scope, key: Key) -> Mapping[str, set[str]]:
        if (scope, key) not in self._ties:
            self._ties[scope, key] = _ties(self._book, scope, key)
        return self._ties[scope, key]


def rows_where(mask: Mask, keys: list[Key]) -> dict[Key, HourBits]:
    bits = _BITS @ np.broadcast_to(mask.any(axis=1), (HOURS, len(keys)))
    return {keys[row]: int(bits[row]) for row in np.flatnonzero(bits).tolist()}


def _ties(book: Book, scope: Scope, key: Key) -> dict[str, set[str]]:
    """A row's own coordinates, and those that its registration leads to."""
    ties = {name: {text} for name, text in zip(scope.coordinates, key, strict=True) if text}
    if "ao" not in ties and ("contract" in ties or scope.lies_within(ASSET)):
        ties["ao"] = owners_of(book, scope, key) or {""}
    for contract in filter(None, map(book.contracts.get, ties.get("contract", ()))):
        ends = (contract_field(book, contract.name, end) for end in ("source", "sink", "delivery"))
        ties["node"] = {end or "" for end in ends}
    return ties


def _merge(rows: _Rows, more: _Rows) -> None:
    for key, bits in more.items():
        rows[key] = rows.get(key, 0) | bits


def _input_behind(term: _Term, readers: _Readers) -> str:
    """The name under which a fact would replace an estimate that one of our own steps makes."""
    while (each := _DETERMINANTS[term.place]).internal and not each.facts_of and readers[term]:
        term = readers[term][-1]
    return each.fact_name
