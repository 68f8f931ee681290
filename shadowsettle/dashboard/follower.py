"""Fills the dashboard's state from a log, with a thread each for amounts, runs and health."""

import logging
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from itertools import islice
from threading import Event, Thread
from time import monotonic

from pydantic import BaseModel, ValidationError

from shadowsettle.dashboard.state import DashboardState, Lag, now_ms
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.publishing.rejections import is_dismissal, rejected_in
from shadowsettle.schemas.amounts import Provisional
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.service.log_source import LogSource
from shadowsettle.state.anchors import LogChanged
from shadowsettle.state.integrity import require_intact
from shadowsettle.state.log import (
    EVENTS,
    FINALS,
    PROGRESS,
    PROVISIONAL_AMOUNTS,
    REJECTED,
    RUNS,
    Log,
    Record,
    last_record,
)
from shadowsettle.state.run_tail import Offsets, runs_from

_OUTAGES = (Unavailable, sqlite3.OperationalError)
"""The second is how the store of amounts reports a full disk."""
_POLL_SECONDS = 0.05
_BATCH = 2000
_RUNS_SECONDS = 0.25
_HEALTH_SECONDS = 1
_IDENTITY_SECONDS = 30
_RETRY_SECONDS = 1
_STOP_SECONDS = 2
logger = logging.getLogger(__name__)


class _Progress(BaseModel):
    next_offset: int = 0
    failing_days: tuple[str, ...] = ()
    stale_days: tuple[str, ...] = ()


class Replaced(RuntimeError):
    pass


@contextmanager
def following(log: Log) -> Iterator[DashboardState]:
    """For a log that any thread may use, as a book's."""
    with (
        closing(DashboardState("book", LogSource(log))) as state,
        Follower(lambda: nullcontext(log), state).running(),
    ):
        yield state


