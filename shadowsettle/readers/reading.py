"""Opens files and folders, and recognises each file by its content."""

import io
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO

from shadowsettle.readers import limits
from shadowsettle.readers.book_survey import FileSurvey, Survey, sheets_of
from shadowsettle.readers.choices import NO_CHOICES, Choices
from shadowsettle.readers.documents import (
    UNKNOWN_LAYOUT,
    is_own_table,
    json_document,
    sheet_document,
    xml_document,
)
from shadowsettle.readers.formats.archives import (
    NOT_DATA_SUFFIXES,
    Member,
    is_binary,
    is_clutter,
    is_parquet,
    members,
)
from shadowsettle.readers.formats.grids import Grid
from shadowsettle.readers.formats.text import (
    Opener,
    as_stream,
    csv_grid,
    joined,
    lines_of,
    streamed_grid,
    xml_as_utf8,
)
from shadowsettle.readers.items import Item, Note, RawEvent, Refusal
from shadowsettle.readers.miso.monthly_bundles import bundled_prices
from shadowsettle.readers.report_days import Found, ReportDay, Use, for_a_log
from shadowsettle.readers.term_days import on_days_held
from shadowsettle.schemas.codec import load_json
from shadowsettle.schemas.errors import BadInput

STANDARD_INPUT = Path("-")
_EVENT_SUFFIXES = (".jsonl", ".ndjson")
_HEAD_LINES = 30
_starts_json = re.compile(rb"\{|\[(?![A-Z])").match
"""A table's title may be in brackets too."""


def total_size(paths: Sequence[Path]) -> int | None:
    """The bytes to be read, or None if a pipe is among the paths."""
    files = [each for each in _expanded(paths) if isinstance(each, Path)]
    return sum(file.stat().st_size for file in files) if all(map(Path.is_file, files)) else None


def with_survey(choices: Choices, paths: Sequence[Path]) -> Choices:
    """With what these files prove, unless it has that of a book already. Nothing is read yet."""
    if isinstance(choices.known, Survey):
        return choices
    files = [each for each in _expanded(paths) if isinstance(each, Path)]
    ahead = [each for each in files if each != STANDARD_INPUT and each.is_file()]
    return replace(choices, known=Survey(FileSurvey.of(shown(e), e, choices) for e in ahead))


def read_paths(
    paths: Sequence[Path],
    on_progress: Callable[[int], None] = lambda size: None,
    choices: Choices = NO_CHOICES,
) -> Iterator[Item]:
    """Read paths in the order given, and a folder's files by name."""
    choices = with_survey(choices, paths)
    found = _read_paths(paths, on_progress, choices)
    has_only_events = all(path.suffix.lower() in _EVENT_SUFFIXES for path in paths)
    return (for_a_log if choices.whole_terms or has_only_events else on_days_held)(found, choices)


def read_each_file(
    paths: Sequence[Path], on_progress: Callable[[int], None], choices: Choices
) -> Iterator[tuple[str, Iterator[Item]] | Note]:
    """As `read_paths` for a log, with each file's name. Finish one file before the next."""
    choices = with_survey(choices, paths)
    for each in _expanded(paths):
        if isinstance(each, Path):
            yield shown(each), read_paths([each], on_progress, choices)
        else:
            yield each


def _survey(choices: Choices) -> Survey:
    assert isinstance(choices.known, Survey)
    return choices.known


def _read_paths(
    paths: Sequence[Path], on_progress: Callable[[int], None], choices: Choices
) -> Iterator[Found]:
    for each in _expanded(paths):
        if not isinstance(each, Path):
            yield each
            continue
        name = shown(each)
        try:
            with _opened(each) as stream:
                yield from _read_stream(name, stream, on_progress, choices, _opener(each))
        except OSError as error:
            yield Refusal(name, BadInput("", f"cannot be read: {error.strerror}"))


def read_bytes(name: str, data: bytes, choices: Choices = NO_CHOICES) -> Iterator[Item]:
    """Read a file that is already in memory, as an upload is."""
    choices = with_survey(choices, ())
    return for_a_log(_read_members(name, data, choices), choices)


