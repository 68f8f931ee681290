"""Gathers a statement's lines into amounts, which are only compared, and facts."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from shadowsettle.audit.statement import Statement, StatementAmount, order_of_run
from shadowsettle.engine.determinants import Charge, Determinant, Unit
from shadowsettle.ledger.entries import parse_entry
from shadowsettle.readers import limits
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.grids import folded
from shadowsettle.readers.items import Item, Note, RawEvent, Refusal, framed
from shadowsettle.readers.statements.billed import billed_amounts
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.fields import RUN_PATTERN

_CHARGE_OF = {each: charge for charge in CATALOG.charges for each in charge.totals}
_BY_TITLE = {folded(c.title).removesuffix("AMOUNT"): c.name for c in CATALOG.charges}
_NAMES_SHOWN = 8


class Heading(NamedTuple):
    """A plain table may leave any of these to the user."""

    day: str | None
    run: str | None
    ao: str | None
    kind: str | None = None
    settled_on: str | None = None


class Line(NamedTuple):
    source: str
    heading: Heading
    name: str
    """Empty for the line that stands for a statement with no charge type."""
    value: str
    """Plain digits, or a word."""
    is_amount: bool = False
    hour: int | None = None
    interval: int | None = None
    place: Mapping[str, str] = {}
    terms: Mapping[str, str] = {}
    """What it says of its contract: `source`, `sink`, `delivery`, `ftr_type` and `option`."""


@dataclass(frozen=True)
class StatementLines(Note):
    """To any command but `reconcile` it is a note."""

    lines: Sequence[Line] = field(default=(), repr=False)


class TooManyValues(BadInput):
    pass


def require_few(count: int, choices: Choices) -> None:
    """A row of 50 bytes can hold 24 values, so a limit on bytes does not bound their memory."""
    if (most := choices.most_statement_values) is not None and count > most:
        raise TooManyValues("", limits.too_large("the file has", most, "values").problem)


def items_of(name: str, lines: Sequence[Line]) -> Iterator[Item]:
    text = f"{name}: a statement; its determinants fill gaps in ours, and `reconcile` compares it"
    yield StatementLines(text, lines)
    headings = {line.heading for line in lines}
    for found in statements_of(line for line in lines if line.heading.day and line.heading.ao):
        if isinstance(found, Refusal):
            yield found
        else:
            yield from (RawEvent(e.source, e.data, e.origins) for e in found.determinants)
            own = (each for each in headings if each[:3] == (found.day, found.run, found.ao))
            yield from billed_amounts(name, found, {each.kind for each in own})


def run_code(field: str, text: str) -> str:
    code = re.sub(r"(?<=[SR])[ _-]?0*(?=[0-9])", "", text.upper())
    if not re.fullmatch(RUN_PATTERN, code):
        raise BadInput(field, f"must be S7, S14, S55, S105, or R and a number, not {quoted(text)}")
    return code


def holds_numbers(name: str) -> bool:
    meant = CATALOG.spellings.get(name.upper())
    return meant is not None and meant[0].unit not in (Unit.FLAG, Unit.CODE)


def statements_of(lines: Iterable[Line]) -> Iterator[Statement | Refusal]:
    """One statement for each day, run and owner. Every line must name its day and owner."""
    groups: dict[tuple[str | None, ...], list[Line]] = {}
    for line in lines:
        groups.setdefault(line.heading[:3], []).append(line)
    for (day, run, ao), own in groups.items():
        assert day and ao
        dates = [line.heading.settled_on for line in own if line.heading.settled_on]
        statement = Statement(day, run, ao, min(dates, default=None))
        rows: dict[str, list[tuple[Line, dict[str, str]]]] = {}
        for line in own:
            try:
                if (place := _take(statement, line)) is not None:
                    rows.setdefault(line.name.upper(), []).append((line, place))
            except BadInput as error:
                yield Refusal(line.source, error.on(day))
        for name, placed in rows.items():
            _add_facts(statement, name, placed)
        yield statement


def not_compared(statement: Statement) -> Iterator[str]:
    for reason in dict.fromkeys(statement.passed_over.values()):
        names = [name for name, why in statement.passed_over.items() if why == reason]
        more = f" and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN)
        yield f"{' '.join(names[:_NAMES_SHOWN])}{more}: not compared: {reason}"


def _take(statement: Statement, line: Line) -> dict[str, str] | None:
    """Take an amount. For a determinant, return its coordinates if it can be placed."""
    name, meant, charge = _meaning_of(line.name)
    statement.kinds.update(filter(None, [line.heading.kind]))
    if not name:
        statement.has_empty_part = True
        return None
    if line.is_amount or (charge and not line.place):
        if charge and charge.daily not in meant and line.hour is None:
            raise BadInput(line.name, "needs an hour")
        if line.interval or line.place:
            raise BadInput(line.name, "an amount must be the owner's, for a day or an hour")
        _add_amount(statement, charge.name if charge else name, line)
        if charge and not line.heading.kind:
            statement.kinds.add(charge.name.partition("_")[0])
        return None
    stated = {"ao": statement.ao, **line.place}
    if not charge and (coordinates := _coordinates_of(name, frozenset(line.place))) is not None:
        return {each: stated[each] for each in coordinates if each in stated}
    problem = "its place does not fit the rules" if meant else "no rule reads it"
    statement.passed_over[name] = problem
    return None


@lru_cache(maxsize=1024)
def _meaning_of(printed: str) -> tuple[str, Sequence[Determinant], Charge | None]:
    name = _BY_TITLE.get(folded(printed).removesuffix("AMOUNT"), printed.upper())
    meant = CATALOG.spellings.get(name, [])
    return name, meant, next((_CHARGE_OF[each] for each in meant if each in _CHARGE_OF), None)


@lru_cache(maxsize=1024)
def _coordinates_of(name: str, place: frozenset[str]) -> Sequence[str] | None:
    fitting = (each for each in CATALOG.spellings.get(name, []) if _fits(each, place))
    return max((each.per.scope.coordinates for each in fitting), key=len, default=None)


def _fits(each: Determinant, place: frozenset[str]) -> bool:
    """A contract's line also names its nodes, which its registration gives us."""
    scope = each.per.scope
    spare = {"node"} if "contract" in scope.coordinates else set()
    needed = {*scope.coordinates} - {"ao", *scope.implied}
    return needed <= place <= {*scope.coordinates, *spare}


