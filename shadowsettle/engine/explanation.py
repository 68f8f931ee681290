"""The tree behind a value: each formula with its values put in, down to the facts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from typing import Protocol

from shadowsettle.engine.catalog import Catalog
from shadowsettle.engine.cell_references import CellRef
from shadowsettle.engine.column import ABSENT, ESTIMATE_OF, Column, graded
from shadowsettle.engine.determinants import GIVEN, PLACES, Determinant
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.facts import Rank
from shadowsettle.engine.formulas import DERIVED, DETERMINANT, FACTS, Formula
from shadowsettle.engine.grains import Key, Scope
from shadowsettle.engine.notation import NO_VALUE, number, value_text
from shadowsettle.engine.workings import WITHHELD, Read, Worker, Working
from shadowsettle.schemas.amounts import Quality

_FORMULAS_KEPT = 64


@dataclass(frozen=True)
class Step:
    """A determinant, a fact, or a term of a formula, at one place and time."""

    name: str
    """Empty for a term."""
    place: dict[str, str]
    hour: int | None
    interval: int | None
    value: str
    unit: str = ""
    section: str = ""
    summary: str = ""
    formula: str = ""
    working: str = ""
    """The formula with its values put in, on the branches that were taken."""
    quality: Quality = "complete"
    missing: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    estimates: tuple[str, ...] = ()
    source: str = ""
    """At a leaf: the event or file line and its revision, or why there is none."""
    below: Sequence[Callable[[], Step]] = field(default=(), repr=False, compare=False)
    """Makes each child, so that a few of many can be shown."""

    @cached_property
    def children(self) -> list[Step]:
        return [make() for make in self.below]


class Origins(Protocol):
    def of_fact(self, determinant: Determinant, rank: Rank, key: Key, time: int) -> str: ...
    def of_estimate(self, determinant: Determinant, key: Key, hour: int | None) -> str: ...
    def of_term(self, determinant: Determinant, key: Key) -> str: ...


class Access(Protocol):
    """What the reader may see."""

    def owns(self, scope: Scope, key: Key) -> bool: ...
    def may_see(self, determinant: Determinant, key: Key) -> bool: ...


class Explainer:
    def __init__(
        self, catalog: Catalog, evaluation: Evaluation, origins: Origins, access: Access
    ) -> None:
        """The evaluation must be fresh, and its facts must not change."""
        self._catalog, self._evaluation = catalog, evaluation
        self._origins, self._access = origins, access
        self._formula = lru_cache(_FORMULAS_KEPT)(partial(Formula, evaluation))
        self._keys: dict[Scope, list[Key]] = {}

    def step(self, each: Determinant, ref: CellRef) -> Step:
        key, column = self._key(ref), self._evaluation.column(each)
        if not self._access.may_see(each, key):
            return Step(each.name, {}, None, None, WITHHELD, source="another owner's")
        value = value_text(each, ref.value(column), ref.layout.curves)
        step = partial(
            self._step, each.name, ref, column, value, each.unit.value, each.section, each.summary
        )
        if not each.holds_on(ref.layout.book.day):
            return step(source=f"the rule starts on {each.since}")
        marks, estimated = ref.marks(column), self._catalog.estimated_as.get(each.name)
        if estimated and ESTIMATE_OF + estimated in marks:
            of = self._catalog.determinants[estimated]
            return step(source=self._origins.of_estimate(of, key, ref.hour))
        formula, stand_in = self._formula(each), self._catalog.stand_ins.get(each.name)
        if stand_in and (lacked := ref.marks(formula.result) - marks):
            text = f"{stand_in.name}, for want of {' '.join(graded(lacked).missing)}"
            return step(text, "", [partial(self.step, stand_in, ref)])
        working = self._worker(formula, with_tests=False).work(formula.result, ref)
        derived = _only_the_formula(formula, working)
        if derived is not None and each.lookup:
            return step(source=self._origins.of_term(each, key))
        is_plain = derived is not None and GIVEN not in each.arguments
        if derived is not None:
            working = self._worker(formula, with_tests=is_plain).work(derived, ref)
        reads = [read for read in working.reads if not _is_no_fact(formula, read)]
        if source := self._as_leaf(formula, ref, value, reads, is_plain):
            return step(source=source)
        if not self._access.owns(ref.scope, key):
            return step(source="worked out from all owners' figures")
        text = formula.phrase(derived).text if derived is not None and is_plain else ""
        rounding = f", rounded to {PLACES[each.unit]} places" if each.rounded and text else ""
        return step(text + rounding, *self._worked(formula, working._replace(reads=reads)))

    def _as_leaf(
        self, formula: Formula, ref: CellRef, value: str, reads: Sequence[Read], is_plain: bool
    ) -> str | None:
        """The source of a value that is one fact, or that has none behind it."""
        each = formula.determinant
        if value == NO_VALUE and (GIVEN in each.arguments or not reads):
            return "not given" if not any(_is_fact(formula, read) for read in reads) else None
        if not reads and not (each.formula and is_plain):
            return f"not given, so {value}"
        if len(reads) == 1 and _is_fact(formula, fact := reads[0]):
            is_same = self._text(formula, fact) == value and self._key(fact.ref) == self._key(ref)
            return self._below(formula, fact).source if is_same else None
        return None

    def _below(self, formula: Formula, read: Read) -> Step:
        (column, ref), (name, operands) = read, formula.source(read.column)[1]
        if name == DETERMINANT:
            return self.step(operands[0], ref)
        if (value := self._text(formula, read)) == WITHHELD:
            return Step("", {}, None, None, value, source="another owner's")
        if name == FACTS:
            table, rank = operands[0].table, operands[1]
            each = table.determinant if table else formula.determinant
            time = (0, ref.hour or 0, ref.moment)[rank.step]
            source = self._origins.of_fact(each, rank, self._key(ref), time)
            return self._step(each.name, ref, column, value, each.unit.value, source=source)
        column = operands[1] if name == DERIVED else column
        working = self._worker(formula, with_tests=True).work(column, ref)
        label, text = formula.part_name(column) or "", formula.phrase(column).text
        step = partial(self._step, label, ref, column, value, "", "", "")
        return step(text, *self._worked(formula, working))

    def _worked(self, formula: Formula, working: Working) -> tuple[str, list[Callable[[], Step]]]:
        return working.phrase.text, [partial(self._below, formula, read) for read in working.reads]

    def _worker(self, formula: Formula, with_tests: bool) -> Worker:
        def may_open(ref: CellRef) -> bool:
            return self._access.owns(ref.scope, self._key(ref))

        return Worker(formula, partial(self._text, formula), may_open, with_tests)

    def _text(self, formula: Formula, read: Read) -> str:
        name, operands = formula.source(read.column)[1]
        key, value = self._key(read.ref), read.ref.value(read.column)
        if name not in (DETERMINANT, FACTS, DERIVED):
            return number(value) if self._access.owns(read.ref.scope, key) else WITHHELD
        each = formula.determinant
        if name == DETERMINANT:
            each = operands[0]
        elif name == FACTS:
            each = self._catalog.determinants[each.fact_name]
        is_seen = self._access.may_see(each, key)
        return value_text(each, value, read.ref.layout.curves) if is_seen else WITHHELD

    def _key(self, ref: CellRef) -> Key:
        if ref.scope not in self._keys:
            self._keys[ref.scope] = list(ref.layout.rows[ref.scope])
        return self._keys[ref.scope][ref.row]

    def _step(
        self,
        name: str,
        ref: CellRef,
        column: Column,
        value: str,
        unit: str,
        section: str = "",
        summary: str = "",
        formula: str = "",
        working: str = "",
        below: Sequence[Callable[[], Step]] = (),
        source: str = "",
    ) -> Step:
        named = zip(ref.scope.coordinates, self._key(ref), strict=True)
        hour, interval = (None if each is None else each + 1 for each in (ref.hour, ref.interval))
        marks = ref.marks(column)
        quality, missing, assumed, estimates = graded(marks)
        return Step(
            name,
            {coordinate: text for coordinate, text in named if text},
            hour,
            interval,
            value,
            unit,
            section,
            summary,
            formula,
            working,
            "incomplete" if ABSENT in marks else quality,
            missing,
            assumed,
            estimates,
            source,
            below,
        )


def _is_fact(formula: Formula, read: Read) -> bool:
    return formula.source(read.column)[1].name == FACTS


def _is_no_fact(formula: Formula, read: Read) -> bool:
    """A rank was looked into, and held nothing."""
    return _is_fact(formula, read) and read.ref.value(read.column) is None


def _only_the_formula(formula: Formula, working: Working) -> Column | None:
    """The formula's own column, if no fact stands in its place."""
    made = [formula.source(r.column)[1] for r in working.reads if not _is_no_fact(formula, r)]
    return made[0].operands[1] if [each.name for each in made] == [DERIVED] else None
