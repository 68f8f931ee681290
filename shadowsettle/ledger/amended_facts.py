"""A day's facts as they stand after retractions and edits. The stored facts never change."""

from collections.abc import Hashable, Iterator, Sequence
from decimal import Decimal

import numpy as np

from shadowsettle.engine.determinants import Unit
from shadowsettle.engine.exact import Array
from shadowsettle.ledger.amendments import Amended, standing
from shadowsettle.state.fact_columns import NONE, Role
from shadowsettle.state.fact_history import FactHistory
from shadowsettle.state.segments import FactTable


def amended(given: FactHistory, amendments: Sequence[Amended], before: int | None) -> FactHistory:
    """From the facts and the amendments before an offset, or from all."""
    amendments = [each for each in amendments if before is None or each.offset < before]
    if not (amendments and given.segments):
        return given.as_of(before)
    table = given.as_of(before).table()
    offsets = np.array([offset for offset, _ in table.records], np.int64)
    found = standing(
        table.records,
        offsets.searchsorted(table.numbers["offsets"]),
        amendments,
        lambda chosen: _described(table, chosen),
    )
    kept = np.flatnonzero(found.counts)
    segment = table.segment(kept, _roles(table, kept), found.is_current, found.restated)
    return FactHistory([segment] if len(kept) else [], before)


def _described(table: FactTable, chosen: Array) -> Iterator[tuple[Hashable, Hashable]]:
    """A spreadsheet may save 10.0 as 10, which is no change."""
    kinds = [(each.determinant, each.rank, each.role == Role.STATEMENT) for each in table.series]
    codes = [kinds.index(each) for each in kinds]
    is_curve = [each.determinant.unit == Unit.CURVE for each in table.series]
    columns = (table.numbers[name] for name in ("keys", "times", "revisions"))
    numbers = (each[chosen].tolist() for each in (table.series_numbers, *columns))
    texts = table.values.take(chosen).to_pylist()
    for text, series, key, time, revision in zip(texts, *numbers, strict=True):
        value = text if text is None or is_curve[series] else Decimal(text)
        yield (codes[series], key, time), (value, revision)


def _roles(table: FactTable, kept: Array) -> Array:
    """A revision that was superseded counts once the higher one has gone."""
    series = table.series_numbers[kept]
    roles: Array = np.array([each.role for each in table.series], np.int8)[series]
    revisions = table.numbers["revisions"][kept]
    revised = np.flatnonzero((revisions != NONE) & (roles != Role.STATEMENT))
    highest: dict[Hashable, int] = {}
    columns = revised, series[revised], revisions[revised]
    places = (table.numbers[name][kept[revised]] for name in ("keys", "times"))
    rows = zip(*(each.tolist() for each in (*columns, *places)), strict=True)
    for at, number, revision, key, time in rows:
        place = table.series[number][:2], table.keys[key][0], time
        is_higher = revision > highest.get(place, NONE)
        roles[at] = Role.OWN if is_higher else Role.SUPERSEDED
        highest[place] = revision if is_higher else highest[place]
    return roles
