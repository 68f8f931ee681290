"""Allocated amounts in Arrow's columns, and sums of them."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from shadowsettle.reports.allocation.drivers import DRIVERS, NO_DRIVER
from shadowsettle.reports.allocation.parts import MWH_PLACES, QUALITIES, WEIGHT_PLACES, Part
from shadowsettle.schemas.amounts import Quality
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.schemas.numbers import scaled

_DIGITS = 38
_LARGEST = 10**30
"""Of a count. Arrow does not notice when a sum overflows, so room is left for any sum."""
KEYS = ("month", "day", "hour", "ao", "charge", "node", "contract")
_PLACES = {
    "amount": 2,
    "firm": 2,
    "mwh": MWH_PLACES,
    "billed_mwh": MWH_PLACES,
    "weight": WEIGHT_PLACES,
}
SCHEMA = pa.schema(
    [
        *((name, pa.int64() if name == "hour" else pa.string()) for name in KEYS),
        *((name, pa.decimal128(_DIGITS, places)) for name, places in _PLACES.items()),
        ("quality", pa.int8()),
    ]
)
"""`quality` is a place in QUALITIES, so the worst is the greatest."""


class AllocatedAmount(NamedTuple):
    day: str
    hour: int | None
    ao: str
    charge: str
    node: str | None
    contract: str | None
    """A contract's row also names the node where it settles, if it has one."""
    amount: Decimal
    mwh: Decimal
    """Energy bought, or if negative sold. Only energy charge types have any, so it adds up."""
    quality: Quality
    firm: Decimal
    """The amount if the owner's hour or day is complete, and otherwise zero."""
    billed_mwh: Decimal
    """The volume that drives this charge type. It does not add up across charge types."""


def table_of(day: str, parts: Iterable[Part]) -> pa.Table:
    found = list(parts)
    columns: dict[str, Sequence[Any]] = {
        name: [each[place] for each in found] for place, name in enumerate(Part._fields)
    }
    columns["month"], columns["day"] = [day[:7]] * len(found), [day] * len(found)
    columns["firm"] = [e.amount * (e.quality == "complete" or e.is_of_complete_day) for e in found]
    signed = [(e.billed_mwh, DRIVERS.get(e.charge, NO_DRIVER).energy_sign) for e in found]
    columns["mwh"] = [mwh * sign for mwh, sign in signed]
    columns["billed_mwh"] = [mwh * (sign or 1) for mwh, sign in signed]
    columns["quality"] = list(map(QUALITIES.index, columns["quality"]))
    arrays = [
        _decimals(day, columns[each.name], each.type)
        if each.name in _PLACES
        else pa.array(columns[each.name], each.type)
        for each in SCHEMA
    ]
    return pa.table(arrays, schema=SCHEMA)


def summed(table: pa.Table, by: Sequence[str]) -> pa.Table:
    """A row for each group, with the sums and the worst quality."""
    wanted = [*((name, "sum") for name in _PLACES), ("quality", "max")]
    sums = table.group_by(list(by), use_threads=False).aggregate(wanted)
    columns = {name: sums[f"{name}_{how}"] for name, how in wanted}
    return pa.table({name: sums[name] for name in by} | columns)


def without_hours(table: pa.Table) -> pa.Table:
    """Each group's hours become one row, of hour 0. What was in no hour stays as it is."""
    has_hour = pc.is_valid(table["hour"])
    sums = summed(table.filter(has_hour), [name for name in KEYS if name != "hour"])
    sums = sums.append_column("hour", pa.repeat(0, len(sums))).select(SCHEMA.names)
    return pa.concat_tables([sums, table.filter(pc.invert(has_hour))]).combine_chunks()


def weights_in(table: pa.Table) -> pa.Table:
    return table.filter(is_not_zero(table["weight"]))


def is_not_zero(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.not_equal(column, pa.scalar(0, column.type))


def amounts_in(table: pa.Table) -> Iterator[AllocatedAmount]:
    """Rows that hold only a driver for a month's amount are left out."""
    table = table.filter(pc.invert(is_not_zero(table["weight"])))
    columns = {name: table[name].to_pylist() for name in AllocatedAmount._fields}
    columns["quality"] = [QUALITIES[each] for each in columns["quality"]]
    return map(AllocatedAmount, *columns.values())


def _decimals(day: str, counts: Sequence[int], kind: pa.Decimal128Type) -> pa.Array:
    largest = max(map(abs, counts), default=0)
    if largest >= _LARGEST:
        raise Unavailable(f"{day} has a figure too large to sum: {scaled(largest, kind.scale):,f}")
    whole = pa.decimal128(_DIGITS, 0)
    array = pa.array(counts, pa.int64() if largest < 2**63 else whole).cast(whole)
    return pa.Array.from_buffers(kind, len(array), array.buffers())
