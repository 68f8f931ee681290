"""Estimates each past day again from what was known then, and compares it with what came."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import reduce

from shadowsettle.engine.determinants import Determinant, Unit
from shadowsettle.estimator.estimator import Estimator, Method
from shadowsettle.estimator.figures import FIGURES, SHARES, is_market_price
from shadowsettle.estimator.known_day import names_in
from shadowsettle.estimator.known_days import Days
from shadowsettle.estimator.what_if import with_estimates, without
from shadowsettle.ledger.failures import RuleFailed, blamed_on
from shadowsettle.ledger.finals import finals_of
from shadowsettle.ledger.plan import in_force
from shadowsettle.ledger.settlement import PROVISIONAL, evaluated
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.reports.backtest_scores import Comparison
from shadowsettle.reports.nets import MOST_DAYS, PastErrors
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.estimates.rates import RATES
from shadowsettle.rules.privacy import is_private, owners_of
from shadowsettle.schemas.amounts import Final
from shadowsettle.schemas.market_time import EST, month_end, shifted
from shadowsettle.schemas.numbers import EXACT
from shadowsettle.state.fact_columns import Role, Series

DEFAULT_LAG_DAYS = 7
_ZERO = Decimal("0.00")
_MONTHLY = {rate.monthly.name for rate in RATES if rate.monthly}
_LATE = {
    *FIGURES,
    *(share.factor for share in SHARES.values()),
    *(each.name for charge in CATALOG.charges for each in charge.totals),
    *("CCF", "OTHER_CCF", "MISC_AMT"),
}
"""Only MISO knows these, also where the user has typed them in."""
_ENERGY = ("DA_SCHD", "RT_ACT_MTR", "RT_QTR_MTR", "RT_TEL_VOL", "RT_BLL_MTR", "NXE", "DA_VSCHD")
_Finals = Mapping[tuple[str, str], Final]


class Backtest:
    """It only reads the ledger, and must be used by the thread that may do so."""

    def __init__(
        self, ledger: Days, lag_days: int = DEFAULT_LAG_DAYS, estimator: Estimator | None = None
    ) -> None:
        """An `estimator` of the same ledger spares evaluating its days again."""
        self._ledger, self._lag_days = ledger, lag_days
        self._estimator = estimator or Estimator(ledger)
        self._names: dict[str, tuple[int, frozenset[str]]] = {}
        self._filled: dict[str, list[tuple[str, int]]] = {}

    def of_day(self, day: str, with_last_day: bool = True) -> list[Comparison]:
        """Each charge type that rested on estimates, and each net. Raises RuleFailed."""
        may_use = self._known_on(day)
        has_history = any(map(may_use, self._ledger.days))
        if not has_history or self._names_of(day).isdisjoint(_LATE):
            return []
        with blamed_on(day, "is not backtested"):
            snapshot = self._ledger.snapshot(day)
            then = _as_known_then(snapshot)
            now = datetime.fromisoformat(shifted(day, 1)).replace(tzinfo=EST)

            def settled_by(method: Method) -> _Finals:
                estimates = self._estimator.of_snapshot(then, now, may_use, method)
                return _finals(with_estimates(then, estimates))

            estimated = settled_by(Method.MEAN_OF_NEAREST_DAYS)
            if not any(final.estimates for final in estimated.values()):
                return []
            carried = settled_by(Method.LAST_DAY) if with_last_day else None
            return list(_compared(day, _real_amounts(snapshot), estimated, carried))

    def update(self, errors: PastErrors, today: str) -> Iterator[set[str]]:
        """Test the days before `today` that have changed, or whose history has, latest first.

        After each day it yields the owners whose errors changed, so the caller can do other work
        or stop. The next call goes on where this one left off.
        """
        errors.is_kept = True
        past = {day for day in self._ledger.days if day < today}
        for day in sorted(past | errors.days(), reverse=True):
            may_use = self._known_on(day)
            basis = (each for each in self._ledger.days if each == day or may_use(each))
            versions = [(each, self._ledger.version(each)) for each in basis]
            if self._filled.get(day) != versions:
                changed = errors.put(day, self._net_errors(day))
                self._filled[day] = versions
                yield changed

    def errors_for(self, wanted: Set[tuple[str, str]]) -> PastErrors:
        """Just the days that the ranges of some days' and owners' nets rest on."""
        errors, counts = PastErrors(), Counter[tuple[str, str]]()
        for day in reversed(self._ledger.days):
            if short := [each for each in wanted if day < each[0] and counts[each] < MOST_DAYS]:
                errors.put(day, found := self._net_errors(day))
                counts.update(each for each in short if each[1] in found)
        return errors

    def _net_errors(self, day: str) -> dict[str, Decimal]:
        try:
            found = self.of_day(day, with_last_day=False) if day in self._ledger.days else []
        except RuleFailed:  # Whoever settles the day reports that.
            return {}
        return {each.ao: each.error for each in found if each.charge is None}

    def _known_on(self, day: str) -> Callable[[str], bool]:
        last = shifted(day, -self._lag_days)

        def is_known(other: str) -> bool:
            # A month's totals are facts of its first day, and come only after its last.
            is_monthly = other.endswith("-01") and not _MONTHLY.isdisjoint(self._names_of(other))
            return other < day and (month_end(other) if is_monthly else other) <= last

        return is_known

    def _names_of(self, day: str) -> frozenset[str]:
        version = self._ledger.version(day)
        if day not in self._names or self._names[day][0] != version:
            self._names[day] = version, names_in(self._ledger.history(day))
        return self._names[day][1]


def _as_known_then(snapshot: Snapshot) -> Snapshot:
    """The day's own facts and prices, without what MISO tells only later.

    Where the book has no energy of an owner's but on the statement, the statement's volumes stand
    for the desk's own records of that day.
    """

    def is_late(series: Series) -> bool:
        if series.role == Role.STATEMENT:
            return not _is_a_desks_record(series.determinant)
        return series.rank.is_estimate or series.determinant.name in _LATE

    then = without(snapshot, is_late)
    tables = (table for name, table in then.own_facts().tables.items() if name in _ENERGY)
    with_records = {
        ao
        for table in tables
        for key in table.keys_in_use()
        for ao in owners_of(then.book, table.determinant.per.scope, key)
    }
    kept = {
        slot: fact
        for slot, fact in snapshot.statement_facts.items()
        if _is_a_desks_record(slot.determinant)
        and with_records.isdisjoint(owners_of(then.book, slot.determinant.per.scope, slot.key))
    }
    return replace(then, statement_facts=kept)


def _is_a_desks_record(each: Determinant) -> bool:
    is_volume_or_status = each.unit in (Unit.MWH, Unit.MW, Unit.FLAG, Unit.CODE)
    is_own = is_private(each.per.scope) and is_volume_or_status and each.name not in _LATE
    return is_own or is_market_price(each)


def _finals(snapshot: Snapshot) -> _Finals:
    charges = in_force().charges
    totals = [each for charge in charges for each in charge.totals]
    evaluation = evaluated(snapshot.filled.facts, snapshot.book, totals)
    finals = finals_of(evaluation, charges, snapshot.day, PROVISIONAL, ())
    return {(final.ao, final.charge): final for final in finals}


def _real_amounts(snapshot: Snapshot) -> dict[tuple[str, str], Decimal | None]:
    """Ours from the real figures, or else what MISO billed. None where neither is known."""
    billed = {
        (slot.key[0], slot.determinant.name): Decimal(str(fact.value))
        for slot, fact in snapshot.statement_facts.items()
        if slot.determinant.per.scope.coordinates == ("ao",)
    }
    finals = _finals(without(snapshot, lambda series: series.rank.is_estimate))
    return {
        key: billed.get(key) if final.quality == "incomplete" or final.estimates else final.amount
        for key, final in finals.items()
    }


def _compared(
    day: str,
    real: Mapping[tuple[str, str], Decimal | None],
    estimated: _Finals,
    carried: _Finals | None,
) -> Iterator[Comparison]:
    charges_of: dict[str, list[str]] = defaultdict(list)
    for ao, charge in sorted({*real, *estimated}):
        charges_of[ao].append(charge)

    def comparison(ao: str, charges: Collection[str], name: str | None) -> Comparison:
        keys = [(ao, charge) for charge in charges]
        actual = _sum([real.get(key) or _ZERO for key in keys])
        last_day = None if carried is None else _amount(carried, keys)
        return Comparison(day, ao, name, actual, _amount(estimated, keys), last_day)

    for ao, charges in charges_of.items():
        known = [each for each in charges if real.get((ao, each), _ZERO) is not None]
        finals = (estimated.get((ao, charge)) for charge in charges)
        resting = [final for final in finals if final and final.estimates]
        tested = [final.charge for final in resting if final.charge in known]
        yield from (comparison(ao, [charge], charge) for charge in tested)
        # With only some of the figures, the net's error would look smaller than it is.
        if tested and all(e.charge in known or e.quality == "incomplete" for e in resting):
            yield comparison(ao, known, None)


def _amount(finals: _Finals, keys: Sequence[tuple[str, str]]) -> Decimal:
    return _sum([finals[key].amount for key in keys if key in finals])


def _sum(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(EXACT.add, amounts, _ZERO)
