"""Watches the ends of all the log's partitions, and reports one that an open transaction blocks."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from threading import Event, Thread
from time import monotonic

from kafka.errors import KafkaError

from shadowsettle.agents import metrics
from shadowsettle.agents.logs import about
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.log import EVENTS, Ends, ends_of
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.open_transactions import OpenTransaction, described
from shadowsettle.streams.topics import Topics

STUCK_SECONDS = 30.0
"""Our own transactions take a second or so, and a worker gives one up after twenty."""
_LOOK_SECONDS = 1
_REMINDER_SECONDS = 5 * 60
log = logging.getLogger(__name__)


@dataclass
class _Blocked:
    transaction: OpenTransaction
    since: float
    logged_at: float | None = None


class LogWatch:
    def __init__(self, topics: Topics) -> None:
        self._topics = topics
        self._blocked: dict[int, _Blocked] = {}
        self.heard_at: float | None = None
        self.why_stuck: str | None = None
        """The cause and the way out, a line for each partition."""
        self.on_ends: Callable[[Sequence[Ends]], None] = lambda ends: None
        metrics.PARTITIONS.set(topics.partitions)

    def follow(self, until: Event) -> None:
        """With clients of its own, since the worker's stops asking when it is behind."""
        while not until.is_set():
            with (
                suppress(KafkaError, TimeoutError, Unavailable),
                closing(KafkaLog(self._topics)) as kafka,
            ):
                while not until.is_set():
                    self.note(ends_of(kafka, EVENTS), monotonic())
                    until.wait(_LOOK_SECONDS)
            until.wait(_LOOK_SECONDS)

    def note(self, ends: Sequence[Ends], now: float) -> None:
        self.heard_at = now
        for number, each in enumerate(ends):
            self._note_partition(number, each, now)
        stuck = [each.transaction for each in self._blocked.values() if each.logged_at is not None]
        self.why_stuck = "\n".join(f"{each.cause}. {each.way_out}" for each in stuck) or None
        self.on_ends(ends)

    def _note_partition(self, number: int, ends: Ends, now: float) -> None:
        blocked, is_open = self._blocked.get(number), ends.last_stable < ends.high_watermark
        if blocked and not (is_open and blocked.transaction.offset == ends.last_stable):
            if self._blocked.pop(number).logged_at is not None:
                fields = about("unstuck", partition=number, offset=blocked.transaction.offset)
                log.info("partition %d: the open transaction has ended", number, extra=fields)
            blocked = None
        if is_open and not blocked:
            transaction = OpenTransaction(self._topics.cluster.events, number, ends.last_stable)
            blocked = self._blocked[number] = _Blocked(transaction, now)
        seconds = now - blocked.since if blocked else 0
        is_stuck = seconds > STUCK_SECONDS
        metrics.STUCK.labels(str(number)).set(seconds * is_stuck)
        if blocked and is_stuck:
            self._report(blocked, now)

    def _report(self, blocked: _Blocked, now: float) -> None:
        if blocked.logged_at is not None and now - blocked.logged_at < _REMINDER_SECONDS:
            return
        found = blocked.transaction = described(self._topics.cluster, blocked.transaction)
        blocked.logged_at = now
        log.error(
            "%s. For %.0f seconds nothing behind it has been settled, and runs of other "
            "partitions may be waiting too. %s",
            found.cause,
            now - blocked.since,
            found.way_out,
            extra=about("stuck", **found._asdict()),
        )


@contextmanager
def watched(topics: Topics) -> Iterator[LogWatch]:
    """Watch the log for the length of the block."""
    watch, is_over = LogWatch(topics), Event()
    Thread(target=watch.follow, args=(is_over,), daemon=True).start()
    try:
        yield watch
    finally:
        is_over.set()
