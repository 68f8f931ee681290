"""Appends checked events to the log."""

from collections.abc import Sequence
from contextlib import suppress
from threading import Event, RLock, Thread
from types import TracebackType
from typing import NamedTuple, Self

from shadowsettle.ledger.entries import Entry
from shadowsettle.publishing.framing import FRAME_BYTES, can_be_joined, framed
from shadowsettle.schemas.amounts import Rejected
from shadowsettle.schemas.codec import encode
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Facts, Run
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

_TRANSACTION_BYTES = 4 * 1024 * 1024
_MOST_JOINED = 5000
_QUOTED_CHARACTERS = 1000
_FLUSH_SECONDS = 0.5


class Unit(NamedTuple):
    """Messages that must share a transaction, and the number of events that they carry."""

    messages: Sequence[Message]
    events: int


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

    def append(self, entry: Entry) -> None:
        """Raises BadInput if the event can never fit a record."""
        event = entry.event
        if not isinstance(event, Facts) and len(entry.data) > FRAME_BYTES:
            raise BadInput("", f"larger than {FRAME_BYTES} bytes")
        with self._lock:
            # Joined facts take less room than they do alone, so these always fit a message.
            room = self._log.largest_message_bytes * 3 // 4
            if can_be_joined(entry) and (size := len(entry.data)) <= room:
                if self._loose_size + size > room:
                    self._join_loose_facts()
                self._loose_facts.append(entry)
                self._loose_size += size
            else:
                self._join_loose_facts()
                messages = self._fitting(entry, self._messages_of(entry))
                # What a reader has joined is many events, which need not share a transaction.
                apart = len(messages) - 1 if entry.pieces else 0
                for message in messages[:apart]:
                    self._add([message])
                self._add(messages[apart:], events=1)
            self._flush_if_due()

    def append_run(self, day: str, code: str) -> None:
        run = Run(type="run", day=day, run=code)
        self.append(Entry(encode(run), run))

    def reject(self, rejected: Rejected) -> None:
        message = Message(REJECTED, 0, rejected.key, encode(rejected))
        if self._log.why_too_large(message):  # The refusal matters more than its copy of the event.
            shorter = rejected.model_copy(update={"event": rejected.event[:_QUOTED_CHARACTERS]})
            message = message._replace(value=encode(shorter))
        with self._lock:
            self._add([message])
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
            count = count_within((each.messages for each in units), self.transaction_bytes)
            with suppress(NotAppended):
                self._writer.commit(message for each in units[:count] for message in each.messages)
                return count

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
        event, every_partition = entry.event, range(self._log.partitions)
        if isinstance(event, Registration):
            headers = [(COPY_HEADER, b"1"), self._placed_for]
            copy = Message(EVENTS, 0, event.name, entry.data, headers)
            return [copy._replace(partition=partition) for partition in every_partition]
        if isinstance(event, Run):
            self.flush()
            after = self._log.end_offsets(EVENTS)
            return [self._to_day(event.day, encode(event.model_copy(update={"after": after})))]
        if isinstance(event, Facts):
            return [self._to_day(day, data) for day, data in framed([entry])]
        return [self._to_day(event.day, entry.data)]

    def _fitting(self, entry: Entry, messages: list[Message]) -> list[Message]:
        for message in messages:
            if problem := self._log.why_too_large(message):
                raise BadInput("", problem, days=entry.days)
        return messages

    def _join_loose_facts(self) -> None:
        if facts := self._loose_facts:
            self._add([self._to_day(day, data) for day, data in framed(facts)], len(facts))
            self._loose_facts, self._loose_size = [], 0

    def _to_day(self, day: str, data: bytes) -> Message:
        return Message(EVENTS, self._log.partition_of(day), day, data, [self._placed_for])

    def _add(self, messages: Sequence[Message], events: int = 0) -> None:
        """All at once, so that an interrupt cannot leave some partitions without an event."""
        self._units.append(Unit(messages, events))
        self._size += size_of(messages)
