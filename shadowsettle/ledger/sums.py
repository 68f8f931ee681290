"""A day's sums on their way to other days, and what a day makes of those that reach it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction

import numpy as np

from shadowsettle.engine.column import ABSENT, ESTIMATED, Column
from shadowsettle.engine.determinants import Determinant
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.grains import Figure, Figures, Key
from shadowsettle.rules.market import whole_market
from shadowsettle.rules.other_days import (
    ABSENT_DAYS,
    ABSENT_MARKET_DAYS,
    FIRST_HOUR_LOAD,
    LAST_HOURS,
    LAST_RUN,
    MONTH,
    NEXT_DAY,
    YEAR,
    earlier_days,
    next_day,
)
from shadowsettle.schemas.amounts import Final, Graded
from shadowsettle.schemas.letters import Sum, Sums, SumTable
from shadowsettle.schemas.market_time import month_end

Cut = Callable[[str], int]
"""For each day, the offset of its partition before which a run takes its sums."""

# A year of hourly ratios would otherwise add up to a fraction of a hundred thousand digits.
_LARGEST_DENOMINATOR = 10**30


def sums_of(evaluation: Evaluation, determinants: Iterable[Determinant]) -> SumTable:
    tables = {
        each.name: _cells(evaluation.column(each), evaluation.layout.rows[each.per.scope])
        for each in determinants
    }
    return {name: table for name, table in tables.items() if table}


def _cells(column: Column, rows: Mapping[Key, int]) -> list[Sum]:
    shape = (1, 1, len(rows))
    values = column.values.rearranged(lambda cells: np.broadcast_to(cells, shape))
    marks = {mark: np.broadcast_to(mask, shape)[0, 0] for mark, mask in column.marks.items()}
    cells = []
    for key, row in sorted(rows.items()):
        value = values.fraction((0, 0, row))
        if value.denominator > _LARGEST_DENOMINATOR:
            value = Fraction(round(value * _LARGEST_DENOMINATOR), _LARGEST_DENOMINATOR)
        own = {mark for mark, mask in marks.items() if mask[row]}
        if value or own:
            missing = sorted(own - {ABSENT, ESTIMATED})
            cells.append(
                Sum(of=[*key], value=str(value), estimated=ESTIMATED in own, missing=missing)
            )
    return cells


class Inbox:
    """The sums that have reached one day, each source day's by the offset that they stood at."""

    def __init__(self, day: str) -> None:
        self._day = day
        self._received: dict[str, dict[int, SumTable]] = defaultdict(dict)
        self._latest: Figures | None = None

    def add(self, sums: Sums) -> bool:
        """Returns False for a repeat. What came first is what was published, and stays."""
        history = self._received[sums.source]
        is_new = sums.offset not in history
        history.setdefault(sums.offset, sums.values)
        self._latest = None if is_new else self._latest
        return is_new

    def figures(self, cut: Cut | None, last_run: Sequence[Final]) -> Figures:
        if cut is None and self._latest is None:
            self._latest = self._of_other_days(None)
        others = (
            self._latest if cut is None and self._latest is not None else self._of_other_days(cut)
        )
        return {**others, **(_of_run(last_run) if self._day == month_end(self._day) else {})}

    def _of_other_days(self, cut: Cut | None) -> Figures:
        found: dict[tuple[str, str], dict[Key, Figure]] = {}
        for origin in (MONTH, YEAR):
            tables = {day: self._standing(day, cut) for day in earlier_days(self._day, origin)}
            absent = {day for day, table in tables.items() if table is None}
            partial = {
                day for day, table in tables.items() if whole_market.name not in (table or ())
            }
            for name, days in ((ABSENT_DAYS, absent), (ABSENT_MARKET_DAYS, partial)):
                found[origin, name] = {(): Figure(Fraction(), frozenset(days))}
            found |= _added_up(origin, filter(None, tables.values()))
        following = self._standing(next_day(self._day), cut)
        if following is not None:
            found[NEXT_DAY, FIRST_HOUR_LOAD] = {(): Figure()}
            found |= _added_up(NEXT_DAY, [following])
        return found

    def _standing(self, source: str, cut: Cut | None) -> SumTable | None:
        history = self._received.get(source, {})
        offsets = [offset for offset in history if cut is None or offset < cut(source)]
        return history[max(offsets)] if offsets else None


def _added_up(origin: str, tables: Iterable[SumTable]) -> dict[tuple[str, str], dict[Key, Figure]]:
    totals: dict[tuple[str, str], dict[Key, Figure]] = {}
    for table in tables:
        for name, cells in table.items():
            figures = totals.setdefault((origin, name), {})
            for cell in cells:
                key = tuple(cell.of)
                marks = {*cell.missing, *[ESTIMATED] * cell.estimated}
                value, earlier = figures.get(key, Figure())
                figures[key] = Figure(value + Fraction(cell.value), earlier | marks)
    return totals


def _of_run(finals: Sequence[Final]) -> dict[tuple[str, str], dict[Key, Figure]]:
    found: dict[tuple[str, str], dict[Key, Figure]] = {}
    for final in finals:
        found.setdefault((LAST_RUN, final.charge), {})[final.ao,] = _figure([final])
        found.setdefault((LAST_HOURS, final.charge), {})[final.ao,] = _figure(final.hours)
    return found


def _figure(parts: Sequence[Graded]) -> Figure:
    marks = {name for part in parts for name in part.missing}
    marks |= {ESTIMATED for part in parts if part.quality == "estimated"}
    return Figure(sum((Fraction(part.amount) for part in parts), Fraction()), frozenset(marks))
