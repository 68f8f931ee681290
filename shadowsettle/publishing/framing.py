"""Cuts and joins facts into frames of one day that fit a Kafka record."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from shadowsettle.ledger.entries import Entry, read_entry, whole_rows
from shadowsettle.schemas.codec import decode_event, dump_json
from shadowsettle.schemas.events import Facts

FRAME_BYTES = 512 * 1024
_ENVELOPE_BYTES = 100


class Frame(NamedTuple):
    day: str
    data: bytes
    source: str
    origins: Sequence[str] = ()
    """The file and line of each row, where they differ from `source`."""


def can_be_joined(entry: Entry) -> bool:
    """Only a fact without a revision: it cannot conflict, and so cannot take others down."""
    blocks = entry.blocks if isinstance(entry.event, Facts) else ()
    return bool(blocks) and blocks[0].first_row is None and not blocks[0].revisions


def framed(entries: Sequence[Entry]) -> Iterator[tuple[str, bytes]]:
    """The day and bytes of each record that carries these facts, each day's in their order."""
    return (frame[:2] for frame in frames_of(entries))


def frames_of(entries: Sequence[Entry]) -> Iterator[Frame]:
    """As `framed`, with where the rows came from."""
    first = entries[0]
    if len(entries) == 1 and first.pieces:
        (day,) = first.days
        for source, data in first.pieces():
            if len(data) <= FRAME_BYTES:
                yield Frame(day, data, source)
            else:
                yield from frames_of([replace(read_entry(data), source=source)])
        return
    if len(entries) == 1 and len(first.days) == 1 and len(first.data) <= FRAME_BYTES:
        yield Frame(first.days[0], first.data, first.source, first.origins)
        return
    rows_by_day = defaultdict(list)
    for entry in entries:
        event = decode_event(entry.data)
        assert isinstance(event, Facts)
        for number, row in enumerate(whole_rows(event.root)):
            day, _ = row.pop("day"), row.pop("v", None)
            origin = entry.origins[number] if entry.origins else entry.source
            rows_by_day[day].append((dump_json(row), origin))
    for day, rows in rows_by_day.items():
        opening = b'{"type":"determinant","day":"%b","rows":[' % day.encode()
        for some in _within_a_frame(rows):
            texts, origins = zip(*some, strict=True)
            yield Frame(day, opening + b",".join(texts) + b"]}", origins[0], origins)


def _within_a_frame(rows: Sequence[tuple[bytes, str]]) -> Iterator[Sequence[tuple[bytes, str]]]:
    start, size = 0, _ENVELOPE_BYTES
    for number, (row, _) in enumerate(rows):
        if number > start and size + len(row) + 1 > FRAME_BYTES:
            yield rows[start:number]
            start, size = number, _ENVELOPE_BYTES
        size += len(row) + 1
    yield rows[start:]
