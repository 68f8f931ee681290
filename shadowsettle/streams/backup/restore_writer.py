"""Writes records to empty partitions, each at the offset that it had.

A producer cannot choose an offset, and the gaps between records were transaction markers and
aborted records. So the gaps are made in the same way: a gap of one is the marker that commits the
records before it, and a wider one is an aborted transaction of empty records. A `read_committed`
consumer sees neither.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from itertools import chain
from time import monotonic, sleep
from typing import Any, NamedTuple

from kafka import KafkaConsumer, TopicPartition

from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.log import Record
from shadowsettle.streams.cluster import Cluster
from shadowsettle.streams.message_sizes import KAFKA_DEFAULT_BYTES, batch_bytes
from shadowsettle.streams.pacing import TIMEOUTS_SECONDS, Pace
from shadowsettle.streams.producer import Producer, transactional_producer

_STRETCH_RECORDS = 2000
_STRETCH_BYTES = 2 * 1024 * 1024
_PATIENCE_SECONDS = 120
# The log may hold a record that fitted it only because it was compressed.
_LARGEST_RECORD_BYTES = 2**30
_BATCH_BYTES = 256 * 1024
_TRANSACTION_BYTES = 16 * 1024
_FILLER = Record(0, b"")


class Stretch(NamedTuple):
    """Records with no gap between them, and the gap after them."""

    records: list[Record]
    gap: int
    end: int


def stretches(records: Iterable[Record], end: int | None) -> Iterator[Stretch]:
    """They cover the offsets from 0 up to `end`, or up to the last record."""
    some: list[Record] = []
    next_offset = size = 0
    for record in chain(records, [None]):
        offset = record.offset if record else max(end or 0, next_offset)
        is_full = len(some) >= _STRETCH_RECORDS or size >= _STRETCH_BYTES
        # A wide gap is cut into several, and none may be left with a width of one.
        while offset - next_offset > _STRETCH_RECORDS + 1:
            next_offset += _STRETCH_RECORDS
            yield Stretch(some, _STRETCH_RECORDS, next_offset)
            some, size = [], 0
        if offset > next_offset or (some and (is_full or not record)):
            yield Stretch(some, offset - next_offset, offset)
            some, size = [], 0
        if record:
            some.append(record)
            next_offset, size = offset + 1, size + len(record.value)


class RestoreWriter:
    def __init__(self, cluster: Cluster, largest_message_bytes: int = KAFKA_DEFAULT_BYTES) -> None:
        """Fences an earlier restore, and aborts what it left open."""
        pace = Pace(TIMEOUTS_SECONDS[-1])
        settings = {
            "enable_idempotence": True,
            "batch_size": min(batch_bytes(largest_message_bytes), _BATCH_BYTES),
            "max_request_size": _LARGEST_RECORD_BYTES,
            "retry_backoff_ms": 5,
        }
        with ExitStack() as stack:
            self._plain = Producer(cluster, pace, _PATIENCE_SECONDS, **settings)
            stack.callback(self._plain.abandon)
            self._transactions = transactional_producer(
                cluster, f"{cluster.prefix}.restore", pace, _PATIENCE_SECONDS, **settings
            )
            stack.callback(self._transactions.abandon)
            self._ends = KafkaConsumer(**cluster.client_settings(), allow_auto_create_topics=False)
            stack.callback(self._ends.close)
            self.close = stack.pop_all().close

    def write(
        self, plans: Mapping[TopicPartition, Iterator[Stretch]], on_progress: Callable[[int], None]
    ) -> None:
        """One transaction leaves a marker in every partition, so they all go in step."""
        left = {place: self._begun(place, plan, on_progress) for place, plan in plans.items()}
        while step := {place: each for place, plan in left.items() if (each := next(plan, None))}:
            cuts = {place: _plain_count(each) for place, each in step.items()}
            self._send(self._plain, {p: each.records[: cuts[p]] for p, each in step.items()})
            if committed := {p: e.records[cuts[p] :] for p, e in step.items() if e.gap == 1}:
                self._begin()
                self._send(self._transactions, committed)
                self._transactions.end(self._transactions.commit_transaction)
            if aborted := {p: _fillers(each) for p, each in step.items() if each.gap > 1}:
                self._begin()
                self._send(self._transactions, aborted)
                self._transactions.end(self._transactions.abort_transaction)
            self._await_markers({place: each.end for place, each in step.items()})
            on_progress(sum(len(each.records) for each in step.values()))

    def append(self, place: TopicPartition, records: Iterable[Record]) -> None:
        """At whatever offsets come next."""
        self._plain.wait_for([_sent(self._plain, place, record) for record in records])

    def _begin(self) -> None:
        self._transactions.wait_out_throttle()
        self._transactions.begin_transaction()

    def _begun(
        self, place: TopicPartition, plan: Iterator[Stretch], on_progress: Callable[[int], None]
    ) -> Iterator[Stretch]:
        """A gap of one at the very start has no record to commit.

        It takes an empty record, whose transaction stays open until the next gap.
        """
        if (first := next(plan, None)) != Stretch([], 1, 1):
            return chain([first], plan) if first else plan
        self._begin()
        self._send(self._transactions, {place: [_FILLER]})
        last = Stretch([], 0, 1)
        for last in plan:
            self._send(self._plain, {place: last.records})
            on_progress(len(last.records))
            if last.gap:
                self._send(self._transactions, {place: _fillers(last)})
                break
        self._transactions.end(self._transactions.abort_transaction)
        self._await_markers({place: last.end + (not last.gap)})
        return plan

    def _send(self, producer: Producer, batches: Mapping[TopicPartition, list[Record]]) -> None:
        placed = [(place, record) for place, records in batches.items() for record in records]
        offsets = producer.wait_for([_sent(producer, *each) for each in placed])
        for (place, record), offset in zip(placed, offsets, strict=True):
            if offset != record.offset:
                raise _disturbed(place)

    def _await_markers(self, ends: Mapping[TopicPartition, int]) -> None:
        """The broker writes a marker after it has answered, and no record may overtake it."""
        deadline = monotonic() + _PATIENCE_SECONDS
        while (found := self._ends.end_offsets(list(ends))) != ends:
            if beyond := [place for place, end in ends.items() if found[place] > end]:
                raise _disturbed(beyond[0])
            if monotonic() > deadline:
                raise Unavailable("the broker does not finish the restore's transaction")
            sleep(0.002)


def _plain_count(stretch: Stretch) -> int:
    """How many records go outside a transaction. One inside is enough to make the marker.

    Few records all go inside, to save a round trip. Many could time out there under a quota.
    """
    if stretch.gap != 1:
        return len(stretch.records)
    is_small = sum(len(each.value) for each in stretch.records) <= _TRANSACTION_BYTES
    return 0 if is_small else len(stretch.records) - 1


def _sent(producer: Producer, place: TopicPartition, record: Record) -> Any:
    headers, timestamp = list(record.headers), record.timestamp_ms
    return producer.send(place.topic, record.value, record.key, headers, place.partition, timestamp)


def _fillers(stretch: Stretch) -> list[Record]:
    """The gap's last offset is left for the marker."""
    offsets = range(stretch.end - stretch.gap, stretch.end - 1)
    return [_FILLER._replace(offset=offset) for offset in offsets]


def _disturbed(place: TopicPartition) -> Unavailable:
    return Unavailable(
        f"something else wrote to {place.topic} partition {place.partition} during the restore; "
        "stop it, and restore again"
    )
