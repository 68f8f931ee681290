"""How rules declare determinants, charge types and cautions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from fractions import Fraction
from functools import cached_property
from inspect import getdoc, signature
from typing import TypedDict, Unpack

from shadowsettle.engine.absence import Absence
from shadowsettle.engine.column import ZERO, Column
from shadowsettle.engine.curves import Curve
from shadowsettle.engine.grains import Book, Figure, Grain, Key, Scope, Step

Formula = Callable[..., Column]
GIVEN = "GIVEN"
"""A formula with a parameter of this name reads its own facts, and ranks them itself."""
Term = bool | int | Fraction | Figure | Curve | Sequence[bool] | None
"""A value, a flag for each hour, or None for a missing value."""
ANY_OTHER_CODE = "*"
Bounds = tuple[int | None, int | None]
POSITIVE: Bounds = (0, None)
NEGATIVE: Bounds = (None, 0)


class Unit(Enum):
    USD = "$"
    MWH = "MWh"
    MW = "MW"
    MILEAGE = "MW of mileage"
    PRICE = "$/MWh"
    PRICE_PER_MW = "$/MW"
    FACTOR = "factor"
    PERCENT = "%"
    COUNT = "count"
    FLAG = "flag"
    CODE = "code"
    CURVE = "curve"

    @property
    def adds_up(self) -> bool:
        """An hour is the sum of its intervals, not their mean."""
        return self in (Unit.USD, Unit.MILEAGE)

    @property
    def is_price(self) -> bool:
        return self in (Unit.PRICE, Unit.PRICE_PER_MW)

    @property
    def is_quantity(self) -> bool:
        """The parts of a whole can be added."""
        return self.adds_up or self in (Unit.MWH, Unit.MW)


PLACES = {Unit.USD: 2, Unit.MWH: 3, Unit.FACTOR: 8}
"""The decimal places to which a `rounded` determinant is rounded."""


@dataclass(frozen=True, eq=False)
class Determinant:
    name: str
    per: Grain
    unit: Unit
    section: str
    summary: str
    formula: Formula | None = None
    """A given value stands in its place."""
    arguments: tuple[str, ...] = ()
    """The determinants that the formula is called with."""
    default: Column | None = None
    """The value of an input that is absent: ZERO or MISSING."""
    absent: Absence | None = None
    """What its absence means, where `default` does not say all."""
    lookup: Callable[[Book, Key], Term] | None = None
    """Reads a row's value from the book."""
    aliases: tuple[str, ...] = ()
    """Other spellings. Determinants may share one if a fact's coordinates tell them apart."""
    rounded: bool = False
    """Rounded to its unit's PLACES, whether given or derived."""
    across_hours: bool = False
    """An hour's value depends on other hours, so the whole day is always computed."""
    period: str | None = None
    """The flag whose unbroken stretches of hours each have one value, given in any of them."""
    only_if: str | None = None
    """The flag without which the formula does not apply, so that the value must be given."""
    since: str | None = None
    """The first operating day of the rule. On earlier ones the value is `before`, even if given."""
    before: Column = ZERO
    hourly_stands: bool = False
    """A firm hourly fact is not overruled by five-minute ones."""
    internal: bool = False
    """A step of our own, and therefore never given."""
    facts_of: str | None = None
    """The determinant whose facts this one reads at another step."""
    kinds: tuple[str, ...] = ()
    """The kinds of contract, or types of asset, whose facts mean anything."""
    bounds: Bounds | None = None
    """A fact outside these draws a warning. Factors and percentages have bounds by default."""
    codes: Mapping[str, int] | None = None
    """The words that a fact may hold, in capitals, and the number that stands for each."""
    optional: tuple[str, ...] = ()
    """Coordinates that a fact may state although they do not tell rows apart."""
    printed_as: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Spellings that stand for coordinates too, as a statement has one for each peak type."""
    carried: bool = False
    """A daily figure that each run sends to other days."""
    at_boundary: bool = False
    """A figure of the day's last interval, which the next day asks for."""
    rows: Callable[[Book], Iterable[Key]] | None = None
    """The rows that the book holds values for, whether or not the day's facts name them."""
    read_on: str | None = None
    """The flag of the days on which any charge reads it. A fact on another draws a warning."""
    stands_in_for: str | None = None
    """The amount that takes this one's value, wherever its own formula lacks an input."""
    estimate_of: str | None = None
    """The determinant whose estimates this one holds, so that a rule can rank them itself."""

    @cached_property
    def reads(self) -> tuple[str, ...]:
        names = (*self.arguments, self.period, self.only_if, self.absent and self.absent.flag)
        return tuple(name for name in names if name and name != GIVEN)

    @property
    def due_with(self) -> tuple[str, ...]:
        return self.absent.due_with if self.absent else ()

    @property
    def needs_whole_day(self) -> bool:
        return self.across_hours or self.period is not None or self.per.step == Step.DAY

    @property
    def fact_name(self) -> str:
        return self.facts_of or self.name

    @property
    def finest_fact_step(self) -> Step:
        """Hourly volumes and dollars may be given by the interval, and daily flags by the hour."""
        averages = self.per.step == Step.HOUR and self.unit in (Unit.MWH, Unit.USD)
        if averages or GIVEN in self.arguments:
            return Step.INTERVAL
        return max(self.per.step, Step.HOUR) if self.unit == Unit.FLAG else self.per.step

    @property
    def usual_range(self) -> Bounds | None:
        return self.bounds or {Unit.FACTOR: (0, 1), Unit.PERCENT: (0, 100)}.get(self.unit)

    def holds_on(self, day: str) -> bool:
        return self.since is None or self.since <= day


