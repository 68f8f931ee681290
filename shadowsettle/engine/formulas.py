"""A determinant's traced operations, and the formula that they spell."""

from fractions import Fraction
from typing import Any

from shadowsettle.engine.cell_references import REACHES
from shadowsettle.engine.column import Column
from shadowsettle.engine.determinants import Determinant
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.grains import Link, Scope, Step
from shadowsettle.engine.notation import ATOM, CHOICE, NO_VALUE, Phrase, applied, figure, number
from shadowsettle.engine.tracing import Operation

DERIVED, DETERMINANT, FACTS = "at_grain", "determinant", "layer"
"""The operations that end a formula, read another determinant, and read facts of one rank."""
_UNSEEN = {
    "spread",
    "whole",
    "estimated",
    "estimate_of",
    "only_with",
    "firm",
    "whole_unless",
    "finished",
}
"""They change a value's marks or its rows, and not the arithmetic. It is their last column."""
_TESTS_OF_CODES = ("equals", "differs", "is_one_of")
Operand = Column | int | Fraction | str
_CONSTANT = Operation("constant", ())
_LONGEST_PART = 240


class Formula:
    def __init__(self, evaluation: Evaluation, determinant: Determinant) -> None:
        self.determinant = determinant
        self.result, self._tape = evaluation.retraced(determinant)
        self._steps: dict[Column, Step] = {}
        self._phrases: dict[Column, Phrase] = {}
        self._parts: dict[Column, str] = {}

    def source(self, column: Column) -> tuple[Column, Operation]:
        """The operation that gave a column its values."""
        operation = self._tape.get(column, _CONSTANT)
        operands = columns_of(operation)
        is_plus_nothing = operation.name == "add" and any(map(self._is_zero, operation.operands))
        if is_plus_nothing:
            operands = [each for each in operands if not self._is_zero(each)] or operands
        if is_plus_nothing or operation.name in _UNSEEN:
            return self.source(operands[-1])
        return column, operation

    def step(self, column: Column) -> Step:
        """How often a column's value can change."""
        if column not in self._steps:
            self._steps[column] = self._step(column, self._tape.get(column, _CONSTANT))
        return self._steps[column]

    def phrase(self, operand: Operand) -> Phrase:
        """The whole formula behind a column, in determinants' names."""
        if not isinstance(operand, Column):
            return (
                Phrase(operand) if isinstance(operand, str) else figure(number(Fraction(operand)))
            )
        column, operation = self.source(operand)
        if column not in self._phrases:
            self._phrases[column] = self._phrase(column, operation)
        return self._phrases[column]

    def part_name(self, operand: Operand) -> str | None:
        """An operand too long to read in place is named, and explained by itself."""
        if not isinstance(operand, Column) or len(self.phrase(operand).text) <= _LONGEST_PART:
            return None
        return self._parts.setdefault(self.source(operand)[0], f"[part {len(self._parts) + 1}]")

    def with_words(self, operation: Operation) -> list[Operand]:
        """The operands, with a code's words for the numbers that it is compared with."""
        name, (first, *others) = operation
        source = self.source(first)[1] if name in _TESTS_OF_CODES else _CONSTANT
        codes = source.operands[0].codes if source.name == DETERMINANT else None
        words = {code: word for word, code in reversed((codes or {}).items())}
        return [first, *(words.get(each, each) if type(each) is int else each for each in others)]

    def _operand(self, operand: Operand) -> Phrase:
        return Phrase(name) if (name := self.part_name(operand)) else self.phrase(operand)

    def _phrase(self, column: Column, operation: Operation) -> Phrase:
        name, operands = operation
        if name == DETERMINANT:
            return Phrase(operands[0].name)
        if name == FACTS:
            return Phrase("given")
        if name == DERIVED:
            return self.phrase(operands[1])
        if name in (_CONSTANT.name, "lacking", "assumed_zero"):
            return _constant(column)
        if name in ("at", "sum_to"):
            inner, way = operands
            while name == (within := self.source(inner)[1]).name == "sum_to":
                inner = within.operands[0]
            return _across_rows(name, self._operand(inner), way)
        phrases = list(map(self._operand, self.with_words(operation)))
        if name == "where":
            test, then, *otherwise = (each.inside(CHOICE + 1) for each in phrases)
            last = phrases[-1].text if otherwise else "0"
            return Phrase(f"if {test} then {then} else {last}", CHOICE)
        return applied(name, list(dict.fromkeys(phrases)) if name == "first_of" else phrases)

    def _step(self, column: Column, operation: Operation) -> Step:
        if operation.name in REACHES and (step := REACHES[operation.name].step) is not None:
            return step
        if operation.name == FACTS:
            return Step(operation.operands[1].step)
        if steps := list(map(self.step, columns_of(operation))):
            return max(steps)
        if operation.name == DETERMINANT:
            return Step(operation.operands[0].per.step)
        hours, intervals, _ = column.values.shape
        return Step.INTERVAL if intervals > 1 else Step(hours > 1)

    def _is_zero(self, operand: Any) -> bool:
        if not isinstance(operand, Column):
            return bool(operand == 0)
        return operand not in self._tape and _constant(operand).text == "0"


def columns_of(operation: Operation) -> list[Column]:
    return [each for each in operation.operands if isinstance(each, Column)]


def _constant(column: Column) -> Phrase:
    if column.absent.all():
        return Phrase(NO_VALUE)
    if column.values.numerators.size != 1:
        return Phrase("the case holds")
    return figure(number(column.values.fraction((0, 0, 0))))


def _across_rows(name: str, phrase: Phrase, way: Scope | Link) -> Phrase:
    end = way.name or (way.target.name if isinstance(way, Link) else "")
    if name == "at":
        return Phrase(f"{phrase.inside(ATOM)}[{end}]")
    return Phrase(f"sum[for the {end}]({phrase.text})")