def _read_members(name: str, data: bytes, choices: Choices) -> Iterator[Found]:
    _survey(choices).add(name, data, choices)
    for member in members(name, data):
        if not isinstance(member, Member):
            yield member
        elif member.is_parquet:
            yield from _guarded(member.name, _parquet_member(name, member, choices))
        elif member.is_workbook:
            yield from _guarded(member.name, _workbook(member, choices))
        elif (bundled := bundled_prices(member.name)) and not _has_rights(choices):
            yield ReportDay(*bundled, partial(_bundled_prices, member, choices), Use.PRICES)
        else:
            yield from _text_member(member, choices)


def _text_member(member: Member, choices: Choices) -> Iterator[Found]:
    items = _text(member.name, lines_of(member.open()), choices, member.opener, True)
    return _guarded(member.name, items)


def _bundled_prices(member: Member, choices: Choices) -> Iterator[Item]:
    return for_a_log(_text_member(member, choices), choices)


def _has_rights(choices: Choices) -> bool:
    """An FTR settles on every day of its term, from prices alone."""
    return any(each.kind == "FTR" for each in choices.known.contracts())


def grids_of(name: str, data: bytes, choices: Choices = NO_CHOICES) -> Iterator[Grid]:
    """Each CSV file and sheet in `data`, zipped or not. Raises BadInput if one cannot be read."""
    for member in members(name, data):
        if isinstance(member, Refusal):
            raise member.error
        if isinstance(member, Member) and member.is_workbook:
            yield from sheets_of(member)
        elif isinstance(member, Member):
            yield csv_grid(member.name, joined(lines_of(as_stream(member.data))), choices)


def shown(path: Path) -> str:
    return (
        "standard input" if path == STANDARD_INPUT else str(path).encode(errors="replace").decode()
    )


def _expanded(paths: Sequence[Path]) -> Iterator[Path | Note]:
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        children = sorted(child for child in path.iterdir() if not is_clutter(child.name))
        if not children:
            yield Note(f"{shown(path)}: the folder is empty")
        for child in children:
            if child.is_dir() or child.suffix.lower() in NOT_DATA_SUFFIXES:
                yield Note(f"{shown(child)}: passed over; name it to have it read")
            else:
                yield child


def _opened(path: Path) -> AbstractContextManager[BinaryIO]:
    return nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else path.open("rb")


def _opener(path: Path) -> Opener | None:
    """For a file that is too long to hold without need."""
    is_long = path != STANDARD_INPUT and path.stat().st_size > limits.STREAMED_BYTES
    return (lambda: path.open("rb")) if is_long and path.is_file() else None


def _read_stream(
    name: str,
    stream: BinaryIO,
    on_progress: Callable[[int], None],
    choices: Choices,
    opener: Opener | None,
) -> Iterator[Found]:
    buffered = stream if isinstance(stream, io.BufferedReader) else as_stream(stream.read())
    if is_parquet(buffered.peek(8)) and buffered.seekable():
        yield from _guarded(name, _parquet_file(name, buffered, on_progress, choices))
    elif is_binary(buffered.peek(8)):
        yield from _guarded(name, _binary(name, buffered, on_progress, choices))
    else:
        yield from _guarded(name, _text(name, lines_of(buffered, on_progress), choices, opener))
        if opener:  # A streamed grid has read the rest by itself.
            reached = buffered.tell()
            on_progress(buffered.seek(0, io.SEEK_END) - reached)


def _guarded(name: str, items: Iterator[Found]) -> Iterator[Found]:
    """What spoils a whole file does not stop the next one."""
    try:
        yield from items
    except BadInput as error:
        yield Refusal(name, error)


def _binary(
    name: str, stream: BinaryIO, on_progress: Callable[[int], None], choices: Choices
) -> Iterator[Found]:
    whole = io.BytesIO()
    while chunk := stream.read(2**20):
        whole.write(chunk)
        if whole.tell() > limits.FILE_BYTES:
            raise limits.too_large("the file has", limits.FILE_BYTES)
    yield from _read_members(name, whole.getvalue(), choices)
    on_progress(whole.tell())


