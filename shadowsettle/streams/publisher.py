"""Appends checked events to the log."""

from collections.abc import Sequence
from threading import Event, RLock, Thread
from types import TracebackType
from typing import NamedTuple, Self
from uuid import uuid4

from kafka.errors import KafkaError, KafkaTimeoutError

from shadowsettle.ledger.entries import Entry
from shadowsettle.schemas.amounts import Rejected
from shadowsettle.schemas.codec import encode
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Facts, Run
from shadowsettle.schemas.registrations import Registration
from shadowsettle.state.log import Message
from shadowsettle.state.placement import COPY_HEADER, PARTITIONS_HEADER
from shadowsettle.streams.framing import FRAME_BYTES, can_be_joined, framed
from shadowsettle.streams.message_sizes import WANTED_BYTES, excess_size
from shadowsettle.streams.reader import Reader
from shadowsettle.streams.topics import Topics, partition_of
from shadowsettle.streams.writer import (
    TransactionTimedOut,
    Writer,
    calls_for_a_new_writer,
    count_within,
    size_of,
)

_TRANSACTION_BYTES = 4 * 1024 * 1024
_MOST_JOINED = 5000
_QUOTED_CHARACTERS = 1000
_FLUSH_SECONDS = 0.5
_PATIENCE_SECONDS = 120


class Unit(NamedTuple):
    """Messages that must share a transaction, and the number of events that they carry."""

    messages: Sequence[Message]
    events: int


class Publisher:
    """Commits what is appended within half a second. No event is split over transactions."""

    def __init__(self, topics: Topics) -> None:
        self._topics = topics
        self._cluster = topics.cluster
        self._placed_for = PARTITIONS_HEADER, b"%d" % topics.partitions
        self._id = f"{topics.cluster.prefix}.publisher.{uuid4()}"
        self._writer = self._new_writer()
        self._reader = Reader(topics.cluster)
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
            self._reader.close()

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
            room = self._topics.largest_message_bytes * 3 // 4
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
        message = Message(self._cluster.rejected, 0, rejected.key, encode(rejected))
        if self._excess_size(message):  # The refusal matters more than its copy of the event.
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

    def _new_writer(self) -> Writer:
        largest = self._topics.largest_message_bytes
        return Writer(self._cluster, self._id, _PATIENCE_SECONDS, largest)

    def _commit_first(self, units: Sequence[Unit]) -> int:
        """Commit as many as make one transaction, and return their count.

        What is known not to be in the log is sent again, as after the broker has forgotten an idle
        id. That is safe only because no other process has this id.
        """
        tried: set[tuple[object, ...]] = set()
        while True:
            count = count_within((each.messages for each in units), self.transaction_bytes)
            try:
                self._writer.commit(message for each in units[:count] for message in each.messages)
                return count
            except KafkaError as error:
                attempt = (type(error), count, self._writer.timeout_seconds)
                if attempt in tried or not self._can_be_sent_again(error):
                    raise
                tried.add(attempt)
            self._writer.close()
            self._writer = self._new_writer()

    def _can_be_sent_again(self, error: KafkaError) -> bool:
        if isinstance(error, TransactionTimedOut):
            return True
        is_passing = calls_for_a_new_writer(error) and not isinstance(error, KafkaTimeoutError)
        return is_passing and not self._writer.may_have_committed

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
        event, every_partition = entry.event, range(self._topics.partitions)
        if isinstance(event, Registration):
            headers = [(COPY_HEADER, b"1"), self._placed_for]
            copy = Message(self._cluster.events, 0, event.name, entry.data, headers)
            return [copy._replace(partition=partition) for partition in every_partition]
        if isinstance(event, Run):
            self.flush()
            after = self._reader.end_offsets(self._cluster.events, every_partition)
            return [self._to_day(event.day, encode(event.model_copy(update={"after": after})))]
        if isinstance(event, Facts):
            return [self._to_day(day, data) for day, data in framed([entry])]
        return [self._to_day(event.day, entry.data)]

    def _fitting(self, entry: Entry, messages: list[Message]) -> list[Message]:
        for message in messages:
            if size := self._excess_size(message):
                mend = self._cluster.mend(message.topic, {"max.message.bytes": WANTED_BYTES})
                cause = f"its record of {size} bytes is more than topic {message.topic} takes"
                raise BadInput("", f"{cause}. {mend}", days=entry.days)
        return messages

    def _excess_size(self, message: Message) -> int | None:
        topics = self._topics
        limit = topics.max_message_bytes.get(message.topic, topics.largest_message_bytes)
        return excess_size(limit, message.key.encode(), message.value, message.headers)

    def _join_loose_facts(self) -> None:
        if facts := self._loose_facts:
            self._add([self._to_day(day, data) for day, data in framed(facts)], len(facts))
            self._loose_facts, self._loose_size = [], 0

    def _to_day(self, day: str, data: bytes) -> Message:
        partition = partition_of(day, self._topics.partitions)
        return Message(self._cluster.events, partition, day, data, [self._placed_for])

    def _add(self, messages: Sequence[Message], events: int = 0) -> None:
        """All at once, so that an interrupt cannot leave some partitions without an event."""
        self._units.append(Unit(messages, events))
        self._size += size_of(messages)
