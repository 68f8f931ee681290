"""Cuts and joins facts into frames of one day that fit a Kafka record."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from shadowsettle.ledger.entries import Entry, read_entry, whole_rows
from shadowsettle.schemas.codec import decode_event, dump_json
from shadowsettle.schemas.events import Facts

FRAME_BYTES = 512 * 1024
_ENVELOPE_BYTES = 100


def can_be_joined(entry: Entry) -> bool:
    """Only a fact without a revision: it cannot conflict, and so cannot take others down."""
    blocks = entry.blocks if isinstance(entry.event, Facts) else ()
    return bool(blocks) and blocks[0].first_row is None and not blocks[0].revisions


def framed(entries: Sequence[Entry]) -> Iterator[tuple[str, bytes]]:
    """The day and bytes of each record that carries these facts, each day's in their order."""
    if len(entries) == 1 and entries[0].pieces:
        (day,) = entries[0].days
        for _, data in entries[0].pieces():
            yield from [(day, data)] if len(data) <= FRAME_BYTES else framed([read_entry(data)])
        return
    if len(entries) == 1 and len(entries[0].days) == 1 and len(entries[0].data) <= FRAME_BYTES:
        yield entries[0].days[0], entries[0].data
        return
    rows_by_day = defaultdict(list)
    for entry in entries:
        event = decode_event(entry.data)
        assert isinstance(event, Facts)
        for row in whole_rows(event.root):
            day, _ = row.pop("day"), row.pop("v", None)
            rows_by_day[day].append(dump_json(row))
    for day, rows in rows_by_day.items():
        opening = b'{"type":"determinant","day":"%b","rows":[' % day.encode()
        for some in _within_a_frame(rows):
            yield day, opening + b",".join(some) + b"]}"


def _within_a_frame(rows: Iterable[bytes]) -> Iterator[list[bytes]]:
    some: list[bytes] = []
    size = _ENVELOPE_BYTES
    for row in rows:
        if some and size + len(row) + 1 > FRAME_BYTES:
            yield some
            some, size = [], _ENVELOPE_BYTES
        some.append(row)
        size += len(row) + 1
    yield some
