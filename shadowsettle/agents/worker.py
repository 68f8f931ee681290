"""Queues the agent's records by partition, and gives the committers their turns."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar, cast

import faust
from faust.types import TP
from kafka.errors import KafkaError, KafkaTimeoutError

from shadowsettle.agents import metrics
from shadowsettle.agents.committer import Committer
from shadowsettle.agents.logs import about
from shadowsettle.agents.progress_writer import AmountsLost
from shadowsettle.agents.transport import Bundle, Consumer
from shadowsettle.ledger.day import Day
from shadowsettle.state.database import Damaged
from shadowsettle.state.day_cache import DayCache
from shadowsettle.state.log import Record
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.reader import Stalled
from shadowsettle.streams.topics import Topics
from shadowsettle.streams.writer import calls_for_a_new_writer

_BYTES_PER_RECORD = 512  # What a record costs beyond its bytes.
_QUEUE_BYTES = 16 * 1024 * 1024
_BUDGET_PER_CACHE = 3
"""The rest of the budget is room to work a day out, and to publish it."""
_QUIET_SECONDS = 2.0
"""After this long without a record, a partition is no longer taken to be behind."""
_LONGEST_WAIT_SECONDS = 5.0
"""Work that is not live gets a turn this often, even if live records never stop coming."""
_LINGER_SECONDS = 0.01
_IDLE_SECONDS = 0.1
_POLL_SECONDS = 0.05
_STALL_SECONDS = 2.0
_RETAKE_SECONDS = 3.0
_LEAVE_SECONDS = 5.0

Result = TypeVar("Result")
log = logging.getLogger(__name__)


@dataclass
class _Held:
    committer: Committer
    fetched: int
    """The offset after the last record that has reached us."""
    inbox: list[list[Record]] = field(default_factory=list)
    """By fetch. They join the committer's queue between two steps, as it has its own thread."""
    size: int = 0
    """Of the inbox and the queue."""
    is_behind: bool = False
    was_level: bool = False
    """Its last step reached the end of the log."""
    heard_at: float = field(default_factory=monotonic)
    level_at: float = field(default_factory=monotonic)
    """When all that was fetched for it had last reached us."""
    served_at: float = field(default_factory=monotonic)
    restated_at: float = field(default_factory=monotonic)

    def take(self, bundle: Bundle) -> None:
        """Only the records that follow on, with none skipped and none repeated."""
        if bundle.follows <= self.fetched <= bundle.records[-1].offset:
            fresh = [each for each in bundle.records if each.offset >= self.fetched]
            if bundle.starts_a_fetch or not self.inbox:
                self.inbox.append([])
            self.inbox[-1] += fresh
            self.size += _size_of(fresh)
            self.fetched, self.is_behind = fresh[-1].offset + 1, bundle.is_behind
            self.heard_at = monotonic()

    @property
    def has_backlog(self) -> bool:
        is_queued = self.committer.queue and not self.was_level
        return bool(self.is_behind or is_queued) and not self.committer.waits_at_a_run

    def is_due(self, is_any_behind: bool) -> bool:
        """No day is recomputed while some partition's backlog may still hold finals."""
        is_quiet = monotonic() - max(self.heard_at, self.served_at) > _QUIET_SECONDS
        if is_quiet and not self.committer.queue:
            self.is_behind = False
        if is_any_behind or self.is_behind:
            return self.committer.has_urgent_work
        return self.committer.has_work

    @property
    def turn(self) -> float:
        """The lowest goes first. A live partition passes the others, but cannot starve them."""
        is_live = not self.is_behind and self.committer.is_live
        return self.served_at - _LONGEST_WAIT_SECONDS * is_live


