"""The refusals of imports: those of the publisher, and those of the workers that came later."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from shadowsettle.publishing.rejections import dismissal, is_dismissal, rejected_in
from shadowsettle.schemas.amounts import Rejected
from shadowsettle.schemas.codec import encode
from shadowsettle.schemas.errors import BadInput
from shadowsettle.state.log import EVENTS, REJECTED, Log, Message, Record
from shadowsettle.state.placement import REGISTRATIONS, days_named
from shadowsettle.state.provenance import Provenance, provenance_of


class ImportRefusal(NamedTuple):
    import_id: str
    partition: int
    rejected: Rejected
    day: str | None = None
    """Of the record that a worker refused, or REGISTRATIONS. None if it never reached the log."""


class ImportRefusals:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._next_offsets = [0] * log.partitions
        self._standing: defaultdict[str, list[ImportRefusal]] = defaultdict(list)
        self._dismissed: defaultdict[str, list[ImportRefusal]] = defaultdict(list)
        """By the import that dismissed them, which is empty for the user."""
        self._by_import: defaultdict[str, list[ImportRefusal]] | None = None
        self._of_workers: dict[str, str] = {}
        self.read_on()

    def read_on(self) -> bool:
        """Returns whether the rejected topic has grown."""
        before = list(self._next_offsets)
        for number, end in enumerate(self._log.end_offsets(REJECTED)):
            if end > self._next_offsets[number]:
                # All are read first, since each may need a record of another topic.
                records = list(self._log.read(REJECTED, number, self._next_offsets[number], end))
                for record in records:
                    self._add(number, record)
                self._next_offsets[number] = end
        return self._next_offsets != before

    def standing(self, imports: Iterable[str]) -> list[ImportRefusal]:
        if self._by_import is None:
            self._by_import = defaultdict(list)
            for each in chain.from_iterable(self._standing.values()):
                self._by_import[each.import_id].append(each)
        return [each for name in imports for each in self._by_import.get(name, ())]

    def dismissed_by(self, import_id: str = "") -> list[ImportRefusal]:
        """By an edit, or else by the user."""
        return list(self._dismissed.get(import_id, ()))

    def counts_of_workers(self) -> Counter[str]:
        """By import, dismissed or not."""
        return Counter(self._of_workers.values())

    def _add(self, partition: int, record: Record) -> None:
        rejected, import_id, day = rejected_in(record, partition), _import_of(record), None
        self._by_import = None
        if is_dismissal(record.headers):
            self._dismissed[import_id] += self._standing.pop(rejected.source, [])
            return
        if (at := rejected.position) and 0 <= at.partition < self._log.partitions:
            event = self._log.record_at(EVENTS, at.partition, at.offset)
            if event and (import_id := _import_of(event)):
                day = next(iter(days_named(event.value)), REGISTRATIONS)
                self._of_workers[rejected.source] = import_id
        if import_id:
            found = ImportRefusal(import_id, partition, rejected, day)
            self._standing[rejected.source].append(found)


def dismissals(refusals: Iterable[ImportRefusal], by: str) -> list[Message]:
    """They name the import that they come with, so that retracting it can undo them."""
    places = sorted({(each.rejected.source, each.partition) for each in refusals})
    messages = (dismissal(source, partition) for source, partition in places)
    return [each._replace(headers=[*each.headers, *Provenance(by).headers()]) for each in messages]


def restated(refusal: ImportRefusal) -> Message:
    headers = Provenance(refusal.import_id).headers()
    rejected = refusal.rejected
    return Message(REJECTED, refusal.partition, rejected.key, encode(rejected), headers)


def _import_of(record: Record) -> str:
    with suppress(BadInput):
        if provenance := provenance_of(record):
            return provenance.import_id
    return ""
