"""Appends checked events to the log."""

from collections.abc import Sequence
from contextlib import suppress
from threading import Event, RLock, Thread
from types import TracebackType
from typing import Any, NamedTuple, Self

from typing_extensions import override

from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.records import is_for_every_day
from shadowsettle.publishing.framing import FRAME_BYTES, can_be_joined, frames_of
from shadowsettle.publishing.import_tally import Added, is_news, tallied
from shadowsettle.schemas.amounts import Rejected
from shadowsettle.schemas.codec import encode
from shadowsettle.schemas.disputes import DisputeRecord
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Facts, Run
from shadowsettle.schemas.imports import Amendment, ImportRecord, Replacement
from shadowsettle.schemas.registrations import Registration
from shadowsettle.state.log import (
    EVENTS,
    REJECTED,
    Log,
    LogWriter,
    Message,
    NotAppended,
    count_within,
    size_of,
)
from shadowsettle.state.placement import COPY_HEADER, PARTITIONS_HEADER
from shadowsettle.state.provenance import ORIGIN_HEADER, Provenance, origin_header

_TRANSACTION_BYTES = 4 * 1024 * 1024
_MOST_JOINED = 5000
_QUOTED_CHARACTERS = 1000
_FLUSH_SECONDS = 0.5


class Unit(NamedTuple):
    """Messages that must share a transaction, and the number of events that they carry."""

    messages: Sequence[Message]
    events: int
    added: Added | None = None