def _parquet_file(
    name: str, stream: BinaryIO, on_progress: Callable[[int], None], choices: Choices
) -> Iterator[Found]:
    from shadowsettle.readers.parquet import documents as parquet  # It is slow to import.

    size = stream.seek(0, io.SEEK_END)
    yield from parquet.read(name, stream, choices, lambda share: on_progress(int(share * size)))
    if name == shown(STANDARD_INPUT):
        _survey(choices).learn(parquet.outline(stream))


def _parquet_member(file: str, member: Member, choices: Choices) -> Iterator[Found]:
    from shadowsettle.readers.parquet import documents as parquet

    yield from parquet.read(member.name, member.data, choices)
    if not _survey(choices).covers(file):
        _survey(choices).learn(parquet.outline(member.data))


def _workbook(member: Member, choices: Choices) -> Iterator[Found]:
    grids = _survey(choices).sheets(member)
    if not grids:
        yield Note(f"{member.name}: the workbook is empty")
    for grid in grids:
        yield from _guarded(grid.name, _grid(grid, choices))


def _grid(grid: Grid, choices: Choices) -> Iterator[Found]:
    yield from map(Note, grid.notes)
    yield from sheet_document(grid, choices)


def _text(
    name: str,
    lines: Iterator[bytes],
    choices: Choices,
    opener: Opener | None = None,
    is_member: bool = False,
) -> Iterator[Found]:
    survey = _survey(choices)
    head = list(islice(lines, 1))
    if not any(map(_is_event_line, head)):  # Events from a live pipe must not wait for more.
        head += islice(lines, _HEAD_LINES - 1)
    every_line = chain(head, lines)
    first = next((line.strip() for line in head if line.strip()), b"")
    has_event_lines = name.lower().endswith(_EVENT_SUFFIXES) or any(map(_is_event_line, head))
    if _starts_json(first) and not _is_event_line(first):
        yield from _json(name, joined(every_line).rstrip(), has_event_lines, choices)
    elif not first and len(head) < _HEAD_LINES:
        yield Note(f"{name}: the file is empty")
    elif has_event_lines:
        yield from _event_lines(
            name, every_line if survey.covers(name) else survey.learning(every_line)
        )
    elif first.startswith(b"<"):
        yield from xml_document(name, xml_as_utf8(joined(every_line), choices), choices)
    elif b"\0" in first:
        yield Refusal(name, BadInput("", UNKNOWN_LAYOUT), b"\n".join(head))
    elif opener and (grid := streamed_grid(name, opener)) and not is_own_table(grid, choices):
        yield from _grid(grid, choices)
    else:
        data = joined(every_line)
        if not is_member:
            survey.add(name, data, choices)
        yield from _grid(csv_grid(name, data, choices), choices)


def _json(name: str, data: bytes, has_event_lines: bool, choices: Choices) -> Iterator[Found]:
    try:
        document = load_json(data)
        _check_nesting(document)
        yield from list(json_document(name, document, data, choices))
    except BadInput as error:
        # It is not one document after all, so only its first line need be at fault.
        lines = data.split(b"\n")
        yield from _event_lines(name, lines) if has_event_lines else [Refusal(name, error, data)]


def _check_nesting(document: Any) -> None:
    level = [document]
    for _ in range(limits.NESTING):
        inner = chain.from_iterable(e.values() if isinstance(e, dict) else e for e in level)
        level = [each for each in inner if isinstance(each, dict | list)]
    if level:
        raise limits.too_large("the JSON is nested too deeply:", limits.NESTING, "levels")


def _is_event_line(line: bytes) -> bool:
    return line.startswith(b"{") and b'"type"' in line


def _event_lines(name: str, lines: Iterable[bytes]) -> Iterator[Found]:
    for number, line in enumerate(lines, 1):
        if line.strip():
            yield RawEvent(f"{name}:{number}", line)
