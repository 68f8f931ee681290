"""Faust's Kafka consumer, made to read committed records from offsets that we choose.

Faust can drop records around a rebalance, and transactions leave gaps between offsets, so an
offset alone cannot show that nothing was skipped. Records are therefore bundled as they are
fetched, with the offset from which nothing was passed over to reach them. That also spares each
small record Faust's 100 microseconds.
"""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, cast

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.consumer import fetcher
from aiokafka.coordinator.assignors.sticky.sticky_assignor import StickyPartitionAssignor
from aiokafka.errors import IllegalStateError, KafkaError
from aiokafka.record import default_records, memory_records
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, Message

from shadowsettle.state.log import Record
from shadowsettle.streams.header_names import with_any_header_names
from shadowsettle.streams.security import Security

_BUNDLE_BYTES = 128 * 1024
_FETCH_WAIT_MS = 100
_MARKERS = 2
"""The offsets that the ends of transactions may take after a partition's last record."""

# The compiled reader of records cannot be subclassed. The plain one costs little more.
fetcher.MemoryRecords = memory_records._MemoryRecordsPy
memory_records.DefaultRecordBatch = with_any_header_names(default_records._DefaultRecordBatchPy)


class StickyAssignor(StickyPartitionAssignor):  # type: ignore[misc]
    """Leaves partitions where their state is, under the name that earlier releases' workers use.

    It must be the only strategy offered. aiokafka joins once for each that it is given, every
    join starts a rebalance, and two workers that are out of step then undo each other for good.
    """

    name = "roundrobin"


class Bundle(NamedTuple):
    partition: int
    follows: int
    """Nothing was passed over from this offset to the last of the records."""
    records: list[Record]
    is_behind: bool
    """When they were fetched, the log went on beyond them."""
    starts_a_fetch: bool


def bundle_in(message: Message) -> Bundle:
    ((_, bundle),) = cast("list[tuple[str, Bundle]]", message.headers)
    return bundle


def _bundled(fetched: Sequence[ConsumerRecord], follows: int, end: int) -> Iterator[ConsumerRecord]:
    records: list[Record] = []
    size, first = 0, fetched[0].offset
    for each in fetched:
        records.append(
            Record(each.offset, each.value or b"", each.headers, each.key, each.timestamp)
        )
        size += len(records[-1].value)
        if size >= _BUNDLE_BYTES or each is fetched[-1]:
            is_behind, is_first = end - each.offset > 1 + _MARKERS, records[0].offset == first
            bundle = Bundle(each.partition, follows, records, is_behind, is_first)
            yield replace(each, value=b"", headers=[("bundle", bundle)])
            records, size, follows = [], 0, each.offset + 1


class _Thread(driver.AIOKafkaConsumerThread):
    def __post_init__(self) -> None:
        super().__post_init__()
        self.fetched: dict[int, int] = {}
        """The next offset to be fetched, for each partition rewound since the last rebalance."""
        self.full: set[int] = set()
        """The partitions that have enough waiting, and are not fetched meanwhile."""

    def _create_worker_consumer(self, transport: driver.Transport) -> AIOKafkaConsumer:
        conf = self.app.conf
        return AIOKafkaConsumer(
            **cast(Transport, transport).security.settings(),
            bootstrap_servers=driver.server_list(transport.url, transport.default_port),
            group_id=conf.id,
            partition_assignment_strategy=(StickyAssignor,),
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            isolation_level="read_committed",
            fetch_max_wait_ms=_FETCH_WAIT_MS,
            max_partition_fetch_bytes=conf.consumer_max_fetch_size,
            max_poll_records=conf.broker_max_poll_records,
            max_poll_interval_ms=int(conf.broker_max_poll_interval * 1000),
            session_timeout_ms=int(conf.broker_session_timeout * 1000),
            heartbeat_interval_ms=int(conf.broker_heartbeat_interval * 1000),
        )

    async def on_thread_stop(self) -> None:
        # aiokafka lets its own cancellation escape if it is closed while the broker is away.
        with suppress(asyncio.CancelledError):
            await super().on_thread_stop()

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self.fetched.clear()
        await super().on_partitions_revoked(revoked)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self.fetched.clear()
        # aiokafka does not call this, and a paused worker's claims would then count as fresh.
        StickyAssignor.on_generation_assignment(generation_id)
        await super().on_partitions_assigned(assigned, generation_id)

    async def _fetch_records(
        self,
        consumer: AIOKafkaConsumer,
        active_partitions: set[TP],
        timeout: float | None = None,
        max_records: int | None = None,
    ) -> Any:
        ready = {place for place in active_partitions if place.partition in self.fetched}
        if not (ready := {place for place in ready if place.partition not in self.full}):
            await asyncio.sleep(_FETCH_WAIT_MS / 5000)
            return {}
        found = await super()._fetch_records(consumer, ready, _FETCH_WAIT_MS / 1000, max_records)
        found = {place: some for place, some in found.items() if place.partition in self.fetched}
        for place, records in found.items():
            if records:
                end = consumer.last_stable_offset(TopicPartition(*place)) or 0
                found[place] = list(_bundled(records, self.fetched[place.partition], end))
                self.fetched[place.partition] = records[-1].offset + 1
        return found

    async def rewind(self, place: TP, offset: int) -> None:
        with suppress(IllegalStateError):  # It has just been assigned elsewhere.
            self._ensure_consumer().seek(TopicPartition(*place), offset)
            self.fetched[place.partition] = offset

    async def passed(self, place: TP, offset: int) -> int:
        with suppress(KafkaError, TimeoutError):
            asking = self._ensure_consumer().position(TopicPartition(*place))
            position: int = await asyncio.wait_for(asking, timeout=1)
            if self.fetched.get(place.partition) == offset:
                return position
        return offset

    async def note_offset(self, place: TP, offset: int) -> None:
        with suppress(KafkaError, TimeoutError):
            noting = self._ensure_consumer().commit({TopicPartition(*place): offset})
            await asyncio.wait_for(noting, timeout=1)


class Consumer(driver.Consumer):
    _thread: _Thread

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def perform_seek(self) -> None:
        """Our stored offset rules, never the group's."""

    def on_buffer_full(self, tp: TP) -> None:
        """A full buffer makes the fetcher wait. Faust would also pause the partition."""

    def hold_back(self, partitions: set[int]) -> None:
        """Fetch none of these, and all the others."""
        self._thread.full = partitions

    def fetched_offset(self, partition: int) -> int | None:
        return self._thread.fetched.get(partition)

    async def rewind(self, place: TP, offset: int) -> None:
        """Fetch from `offset`. A partition is not fetched at all until this is called."""
        await self._thread.call_thread(self._thread.rewind, place, offset)
        self._read_offset.pop(place, None)

    async def passed(self, place: TP, offset: int) -> int:
        """`offset`, or the end of the markers and aborted records that are known to follow it."""
        return int(await self._thread.call_thread(self._thread.passed, place, offset))

    async def note_offset(self, place: TP, offset: int) -> None:
        """Tell the group how far we are. Only tools that watch lag ever read it."""
        await self._thread.call_thread(self._thread.note_offset, place, offset)


class Transport(driver.Transport):
    Consumer = Consumer
    security: Security
