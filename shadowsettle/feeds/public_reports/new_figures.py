"""Picks out of a report what concerns the book, and is neither a repeat nor a user's to give."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, cast

from shadowsettle.engine.facts import Block
from shadowsettle.feeds.public_reports.day_figures import intervals_of
from shadowsettle.feeds.public_reports.log_contents import ZONE_SHARE, Holdings, LogContents
from shadowsettle.feeds.public_reports.reading import Reading
from shadowsettle.ledger.entries import whole_rows
from shadowsettle.readers.items import RawEvent, framed
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.privacy import is_private
from shadowsettle.schemas.codec import load_json
from shadowsettle.schemas.events import Frame

_OF_A_FRAME = ("type", "day", "preliminary", "basis", "revision")
_Rows = tuple[list[dict[str, object]], list[str]]


def new_events(reading: Reading, url: str, log: LogContents) -> list[RawEvent]:
    """Public figures of the book's nodes and zones, that no user and no earlier fetch has given."""
    groups: dict[tuple[tuple[str, object], ...], _Rows] = defaultdict(lambda: ([], []))
    for entry in reading.entries:
        kept: dict[int, set[str]] = defaultdict(set)
        for block in entry.blocks:
            if block.day in reading.days and url not in log.figures(block.day).retracted_urls:
                for index in _new_in(block, log):
                    kept[(block.first_row or 0) + index].add(block.determinant.name)
        rows: list[Any] = whole_rows(cast(Frame, load_json(entry.data))) if kept else []
        for number, names in sorted(kept.items()):
            row = rows[number]
            row["values"] = {n: value for n, value in row["values"].items() if _is_of(n, names)}
            outer = tuple((name, row.pop(name)) for name in _OF_A_FRAME if name in row)
            groups[outer][0].append(row)
            groups[outer][1].append(entry.origins[number] if entry.origins else url)
    return [each for outer, rows in groups.items() for each in framed(url, dict(outer), *rows)]


def zone_withdrawals(days: Iterable[str], log: LogContents) -> dict[str, list[RawEvent]]:
    """By URL. A fetched share would outrank a zone that the user has registered since."""
    events: dict[str, list[RawEvent]] = defaultdict(list)
    for day in days:
        figures, held = log.figures(day), log.holdings(day)
        if url := figures.url_of.get(ZONE_SHARE):
            fetched = figures.keys_of(ZONE_SHARE) - figures.keys_of(ZONE_SHARE, only_own=True)
            rows: list[dict[str, object]] = [
                {"node": node, "zone": zone, "values": {ZONE_SHARE: None}}
                for node, zone in sorted(fetched)
                if node in held.nodes - held.without_own_zone
            ]
            outer: dict[str, object] = {"type": "determinant", "day": day, "preliminary": True}
            events[url] += framed(url, outer, rows, ())
    return {url: each for url, each in events.items() if each}


def _is_of(spelling: str, names: set[str]) -> bool:
    return any(each.name in names for each in CATALOG.spellings[spelling])


def _new_in(block: Block, log: LogContents) -> Iterator[int]:
    name, scope = block.determinant.name, block.determinant.per.scope
    if is_private(scope) or block.is_of_statement:
        return
    held, figures = log.holdings(block.day), log.figures(block.day)
    wanted = {
        key: ~figures.own((name, key), block.rank)
        for key in set(block.keys)
        if _concerns(name, dict(zip(scope.coordinates, key, strict=True)), held)
    }
    for index, (key, time) in enumerate(zip(block.keys, block.times, strict=True)):
        is_open = key in wanted and wanted[key] & intervals_of(block.rank.step, time)
        if is_open and not figures.was_fetched((name, key), block.rank, time, block.values[index]):
            yield index


def _concerns(name: str, place: dict[str, str], held: Holdings) -> bool:
    if "node" in place:
        return place["node"] in (held.without_own_zone if name == ZONE_SHARE else held.nodes)
    if "zone" in place and name.endswith("_MCP"):
        return held.zones is None or place["zone"] in held.zones
    return True
