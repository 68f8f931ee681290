"""Applies one partition's records to a ledger. The worker and replay both read the log this way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from shadowsettle.ledger.day import Settlement
from shadowsettle.ledger.entries import Entry, read_entry
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.schemas.amounts import Position, Rejected
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.events import Registration
from shadowsettle.streams.reader import Record
from shadowsettle.streams.topics import LARGEST_MESSAGE_BYTES, partition_of

if TYPE_CHECKING:
    from shadowsettle.state.store import Store

COPY_HEADER = "shadowsettle-copy"
"""Marks a registration that its publisher wrote to every partition."""
SOURCE_HEADER = "shadowsettle-source"
"""`PARTITION:OFFSET` of the record that a worker forwarded."""
# Half a message, so that any accepted record can be forwarded.
_LARGEST_EVENT_BYTES = LARGEST_MESSAGE_BYTES // 2


@dataclass(frozen=True)
class Outcome:
    settlement: Settlement | None = None
    rejected: Rejected | None = None
    forwards: Sequence[tuple[int, str]] = ()
    """The other partitions that need this record, each with the key to give it."""


class LogPartition:
    def __init__(self, number: int, partitions: int, store: Store | None = None) -> None:
        self.number = number
        self.ledger = Ledger(store, holds=lambda day: partition_of(day, partitions) == number)
        self.forwarded = store.positions.forwarded if store else {}
        self._partitions = partitions

    def apply(self, record: Record) -> Outcome:
        headers = dict(record.headers)
        is_copy = False
        try:
            if SOURCE_HEADER in headers and not self._is_new(headers[SOURCE_HEADER] or b""):
                return Outcome()
            if len(record.value) > _LARGEST_EVENT_BYTES:
                raise BadInput("", f"larger than {_LARGEST_EVENT_BYTES} bytes; split the frame")
            entry = read_entry(record.value)
            is_copy = COPY_HEADER in headers and isinstance(entry.event, Registration)
            homes = self._homes(entry)
            settlement = self.ledger.apply(entry) if homes.pop(self.number, None) else None
        except BadInput as error:
            if is_copy and self.number:
                return Outcome()  # Partition 0 reports it for all the copies.
            position = Position(partition=self.number, offset=record.offset)
            return Outcome(rejected=rejection(position, error, record.value))
        is_delivered = is_copy or SOURCE_HEADER in headers
        return Outcome(settlement, forwards=() if is_delivered else list(homes.items()))

    def _homes(self, entry: Entry) -> dict[int, str]:
        if isinstance(entry.event, Registration):
            return dict.fromkeys(range(self._partitions), entry.event.name)
        return {partition_of(day, self._partitions): day for day in entry.days}

    def _is_new(self, source: bytes) -> bool:
        """A record forwarded twice must not lay an old fact over its correction."""
        partition, _, offset = source.partition(b":")
        if not (partition.isdigit() and offset.isdigit() and len(source) < 20):
            raise BadInput(SOURCE_HEADER, f"must be PARTITION:OFFSET, not {quoted(source)}")
        if int(offset) <= self.forwarded.get(int(partition), -1):
            return False
        self.forwarded[int(partition)] = int(offset)
        return True
