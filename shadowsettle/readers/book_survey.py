"""Looks ahead into a book's files for their names and days. It reports nothing, and never fails.

Of a long file it reads only the beginning and the end. The registrations in the rest of it, and
in a pipe, become known as they are read.
"""

import re
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path, PurePath
from typing import BinaryIO

from shadowsettle.readers import documents
from shadowsettle.readers.book_evidence import Days, Known, Names
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.archives import Member, is_binary, is_parquet, members
from shadowsettle.readers.formats.grids import Grid
from shadowsettle.readers.formats.text import as_stream, csv_grid, joined, lines_of, xml_as_utf8
from shadowsettle.readers.items import Item, RawEvent
from shadowsettle.readers.miso import quarterly_lmp_csv, report_layouts
from shadowsettle.readers.miso.book_dependence import dependence
from shadowsettle.readers.miso.monthly_bundles import bundled_prices, is_bundle
from shadowsettle.readers.tables import contents
from shadowsettle.schemas.codec import decode_event, dump_json, load_json
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import days_from
from shadowsettle.schemas.registrations import Contract, Node
from shadowsettle.state.placement import days_written

HEAD_BYTES = 4 * 2**20
_TAIL_BYTES = 2**16
_PACKED_BYTES = 16 * 2**20
_MOST_DAYS = 3660
_LONGEST_REGISTRATION = 4096
_ZONE = re.compile(rb'"zone"\s*:\s*"([^"\\]+)"')
_is_json = re.compile(rb'\s*(\{|\[\s*\{)|(.*\n){0,30}\{.*"type"').match


def sheets_of(member: Member) -> list[Grid]:
    from shadowsettle.readers.formats.workbooks import sheets  # openpyxl is slow to import.

    return sheets(member.name, member.data)


def _of_parquet(name: str, source: bytes | BinaryIO) -> Grid | bytes:
    from shadowsettle.readers.parquet.documents import surveyed  # It is slow to import.

    return surveyed(name, source)


def is_registration(line: bytes) -> bool:
    return len(line) < _LONGEST_REGISTRATION and b'"from"' in line


class FileSurvey:
    def __init__(self, name: str, load: Callable[[], bytes], choices: Choices) -> None:
        self.name, self._load = name, load
        self._choices = replace(choices, known=Known())
        self._days: Days | None = None
        self._path: Path | None = None
        self.is_whole = True
        self._reports: dict[str, None] = {}
        self.sheets: dict[str, tuple[int, list[Grid]]] = {}
        """By workbook, with its hash, so that reading it need not parse it again."""

    @classmethod
    def of(cls, name: str, path: Path, choices: Choices) -> "FileSurvey":
        found = cls(name, lambda: _ends_of(path), choices)
        found._path = path
        with suppress(OSError):
            found.is_whole = path.stat().st_size <= HEAD_BYTES
        return found

    @cached_property
    def names(self) -> Names:
        names = Names()
        for part in self._parts():
            with suppress(BadInput):
                if isinstance(part, bytes):
                    _add_events(names, part)
                elif documents.is_own_table(part, self._choices):
                    contents.add_names(names, part, self._choices)
                elif report_layouts.read(part, self._choices):
                    self._reports[PurePath(part.name).name] = None
        return names

    @property
    def reports(self) -> list[str]:
        """The names of the public reports in it that are read only as far as the book needs."""
        own = PurePath(self.name).name
        if report_layouts.is_named_as_a_report(own) or is_bundle(own):
            return [own]
        _ = self.names  # They are found on the same pass.
        return list(self._reports)

    def days(self, known: Known) -> Days:
        if self._days is None:
            self._days = days = Days()
            for part in self._parts():
                with suppress(BadInput):
                    if isinstance(part, Grid) and (bundled := bundled_prices(part.name)):
                        days.bundled.add(bundled[1])
                    elif isinstance(part, Grid) and documents.is_own_table(part, self._choices):
                        contents.add_days(days, part, known)
                    else:
                        days.held |= self._days_in(part)
        return self._days

    def _days_in(self, part: Grid | bytes) -> set[str]:
        items: Iterator[Item]
        if isinstance(part, Grid):
            if report_layouts.read(part, self._choices):
                return set()  # It is read only for the days that other files hold.
            if quarterly_lmp_csv.header_of(part):
                return set()  # Its top would show October 11 as held, and November 10 as not.
            head = replace(part, rows=part.head.__iter__)
            items = documents.grid_document(head, self._choices)
        elif part.lstrip().startswith(b"<"):
            items = documents.xml_document("", xml_as_utf8(part, self._choices), self._choices)
        elif days := days_written(part):
            return days if self.is_whole else _filled(days)
        else:
            items = documents.json_document(self.name, _document(part), part, self._choices)
        return days_written(b"".join(each.data for each in items if isinstance(each, RawEvent)))

    def _parts(self) -> Iterator[Grid | bytes]:
        """Each sheet and CSV file as a grid, and JSON and XML as they are."""
        if self._path and _is_parquet_file(self._path):
            self.is_whole = True
            with suppress(BadInput, OSError), self._path.open("rb") as stream:
                yield _of_parquet(self.name, stream)
            return
        for member in members(self.name, self._load()):
            if not isinstance(member, Member):
                continue
            if report_layouts.is_named_as_a_report(member.name):
                self._reports[PurePath(member.name).name] = None
                continue
            with suppress(BadInput):
                if member.is_parquet:
                    yield _of_parquet(member.name, member.data)
                    continue
                if member.is_workbook:
                    if member.name not in self.sheets:
                        self.sheets[member.name] = hash(member.data), sheets_of(member)
                    yield from self.sheets[member.name][1]
                    continue
                self.is_whole &= len(member.data) <= HEAD_BYTES
                text = joined(lines_of(as_stream(_shortened(member.data))))
                is_document = _is_json(text) or text.lstrip().startswith(b"<")
                yield text if is_document else csv_grid(member.name, text, self._choices)


