"""Splits an owner's determinant into the terms that its nodes and contracts add to it.

It follows the rules' own formulas, as an explanation does, so no formula is written twice. On the
way down it carries a factor: what one unit of the value in hand adds to the owner's figure.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from shadowsettle.engine.arithmetic import NOUGHT, UNITY
from shadowsettle.engine.column import ABSENT, ESTIMATE_OF, Column, Operand, as_column, flags
from shadowsettle.engine.determinants import GIVEN, PLACES, Determinant, Unit
from shadowsettle.engine.exact import Array, Flags, Mask
from shadowsettle.engine.extent import Extent
from shadowsettle.engine.formulas import DETERMINANT, columns_of
from shadowsettle.engine.grains import Link, Step
from shadowsettle.engine.masks import union
from shadowsettle.engine.operations import absolute, divide, is_present, known, total, where
from shadowsettle.engine.time_operations import mean_of_intervals, sum_of_hours
from shadowsettle.engine.tracing import Operation, Tape, recording
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.market_time import HOURS

_KEEP_VALUES = ("spread", "whole", "whole_unless", "estimated", "estimate_of", "only_with")
_CHOOSE = ("where", "maximum", "minimum", "absolute", "first_of", "held_at", "assuming")
_UNKNOWN = Operation("", ())


class Place(NamedTuple):
    """With neither, it is the owner itself."""

    node: str = ""
    contract: str = ""


OWNER = Place()
ByPlace = dict[str, dict[Place, Array]]
"""By owner and place, an array with a cell for each hour, or one for the day."""


class Terms(NamedTuple):
    values: ByPlace
    """Exact. They leave out what the formula does not explain, such as an amount that was given."""
    in_doubt: ByPlace
    """Where the place's term is not complete. It may then be zero, as with a late meter."""


def terms_of(snapshot: Snapshot, determinants: Iterable[Determinant], is_volume: bool) -> Terms:
    """Of their sum. They are all hourly or all daily. A volume's terms leave nothing out."""
    walk = _Walk(snapshot, is_volume)
    for each in determinants:
        walk.is_daily = each.per.step == Step.DAY
        walk.determinant(each, _Factor(as_column(1)), is_root=True)
    return walk.finished()


class _Factor(NamedTuple):
    column: Column
    adds_hours: bool = False

    def times(self, other: Operand) -> "_Factor":
        return _Factor(self.column * other, self.adds_hours)

    @property
    def is_blank(self) -> bool:
        return _is_blank(self.column)


