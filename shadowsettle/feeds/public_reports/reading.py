"""Reads a downloaded report with the ordinary readers, and picks what is new to the book."""


from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, cast

from shadowsettle.engine.facts import Block
from shadowsettle.feeds.download import FetchFailed
from shadowsettle.feeds.public_reports.day_figures import intervals_of
from shadowsettle.feeds.public_reports.log_contents import ZONE_SHARE, Holdings, LogContents
from shadowsettle.feeds.public_reports.needs import Need
from shadowsettle.feeds.public_reports.schedule import ReportFile
from shadowsettle.ledger.entries import Entry, parse_entry, whole_rows
from shadowsettle.readers.book_survey import Survey
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.archives import Member, members
from shadowsettle.readers.formats.grids import HEAD_ROWS
from shadowsettle.readers.items import RawEvent, Refusal, framed
from shadowsettle.readers.reading import read_bytes
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.privacy import is_private
from shadowsettle.schemas.codec import load_json
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Frame
from shadowsettle.schemas.market_time import days_from, month_start, shifted

_HISTORY_DAYS = 40
"""From the start of the month so far back, which leaves a whole month that MISO has settled."""
_OF_A_FRAME = ("type", "day", "preliminary", "basis", "revision")
_CHUNK_LINES = 50_000
_Rows = tuple[list[dict[str, object]], list[str]]


@dataclass
class Reading:
    """What a report has for some days."""

    days: set[str]
    entries: list[Entry] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)


def read_report(
    need: Need, file: ReportFile, url: str, data: bytes, days: Collection[str], log: LogContents
) -> Reading:
    """Raises FetchFailed if the readers refuse all of it."""
    reading = Reading(_with_history(days) if need.is_history else set(days))
    survey = Survey()
    survey.learn(log.registrations)
    span = min(reading.days), max(reading.days)
    choices = Choices(decimal="point", known=survey, only_days=span)
    nodes = {node for day in days for node in log.holdings(day).nodes}
    has_facts = False
    for part in _parts(need, file, url, data, days, nodes):
        for item in [part] if isinstance(part, Refusal) else read_bytes(*part, choices):
            if isinstance(item, Refusal):
                reading.refusals.append(item)
            elif isinstance(item, RawEvent):
                try:
                    entry = replace(parse_entry(item.data), origins=item.origins)
                except BadInput as error:
                    reading.refusals.append(Refusal(item.source, error))
                    continue
                has_facts |= bool(entry.blocks)
                reading.entries += [entry] * any(b.day in reading.days for b in entry.blocks)
    if reading.refusals and not has_facts:
        first = reading.refusals[0]
        raise FetchFailed(f"it cannot be read: {first.source.removeprefix(url)} {first.error}")
    return reading


def _with_history(days: Iterable[str]) -> set[str]:
    firsts = {day: month_start(shifted(day, -_HISTORY_DAYS)) for day in days}
    return {each for day, first in firsts.items() for each in days_from(first, day)}


def _parts(
    need: Need, file: ReportFile, url: str, data: bytes, days: Collection[str], nodes: set[str]
) -> Iterator[tuple[str, bytes] | Refusal]:
    """Of a month's zip, only the wanted days' files."""
    if not (file.is_bundle or need.lists_all_nodes):
        yield url, data
        return
    wanted = tuple(need.report.file_name(day).lower() for day in days)
    for member in members(url, data):
        if isinstance(member, Refusal):
            yield member
        elif isinstance(member, Member):
            if not file.is_bundle or member.name.lower().endswith(wanted):
                yield member.name, _lines_of(member, nodes) if need.lists_all_nodes else member.data


def _lines_of(member: Member, nodes: Iterable[str]) -> bytes:
    """Other nodes' lines are left blank, so that each line keeps its number. A week has millions."""
    names = {node.upper().encode() for node in nodes}
    with member.open() as stream:
        kept = list(islice(stream, HEAD_ROWS))
        while lines := list(islice(stream, _CHUNK_LINES)):
            kept.append(b"".join(line if _names_any(line, names) else b"\n" for line in lines))
    return b"".join(kept)


def _names_any(line: bytes, names: set[bytes]) -> bool:
    """The node is in the first cell of a daily file, and in the second of a weekly one."""
    cells = line.upper().split(b",", 2)
    return len(cells) < 3 or cells[0].strip(b'" ') in names or cells[1].strip(b'" ') in names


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
