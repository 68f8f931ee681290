"""What an owner paid on a day, and for how many MWh."""

from collections import defaultdict
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.grains import Key
from shadowsettle.engine.time_operations import sum_of_hours
from shadowsettle.estimator.grids import Grid
from shadowsettle.ledger.statement_facts import Facts
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.charges import over_owner
from shadowsettle.rules.estimates.rates import BILLED, DAY_AHEAD_ENERGY, RATES, Rate
from shadowsettle.rules.scopes import AO

NEEDED_FOR_RATES = {*BILLED, *(name for r in RATES for name in (r.volume, r.base) if name)}
_READ = {*BILLED, *(rate.amount for rate in RATES if rate.term)}
_LARGEST_MISMATCH = Fraction(1, 20)


class Past(NamedTuple):
    amount: Fraction
    volume: Fraction
    is_billed: bool
    """The amount is a statement's, and not ours."""


class DayAmounts:
    def __init__(self, evaluation: Evaluation, statement: Facts) -> None:
        self._evaluation = evaluation
        self._grid = cache(self._by_owner)
        self._stated: dict[tuple[str, Key], Fraction] = defaultdict(Fraction)
        for (each, rank, key, _), fact in statement.items():
            if each.name in _READ and rank.step == each.per.step:
                self._stated[each.name, key] += Fraction(str(fact.value))

    def past(self) -> dict[tuple[str, Key], Past]:
        """By the name of a rate, and by owner. Only a day's whole amount and volume are used."""
        owners = self._evaluation.layout.rows[AO]
        found = {(rate.name, ao): self._past(rate, ao) for rate in RATES for ao in owners}
        return {place: each for place, each in found.items() if each}

    def short_of(self, rate: Rate) -> list[Key]:
        """The owners whose amount is incomplete."""
        return list(self._grid(rate.amount).gaps())

    def _past(self, rate: Rate, ao: Key) -> Past | None:
        volume, base = self._ours(rate.volume, ao), self._ours(rate.base, ao) if rate.base else 0
        if not volume or base is None:
            return None
        billed = self._billed(rate, ao) if self._is_whole_book(ao) else None
        ours = self._ours(rate.amount if rate.term else rate.charge, ao)
        if (amount := ours if billed is None else billed) is None:
            return None
        return Past(amount - base, volume, billed is not None)

    def _billed(self, rate: Rate, ao: Key) -> Fraction | None:
        """A term that the statement does not print is what our other terms leave of its total."""
        total = self._stated.get((rate.charge, ao))
        if not rate.term:
            return total
        if (rate.amount, ao) in self._stated:
            return self._stated[rate.amount, ao]
        terms = CATALOG.determinants[f"{rate.charge}_HR"].arguments
        if total is None or rate.amount not in terms or self._ours(rate.amount, ao) is not None:
            return None
        others = [self._ours(name, ao) for name in terms if name != rate.amount]
        return None if None in others else total - sum(filter(None, others))

    def _is_whole_book(self, ao: Key) -> bool:
        """A statement's dollars over only some of its volumes would give far too high a rate."""
        billed, ours = self._stated.get((DAY_AHEAD_ENERGY, ao)), self._ours(DAY_AHEAD_ENERGY, ao)
        if billed is None or ours is None:
            return True
        return abs(billed - ours) <= abs(billed) * _LARGEST_MISMATCH

    def _ours(self, name: str, ao: Key) -> Fraction | None:
        return self._grid(name).total(ao)

    def _by_owner(self, name: str) -> Grid:
        each = CATALOG.determinants[name]
        column = self._evaluation.column(each)
        column = column if each.per.scope is AO else over_owner(column)
        column = sum_of_hours(column) if each.per.step else column
        return Grid(column.in_full(), 1, self._evaluation.layout.rows[AO])
