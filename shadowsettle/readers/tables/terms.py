"""Rows that hold for a month, or from one day to another, as a rate does."""

from bisect import bisect_right
from collections import defaultdict
from contextlib import suppress

from shadowsettle.engine.determinants import Unit
from shadowsettle.engine.grains import Step
from shadowsettle.readers import limits
from shadowsettle.readers.cell_dates import days_in, month_in
from shadowsettle.readers.choices import Unclear
from shadowsettle.readers.formats.grids import Row
from shadowsettle.readers.tables.columns import NAMED, WIDE
from shadowsettle.readers.tables.meanings import METERS
from shadowsettle.readers.tables.series import Series
from shadowsettle.readers.tables.table import Table
from shadowsettle.readers.tables.vocabulary import REMARK
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.market_time import LAST_DAY, days_from, month_end, shifted

_LONGEST_YEARS = 10
"""A term that is longer is taken to have no end."""
_NOT_OF_SERIES = (NAMED, WIDE, "value", REMARK, "from", "to", "month", "year", "unit", "revision")


def has_terms(table: Table) -> bool:
    return "from" in table.by_role or "month" in table.by_role


def check_spreads(series: Series, has_hour: bool) -> None:
    """A month's dollars or energy are its total, which must not be repeated on each of its days."""
    determinant = series.meaning.determinant
    is_power = series.unit in ("MW", "KW") or determinant.unit is Unit.MW
    is_each_hours = determinant.per.step > Step.DAY and has_hour
    if determinant.name in METERS or determinant.unit.adds_up:
        problem = "cannot hold for a month or a term, since it may be its total; give its Day"
        raise BadInput(series.heading, problem)
    if determinant.unit is Unit.MWH and not is_power and not is_each_hours:
        problem = "may be the term's total or each hour's; if it is each hour's, head it `(MW)`"
        raise BadInput(series.heading, problem)


def month_of(table: Table, row: Row) -> str:
    """Its first day."""
    cell = f"{table.cell(row, 'month')} {table.cell(row, 'year')}".strip()
    # A spreadsheet keeps a month as its first day.
    firsts = [day for day in days_in(cell) if day.endswith("-01") and day <= LAST_DAY]
    if not (first := month_in(cell) or next(iter(firsts), None)):
        problem = f"must be a month, such as 2026-10 or October 2026, not {quoted(cell)}"
        raise BadInput(table.heading("month"), problem if cell else "is required")
    return first


class Terms:
    def __init__(self, table: Table) -> None:
        self._table, self._count = table, 0
        self._places = [each.place for each in table.columns if each.role not in _NOT_OF_SERIES]
        self._starts: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for row in table.rows():
            with suppress(BadInput):
                self._starts[tuple(map(row.at, self._places))].append(self._first(row))
        for starts in self._starts.values():
            starts.sort()
        self._has_unread_start = sum(map(len, self._starts.values())) < len(table.rows())

    def days(self, row: Row) -> list[str]:
        first = self._first(row)
        last = self._last(row, first) or self._open_end(row, first)
        days = days_from(first, last)
        self._count += len(days) * len(self._table.columns)
        if self._count > limits.TABLE_ROWS:
            raise Unclear("", f"its terms come to more than {limits.TABLE_ROWS:,} values")
        return days

    def _first(self, row: Row) -> str:
        table = self._table
        if "month" not in table.by_role:
            cell = table.cell(row, "from")
            return month_in(cell) or table.dates.day(table.heading("from"), cell)
        return month_of(table, row)

    def _last(self, row: Row, first: str) -> str | None:
        table, cell = self._table, self._table.cell(row, "to")
        if "month" in table.by_role:
            return month_end(first)
        if not cell:
            return None
        month = month_in(cell)
        last = month_end(month) if month else table.dates.day(table.heading("to"), cell)
        if last < first:
            raise BadInput(table.heading("to"), f"must not be before {table.heading('from')}")
        return (
            last if last <= LAST_DAY and int(last[:4]) - int(first[:4]) <= _LONGEST_YEARS else None
        )

    def _open_end(self, row: Row, first: str) -> str:
        """It holds until the next row of its kind, or else to the book's last day."""
        table, field = self._table, self._table.heading("to")
        if self._has_unread_start:
            raise BadInput(field, "is required while a row that may end this one cannot be read")
        starts = self._starts[tuple(map(row.at, self._places))]
        if (index := bisect_right(starts, first)) < len(starts):
            table.note("has no end, and holds until the next row of its kind", row)
            last = shifted(starts[index], -1)
        elif days := table.choices.known.days:
            last = max(*days, first)
            table.note(f"has no end, and is read up to {last}, as far as the book goes", row)
        else:
            raise BadInput(field, "is required, since no other file shows how far the book goes")
        if last > LAST_DAY or int(last[:4]) - int(first[:4]) > _LONGEST_YEARS:
            raise BadInput(field, f"is required within {_LONGEST_YEARS} years of the first day")
        return last
