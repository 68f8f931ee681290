"""Finds a rate per MWh, for an amount whose market figures no day has."""

from fractions import Fraction
from statistics import mean

from shadowsettle.engine.grains import Key
from shadowsettle.estimator.estimates import Estimates, Place, of_hours, rounded, span_of
from shadowsettle.estimator.figures import FIGURES
from shadowsettle.estimator.known_day import KnownDay
from shadowsettle.estimator.known_days import Neighbours
from shadowsettle.estimator.market_figures import Found
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.estimates.rates import RATES, Rate
from shadowsettle.schemas.market_time import HOURS, month_end, month_start

_FARTHEST_DAYS = 92
_MARKET_VOLUMES = ("MISO_RT_BILL_MTR", "MISO_LRS_VOL")


def _sources(rate: Rate) -> frozenset[str]:
    """A day with none of these has neither a billed amount nor a whole one of ours."""
    read = {each.name for each in CATALOG.needed_for([CATALOG.determinants[rate.amount]])}
    own = [f"{rate.charge}_HR", rate.charge, rate.amount, "WHOLE_MARKET"]
    return frozenset([*own, *(read & FIGURES.keys()), *["NDL_ECON_MAX"] * bool(rate.base)])


_SOURCES = {rate: _sources(rate) for rate in RATES}


class Rates:
    def __init__(self, today: KnownDay, neighbours: Neighbours, count: int) -> None:
        self._today, self._neighbours, self._count = today, neighbours, count

    def of(self, rate: Rate) -> tuple[Estimates, bool]:
        """For each owner whose amount is incomplete. The flag says that none is left out."""
        estimates: Estimates = {}
        is_whole, each = True, CATALOG.determinants[rate.name]
        for ao in self._today.short_of[rate.name]:
            own: Estimates = {}
            if found := self._of_amounts(rate, ao):
                own = {Place(each, ao, None): rounded(each, *found)}
            own = own or self._as_given(rate, ao)
            if not own and (found := self._of_month(rate)):
                own = {Place(each, ao, None): rounded(each, *found)}
            is_whole &= bool(own)
            estimates |= own
        return estimates, is_whole

    def _of_amounts(self, rate: Rate, ao: Key) -> Found:
        """Another owner's amounts are never used, since the rate would tell of them."""
        place = rate.name, ao
        days = [self._today]
        if place not in self._today.past:
            days = self._neighbours.nearest(
                _SOURCES[rate], lambda day: place in day.past, self._count, _FARTHEST_DAYS
            )
        past = [day.past[place] for day in days]
        if not (volume := sum(each.volume for each in past)):
            return None
        whose = "MISO's statements" if any(each.is_billed for each in past) else "our amounts"
        value = sum((each.amount for each in past), Fraction()) / volume
        basis = f"per MWh of {rate.volume} in {whose} for {span_of([day.day for day in days])}"
        return max(value, Fraction()) if rate.base else value, basis

    def _as_given(self, rate: Rate, ao: Key) -> Estimates:
        """The rate that the user gave for the nearest day."""
        each, of_all = CATALOG.determinants[rate.name], f"MISO_{rate.name}"
        for _, day in self._neighbours.having(frozenset([rate.name, of_all])):
            pairs = zip(day.row(rate.name, ao), day.row(of_all, ()), strict=True)
            values = enumerate(everyones if own is None else own for own, everyones in pairs)
            basis = f"as given for {day.day}"
            if hours := {n: rounded(each, v, basis) for n, v in values if v is not None}:
                return of_hours(each, ao, hours)
        return {}

    def _of_month(self, rate: Rate) -> Found:
        """MISO's total for the nearest month, over the market's load in that month."""
        if not rate.monthly:
            return None
        name = rate.monthly.name
        for _, day in self._neighbours.having(frozenset([name])):
            total = day.row(name, ())[0]
            if total is not None and (load := self._hourly_load(day.day)):
                first, last = month_start(day.day), month_end(day.day)
                basis = f"{name} per MWh of the market's load, for {first} to {last}"
                return total / (load * HOURS * int(last[-2:])), basis
        return None

    def _hourly_load(self, of_month: str) -> Fraction | None:
        """The mean of the month's known hours, or else of the nearest days'."""

        def hours(day: KnownDay) -> list[Fraction]:
            rows = ([abs(each) for each in day.row(name, ()) if each] for name in _MARKET_VOLUMES)
            return next(filter(None, rows), [])

        names, neighbours = frozenset(_MARKET_VOLUMES), self._neighbours
        days = neighbours.in_month(names, of_month)
        if not any(map(hours, days)):
            days = neighbours.nearest(names, lambda day: bool(hours(day)), self._count)
        loads = [each for day in days or [self._today] for each in hours(day)]
        return mean(loads) if loads else None
