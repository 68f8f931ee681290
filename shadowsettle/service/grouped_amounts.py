"""`report`: each day's latest amounts, summed by some of their fields."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cache, partial
from itertools import groupby, takewhile
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from shadowsettle.audit.refusals import Refused
from shadowsettle.ledger.plan import charge_named
from shadowsettle.reports.allocation.parts import MWH_PLACES, QUALITIES
from shadowsettle.reports.allocation.tables import KEYS, summed
from shadowsettle.reports.day_gaps import gaps_in
from shadowsettle.reports.sheets import Cell
from shadowsettle.reports.typed_tables import Field, TypedTable, dollars_field
from shadowsettle.schemas.errors import BadInput, quoted, unknown
from shadowsettle.schemas.market_time import FIRST_DAY, LAST_DAY, checked_day
from shadowsettle.schemas.numbers import EXACT, rounded, scaled
from shadowsettle.service.allocated_days import allocated_table
from shadowsettle.service.settled_days import SettledDays

FIELDS = KEYS
_RATE_PLACES = 4
_ROWS_HELD = 50_000
_MEASURES = (
    dollars_field("amount"),
    Field("quality"),
    Field("mwh", MWH_PLACES),
    Field("billed_mwh", MWH_PLACES),
    Field("dollars_per_mwh", _RATE_PLACES),
    dollars_field("firm"),
    dollars_field("estimated"),
    Field("refused"),
)


@dataclass(frozen=True)
class Grouping:
    """What to sum by, and which amounts. Making one raises BadInput, and reads nothing."""

    by: Sequence[str]
    first_day: str | None = None
    last_day: str | None = None
    owners: Sequence[str] = ()
    charges: Sequence[str] = ()
    nodes: Sequence[str] = ()
    contracts: Sequence[str] = ()

    def __post_init__(self) -> None:
        for place, name in enumerate(self.by):
            if name not in FIELDS:
                raise BadInput("by", unknown("field to sum by", name, FIELDS))
            if name in self.by[:place]:
                raise BadInput("by", f"names {name} twice")
        for field, day in (("from", self.first_day), ("to", self.last_day)):
            try:
                checked_day(FIRST_DAY if day is None else day)
            except ValueError as error:
                raise BadInput(field, f"{day!r}: {error}") from None
        if (self.first_day or FIRST_DAY) > (self.last_day or LAST_DAY):
            problem = f"{self.first_day} is after the range's last day, {self.last_day}"
            raise BadInput("from", problem)
        names = list(dict.fromkeys(charge_named(each).name for each in self.charges))
        object.__setattr__(self, "charges", names)

    @property
    def has_one_charge_to_a_row(self) -> bool:
        return "charge" in self.by or len(self.charges) == 1

    @property
    def filters(self) -> dict[str, Sequence[str]]:
        given = zip(
            FIELDS[3:], (self.owners, self.charges, self.nodes, self.contracts), strict=True
        )
        return {name: values for name, values in given if values}

    def days_in(self, days: SettledDays) -> list[str]:
        first, last = self.first_day or FIRST_DAY, self.last_day or LAST_DAY
        return [day for day in days.days if first <= day <= last]

    def refused_in(self, days: SettledDays, period: str = "") -> Refused:
        """What may bear on the range, or on its part in one month or on one day.

        A day whose every input was refused is not among `days.days`, so the calendar is used.
        """
        if not (standing := days.refusals.standing()):
            return standing
        if not (period or self.first_day or self.last_day):
            return standing
        known = [*days.days, *filter(None, (self.first_day, self.last_day))]
        # An open end reaches a year beyond the days that are known.
        first = self.first_day or max(FIRST_DAY, f"{int(min(known)[:4]) - 1}-01-01")
        last = self.last_day or f"{int(max(known)[:4]) + 1}-12-31"
        if period:
            first, last = max(first, f"{period}-01"[:10]), min(last, f"{period}-31"[:10])
        ordinals = range(date.fromisoformat(first).toordinal(), date.max.toordinal())
        calendar = (date.fromordinal(each).isoformat() for each in ordinals)
        return days.refusals.bearing_on(*takewhile(last.__ge__, calendar))


def grouped_amounts(
    days: SettledDays, grouping: Grouping, warn: Callable[[str], object] = lambda text: None
) -> TypedTable:
    """The rows are in the order of their fields. Read them while the source is still open.

    `warn` is called once they have all been read.
    """
    keys = [Field(name, 0 if name == "hour" else None) for name in grouping.by]
    title = f"Amounts by {', '.join(grouping.by)}" if grouping.by else "Amounts"
    return TypedTable(title, [*keys, *_MEASURES], _Report(days, grouping, warn).rows())


class _Report:
    def __init__(
        self, days: SettledDays, grouping: Grouping, warn: Callable[[str], object]
    ) -> None:
        self._days, self._grouping, self._warn = days, grouping, warn
        self._by, self._chosen = list(grouping.by), grouping.days_in(days)
        self._refused = cache(partial(grouping.refused_in, days))
        self._periods: set[str] = set()
        self._unseen = {name: set(values) for name, values in grouping.filters.items()}

    def rows(self) -> Iterator[list[Cell]]:
        """Where the rows are in the order of time, only one month's are held."""
        is_by_time, qualities = self._by[:1] in (["month"], ["day"]), Counter[Cell]()
        for _, some in groupby(self._chosen, lambda day: day[:7] if is_by_time else ""):
            sums = self._sum(map(self._table, some))
            if self._by:
                sums = sums.sort_by([(name, "ascending") for name in self._by])
            for batch in sums.to_batches(_ROWS_HELD // 10):
                for row in filter(None, map(self._row, batch.to_pylist())):
                    qualities[row[len(self._by) + 1]] += 1
                    yield row
        yield from self._refused_without_rows()
        self._tell(qualities["incomplete"])

    def _refused_without_rows(self) -> Iterator[list[Cell]]:
        """A day or month whose every input was refused has no row to say so."""
        told = {each for period in self._periods for each in self._refused(period).inputs}
        if rest := Refused([each for each in self._refused("").inputs if each not in told]):
            zero, no_mwh = scaled(0, 2), scaled(0, MWH_PLACES)
            keys: list[Cell] = [None] * len(self._by)
            yield [*keys, zero, "incomplete", no_mwh, None, None, zero, zero, str(rest)]

    def _table(self, day: str) -> pa.Table:
        table = allocated_table(self._days, day, "hour" in self._by)
        for name, unseen in self._unseen.items():
            unseen.difference_update(table[name].unique().to_pylist() if unseen else ())
        for name, values in self._grouping.filters.items():
            table = table.filter(pc.is_in(table[name], pa.array(values, pa.string())))
        return table

    def _sum(self, tables: Iterable[pa.Table]) -> pa.Table:
        held: list[pa.Table] = []
        count, most = 0, _ROWS_HELD
        for table in tables:
            held.append(table.drop_columns([name for name in KEYS if name not in self._by]))
            if (count := count + len(table)) > most:
                held = [summed(pa.concat_tables(held), self._by).select(held[0].column_names)]
                count, most = len(held[0]), _ROWS_HELD + 2 * len(held[0])
        return summed(pa.concat_tables(held), self._by)

    def _row(self, row: dict[str, Any]) -> list[Cell] | None:
        """None for one that is zero and complete. Nobody knows whose a refused input is."""
        amount, firm, mwh = row["amount"], row["firm"], row["mwh"]
        if not (amount or mwh or firm or row["quality"]):
            return None
        self._periods.add(period := row.get("day") or row.get("month") or "")
        refused = self._refused(period)
        billed = row["billed_mwh"] if self._grouping.has_one_charge_to_a_row else None
        volume = mwh if billed is None else billed
        return [
            *(row[name] for name in self._by),
            amount,
            refused.net_quality(QUALITIES[row["quality"]]),
            mwh,
            billed,
            rounded(Fraction(amount) / Fraction(volume), _RATE_PLACES) if volume else None,
            firm,
            EXACT.subtract(amount, firm),
            str(refused) or None,
        ]

    def _tell(self, incomplete: int) -> None:
        if not self._chosen:
            self._warn("no day in this range has any facts")
        else:
            for text in gaps_in(self._chosen, self._grouping.first_day, self._grouping.last_day):
                self._warn(text)
        for name, unseen in self._unseen.items() if self._chosen else ():
            for value in sorted(unseen):
                self._warn(f"no amount in this range has the {name} {quoted(value)}")
        if refused := self._refused(""):
            self._warn(f"these sums may lack what was refused: {refused}")
        if incomplete:
            rows = "1 row is" if incomplete == 1 else f"{incomplete:,} rows are"
            self._warn(f"{rows} incomplete; `shadowsettle doctor` lists what is missing")