class Publisher:
    """Commits what is appended within half a second. No event is split over transactions."""

    def __init__(self, log: Log, writer: LogWriter | None = None) -> None:
        """It closes its writer at the end, but not the log."""
        self._log, self._writer = log, writer or log.appender()
        self._placed_for = PARTITIONS_HEADER, b"%d" % log.partitions
        self._loose_facts: list[Entry] = []
        self._units: list[Unit] = []
        self._size = self._loose_size = 0
        self.committed = 0
        """The number of appended events that are in the log."""
        self._import: Provenance | None = None
        self._imports: dict[str, ImportRecord] = {}
        self._lock = RLock()
        self._is_closing = Event()
        self._timer = Thread(target=self._flush_regularly, daemon=True)
        self._failure: Exception | None = None

    def __enter__(self) -> Self:
        self._timer.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self._is_closing.set()
        try:
            self._timer.join()
            if kind is None:
                self.flush()
        finally:
            self._writer.close()

    @property
    def transaction_bytes(self) -> int:
        """The most that should go into one transaction. It shrinks under a quota."""
        return min(self._writer.transaction_bytes, _TRANSACTION_BYTES)

    @property
    def imports(self) -> list[ImportRecord]:
        """Those that it has begun, as far as they are in the log."""
        return list(self._imports.values())

    def begin_import(self, record: ImportRecord) -> None:
        """Until `end_import`, what is appended or rejected belongs to it. It may be an old one."""
        with self._lock:
            self._join_loose_facts()
            self._imports[record.import_id] = record.model_copy(update={"finished": False})
            self._import = Provenance(record.import_id, record.edits or "")

    def update_import(self, **fields: object) -> None:
        """Set fields of its record, in the transaction of what was appended last."""
        with self._lock:
            self._join_loose_facts()
            self._add([], fields=fields)

    def end_import(self, **fields: object) -> None:
        with self._lock:
            self.update_import(finished=True, **fields)
            self._import = None

    def set_pending(self, is_pending: bool) -> None:
        """Pending events of an import count only once a `Replacement` has followed them."""
        with self._lock:
            self._join_loose_facts()
            self._import = self._import and self._import._replace(is_pending=is_pending)

    def append(self, entry: Entry) -> None:
        """Raises BadInput if the event can never fit a record."""
        event = entry.event
        if not isinstance(event, Facts) and len(entry.data) > FRAME_BYTES:
            raise BadInput("", f"larger than {FRAME_BYTES} bytes")
        with self._lock:
            # Joined facts take less room than they do alone, so these always fit a message.
            room = self._log.largest_message_bytes * 3 // 4
            if not entry.provenance and can_be_joined(entry) and (size := len(entry.data)) <= room:
                if self._loose_size + size > room:
                    self._join_loose_facts()
                self._loose_facts.append(entry)
                self._loose_size += size
            else:
                self._join_loose_facts()
                self._add_event(entry, self._fitting(entry, self._messages_of(entry)))
            self._flush_if_due()

    def append_run(self, day: str, code: str) -> None:
        run = Run(type="run", day=day, run=code)
        self.append(Entry(encode(run), run))

    def add(self, messages: Sequence[Message]) -> None:
        """Messages that are no events, to go with the next commit."""
        with self._lock:
            self._add(messages)

    def reject(self, rejected: Rejected) -> None:
        message = Message(REJECTED, 0, rejected.key, encode(rejected))
        if self._import:
            message = message._replace(headers=Provenance(self._import.import_id).headers())
        if self._log.why_too_large(message):  # The refusal matters more than its copy of the event.
            shorter = rejected.model_copy(update={"event": rejected.event[:_QUOTED_CHARACTERS]})
            message = message._replace(value=encode(shorter))
        with self._lock:
            self._add([message], refusals=1)
            self._flush_if_due()

    def flush(self) -> None:
        with self._lock:
            if self._failure:
                raise self._failure
            self._join_loose_facts()
            # They are taken first, so that a commit that was interrupted is never tried twice.
            units, self._units, self._size = self._units, [], 0
            while units:
                count = self._commit_first(units)
                self.committed += sum(each.events for each in units[:count])
                units = units[count:]

    def _commit_first(self, units: Sequence[Unit]) -> int:
        """Commit as many as make one transaction, and return their count."""
        while True:
            count = self._count_of_next(units)
            added = [each.added for each in units[:count] if each.added]
            ids = dict.fromkeys(each.import_id for each in added)
            records = {name: tallied(self._imports[name], added) for name in ids}
            # So no transaction leaves facts on a day that a retraction would not know of.
            news = [each for name, each in records.items() if is_news(self._imports[name], each)]
            messages = [message for each in units[:count] for message in each.messages]
            with suppress(NotAppended):
                self._commit([*messages, *map(self._message_of_import, news)])
                self._imports |= records
                return count

    def _count_of_next(self, units: Sequence[Unit]) -> int:
        return count_within((each.messages for each in units), self.transaction_bytes)

    def _commit(self, messages: Sequence[Message]) -> None:
        self._writer.commit(messages)

    def _flush_if_due(self) -> None:
        is_full = self._size + self._loose_size >= self.transaction_bytes
        if is_full or len(self._loose_facts) >= _MOST_JOINED or self._failure:
            self.flush()

    def _flush_regularly(self) -> None:
        while not self._is_closing.wait(_FLUSH_SECONDS):
            with self._lock:
                try:
                    self.flush()
                except Exception as error:  # noqa: BLE001 - the caller's next call raises it
                    self._failure = error
                    return

    def _messages_of(self, entry: Entry) -> list[Message]:
        event, provenance = entry.event, entry.provenance or self._import
        if isinstance(event, Facts):
            return self._frames([entry], provenance)
        if isinstance(event, DisputeRecord):
            return [self._to_first_partition(event.dispute, entry.data)]
        if isinstance(event, Amendment):
            provenance = None
        headers = self._headers(provenance, entry.source)
        if is_for_every_day(entry):
            key = event.name if isinstance(event, Registration) else ""
            copy = Message(EVENTS, 0, key, entry.data, [(COPY_HEADER, b"1"), *headers])
            return [copy._replace(partition=number) for number in range(self._log.partitions)]
        if isinstance(event, Run):
            self.flush()
            stamped = event.model_copy(update={"after": self._log.end_offsets(EVENTS)})
            return [self._to_day(event.day, encode(stamped), headers)]
        return [self._to_day(day, entry.data, headers) for day in entry.days]

    def _frames(self, entries: Sequence[Entry], provenance: Provenance | None) -> list[Message]:
        return [
            self._to_day(day, data, self._headers(provenance, source, origins))
            for day, data, source, origins in frames_of(entries)
        ]

    def _headers(
        self, provenance: Provenance | None, source: str, origins: Sequence[str] = ()
    ) -> list[tuple[str, bytes]]:
        if provenance is None:
            return [self._placed_for]
        origin = origin_header(source, origins)
        return [self._placed_for, *provenance._replace(origin=origin).headers()]

    def _message_of_import(self, record: ImportRecord) -> Message:
        return self._to_first_partition(record.import_id, encode(record))

    def _to_first_partition(self, key: str, data: bytes) -> Message:
        """It is marked as a copy, so that the forwarder leaves it in partition 0 alone."""
        return Message(EVENTS, 0, key, data, [(COPY_HEADER, b"1"), self._placed_for])

    def _fitting(self, entry: Entry, messages: list[Message]) -> list[Message]:
        for message in messages:
            if problem := self._log.why_too_large(message):
                raise BadInput("", problem, days=entry.days)
        return messages

    def _join_loose_facts(self) -> None:
        if facts := self._loose_facts:
            messages = self._frames(facts, self._import)
            self._add(messages, len(facts), days=[each.key for each in messages])
            self._loose_facts, self._loose_size = [], 0

    def _to_day(self, day: str, data: bytes, headers: Sequence[tuple[str, bytes]]) -> Message:
        message = Message(EVENTS, self._log.partition_of(day), day, data, headers)
        if len(headers) > 1 and self._log.why_too_large(message):  # The rows' lines can be spared.
            return message._replace(headers=[each for each in headers if each[0] != ORIGIN_HEADER])
        return message

    def _add_event(self, entry: Entry, messages: Sequence[Message]) -> None:
        event, own = entry.event, self._import and self._import.import_id
        if isinstance(event, Replacement) and event.import_id == own:
            self._add(messages, days=entry.days)
        elif isinstance(event, DisputeRecord):
            self._add(messages, 1)
        elif entry.provenance or isinstance(event, Amendment):
            self._add(messages, 1, days=entry.days, fields={"holds_imports": True})
        elif isinstance(event, Run):
            self._add(messages, 1, runs=[(event.day, event.run)])
        else:
            # What a reader has joined is many events, which need not share a transaction.
            apart = len(messages) - 1 if entry.pieces else 0
            for message in messages[:apart]:
                self._add([message], days=entry.days)
            self._add(messages[apart:], 1, days=entry.days, registrations=int(not entry.days))

    def _add(self, messages: Sequence[Message], events: int = 0, **added: Any) -> None:
        """All at once, so that an interrupt cannot leave some partitions without an event."""
        of_import = self._import and Added(self._import.import_id, events=events, **added)
        self._units.append(Unit(messages, events, of_import))
        self._size += size_of(messages)


class WholePublisher(Publisher):
    """Commits only in `flush`, and then all at once. Appending a run flushes, for its stamp."""

    @override
    def _count_of_next(self, units: Sequence[Unit]) -> int:
        return len(units)

    @override
    def _flush_if_due(self) -> None:
        pass

    @override
    def _flush_regularly(self) -> None:
        pass
