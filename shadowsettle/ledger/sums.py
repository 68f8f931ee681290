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
    FOR_MONTH,
    IS_BILLED,
    LAST_HOURS,
    LAST_RUN,
    MONTH,
    NEXT_DAY,
    STANDS,
    UNBILLED_MONTHS,
    YEAR,
    earlier_days,
    next_day,
)
from shadowsettle.schemas.amounts import Final, Graded
from shadowsettle.schemas.letters import Sum, Sums, SumTable
from shadowsettle.schemas.market_time import days_from, month_end, month_start

Cut = Callable[[str], int]
"""For each day, the offset of its partition before which a run takes its sums."""

_Found = dict[tuple[str, str], dict[Key, Figure]]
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
        others = self._of_other_days(cut) if cut else self._latest or self._of_other_days(None)
        self._latest = self._latest if cut else others
        return {**others, **(_of_run(last_run) if self._day == month_end(self._day) else {})}

    def _of_other_days(self, cut: Cut | None) -> Figures:
        month, year = (
            {day: self._standing(day, cut) for day in earlier_days(self._day, period)}
            for period in (MONTH, YEAR)
        )
        found = _of_period(MONTH, month) | _of_year(
            {d: t for d, t in year.items() if d not in month}
        )
        following = self._standing(next_day(self._day), cut)
        if following is not None:
            found[NEXT_DAY, FIRST_HOUR_LOAD] = {(): Figure()}
            found |= _added_up(NEXT_DAY, [following])
        return found

    def _standing(self, source: str, cut: Cut | None) -> SumTable | None:
        history = self._received.get(source, {})
        offsets = [offset for offset in history if cut is None or offset < cut(source)]
        return history[max(offsets)] if offsets else None


def _naming(days: Iterable[str]) -> dict[Key, Figure]:
    return {(): Figure(Fraction(), frozenset(days))}


def _of_period(origin: str, tables: Mapping[str, SumTable | None]) -> _Found:
    partial = (day for day, table in tables.items() if whole_market.name not in (table or ()))
    return _added_up(origin, filter(None, tables.values())) | {
        (origin, ABSENT_DAYS): _naming(day for day, table in tables.items() if table is None),
        (origin, ABSENT_MARKET_DAYS): _naming(partial),
    }


def _of_year(tables: Mapping[str, SumTable | None]) -> _Found:
    ends = {day: table or {} for day, table in tables.items() if day == month_end(day)}
    stated = {
        day: _with_standing(day, table, ends[month_end(day)]) for day, table in tables.items()
    }
    found = _of_period(YEAR, stated)
    found[YEAR, UNBILLED_MONTHS] = _naming(day for day, end in ends.items() if IS_BILLED not in end)
    return found


def _with_standing(day: str, table: SumTable | None, end: SumTable) -> SumTable | None:
    """Where a month's figure stands for its days, its last day has it and the others nothing.

    The figure's flag then names the days that are not needed.
    """
    if table is None:
        return None
    table = dict(table)
    for flag in (name for name in end if name.endswith(STANDS)):
        name, rows = flag.removesuffix(STANDS), [c.of for c in end[flag] if c.value != "0"]
        table[name] = [cell for cell in table.get(name, ()) if cell.of not in rows]
        if day == month_end(day):
            table[name] += [cell for cell in end.get(name + FOR_MONTH, ()) if cell.of in rows]
            days = days_from(month_start(day), day)
            table[flag] = [Sum(of=row, value="1", missing=days) for row in rows]
    return table


def _added_up(origin: str, tables: Iterable[SumTable]) -> _Found:
    totals: _Found = {}
    for table in tables:
        for name, cells in table.items():
            figures = totals.setdefault((origin, name), {})
            for cell in cells:
                key = tuple(cell.of)
                marks = {*cell.missing, *[ESTIMATED] * cell.estimated}
                value, earlier = figures.get(key, Figure())
                figures[key] = Figure(value + Fraction(cell.value), earlier | marks)
    return totals


def _of_run(finals: Sequence[Final]) -> _Found:
    found: _Found = {}
    for final in finals:
        found.setdefault((LAST_RUN, final.charge), {})[final.ao,] = _figure([final])
        found.setdefault((LAST_HOURS, final.charge), {})[final.ao,] = _figure(final.hours)
    return found


def _figure(parts: Sequence[Graded]) -> Figure:
    marks = {name for part in parts for name in part.missing}
    marks |= {ESTIMATED for part in parts if part.quality == "estimated"}
    return Figure(sum((Fraction(part.amount) for part in parts), Fraction()), frozenset(marks))
