"""The events that producers have sent, each once and in order, so that they can be sent again."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress

from shadowsettle.ledger.entries import read_entry
from shadowsettle.schemas.amounts import Position, Rejected
from shadowsettle.schemas.codec import decode_event, encode, rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.imports import Amendment, ImportRecord, ProvenanceLine, Replacement
from shadowsettle.state.log import EVENTS, Log
from shadowsettle.state.placement import COPY_HEADER, header
from shadowsettle.state.provenance import Provenance, provenance_of
from shadowsettle.state.send_order import SendOrder

_LONGEST_AMENDMENT = 1000


def events_of(log: Log, on_rejected: Callable[[Rejected], None]) -> Iterator[bytes]:
    """Each as one line. It needs no other topic, and takes the log as it finds it.

    A line has no headers, so an event that a retraction or an edit bears on follows a line that
    names its import.
    """
    order, ends = SendOrder(log, [0] * log.partitions), log.end_offsets(EVENTS)
    order.extend_to(ends)
    amended = _amended_imports(log, ends)
    seen: Counter[tuple[int, bytes]] = Counter()
    given: Counter[bytes] = Counter()
    while sent := order.peek():
        order.take(sent)
        data = sent.record.value
        try:
            entry, provenance = read_entry(data), provenance_of(sent.record)
        except BadInput as error:
            position = Position(partition=sent.partition, offset=sent.record.offset)
            on_rejected(rejection(position, error, data))
            continue
        if isinstance(entry.event, ImportRecord):
            continue
        if not entry.days and header(sent.record, COPY_HEADER) is not None:
            seen[sent.partition, data] += 1
            if seen[sent.partition, data] <= given[data]:
                continue
            given[data] += 1
        if provenance and _is_amended(provenance, amended):
            yield _line_of(provenance)
        yield data.replace(b"\n", b" ").replace(b"\r", b" ")


def _amended_imports(log: Log, ends: list[int]) -> set[str]:
    found: set[str] = set()
    for number, end in enumerate(ends):
        for record in log.read(EVENTS, number, 0, end):
            if len(record.value) < _LONGEST_AMENDMENT and b'"import"' in record.value:
                with suppress(BadInput):
                    if isinstance(event := decode_event(record.value), Amendment):
                        found.add(event.edits if type(event) is Replacement else event.import_id)
    return found


def _is_amended(provenance: Provenance, amended: set[str]) -> bool:
    return provenance.is_pending or not amended.isdisjoint(provenance[:2])


def _line_of(provenance: Provenance) -> bytes:
    fields = {"import": provenance.import_id, "edits": provenance.edits or None}
    line = {"type": "provenance", "pending": provenance.is_pending, **fields}
    return encode(ProvenanceLine.model_validate(line))