class Worker:
    def __init__(self, app: faust.App, topics: Topics, state_folder: Path, memory_mb: int) -> None:
        self._app, self._topics, self._state_folder = app, topics, state_folder
        # Committers block, on Kafka, the disk and NumPy. One thread runs them all, in turns.
        self._thread = ThreadPoolExecutor(1, "committer")
        self._log, self._cache = KafkaLog(topics), DayCache[Day](memory_mb // _BUDGET_PER_CACHE)
        self._held: dict[int, _Held] = {}
        self._assigned: set[int] = set()
        self._was_rebalanced = False
        self._retake_at: dict[int, float] = {}
        self._has_mail = asyncio.Event()
        self._is_stopping = False
        self._error: BaseException | None = None
        self._is_in_group = False
        self.active_at = self._polled_at = monotonic()

    async def run(self) -> None:
        """Work until `stop`. An error that is not bad input or a passing one of Kafka's ends it."""
        for risk in self._topics.risks:
            log.warning("the loss of a broker could lose records: %s", risk)
        starting = asyncio.create_task(self._app.start())
        try:
            while not self._is_stopping:
                self.active_at = monotonic()
                self._raise_any_failure(starting)
                await self._follow_assignment()
                await self._serve_next()
        finally:
            await self._close_all()
            self._is_stopping = True
            # Leaving the group is a courtesy, and takes a minute if the broker is away.
            await asyncio.wait([asyncio.create_task(self._app.stop())], timeout=_LEAVE_SECONDS)
            starting.cancel()

    def stop(self) -> None:
        self._is_stopping = True

    def why_not_ready(self) -> str | None:
        if self._is_stopping:
            return "it is stopping"
        if not self._is_in_group:
            return "it is joining the group"
        if self._was_rebalanced or self._assigned - set(self._held):
            return "it is taking its partitions"
        return None

    async def offsets(self) -> dict[int, int]:
        """How far it has come in each partition that it holds."""
        held = {number: each.committer.next_offset for number, each in self._held.items()}
        return {n: await self._consumer.passed(self._place(n), at) for n, at in held.items()}

    async def deliver(self, bundle: Bundle) -> None:
        if held := self._held.get(bundle.partition):
            held.take(bundle)
            self._hold_back()
            self._has_mail.set()

    def fail(self, error: BaseException) -> None:
        self._error = error

    async def on_revoked(self, *sender_and_partitions: Any, **signal: Any) -> None:
        self._is_in_group = False

    async def on_assigned(self, *sender_and_partitions: Any, **signal: Any) -> None:
        _, assigned = sender_and_partitions
        self._assigned, self._was_rebalanced = {place.partition for place in assigned}, True
        self._is_in_group = True

    @property
    def _consumer(self) -> Consumer:
        return cast(Consumer, self._app.consumer)

    def _raise_any_failure(self, starting: asyncio.Task[None]) -> None:
        failed_start = starting.exception() if starting.done() else None
        if error := self._error or failed_start or self._app.crash_reason:
            raise error

    async def _follow_assignment(self) -> None:
        """A partition that stays ours stays open, with its days in memory."""
        if self._was_rebalanced:
            self._was_rebalanced = False
            for number in list(self._held):
                async with self._given_up_if_lost(number):
                    held = self._held.get(number) if number in self._assigned else None
                    is_kept = held and not await self._blocking(held.committer.was_overtaken)
                    await (self._rewind if is_kept else self._give_up)(number)
        for number in sorted(self._assigned - self._held.keys()):
            if self._was_rebalanced or self._is_stopping or not self._is_in_group:
                return
            if monotonic() >= self._retake_at.get(number, 0):
                async with self._given_up_if_lost(number):
                    await self._take(number)

    async def _take(self, number: int) -> None:
        where = self._log, number, self._state_folder, self._cache
        committer = await self._blocking(Committer, *where)
        self._held[number] = _Held(committer, at := committer.next_offset)
        fields = about("took", partition=number, offset=at)
        log.info("took partition %d at offset %d", number, at, extra=fields)
        await self._rewind(number)

    @asynccontextmanager
    async def _given_up_if_lost(self, number: int) -> AsyncIterator[None]:
        """Taking the partition again learns whether the last commit went through."""
        try:
            yield
        except (KafkaError, Stalled, Damaged, AmountsLost) as error:
            if isinstance(error, KafkaError) and not calls_for_a_new_writer(error):
                raise
            fields = about("lost", partition=number)
            log.warning("partition %d will be taken again, after: %s", number, error, extra=fields)
            metrics.RETAKES.inc()
            # The pause lets the group say whose partition it is, before we fence anyone back.
            self._retake_at[number] = monotonic() + _RETAKE_SECONDS
            await self._give_up(number)
            # The other writers would each wait as long for the same lost broker. Damage may have
            # been met in another partition's state, as the cache wrote one of its days.
            is_shared = isinstance(error, KafkaTimeoutError | Damaged)
            await (self._close_all() if is_shared else self._blocking(self._log.close))

    async def _serve_next(self) -> None:
        """One step of one partition, or else a short wait."""
        self._has_mail.clear()
        is_ready = self._is_in_group and not (self._was_rebalanced or self._is_stopping)
        for number, held in list(self._held.items()) if is_ready else ():
            await self._mend_stall(number, held)
            for records in held.inbox:
                held.committer.enqueue(records)
            held.inbox.clear()
        if is_ready and monotonic() > self._polled_at + _POLL_SECONDS:
            await self._poll()
        is_behind = any(each.has_backlog for each in self._held.values())
        for held in self._held.values() if is_behind else ():
            held.committer.behind_at = monotonic()
        if due := [n for n, each in self._held.items() if is_ready and each.is_due(is_behind)]:
            number = min(due, key=lambda number: self._held[number].turn)
            async with self._given_up_if_lost(number):
                await self._step(number, self._held[number])
            return
        with suppress(TimeoutError):
            await asyncio.wait_for(self._has_mail.wait(), _IDLE_SECONDS)
            await asyncio.sleep(_LINGER_SECONDS)

    async def _poll(self) -> None:
        for number, held in list(self._held.items()):
            if held.committer.needs_polling and number in self._held:
                async with self._given_up_if_lost(number):
                    await self._blocking(held.committer.poll)
        self._polled_at = monotonic()

    async def _step(self, number: int, held: _Held) -> None:
        committer, offset = held.committer, held.committer.next_offset
        is_owed = committer.queue and committer.stale_days and held.was_level
        if is_owed and monotonic() - held.restated_at > _LONGEST_WAIT_SECONDS:
            await self._blocking(committer.restate)
            is_owed = False
        with metrics.BATCH.time() if committer.queue else nullcontext():
            await self._blocking(committer.step, held.is_behind)
        held.served_at, held.was_level = monotonic(), not (held.is_behind or committer.queue)
        held.restated_at = held.restated_at if is_owed else held.served_at
        held.size = _size_of(committer.queue) + sum(map(_size_of, held.inbox))
        self._hold_back()
        metrics.STALE_DAYS.set(sum(each.committer.stale_days for each in self._held.values()))
        metrics.MEMORY.set(self._cache.nbytes)
        if committer.next_offset > offset:
            await self._consumer.note_offset(self._place(number), committer.next_offset)

    def _hold_back(self) -> None:
        """A full queue stops only its own partition's fetching."""
        self._consumer.hold_back({n for n, each in self._held.items() if each.size >= _QUEUE_BYTES})

    async def _mend_stall(self, number: int, held: _Held) -> None:
        if self._consumer.fetched_offset(number) == held.fetched:
            held.level_at = monotonic()
        elif monotonic() - max(held.level_at, held.heard_at) > _STALL_SECONDS:
            # Fetched records never came. If they were only on their way, they are now repeats.
            log.info("partition %d: fetching again from %d", number, held.fetched)
            await self._rewind(number)

    async def _rewind(self, number: int) -> None:
        await self._consumer.rewind(self._place(number), self._held[number].fetched)
        self._held[number].level_at = monotonic()

    def _place(self, number: int) -> TP:
        return TP(self._topics.cluster.events, number)

    async def _give_up(self, number: int) -> None:
        if held := self._held.pop(number, None):
            self._hold_back()
            await self._blocking(held.committer.close)

    async def _close_all(self) -> None:
        for number in list(self._held):
            await self._give_up(number)
        await self._blocking(self._log.close)

    async def _blocking(self, function: Callable[..., Result], *arguments: object) -> Result:
        self.active_at = monotonic()
        return await asyncio.get_running_loop().run_in_executor(self._thread, function, *arguments)


def _size_of(records: Collection[Record]) -> int:
    return sum(len(each.value) for each in records) + _BYTES_PER_RECORD * len(records)