class _Walk:
    def __init__(self, snapshot: Snapshot, is_volume: bool) -> None:
        self._snapshot, self._is_volume = snapshot, is_volume
        self.is_daily = False
        self._tape: Tape = {}
        self._values: ByPlace = defaultdict(dict)
        self._corrections: ByPlace = defaultdict(dict)
        """They are spread over the terms of their node, or of their owner, by the terms' sizes."""
        self._in_doubt: ByPlace = defaultdict(dict)

    def finished(self) -> Terms:
        for ao, corrections in self._corrections.items():
            for place, correction in corrections.items():
                _spread(correction, place, self._values[ao])
        return Terms(self._values, self._in_doubt)

    def determinant(self, each: Determinant, factor: _Factor, is_root: bool = False) -> None:
        actual = self._snapshot.column(each.name)
        if not actual.extent.row_count or not each.holds_on(self._snapshot.day):
            return
        if each.formula is None or GIVEN in each.arguments:
            self._add(actual, factor)
            return
        explained = self._formula(each)
        applies = known(self._snapshot.column(each.only_if)) if each.only_if else as_column(1)
        branches = [(explained, applies)]
        if stand_in := CATALOG.stand_ins.get(each.name):
            estimate = self._snapshot.column(stand_in.name)
            if not estimate.absent.all():
                marks = (m for name, m in actual.marks.items() if name.startswith(ESTIMATE_OF))
                lacks = flags(explained.incomplete, explained.extent)
                stood_in = flags(union(marks), actual.extent) & lacks & is_present(estimate)
                branches = [(explained, applies & ~stood_in), (self._formula(stand_in), stood_in)]
        for column, is_taken in branches:
            self._operand(column, factor.times(is_taken), actual.extent)
        explained = total(*(_plain(column) * is_taken for column, is_taken in branches))
        self._add_gap(each, _plain(actual), explained, factor, is_root)

    def _add_gap(
        self, each: Determinant, actual: Column, explained: Column, factor: _Factor, is_root: bool
    ) -> None:
        """For what rounding, or a value that was given, adds to the formula's result."""
        is_at_node = "node" in each.per.scope.coordinates
        if (is_root and not self._is_volume) or _is_blank(gap := actual - explained):
            return
        is_small = absolute(gap) <= (
            Fraction(1, 2 * 10 ** PLACES[each.unit]) if each.rounded else 0
        )
        if is_at_node:
            is_own = ~is_small
        elif each.unit in (Unit.MWH, Unit.MW):
            # A larger volume than the book's means that the owner has more than the book holds.
            is_small |= absolute(actual) < absolute(explained)
            is_own = ~is_small if self._is_volume else ~is_small & explained.differs(0)
        else:
            is_own = as_column(0)
        self._add(where(is_own, gap), factor)
        self._add(where(is_small, gap), factor, into=self._corrections)

    def _formula(self, each: Determinant) -> Column:
        assert each.formula
        arguments = [self._snapshot.column(name).in_full() for name in each.arguments]
        for name, column in zip(each.arguments, arguments, strict=True):
            self._tape[column] = Operation(DETERMINANT, (CATALOG.determinants[name],))
        with recording(self._tape):
            return each.formula(*arguments)

    def _operand(self, operand: Operand, factor: _Factor, within: Extent) -> None:
        """`within` has the rows that the operand was added to."""
        column = as_column(operand)
        if factor.is_blank or (column not in self._tape and _is_blank(column)):
            return
        if not _is_owned(column):
            self._add(column.spread(within), factor)
            return
        of_rows = factor.column.spread(within)
        if column.extent.scope is not within.scope:
            of_rows = of_rows.sum_to(column.extent.scope)
        factor = _Factor(of_rows, factor.adds_hours)
        name, operands = self._tape.get(column, _UNKNOWN)
        if name == DETERMINANT:
            self.determinant(operands[0], factor)
            return
        whole = factor
        if column.absent.any():
            factor = factor.times(Column(UNITY, column.extent, {ABSENT: column.absent}))
        if name == "sum_to":
            self._sum(operands[0], operands[1], factor)
        elif (inner := self._operands(self._tape.get(column, _UNKNOWN), factor)) is None:
            self._add(column, whole)
        else:
            for each, its_factor in inner:
                self._operand(each, its_factor, column.extent)

    def _sum(self, column: Column, way: object, factor: _Factor) -> None:
        if not column.extent.row_count:
            return
        if isinstance(way, Link):
            pulled = factor.column.spread(column.extent.of(way.target)).at(way)
            factor = _Factor(pulled, factor.adds_hours)
            if not _is_owned(column):
                self._add(column, factor, way)
                return
        self._operand(column, factor, column.extent)

    def _operands(
        self, operation: Operation, factor: _Factor
    ) -> list[tuple[Operand, _Factor]] | None:
        """Each with its own factor. None if the result is no weighted sum of them."""
        name, operands = operation
        if name in _KEEP_VALUES:
            return [(columns_of(operation)[-1], factor)]
        if name in ("add", "total"):
            return [(each, factor) for each in operands]
        if name in ("sub", "rsub"):
            added, taken = operands if name == "sub" else reversed(operands)
            return [(added, factor), (taken, factor.times(-1))]
        if name == "neg":
            return [(operands[0], factor.times(-1))]
        if name == "mul":
            split, other = sorted(operands, key=self._rank, reverse=True)
            return [(split, factor.times(other))]
        if name == "truediv":
            return [(operands[0], factor.times(Fraction(1, operands[1])))]
        if name == "divide":
            return [(operands[0], factor.times(divide(1, operands[1], if_zero=0)))]
        if name == "mean_of_intervals":
            return [(operands[0], _Factor(mean_of_intervals(factor.column), factor.adds_hours))]
        if name == "sum_of_hours" and self.is_daily and not factor.adds_hours:
            return [(operands[0], _Factor(factor.column, adds_hours=True))]
        if name in _CHOOSE:
            return [(each, factor.times(sign)) for each, sign in _choices(name, operands)]
        return None

    def _rank(self, operand: Operand) -> tuple[int, int]:
        """Of a product's two sides, the owner's volume or amount ranks above a rate or a flag."""
        if not isinstance(operand, Column) or not _is_owned(operand):
            return 0, 0
        name, operands = self._tape.get(operand, _UNKNOWN)
        if name == DETERMINANT:
            unit = operands[0].unit
            kind = 3 if unit.is_quantity else int(unit == Unit.FACTOR)
        else:
            kind = 0 if isinstance(operand.values, Flags) else 2
        return len(operand.extent.scope.coordinates), kind

    def _add(
        self, column: Column, factor: _Factor, link: Link | None = None, into: ByPlace | None = None
    ) -> None:
        """A term for each row. The link leads to the owner, if the rows do not name one."""
        if _is_blank(column):
            return
        term = mean_of_intervals(factor.column * column)
        term = (sum_of_hours(term) if factor.adds_hours else term).spread(column.extent).in_full()
        shape = (1 if self.is_daily else HOURS, 1, column.extent.row_count)
        values = term.known_values()
        masks = values.nonzero(), term.incomplete, union(term.marks.values())
        counts, lacks, doubts = (np.broadcast_to(each, shape) for each in masks)
        if len(rows := np.flatnonzero((counts | doubts).any(axis=(0, 1)))) == 0:
            return
        cells = values.rearranged(lambda all: np.broadcast_to(all, shape)[:, :, rows]).rationals()
        for at, (row, found) in enumerate(zip(rows, _places(column, rows, link), strict=True)):
            if found:
                ao, place = found
                of_owner = (self._values if into is None else into)[ao]
                of_owner[place] = of_owner.get(place, 0) + cells[:, 0, at]
                # A zero that is assumed of the owner needs no row beside those of its nodes.
                if (hours := (lacks if place == OWNER else doubts)[:, 0, row]).any():
                    self._in_doubt[ao][place] = self._in_doubt[ao].get(place, False) | hours


