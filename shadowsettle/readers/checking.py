"""Turns the events that a reader found into checked entries."""

from collections.abc import Iterable, Iterator

from shadowsettle.ledger.entries import Entry, read_entry
from shadowsettle.readers.items import Item, Note, RawEvent, Refusal
from shadowsettle.schemas.cross_day import CrossDayMessage
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.imports import ImportRecord, ProvenanceLine
from shadowsettle.state.provenance import Provenance


def checked_items(items: Iterable[Item]) -> Iterator[Entry | Refusal | Note]:
    """It asks for the next item only once the last one's result has been used."""
    provenance: Provenance | None = None
    for item in items:
        if not isinstance(item, RawEvent):
            yield item
            continue
        found, of_import, provenance = checked_event(item), provenance, None
        if isinstance(found, Entry):
            if not found.columns and isinstance(line := found.event, ProvenanceLine):
                provenance = Provenance(line.import_id, line.edits or "", line.pending)
                continue
            found.provenance = of_import
        yield found


def checked_event(event: RawEvent) -> Entry | Refusal | Note:
    try:
        entry = read_entry(event.data)
    except BadInput as error:
        return Refusal(event.source, error, event.data)
    if not entry.columns and isinstance(entry.event, CrossDayMessage):
        return Note(f"{event.source}: passed over; runs carry their own sums")
    if not entry.columns and isinstance(entry.event, ImportRecord):
        return Note(f"{event.source}: passed over; it only describes an import")
    entry.source, entry.origins = event.source, event.origins
    return entry
