"""Warns of registered assets that have no data all day, as when a file or a sheet was left out."""

from collections.abc import Container, Iterator

from shadowsettle.engine.determinants import Determinant, Unit
from shadowsettle.engine.facts import FactStore
from shadowsettle.engine.grains import Book
from shadowsettle.rules.registrations import aggregate_of
from shadowsettle.rules.scopes import ASSET

_MOST_NAMES = 20
_ENERGY = ("DA_SCHD", "RT_ACT_MTR", "NXE", "RT_TEL_VOL", "RT_QTR_MTR", "RT_BLL_MTR")
_NO_SIGNS_OF_LIFE = ("_ECON_MIN", "_ECON_MAX", "_MIN_DSP", "_MAX_DSP", "_FCST")


def silent_assets(facts: FactStore, book: Book, names: Container[str] | None) -> Iterator[str]:
    """One line, which is the same on every such day. `names` are the facts that are settled."""
    if names is not None and not any(name in names for name in _ENERGY):
        return
    if silent := assets_without_volumes(facts, book):
        more = len(silent) - _MOST_NAMES
        listed = ", ".join(silent[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")
        yield (
            f"no meter reading, schedule or other volume is given all day for {listed}; "
            "for an asset that was idle, give a meter of 0"
        )


def assets_without_volumes(facts: FactStore, book: Book) -> list[str]:
    tables = [table for table in facts.tables.values() if _shows_life(table.determinant)]
    heard = {name for table in tables for (name,) in table.keys_in_use()}
    plants = {plant for name in heard if (plant := aggregate_of(book, name))}
    return sorted(
        name
        for name, node in book.nodes.items()
        if node.owner and (node.asset or node.kind not in ("HUB", "INT"))
        if name not in heard and name not in plants
        # A unit is named only where its plant rests on its units, and another of them has data.
        if (plant := aggregate_of(book, name)) is None or (plant in plants and plant not in heard)
    )


def _shows_life(each: Determinant) -> bool:
    """Prices, flags, offers, limits and forecasts do not say what an asset did."""
    is_volume_or_dollars = each.per.scope is ASSET and each.unit in (Unit.MWH, Unit.USD)
    return is_volume_or_dollars and not each.lookup and not each.name.endswith(_NO_SIGNS_OF_LIFE)
