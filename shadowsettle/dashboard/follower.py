"""Fills the dashboard's state from the topics, with a thread each for amounts, runs and health."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from threading import Event, Thread
from time import monotonic
from typing import Any

from kafka import TopicPartition
from kafka.errors import KafkaError
from pydantic import BaseModel, ValidationError

from shadowsettle.dashboard.state import DashboardState, Lag, now_ms
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.schemas.amounts import Provisional
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.service.log_source import LogSource
from shadowsettle.state.anchors import LogChanged
from shadowsettle.state.integrity import require_intact
from shadowsettle.state.log import EVENTS, PROGRESS, RUNS, Record, last_record
from shadowsettle.state.run_tail import Offsets, runs_from
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.reader import Reader, committed_consumer
from shadowsettle.streams.rejections import is_dismissal, rejected_in
from shadowsettle.streams.topics import Topics, kafka_errors_explained, open_topics

_POLL_MS = 100
_BATCH = 2000
_RUNS_SECONDS = 0.25
_HEALTH_SECONDS = 1
_IDENTITY_SECONDS = 30
_RETRY_SECONDS = 1
_STOP_SECONDS = 2
log = logging.getLogger(__name__)


class _Progress(BaseModel):
    next_offset: int = 0
    failing_days: tuple[str, ...] = ()
    stale_days: tuple[str, ...] = ()


class _Replaced(RuntimeError):
    pass


class _StableEvents(KafkaLog):
    """No worker has read beyond an open transaction, so an explanation need not wait for one."""

    def end_offset(self, topic: str, partition: int) -> int:
        if topic == EVENTS:
            return self.stable_offsets(topic)[partition]
        return super().end_offset(topic, partition)


@contextmanager
def following(topics: Topics) -> Iterator[DashboardState]:
    kafka = _StableEvents(topics)
    facts = LogSource(kafka, guard=partial(kafka_errors_explained, topics.cluster))
    with closing(kafka), closing(DashboardState("kafka", facts)) as state:
        follower = _Follower(topics, state)
        jobs = (follower.follow_running, follower.follow_runs, follower.watch)
        threads = [Thread(target=follower.keep_at, args=[job], daemon=True) for job in jobs]
        for thread in threads:
            thread.start()
        try:
            yield state
        finally:
            follower.stopping.set()
            for thread in threads:
                thread.join(_STOP_SECONDS)


class _Follower:
    def __init__(self, topics: Topics, state: DashboardState) -> None:
        self._topics, self._cluster, self._state = topics, topics.cluster, state
        self._numbers = range(topics.partitions)
        self.stopping = Event()
        names = (self._cluster.provisional, self._cluster.rejected)
        self._reached = {TopicPartition(name, n): 0 for name in names for n in self._numbers}
        self._offsets = dict.fromkeys(self._numbers, Offsets())
        self._has_the_runs = False
        self._progress = {number: (0, _Progress()) for number in self._numbers}
        self._stale_since: dict[int, int] = {}
        self._lags: dict[int, tuple[tuple[int, int], Lag | None]] = {}
        self._open_since: dict[int, tuple[int, int]] = {}
        """By partition, where an open transaction starts, and when it was first seen."""
        with closing(Reader(self._cluster)) as reader:
            self._first_ends = {
                TopicPartition(name, number): end
                for name in (*names, self._cluster.finals)
                for number, end in enumerate(reader.end_offsets(name, self._numbers))
            }
        state.health.loaded_percent, state.health.heard_at = 0, monotonic()

    def keep_at(self, job: Callable[[], None]) -> None:
        """An outage is waited out. After any other error, the amounts may be stale."""
        while not self.stopping.is_set():
            try:
                job()
            except (KafkaError, Unavailable):
                self._state.health.failed_at = monotonic()
                self.stopping.wait(_RETRY_SECONDS)
            except Exception as error:
                if not self.stopping.is_set():
                    is_ours = isinstance(error, _Replaced)
                    cause = str(error) if is_ours else "an error stopped the reading of the topics"
                    log.error("%s; start the dashboard again", cause, exc_info=not is_ours)
                    self._state.health.stopped_by = cause
                    self.stopping.set()

    def follow_running(self) -> None:
        running_topic = self._cluster.provisional
        with closing(committed_consumer(self._cluster)) as consumer:
            consumer.assign(list(self._reached))
            for place, offset in self._reached.items():
                consumer.seek(place, offset)
            while not self.stopping.is_set():
                for place, records in consumer.poll(_POLL_MS, max_records=_BATCH).items():
                    take = self._take if place.topic == running_topic else self._take_rejected
                    take(records)
                    self._reached[place] = records[-1].offset + 1
                if self._state.health.loaded_percent is not None:
                    # A partition ends in a transaction's marker, which no record reaches.
                    for place, offset in self._reached.items():
                        self._reached[place] = consumer.position(place, _POLL_MS) or offset
                    self._note_loading()

    def _take(self, records: Sequence[Any]) -> None:
        running = []
        for record in (each for each in records if each.value is not None):
            try:
                running.append((Provisional.model_validate_json(record.value), record.timestamp))
            except ValidationError:
                self._state.health.unreadable += 1
        self._state.add_running(running)

    def _take_rejected(self, records: Sequence[Any]) -> None:
        for record in records:
            rejected = rejected_in(Record(record.offset, record.value or b""), record.partition)
            if is_dismissal(record.headers):
                self._state.dismiss(rejected.source)
            else:
                self._state.add_rejected(rejected, record.timestamp)

    def _note_loading(self) -> None:
        finals = {(self._cluster.finals, n): at.finals for n, at in self._offsets.items()}
        reached, ends = finals | self._reached, self._first_ends
        is_done = self._has_the_runs and all(reached[at] >= ends[at] for at in self._reached)
        done = sum(min(reached[at], end) for at, end in ends.items())
        percent = min(100 * done // max(sum(ends.values()), 1), 99)
        self._state.health.loaded_percent = None if is_done else percent

    def follow_runs(self) -> None:
        seen = dict.fromkeys(self._numbers, 0)
        with closing(KafkaLog(self._topics)) as kafka:
            while not self.stopping.is_set():
                for number, end in enumerate(kafka.end_offsets(RUNS)):
                    if end > seen[number]:
                        self._take_runs(kafka, number)
                        seen[number] = end
                self._has_the_runs, self._state.health.heard_at = True, monotonic()
                self.stopping.wait(_RUNS_SECONDS)

    def _take_runs(self, kafka: KafkaLog, number: int) -> None:
        at = self._offsets[number]
        if kafka.reader.first_offset(self._cluster.runs, number) > at.runs:
            raise _Replaced(f"{self._cluster.runs} partition {number} has lost records")
        for arrival in runs_from(kafka, number, at):
            if arrival.run:
                record = arrival.run.record
                run = Settlement(record.day, record.run, arrival.run.finals, record.warnings)
                self._state.add_run(run, arrival.timestamp_ms, arrival.fault)
            else:
                self._state.health.unreadable += 1
            self._offsets[number] = arrival.following

    def watch(self) -> None:
        health, checked_at = self._state.health, None
        with closing(KafkaLog(self._topics)) as kafka:
            reader = kafka.reader
            while not self.stopping.is_set():
                if checked_at is None or monotonic() - checked_at > _IDENTITY_SECONDS:
                    self._check_identity(kafka)
                    checked_at = monotonic()
                self._read_progress(kafka)
                ends = reader.end_offsets(self._cluster.events, self._numbers)
                # Asked second, so that what is appended meanwhile does not pass for open.
                stable = kafka.stable_offsets(EVENTS)
                health.heard_at = monotonic()
                lags = [self._lag(reader, n, stable[n], ends[n]) for n in self._numbers]
                health.lags = [each for each in lags if each]
                self.stopping.wait(_HEALTH_SECONDS)

    def _check_identity(self, kafka: KafkaLog) -> None:
        if open_topics(self._cluster, create=False).identity != self._topics.identity:
            raise _Replaced("the topics have been made anew")
        try:
            require_intact(kafka)
        except LogChanged as error:
            raise _Replaced(error.cause) from None

    def _read_progress(self, kafka: KafkaLog) -> None:
        for number, end in enumerate(kafka.end_offsets(PROGRESS)):
            is_new = end != self._progress[number][0]
            if is_new and (record := last_record(kafka, PROGRESS, number)):
                self._progress[number] = end, _Progress.model_validate_json(record.value)
        days = [day for _, each in self._progress.values() for day in each.failing_days]
        self._state.health.failing_days = days
        stale = {n: each.stale_days for n, (_, each) in self._progress.items() if each.stale_days}
        self._stale_since = {number: self._stale_since.get(number, now_ms()) for number in stale}
        self._state.health.stale_days = sorted(day for days in stale.values() for day in days)

    def _lag(self, reader: Reader, number: int, stable: int, end: int) -> Lag | None:
        lag = self._readable_lag(reader, number, stable)
        start, seen_ms = self._open_since.pop(number, (None, 0))
        if stable >= end:
            return lag
        seen_ms = seen_ms if start == stable else now_ms()
        self._open_since[number] = stable, seen_ms
        records = end - self._progress[number][1].next_offset
        return Lag(number, records, min(lag.since_ms, seen_ms) if lag else seen_ms, seen_ms)

    def _readable_lag(self, reader: Reader, number: int, end: int) -> Lag | None:
        """Markers and aborted records take offsets too, so look for a record that really waits."""
        done = self._progress[number][1].next_offset
        span, lag = self._lags.get(number, ((0, 0), None))
        if span[0] != done or (span[1] != end and not lag):
            oldest = next(reader.read(self._cluster.events, number, done, end), None)
            lag = oldest and Lag(number, 0, min(oldest.timestamp_ms, now_ms()))
            self._lags[number] = (done, end), lag
        if number in self._stale_since:  # Its records are applied, but their amounts are not out.
            since_ms = min(self._stale_since[number], lag.since_ms if lag else now_ms())
            return Lag(number, end - done if lag else 0, since_ms)
        return lag and lag._replace(records=end - done)