def _choices(name: str, operands: tuple[Operand, ...]) -> Iterator[tuple[Operand, Column]]:
    """For an operation that picks among its operands: each, and 1 or -1 where it is picked."""
    first, *others = map(as_column, operands)
    if name == "where":
        yield from zip(others, (first.differs(0), first.equals(0)), strict=False)
    elif name in ("maximum", "minimum"):
        is_first = first > others[0] if name == "maximum" else first < others[0]
        is_tie = first.equals(others[0]) & first.differs(0)
        yield first, is_first | is_tie
        yield others[0], first < others[0] if name == "maximum" else first > others[0]
    elif name == "absolute":
        yield first, (first > 0) - (first < 0)
    else:
        is_open = as_column(1)
        for each in (first, *others):
            yield each, is_open & is_present(each)
            is_open &= ~is_present(each)


def _places(column: Column, rows: Array, link: Link | None) -> Iterator[tuple[str, Place] | None]:
    scope, layout = column.extent.scope, column.extent.layout
    assert layout
    keys = list(layout.rows[scope])
    for row in rows:
        named = dict(zip(scope.coordinates, keys[row], strict=True))
        if link and (end := link.follow(layout.book, keys[row])):
            named |= zip(link.target.coordinates, end, strict=True)
        place = Place(named.get("node", ""), named.get("contract", ""))
        yield (named["ao"], place) if "ao" in named else None


def _spread(correction: Array, place: Place, values: dict[Place, Array]) -> None:
    sizes = {each: abs(value) for each, value in values.items() if place.node in ("", each.node)}
    size = sum(sizes.values(), np.zeros(len(correction), object))
    is_alone: Mask = size == 0
    for each, own in sizes.items():
        values[each] = values[each] + correction * own / np.where(is_alone, mpq(1), size)
    if place.node:
        values[place] = values.get(place, 0) + np.where(is_alone, correction, 0)


def _is_owned(column: Column) -> bool:
    return "ao" in column.extent.scope.coordinates


def _is_blank(column: Column) -> bool:
    return not column.marks and (column.values is NOUGHT or not column.values.nonzero().any())


def _plain(column: Column) -> Column:
    return Column(column.known_values(), column.extent)
