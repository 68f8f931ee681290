"""Which import a record belongs to, and the file and line of each of its rows.

Both travel in the record's headers, so the events themselves are as they always were.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import orjson

from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.imports import ID_PATTERN
from shadowsettle.state.log import Record

IMPORT_HEADER = "shadowsettle-import"
EDITS_HEADER = "shadowsettle-edits"
"""On the records of an edited file, the import of its first version."""
PENDING_HEADER = "shadowsettle-pending"
"""The record counts only once its import's `replacement` has come."""
ORIGIN_HEADER = "shadowsettle-origin"
"""JSON: the event's `source`, and for a frame its `rows`, as pairs of a file and its lines."""
_LONGEST_PLACE = 1000
_LONGEST_ID = 64
"""Anything longer is no id, and is refused however it is cut."""
_MOST_ROWS = 1_000_000
_is_id = re.compile(ID_PATTERN.encode()).fullmatch
_LINES = re.compile(r"([0-9]{1,12})(?:([-x])([0-9]{1,12}))?")
_CITATION = re.compile(r".* \(import [\w-]+, (partition \d+ offset \d+)\)", re.S)


class Provenance(NamedTuple):
    import_id: str
    edits: str = ""
    is_pending: bool = False
    origin: bytes = b""
    """As its header has it. It is read only when a fact is cited."""

    @property
    def first_version(self) -> str:
        """All the versions of a file share it."""
        return self.edits or self.import_id

    def headers(self) -> list[tuple[str, bytes]]:
        values = self.import_id.encode(), self.edits.encode(), b"1" * self.is_pending, self.origin
        names = IMPORT_HEADER, EDITS_HEADER, PENDING_HEADER, ORIGIN_HEADER
        return [(name, value) for name, value in zip(names, values, strict=True) if value]

    def packed(self) -> bytes:
        return f"{self.import_id} {self.edits} {self.is_pending:d} ".encode() + self.origin

    @classmethod
    def unpacked(cls, data: bytes) -> Provenance:
        import_id, edits, is_pending, origin = data.split(b" ", 3)
        return cls(import_id.decode(), edits.decode(), is_pending == b"1", origin)

    def cited(self, position: str, row: int = -1) -> str:
        """The file and line of an event, or of one of its rows, and then its place in the log."""
        source, rows = _places(self.origin)
        place = rows[row] if 0 <= row < len(rows) else source
        if not position.startswith("partition "):  # It was read from a file, not from the log.
            return position
        return f"{place or 'no file'} (import {self.import_id}, {position})"


def provenance_of(record: Record) -> Provenance | None:
    """Raises BadInput if a header holds no id."""
    if (import_id := (headers := dict(record.headers)).get(IMPORT_HEADER)) is None:
        return None
    edits = headers.get(EDITS_HEADER) or b""
    for name, value in ((IMPORT_HEADER, import_id), (EDITS_HEADER, edits or import_id)):
        if not _is_id(value):
            rule = "must be 4 to 40 small letters, digits, `-` or `_`"
            raise BadInput(name, f"{rule}, not {quoted(value.decode(errors='replace'))}")
    origin = headers.get(ORIGIN_HEADER) or b""
    return Provenance(import_id.decode(), edits.decode(), PENDING_HEADER in headers, origin)


def import_headers(record: Record, room: int) -> list[tuple[str, bytes]]:
    """For a copy of the record. Its origin is left out if it takes more than `room` bytes."""
    names = IMPORT_HEADER, EDITS_HEADER, PENDING_HEADER
    return [
        (name, (value or b"")[:_LONGEST_ID] if name in names else value or b"")
        for name, value in dict(record.headers).items()
        if name in names or (name == ORIGIN_HEADER and len(value or b"") <= room)
    ]


def position_only(citation: str) -> str:
    """Without the file, whose name may tell of another asset owner."""
    return _CITATION.sub(r"\1", citation, count=1)


def with_provenance(provenance: Provenance | None, event: bytes) -> bytes:
    """For the state, where a record has no headers. JSON never starts with a digit and a space."""
    packed = provenance.packed() if provenance else b""
    return b"%d %b%b" % (len(packed), packed, event) if packed else event


def split_provenance(stored: bytes) -> tuple[Provenance | None, bytes]:
    if not stored[:1].isdigit():
        return None, stored
    size, _, rest = stored.partition(b" ")
    return Provenance.unpacked(rest[: int(size)]), rest[int(size) :]


def origin_header(source: str, rows: Iterable[str] = ()) -> bytes:
    """Lines that follow on are written `2-25`, and a line that has several rows `7x24`."""
    files: list[tuple[str, str]] = []
    for (name, has_line), group in groupby(map(_file_and_line, rows), lambda e: (e[0], e[1] >= 0)):
        lines = [line for _, line in group]
        files += [(name, _shortened(lines))] if has_line else [(name, "")] * len(lines)
    return orjson.dumps({"source": source, "rows": files} if files else {"source": source})


@lru_cache(maxsize=1024)
def _file_and_line(place: str) -> tuple[str, int]:
    name, colon, line = place.rpartition(":")
    is_line = colon and line.isascii() and line.isdigit() and len(line) <= 12
    return (name, int(line)) if is_line else (place, -1)


def _shortened(lines: Sequence[int]) -> str:
    runs: list[list[int]] = []
    for line in lines:
        if runs and runs[-1][0] == runs[-1][1] == line:
            runs[-1][2] += 1
        elif runs and runs[-1][1] + 1 == line and runs[-1][2] == 1:
            runs[-1][1] = line
        else:
            runs.append([line, line, 1])
    return ",".join(
        f"{first}x{times}" if times > 1 else f"{first}-{last}" if last > first else f"{first}"
        for first, last, times in runs
    )


@lru_cache(maxsize=16)
def _places(origin: bytes) -> tuple[str, Sequence[str]]:
    """Another producer may have written anything here, which costs only the citation."""
    with suppress(ValueError, TypeError, AttributeError):
        fields = orjson.loads(origin)
        rows: list[str] = []
        for name, lines in fields.get("rows", ()):
            name = str(name)[:_LONGEST_PLACE]
            rows += [] if lines else [name]
            for first, kind, other in _LINES.findall(lines):
                count = {"": 1, "x": int(other or 0), "-": int(other or 0) - int(first) + 1}[kind]
                if len(rows) + count > _MOST_ROWS:
                    raise ValueError
                rows += (f"{name}:{int(first) + n * (kind == '-')}" for n in range(count))
        return str(fields.get("source", ""))[:_LONGEST_PLACE], rows
    return "", ()
