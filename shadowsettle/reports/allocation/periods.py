"""Allocates the amounts for a month or a year, by their drivers on all of that period's days."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction

import pyarrow as pa
import pyarrow.compute as pc

from shadowsettle.reports.allocation.cents import whole_cents
from shadowsettle.reports.allocation.drivers import DRIVERS
from shadowsettle.reports.allocation.parts import QUALITIES, Part
from shadowsettle.reports.allocation.tables import is_not_zero, summed, table_of
from shadowsettle.schemas.numbers import EXACT

_PERIODS = {name: each.period for name, each in DRIVERS.items() if each.period}
_CHARGES = pa.array(_PERIODS)
_Weights = dict[tuple[str, str], dict[tuple[str, str], Fraction]]
"""By owner and charge type, and then by node and contract."""


def with_periods_allocated(
    day: str, table: pa.Table, weights_since: Callable[[str], Iterator[pa.Table]]
) -> pa.Table:
    """`weights_since` gives the rows with weights of each day from a first one up to `day`.

    In `table`, a period's amount must be on a row of its own, with no hour, node or contract.
    """
    is_open = pc.and_(
        pc.is_in(table["charge"], _CHARGES),
        pc.and_(
            pc.is_null(table["hour"]), pc.is_null(pc.coalesce(table["node"], table["contract"]))
        ),
    )
    is_due = pc.or_(is_not_zero(table["amount"]), pc.greater(table["quality"], 0))
    if not pc.any(is_open := pc.and_(is_open, is_due)).as_py():
        return table
    rows = table.filter(is_open).to_pylist()
    spans = {_PERIODS[row["charge"]].is_year for row in rows}
    weights = {
        is_year: _weights(weights_since(day[:5] + "01-01" if is_year else day[:8] + "01"))
        for is_year in spans
    }
    parts = []
    for row in rows:
        ao, charge, quality = row["ao"], row["charge"], QUALITIES[row["quality"]]
        shares = weights[_PERIODS[charge].is_year].get((ao, charge)) or {("", ""): Fraction(1)}
        cents, whole, places = (
            int(row["amount"].scaleb(2, EXACT)),
            sum(shares.values()),
            sorted(shares),
        )
        counts = whole_cents(cents, [cents * shares[each] / whole for each in places])
        parts += [
            Part(None, ao, charge, node or None, contract or None, count, quality)
            for (node, contract), count in zip(places, counts, strict=True)
        ]
        if mwh := int(row["billed_mwh"].scaleb(-row["billed_mwh"].as_tuple().exponent, EXACT)):
            parts.append(Part(None, ao, charge, None, None, 0, quality, mwh))
    return pa.concat_tables([table.filter(pc.invert(is_open)), table_of(day, parts)])


def _weights(days: Iterator[pa.Table]) -> _Weights:
    found: _Weights = defaultdict(dict)
    if tables := list(days):
        for row in summed(
            pa.concat_tables(tables), ["ao", "charge", "node", "contract"]
        ).to_pylist():
            if row["weight"]:
                place = row["node"] or "", row["contract"] or ""
                found[row["ao"], row["charge"]][place] = abs(Fraction(row["weight"]))
    return found