class Follower:
    def __init__(
        self, opened: Callable[[], AbstractContextManager[Log]], state: DashboardState
    ) -> None:
        """`opened` gives each thread a log that it may use."""
        self._opened, self._state, self._stopping = opened, state, Event()
        topics = (PROVISIONAL_AMOUNTS, REJECTED)
        with opened() as log:
            self._numbers = range(log.partitions)
            self._outages: tuple[type[Exception], ...] = (*log.errors, *_OUTAGES)
            self._first_ends = {
                (topic, number): end
                for topic in (*topics, FINALS)
                for number, end in enumerate(log.end_offsets(topic))
            }
        self._reached = {(topic, number): 0 for topic in topics for number in self._numbers}
        self._offsets = dict.fromkeys(self._numbers, Offsets())
        self._has_the_runs = False
        self._progress = {number: (0, _Progress()) for number in self._numbers}
        self._stale_since: dict[int, int] = {}
        self._lags: dict[int, tuple[tuple[int, int], Lag | None]] = {}
        self._open_since: dict[int, tuple[int, int]] = {}
        """By partition, where an open transaction starts, and when it was first seen."""
        state.health.loaded_percent, state.health.heard_at = 0, monotonic()

    @contextmanager
    def running(self) -> Iterator[None]:
        jobs = (self.follow_running, self.follow_runs, self.watch)
        threads = [Thread(target=self._keep_at, args=[job], daemon=True) for job in jobs]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self._stopping.set()
            for thread in threads:
                thread.join(_STOP_SECONDS)

    def _keep_at(self, job: Callable[[], None]) -> None:
        """An outage is waited out. After any other error, the amounts may be stale."""
        while not self._stopping.is_set():
            try:
                job()
            except self._outages:
                self._state.health.failed_at = monotonic()
                self._stopping.wait(_RETRY_SECONDS)
            except Exception as error:
                if not self._stopping.is_set():
                    is_ours = isinstance(error, Replaced)
                    cause = str(error) if is_ours else "an error stopped the reading of the topics"
                    logger.error("%s; start the dashboard again", cause, exc_info=not is_ours)
                    self._state.health.stopped_by = cause
                    self._stopping.set()

    def follow_running(self) -> None:
        with self._opened() as log:
            while not self._stopping.is_set():
                for topic in (PROVISIONAL_AMOUNTS, REJECTED):
                    for number, end in enumerate(log.end_offsets(topic)):
                        found = log.read(topic, number, self._reached[topic, number], end)
                        while records := list(islice(found, _BATCH)):
                            self._take(topic, number, records)
                        self._reached[topic, number] = end
                if self._state.health.loaded_percent is not None:
                    self._note_loading()
                self._stopping.wait(_POLL_SECONDS)

    def _take(self, topic: str, number: int, records: Sequence[Record]) -> None:
        if topic == PROVISIONAL_AMOUNTS:
            self._take_running(records)
        else:
            self._take_rejected(number, records)
        self._reached[topic, number] = records[-1].offset + 1

    def _take_running(self, records: Sequence[Record]) -> None:
        running = []
        for record in (each for each in records if each.value):
            try:
                running.append((Provisional.model_validate_json(record.value), record.timestamp_ms))
            except ValidationError:
                self._state.health.unreadable += 1
        self._state.add_running(running)

    def _take_rejected(self, number: int, records: Sequence[Record]) -> None:
        for record in records:
            rejected = rejected_in(record, number)
            if is_dismissal(record.headers):
                self._state.dismiss(rejected.source)
            else:
                self._state.add_rejected(rejected, record.timestamp_ms)

    def _note_loading(self) -> None:
        finals = {(FINALS, n): at.finals for n, at in self._offsets.items()}
        reached, ends = finals | self._reached, self._first_ends
        is_done = self._has_the_runs and all(reached[at] >= ends[at] for at in self._reached)
        done = sum(min(reached[at], end) for at, end in ends.items())
        percent = min(100 * done // max(sum(ends.values()), 1), 99)
        self._state.health.loaded_percent = None if is_done else percent

    def follow_runs(self) -> None:
        seen = dict.fromkeys(self._numbers, 0)
        with self._opened() as log:
            while not self._stopping.is_set():
                for number, end in enumerate(log.end_offsets(RUNS)):
                    if end > seen[number]:
                        self._take_runs(log, number)
                        seen[number] = end
                self._has_the_runs, self._state.health.heard_at = True, monotonic()
                self._stopping.wait(_RUNS_SECONDS)

    def _take_runs(self, log: Log, number: int) -> None:
        at = self._offsets[number]
        try:
            log.require_from(RUNS, number, at.runs)
        except Unavailable:
            raise Replaced(f"{RUNS} partition {number} has lost records") from None
        for arrival in runs_from(log, number, at):
            if arrival.run:
                record = arrival.run.record
                run = Settlement(record.day, record.run, arrival.run.finals, record.warnings)
                self._state.add_run(run, arrival.timestamp_ms, arrival.fault)
            else:
                self._state.health.unreadable += 1
            self._offsets[number] = arrival.following

    def watch(self) -> None:
        health, checked_at = self._state.health, None
        with self._opened() as log:
            while not self._stopping.is_set():
                if checked_at is None or monotonic() - checked_at > _IDENTITY_SECONDS:
                    self._check_identity(log)
                    checked_at = monotonic()
                self._read_progress(log)
                ends = log.end_offsets(EVENTS)
                # Asked second, so that what is appended meanwhile does not pass for open.
                stable = log.stable_offsets(EVENTS)
                health.heard_at = monotonic()
                lags = [self._lag(log, n, stable[n], ends[n]) for n in self._numbers]
                health.lags = [each for each in lags if each]
                self._stopping.wait(_HEALTH_SECONDS)

    def _check_identity(self, log: Log) -> None:
        try:
            require_intact(log)
        except LogChanged as error:
            raise Replaced(error.cause) from None

    def _read_progress(self, log: Log) -> None:
        for number, end in enumerate(log.end_offsets(PROGRESS)):
            is_new = end != self._progress[number][0]
            if is_new and (record := last_record(log, PROGRESS, number)):
                self._progress[number] = end, _Progress.model_validate_json(record.value)
        days = [day for _, each in self._progress.values() for day in each.failing_days]
        self._state.health.failing_days = days
        stale = {n: each.stale_days for n, (_, each) in self._progress.items() if each.stale_days}
        self._stale_since = {number: self._stale_since.get(number, now_ms()) for number in stale}
        self._state.health.stale_days = sorted(day for days in stale.values() for day in days)

    def _lag(self, log: Log, number: int, stable: int, end: int) -> Lag | None:
        lag = self._readable_lag(log, number, stable)
        start, seen_ms = self._open_since.pop(number, (None, 0))
        if stable >= end:
            return lag
        seen_ms = seen_ms if start == stable else now_ms()
        self._open_since[number] = stable, seen_ms
        records = end - self._progress[number][1].next_offset
        return Lag(number, records, min(lag.since_ms, seen_ms) if lag else seen_ms, seen_ms)

    def _readable_lag(self, log: Log, number: int, end: int) -> Lag | None:
        """Markers and aborted records take offsets too, so look for a record that really waits."""
        done = self._progress[number][1].next_offset
        span, lag = self._lags.get(number, ((0, 0), None))
        if span[0] != done or (span[1] != end and not lag):
            oldest = next(log.read(EVENTS, number, done, end), None)
            lag = oldest and Lag(number, 0, min(oldest.timestamp_ms, now_ms()))
            self._lags[number] = (done, end), lag
        if number in self._stale_since:  # Its records are applied, but their amounts are not out.
            since_ms = min(self._stale_since[number], lag.since_ms if lag else now_ms())
            return Lag(number, end - done if lag else 0, since_ms)
        return lag and lag._replace(records=end - done)
