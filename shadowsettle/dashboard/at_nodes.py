"""Reads an hour's CPNodes, and their five-minute prices and volumes, out of a snapshot."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from shadowsettle.audit.access import Access
from shadowsettle.engine.cell_references import CellRef
from shadowsettle.engine.column import graded
from shadowsettle.engine.determinants import GIVEN, Charge, Determinant, Unit
from shadowsettle.engine.grains import MARKET, Key, Step
from shadowsettle.ledger.cells import Cells
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.registrations import owner_of
from shadowsettle.rules.scopes import AO_NODE, ASSET, NODE
from shadowsettle.schemas.amounts import NodeAmount, Quality
from shadowsettle.schemas.market_time import HOURS, INTERVALS
from shadowsettle.schemas.numbers import scaled

_PLACES = 6
_MOST_SERIES = 10


class Reading(NamedTuple):
    value: Decimal | None
    quality: Quality


def nodes_of(snapshot: Snapshot, ao: str, charge: Charge, hour: int) -> list[NodeAmount]:
    """As a provisional amount states them."""
    if not charge.by_node:
        return []
    amounts, volumes = (Cells(snapshot.column(d.name), HOURS, _PLACES) for d in charge.by_node)
    at = hour - 1
    return [
        NodeAmount(node=node, volume=volumes.at(at, row).amount, **amounts.at(at, row)._asdict())
        for (owner, node), row in sorted(snapshot.evaluation.layout.rows[AO_NODE].items())
        if owner == ao and (amounts.not_blank[at, row] or volumes.not_blank[at, row])
    ]


def series_of(
    snapshot: Snapshot, access: Access, place: tuple[str, str], charge: Charge, hour: int
) -> list[tuple[Determinant, list[Reading]]]:
    """The prices and volumes behind an owner's amount at a node, but for those of zero terms."""
    ao, node = place
    keys: dict[object, Key] = {MARKET: (), NODE: (node,), AO_NODE: place}
    if owner_of(snapshot.book, node) == ao:
        keys[ASSET] = (node,)

    def is_zero(each: Determinant) -> bool:
        key = keys.get(each.per.scope)
        if key is None or not access.may_see(each, key):
            return False
        readings = _readings(snapshot, each, key, hour)
        return all(value == 0 and quality != "incomplete" for value, quality in readings)

    found = (
        (each, _readings(snapshot, each, key, hour))
        for each in _inputs(charge, is_zero)
        if (key := keys.get(each.per.scope)) is not None and access.may_see(each, key)
    )
    return list(islice(found, _MOST_SERIES))


def _inputs(charge: Charge, is_zero: Callable[[Determinant], bool]) -> Iterator[Determinant]:
    """Goes down through dollars, and through a contract's prices to those of its nodes."""
    names = [each.arguments[0] for each in charge.by_node or ()]
    for name in names:
        each = CATALOG.determinants[name]
        # The amount itself may be zero because its terms cancel out.
        if name != names[0] and each.unit.is_quantity and is_zero(each):
            continue
        is_contract_price = each.unit.is_price and "contract" in each.per.scope.coordinates
        below = each.arguments if each.unit == Unit.USD or is_contract_price else ()
        if each.unit.is_price or each.unit in (Unit.MW, Unit.MWH):
            yield each
            below = (*below, *({f"{name}_INT"} & CATALOG.determinants.keys()))
        names += [read for read in below if read != GIVEN and read not in names]


def _readings(snapshot: Snapshot, each: Determinant, key: Key, hour: int) -> list[Reading]:
    """Twelve, or one for a figure of the hour or the day."""
    column, layout = snapshot.column(each.name), snapshot.evaluation.layout
    if (row := layout.rows[each.per.scope].get(key)) is None:
        return []
    readings = []
    for interval in range(INTERVALS) if each.per.step == Step.INTERVAL else [None]:
        ref = CellRef(layout, each.per.scope, row, hour - 1 if each.per.step else None, interval)
        value, marks = ref.value(column), ref.marks(column)
        if value is None:
            readings.append(Reading(None, "incomplete"))
        else:
            size = (2 * abs(value) * 10**_PLACES + 1) // 2
            quality = graded(marks).quality
            readings.append(Reading(scaled(size if value > 0 else -size, _PLACES), quality))
    return readings
