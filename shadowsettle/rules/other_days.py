"""What one day needs of others: the earlier days of its month or year, and the next hour's load.

A run sends its day's `carried` determinants to the days that close its month and its year.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, partial

from shadowsettle.engine.column import Column
from shadowsettle.engine.determinants import Determinant, Unit, attribute, determinant, term
from shadowsettle.engine.grains import MARKET, Book, Figure, Grain, Key, Scope, Step
from shadowsettle.engine.operations import total, where
from shadowsettle.rules.market import over_market, whole_market
from shadowsettle.rules.positions import step
from shadowsettle.rules.scopes import MARKET_DAY
from shadowsettle.schemas.market_time import (
    days_from,
    month_end,
    month_start,
    shifted,
    year_end,
    year_start,
)
from shadowsettle.schemas.registrations import Contract, Node

MONTH, YEAR, NEXT_DAY, LAST_RUN, LAST_HOURS = "MONTH", "YEAR", "NEXT_DAY", "LAST_RUN", "LAST_HOURS"
"""The origins of a book's figures. LAST_HOURS holds the sums of the last run's hours."""
ABSENT_DAYS, ABSENT_MARKET_DAYS = "ABSENT_DAYS", "ABSENT_MARKET_DAYS"
"""Zeros that name each earlier day whose sums have not arrived, or are not the whole market's."""
FIRST_HOUR_LOAD = "FIRST_HOUR_LOAD"
_ENDS = {MONTH: (month_start, month_end), YEAR: (year_start, year_end)}


def earlier_days(day: str, period: str) -> list[str]:
    """The days before this one in the month or the year, if it closes that period."""
    first, last = _ENDS[period]
    return days_from(first(day), day)[:-1] if day == last(day) else []


def closing_days(day: str) -> list[str]:
    return sorted({month_end(day), year_end(day)} - {day})


def next_day(day: str) -> str:
    return shifted(day, 1)


@attribute(MARKET)
def opens_month(book: Book, key: Key) -> bool:
    """the first day of a month"""
    return book.day == month_start(book.day)


@attribute(MARKET)
def closes_month(book: Book, key: Key) -> bool:
    """the last day of a month"""
    return book.day == month_end(book.day)


@attribute(MARKET)
def closes_year(book: Book, key: Key) -> bool:
    """the last day of a year"""
    return book.day == year_end(book.day)


READ_ON = {each.name: each for each in (opens_month, closes_month, closes_year)}


@step(per=MARKET_DAY, unit=Unit.FLAG)
def closes_market_month(closes_month: Column, whole_market: Column) -> Column:
    """The month's market figures can be derived."""
    return closes_month * whole_market


@step(per=MARKET_DAY, unit=Unit.FLAG)
def closes_market_year(closes_year: Column, whole_market: Column) -> Column:
    """The year's market figures can be derived."""
    return closes_year * whole_market


MARKET_FLAGS = {each.name for each in (whole_market, closes_market_month, closes_market_year)}


@attribute(MARKET)
def is_standard_run(book: Book, key: Key) -> bool:
    """The run is S7, S14, S55 or S105. Before any run, amounts look ahead to S7."""
    return not (book.run or "").startswith("R")


@attribute(MARKET)
def is_late_run(book: Book, key: Key) -> bool:
    """The run is S55 or S105."""
    return book.run in ("S55", "S105")


@cache
def from_book(origin: str, name: str, unit: Unit, scope: Scope) -> Determinant:
    """Declare NAME_OF_ORIGIN, which reads figures that came from outside the day."""

    def rows(book: Book) -> Iterable[Key]:
        keys = book.figures.get((origin, name), ())
        return [key for key in keys if len(key) == len(scope.coordinates)]

    def look_up(book: Book, key: Key) -> Figure:
        return book.figures.get((origin, name), {}).get(key, Figure())

    return term(f"{name}_OF_{origin}", look_up, per=Grain(scope, Step.DAY), unit=unit, rows=rows)