def _add_amount(statement: Statement, charge: str, line: Line) -> None:
    if (cents := Fraction(line.value) * 100).denominator != 1:
        raise BadInput(line.name, f"must be in whole cents, not {line.value}")
    earlier = statement.amounts.setdefault(
        (charge, line.hour), StatementAmount(int(cents), line.source)
    )
    if earlier.cents != cents:
        raise BadInput(line.name, f"differs from the same amount at {earlier.source}, which stands")


def _add_facts(statement: Statement, name: str, placed: list[tuple[Line, dict[str, str]]]) -> None:
    values: dict[tuple[object, ...], str] = {}
    for line, place in placed:
        if values.setdefault((*place.values(), line.hour, line.interval), line.value) != line.value:
            statement.passed_over[name] = "it has two values for one place and time"
            return
    rows: list[dict[str, object]] = [
        {**place, "hour": line.hour, "interval": line.interval, "values": {name: line.value}}
        for line, place in placed
    ]
    outer = {"type": "determinant", "day": statement.day, "statement": True}
    # A later run's determinants replace an earlier one's, in whatever order they are read.
    outer |= {"revision": order_of_run(statement.run)} if statement.run else {}
    sources = [line.source for line, _ in placed]
    try:
        statement.determinants += [
            replace(parse_entry(each.data), origins=each.origins, source=each.source)
            for each in framed(sources[0], outer, rows, sources)
        ]
    except BadInput as error:
        statement.passed_over[name] = f"{error.field.rpartition('.')[2]} {error.problem}"