class Options(TypedDict, total=False):
    aliases: tuple[str, ...]
    rounded: bool
    across_hours: bool
    period: str | None
    only_if: str | None
    since: str | None
    before: Column
    hourly_stands: bool
    internal: bool
    facts_of: str | None
    kinds: tuple[str, ...]
    bounds: Bounds | None
    codes: Mapping[str, int] | None
    optional: tuple[str, ...]
    printed_as: Mapping[str, Mapping[str, str]]
    carried: bool
    at_boundary: bool
    rows: Callable[[Book], Iterable[Key]] | None
    read_on: str | None
    estimate_of: str | None


def determinant(
    *,
    per: Grain,
    unit: Unit,
    section: str,
    absent: Absence | None = None,
    **options: Unpack[Options],
) -> Callable[[Formula], Determinant]:
    """Declare a formula. Its name and its parameters' names, in capitals, are determinants'.

    One that stands in for an input of the guide says with `absent` what it does.
    """

    def declare(formula: Formula) -> Determinant:
        name = formula.__name__.upper().removeprefix("_")
        summary = " ".join((getdoc(formula) or "").split())
        arguments = tuple(map(str.upper, signature(formula).parameters))
        return Determinant(
            name, per, unit, section, summary, formula, arguments, absent=absent, **options
        )

    return declare


def given_input(
    name: str,
    summary: str,
    *,
    per: Grain,
    unit: Unit,
    section: str,
    absent: Column | Absence,
    **options: Unpack[Options],
) -> Determinant:
    """Declare an input that has no formula, and what its absence means."""
    default, more = (absent, None) if isinstance(absent, Column) else (ZERO, absent)
    return Determinant(name, per, unit, section, summary, default=default, absent=more, **options)


def term(
    name: str,
    lookup: Callable[[Book, Key], Term],
    *,
    per: Grain,
    unit: Unit,
    summary: str = "",
    section: str = "",
    absent: Absence | None = None,
    **options: Unpack[Options],
) -> Determinant:
    """Declare a value that is read from the book. One with a section may also be given."""
    options["internal"] = not section
    return Determinant(name, per, unit, section, summary, lookup=lookup, absent=absent, **options)


def attribute(per: Scope) -> Callable[[Callable[[Book, Key], bool]], Determinant]:
    """Declare a flag that is read from the registrations."""

    def declare(lookup: Callable[[Book, Key], bool]) -> Determinant:
        name, summary = lookup.__name__.upper(), getdoc(lookup) or ""
        return term(name, lookup, per=Grain(per, Step.DAY), unit=Unit.FLAG, summary=summary)

    return declare


@dataclass(frozen=True)
class Charge:
    """A charge type: the determinants that hold its amounts and their split by node."""

    title: str
    daily: Determinant
    hourly: Determinant | None = None
    by_node: tuple[Determinant, Determinant] | None = None
    """Each node's amount and volume, where the hour is a sum over nodes."""

    @property
    def name(self) -> str:
        return self.daily.name

    @property
    def totals(self) -> list[Determinant]:
        return [self.daily, self.hourly] if self.hourly else [self.daily]

    @property
    def has_daily_part(self) -> bool:
        """The day is not just the sum of hours."""
        return self.hourly is None or self.daily.arguments != (self.hourly.name,)

    @property
    def determinants(self) -> list[Determinant]:
        return [*self.totals, *(self.by_node or ())]


@dataclass(frozen=True)
class Caution:
    """A flag that draws a warning wherever it holds. Its summary is the warning's text."""

    flag: Determinant


def caution(per: Grain) -> Callable[[Formula], Caution]:
    """Declare a warning. Its text is the docstring, which may name coordinates and `{hours}`."""
    declare = determinant(per=per, unit=Unit.FLAG, section="", internal=True, across_hours=True)
    return lambda formula: Caution(declare(formula))