class StreamSurvey:
    """The registrations and days that have gone by in a pipe, or in the middle of a long file."""

    def __init__(self) -> None:
        self._lines: dict[bytes, None] = {}
        self._names = Names()
        self.held: set[str] = set()

    def add(self, line: bytes) -> None:
        if is_registration(line):
            self._lines[line] = None
        else:
            self.held |= days_written(line[:_LONGEST_REGISTRATION])

    @property
    def names(self) -> Names:
        _add_events(self._names, b"\n".join(self._lines))
        self._lines.clear()
        return self._names

    def days(self, known: Known) -> Days:
        return Days(self.held)


class Survey(Known):
    """Of the files of a book, by the names that they are shown under."""

    def __init__(self, files: Iterable[FileSurvey] = (), is_folder: bool = False) -> None:
        self._is_folder = is_folder
        self._by_name = {each.name: each for each in files}
        self._stream = StreamSurvey()
        super().__init__([*self._by_name.values(), self._stream])

    @property
    def is_whole_book(self) -> bool:
        """A watched folder with no registration only feeds a book that is kept elsewhere."""
        return self._is_folder and bool(self.nodes() or self.contracts())

    def covers(self, name: str) -> bool:
        return name in self._by_name and self._by_name[name].is_whole

    def add(self, name: str, data: bytes, choices: Choices) -> None:
        """For a document that could not be looked into before, as one from a pipe."""
        if name not in self._by_name:
            self._by_name[name] = FileSurvey(name, lambda: data, choices)
            self.files.append(self._by_name[name])
            self.look_again()

    def learning(self, lines: Iterable[bytes]) -> Iterator[bytes]:
        """Passes lines of events on, and keeps what they tell for the files after them."""
        for line in lines:
            self._stream.add(line)
            yield line
        self.look_again()

    def learn(self, lines: Iterable[bytes]) -> None:
        deque(self.learning(lines), 0)

    def sheets(self, member: Member) -> list[Grid]:
        """Those that were parsed for the survey are not parsed again."""
        for each in self._by_name.values():
            if (found := each.sheets.get(member.name)) and found[0] == hash(member.data):
                return found[1]
        return sheets_of(member)


class FolderSurvey:
    """Surveys a watched folder. A file is looked into again only if it has changed."""

    def __init__(self, choices: Choices) -> None:
        self._choices = choices
        self._files: dict[tuple[Path, Hashable], FileSurvey] = {}
        self._survey = Survey()

    def choices(self, stamps: Mapping[Path, Hashable]) -> Choices:
        for each in self._files.values():
            each.sheets.clear()
        self._files = {
            key: self._files.get(key) or FileSurvey.of(str(key[0]), key[0], self._choices)
            for key in stamps.items()
        }
        self._survey = Survey(self._files.values(), is_folder=True)
        return replace(self._choices, known=self._survey)

    def dependences(self) -> dict[Path, str]:
        """For each public report, a text that changes when the report must be read again.

        That is when the book, as of the last call of `choices`, has gained a day or a node.
        """
        reports = {path: each.reports for (path, _), each in self._files.items() if each.reports}
        days = self._survey.own_days(self._choices.dates) if reports else ()
        return {path: dependence(names, days, self._survey) for path, names in reports.items()}


def _is_parquet_file(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as stream:
        return is_parquet(stream.read(8))
    return False


def _ends_of(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            head = stream.read(HEAD_BYTES)
            size = path.stat().st_size
            if is_binary(head):
                return head + stream.read() if size <= _PACKED_BYTES else b""
            if size <= HEAD_BYTES + _TAIL_BYTES:
                return head + stream.read()
            stream.seek(size - _TAIL_BYTES)
            return _spliced(head, stream.read())
    except OSError:
        return b""


def _shortened(data: bytes) -> bytes:
    if len(data) <= HEAD_BYTES + _TAIL_BYTES:
        return data
    return _spliced(data[:HEAD_BYTES], data[-_TAIL_BYTES:])


def _spliced(head: bytes, tail: bytes) -> bytes:
    """Whole lines only."""
    return head[: head.rfind(b"\n") + 1] + tail.partition(b"\n")[2]


def _filled(days: set[str]) -> set[str]:
    """The part of a long file that was not read may hold any day between those that were."""
    with suppress(ValueError):
        if len(between := days_from(min(days), max(days))) <= _MOST_DAYS:
            return set(between)
    return days


def _document(text: bytes) -> list[object] | dict[str, object]:
    document = load_json(text)
    return document if isinstance(document, list | dict) else []


def _add_events(names: Names, text: bytes) -> None:
    names.zones_of_events.update(zone.decode(errors="replace") for zone in set(_ZONE.findall(text)))
    if b'"from"' not in text:
        return
    lines = text.split(b"\n")
    if text.lstrip().startswith(b"["):
        lines = [dump_json(each) for each in _document(text)]
    for line in filter(is_registration, lines):
        with suppress(BadInput):
            if isinstance(event := decode_event(line), Node | Contract):
                names.of_events.append(event)
