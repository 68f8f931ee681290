"""What a day makes of the sums that other days have sent it."""

import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

from shadowsettle.engine.column import Grade
from shadowsettle.engine.grains import Book, Figure, Figures, Key
from shadowsettle.ledger.failures import RULE_FAILED
from shadowsettle.rules.market import whole_market
from shadowsettle.rules.other_days import (
    ABSENT_DAYS,
    ABSENT_MARKET_DAYS,
    DAY_BEFORE,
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
from shadowsettle.schemas.amounts import Final, HourAmount, Quality
from shadowsettle.schemas.codec import decode
from shadowsettle.schemas.cross_day import EDGE, Sum, Sums, SumTable
from shadowsettle.schemas.market_time import days_from, month_end, month_start, shifted

_LONGEST_REASON = 500
AsOfOffsets = Callable[[str], int]
"""For each day, the offset of its partition before which a run takes its sums."""


class _Totals(dict[tuple[str, str], dict[Key, Figure]]):
    def add(self, origin: str, name: str, key: Key, figure: Figure) -> None:
        figures = self.setdefault((origin, name), {})
        value, marks = figures.get(key, Figure())
        figures[key] = Figure(value + figure.value, marks | figure.marks)

    def name_days(self, origin: str, name: str, days: Iterable[str], key: Key = ()) -> None:
        self.add(origin, name, key, Figure(marks=frozenset(days)))

    def add_cells(self, origin: str, name: str, cells: Iterable[Sum]) -> None:
        for cell in cells:
            quality: Quality = "estimated" if cell.estimated else "complete"
            marks = Grade(quality, *map(tuple, (cell.missing, cell.assumed, cell.estimates))).marks
            self.add(origin, name, tuple(cell.of), Figure(Fraction(cell.value), marks))

    def add_day(self, origin: str, day: str, table: SumTable | None) -> None:
        if table is None:
            self.name_days(origin, ABSENT_DAYS, [day])
        if whole_market.name not in (table or ()):
            self.name_days(origin, ABSENT_MARKET_DAYS, [day])
        for name, cells in (table or {}).items():
            self.add_cells(origin, name, cells)


class ReceivedSums:
    """Keeps each source day's messages by the offset that they stood at."""

    def __init__(self, day: str) -> None:
        self._day = day
        # Compressed, since a whole market's year of messages would take gigabytes as objects.
        self._received: dict[str, dict[int, bytes]] = defaultdict(dict)
        self._latest: Figures | None = None

    @property
    def nbytes(self) -> int:
        return sum(
            len(each) for by_offset in self._received.values() for each in by_offset.values()
        )

    def add(self, source: str, offset: int, message: bytes) -> None:
        self._received[source][offset] = zlib.compress(message, level=1)
        self._latest = None

    def figures(self, as_of: AsOfOffsets | None, last_run: Sequence[Final]) -> Figures:
        others = self._of_other_days(as_of) if as_of else self._latest or self._of_other_days(None)
        self._latest = self._latest if as_of else others
        return {**others, **_of_run(last_run)}

    def _of_other_days(self, as_of: AsOfOffsets | None) -> Figures:
        totals = _Totals()
        for day in earlier_days(self._day, MONTH):
            totals.add_day(MONTH, day, self._standing(day, as_of))
        for day in earlier_days(self._day, YEAR):
            if day == month_end(day):
                self._add_month_to_year(totals, day, as_of)
        following = self._standing(next_day(self._day), as_of) or {}
        for name in (FIRST_HOUR_LOAD, RULE_FAILED):
            totals.add_cells(NEXT_DAY, name, following.get(name, ()))
        for name, cells in (self._standing(shifted(self._day, -1), as_of, EDGE) or {}).items():
            totals.add_cells(DAY_BEFORE, name, cells)
        return totals

    def _add_month_to_year(self, totals: _Totals, last: str, as_of: AsOfOffsets | None) -> None:
        """A figure that stands for the month replaces its days, and its flag names them."""
        days, end = days_from(month_start(last), last), self._standing(last, as_of) or {}
        if IS_BILLED not in end:
            totals.name_days(YEAR, UNBILLED_MONTHS, [last])
        replaced = {
            (flag.removesuffix(STANDS), *cell.of)
            for flag, cells in end.items()
            for cell in cells
            if flag.endswith(STANDS) and cell.value != "0"
        }
        for name, *key in replaced:
            totals.name_days(YEAR, name + STANDS, days, tuple(key))
        for name in {name for name, *_ in replaced}:
            totals.add_cells(YEAR, name, end.get(name + FOR_MONTH, ()))
        for day in days:
            table = self._standing(day, as_of)
            kept = table and {
                name: [cell for cell in cells if (name, *cell.of) not in replaced]
                for name, cells in table.items()
            }
            totals.add_day(YEAR, day, kept)

    def _standing(self, source: str, as_of: AsOfOffsets | None, part: str = "") -> SumTable | None:
        history = self._received.get(source + part, {})
        offsets = [offset for offset in history if as_of is None or offset < as_of(source)]
        return decode(Sums, zlib.decompress(history[max(offsets)])).values if offsets else None


def failures_of_neighbours(book: Book) -> list[str]:
    found = (book.figures.get((origin, RULE_FAILED), {}) for origin in (DAY_BEFORE, NEXT_DAY))
    return [" ".join(reason)[:_LONGEST_REASON] for reasons in found for reason in reasons]


def _of_run(finals: Sequence[Final]) -> Figures:
    totals = _Totals()
    for final in finals:
        totals.add(LAST_RUN, final.charge, (final.ao,), _figure([final]))
        totals.add(LAST_HOURS, final.charge, (final.ao,), _figure(final.hours))
    return totals


def _figure(parts: Sequence[Final | HourAmount]) -> Figure:
    grades = (Grade(each.quality, each.missing, each.assumed, each.estimates) for each in parts)
    marks = {mark for grade in grades for mark in grade.marks}
    return Figure(sum((Fraction(part.amount) for part in parts), Fraction()), frozenset(marks))
