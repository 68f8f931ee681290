"""Reads a downloaded report with the ordinary readers, for some days of a log."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

from shadowsettle.feeds.public_reports.log_contents import LogContents
from shadowsettle.feeds.public_reports.needs import Need
from shadowsettle.feeds.public_reports.schedule import ReportFile
from shadowsettle.ledger.entries import Entry, parse_entry
from shadowsettle.readers.book_survey import Survey
from shadowsettle.readers.choices import Choices, Edge
from shadowsettle.readers.formats.archives import Member, members
from shadowsettle.readers.formats.grids import HEAD_ROWS
from shadowsettle.readers.items import RawEvent, Refusal
from shadowsettle.readers.reading import read_bytes
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import days_from, month_start, shifted

_HISTORY_DAYS = 40
"""From the start of the month so far back, which leaves a whole month that MISO has settled."""
_CHUNK_LINES = 50_000


@dataclass
class Reading:
    """What a report has for some days."""

    days: set[str]
    entries: list[Entry] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)
    problem: str = ""
    """Why none of it can be used."""


class ReportReader:
    def __init__(self, log: LogContents, weekly_stamps: Edge | None) -> None:
        self._log, self._weekly_stamps = log, weekly_stamps

    def read(
        self, need: Need, file: ReportFile, url: str, data: bytes, days: Collection[str]
    ) -> Reading:
        reading, survey = Reading(_with_history(days) if need.is_history else set(days)), Survey()
        survey.learn(self._log.registrations.given)
        span = min(reading.days), max(reading.days)
        choices = Choices(weekly_stamps=self._weekly_stamps, known=survey, only_days=span)
        nodes = {node for day in days for node in self._log.holdings(day).nodes}
        has_facts = False
        for part in _parts(need, file, url, data, days, nodes):
            for item in [part] if isinstance(part, Refusal) else read_bytes(*part, choices):
                if isinstance(
                    found := _checked(item) if isinstance(item, RawEvent) else item, Entry
                ):
                    has_facts |= bool(found.blocks)
                    reading.entries += [found] * any(b.day in reading.days for b in found.blocks)
                elif isinstance(found, Refusal):
                    reading.refusals.append(found)
        if reading.refusals and not has_facts:
            reading.problem = f"it cannot be read: {reading.refusals[0].error}"
        elif need.report.dated == "day" and not (file.is_bundle or reading.entries):
            reading.problem = "it holds no figure of its day"
        return reading


def _checked(event: RawEvent) -> Entry | Refusal:
    try:
        return replace(parse_entry(event.data), origins=event.origins, source=event.source)
    except BadInput as error:
        return Refusal(event.source, error)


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
    wanted = tuple(need.report.file_name(day).lower() for day in days) if file.is_bundle else ""
    for member in members(url, data):
        if isinstance(member, Refusal):
            yield member
        elif isinstance(member, Member) and member.name.lower().endswith(wanted):
            yield member.name, _lines_of(member, nodes) if need.lists_all_nodes else member.data


def _lines_of(member: Member, nodes: Iterable[str]) -> bytes:
    """A week has millions. Other nodes' lines are left blank, so that each keeps its number."""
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