absent_days = tuple(
    from_book(period, name, Unit.COUNT, MARKET)
    for period in _ENDS
    for name in (ABSENT_DAYS, ABSENT_MARKET_DAYS)
)
first_hour_load_of_next_day = term(
    f"{FIRST_HOUR_LOAD}_OF_{NEXT_DAY}",
    lambda book, key: book.figures.get((NEXT_DAY, FIRST_HOUR_LOAD), {}).get(key),
    per=MARKET_DAY,
    unit=Unit.MWH,
)


def concern(
    name: str, scope: Scope, rows_of: Callable[[Book, str, Node | Contract], Iterable[Key]]
) -> tuple[Determinant, ...]:
    """Declare NAME_IN_MONTH and NAME_IN_YEAR: the rows that an absent day may hold something for.

    `rows_of` gives them for one of an owner's registrations.
    """

    def of_owner(period: str, book: Book, owner: str) -> set[Key]:
        first = _ENDS[period][0](book.day)
        held = (each for each in book.of_period.get(owner, ()) if each.touches(first, book.day))
        return {key for each in held for key in rows_of(book, owner, each)}

    def rows(period: str, book: Book) -> list[Key]:
        return sorted(key for owner in book.of_period for key in of_owner(period, book, owner))

    def look_up(period: str, book: Book, key: Key) -> bool:
        return key in of_owner(period, book, key[0])

    declare = partial(term, per=Grain(scope, Step.DAY), unit=Unit.FLAG)
    return tuple(
        declare(f"{name}_IN_{period}", partial(look_up, period), rows=partial(rows, period))
        for period in _ENDS
    )


def _owners_sum(earlier: Column, today: Column, absent_days: Column, may_have: Column) -> Column:
    known = total(earlier, today)
    return known + where(may_have + known.differs(0), absent_days)


def _markets_sum(earlier: Column, today: Column, absent_days: Column) -> Column:
    return total(earlier, today) + absent_days


def _owners_total(of_owners: Column, absent_days: Column) -> Column:
    return over_market(of_owners) + absent_days


def sum_over(
    period: str,
    name: str,
    summary: str,
    *,
    of: Determinant,
    section: str,
    concerns: str | None = None,
    today: str | None = None,
    aliases: tuple[str, ...] = (),
) -> tuple[Determinant, Determinant]:
    """Declare the sum of a carried figure, on the day that closes a month or a year.

    An owner's figure names its `concern`; any other is the market's. `today` stands in for the
    closing day's own part. A sum with no section is a step of our own.
    """
    assert of.carried, f"{of.name} is not carried"
    earlier = from_book(period, of.name, of.unit, of.per.scope)
    terms = (earlier.name, today or of.name)
    if concerns:
        others: tuple[str, ...] = (f"{ABSENT_DAYS}_OF_{period}", f"{concerns}_IN_{period}")
    else:
        others = (f"{ABSENT_MARKET_DAYS}_OF_{period}",)
    declare = determinant(
        per=of.per,
        unit=of.unit,
        section=section,
        internal=not section,
        aliases=aliases,
        only_if=f"CLOSES_{period}" if concerns else f"CLOSES_MARKET_{period}",
        read_on=f"CLOSES_{period}",
    )
    summed = declare(_owners_sum) if concerns else declare(_markets_sum)
    return earlier, replace(summed, name=name, summary=summary, arguments=(*terms, *others))


def market_total_over(
    period: str, name: str, summary: str, *, of: str, unit: Unit, section: str
) -> Determinant:
    """Declare the sum of all owners' figures for a month or a year."""
    declare = determinant(
        per=MARKET_DAY,
        unit=unit,
        section=section,
        only_if=f"CLOSES_MARKET_{period}",
        read_on=f"CLOSES_{period}",
    )
    arguments = (of, f"{ABSENT_MARKET_DAYS}_OF_{period}")
    return replace(declare(_owners_total), name=name, summary=summary, arguments=arguments)
