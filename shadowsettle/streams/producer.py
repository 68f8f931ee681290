"""kafka-python's producer, made to wait for as long as its sends make progress."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from threading import Thread
from time import monotonic, sleep
from typing import Any

from kafka import KafkaProducer, errors
from kafka.errors import KafkaError, KafkaTimeoutError
from kafka.net.compat import KafkaNetClient

from shadowsettle.streams.cluster import Cluster
from shadowsettle.streams.pacing import TIMEOUTS_SECONDS, Pace

_LOOK_SECONDS = 0.25
# The client would refuse by a record's plain size. The broker goes by its compressed size.
_LARGEST_REQUEST_BYTES = 64 * 1024 * 1024


class _ThrottledClient(KafkaNetClient):  # type: ignore[misc]
    """Notes how long the broker tells the producer to wait, which is how a quota is enforced."""

    def __init__(self, pace: Pace, **settings: Any) -> None:
        super().__init__(**settings)
        self._pace = pace

    def send(self, node_id: Any, request: Any, **options: Any) -> Any:
        return super().send(node_id, request, **options).add_callback(self._note_throttle)

    def _note_throttle(self, response: Any) -> None:
        if milliseconds := getattr(response, "throttle_time_ms", 0):
            self._pace.throttle(milliseconds / 1000)

    def connection_delay(self, node_id: Any) -> float:
        """The sender would spin on a whole core for as long as it is throttled."""
        return float(super().connection_delay(node_id) or min(self.throttle_delay(node_id), 100))


class Producer(KafkaProducer):  # type: ignore[misc]
    def __init__(
        self, cluster: Cluster, pace: Pace, patience_seconds: int, **settings: object
    ) -> None:
        """It gives up after `patience_seconds` in which no send was taken or throttled."""
        self._pace, self._patience_seconds = pace, patience_seconds
        defaults = {
            "allow_auto_create_topics": False,
            "compression_type": "lz4",
            "linger_ms": 50,
            "max_request_size": _LARGEST_REQUEST_BYTES,
            "max_block_ms": patience_seconds * 1000,
            # This counts from when a record is queued, so `wait_for` decides in its place.
            "delivery_timeout_ms": 2**31 - 1,
            "kafka_client": partial(_ThrottledClient, pace),
        }
        super().__init__(**cluster.client_settings(), **(defaults | settings))

    def abandon(self) -> None:
        """Close without waiting, and send nothing more."""
        self._sender.force_close()
        try:
            self.close(timeout=0)
        except KafkaError:  # The client closes only once its sends have ended.
            Thread(target=self._close_when_idle, daemon=True).start()

    def _close_when_idle(self) -> None:
        self._sender.join()
        with suppress(KafkaError):
            self.close(timeout=0)

    def wait_out_throttle(self) -> None:
        """Call it before a transaction, whose timeout would otherwise run meanwhile."""
        sleep(max(self._pace.throttled_until - monotonic(), 0))

    def wait_for(self, sends: Sequence[Any]) -> list[int]:
        """The offset of each. Raises the first failure, so that none can pass into a commit."""
        waiting, moved_at = sends, monotonic()
        while waiting:
            # The client raises the second when it splits a batch that was too large.
            with suppress(KafkaTimeoutError, errors.UnknownError):
                self.flush(_LOOK_SECONDS)
            # Other threads end sends meanwhile, so failures are looked for second.
            left = [each for each in waiting if not each.is_done]
            if failed := next((each for each in waiting if each.failed()), None):
                raise failed.exception
            if len(left) < len(waiting):
                waiting, moved_at = left, monotonic()
            elif self._is_stalled(moved_at):
                raise KafkaTimeoutError(f"no record was taken in {self._patience_seconds} seconds")
        return [each.get().offset for each in sends]

    def end(self, end_transaction: Callable[[], None]) -> None:
        """The client would wait for ever, and a worker's other partitions with it."""
        ended: Future[None] = Future()

        def wait() -> None:
            try:
                end_transaction()
                ended.set_result(None)
            except Exception as error:  # noqa: BLE001 - `result` raises it
                ended.set_exception(error)

        Thread(target=wait, daemon=True).start()
        asked_at = monotonic()
        while not self._is_stalled(asked_at):
            with suppress(TimeoutError):
                return ended.result(_LOOK_SECONDS)
        raise KafkaTimeoutError("the transaction may or may not have been committed")

    def _is_stalled(self, moved_at: float) -> bool:
        return monotonic() > max(moved_at, self._pace.throttled_until) + self._patience_seconds


def transactional_producer(
    cluster: Cluster, transactional_id: str, pace: Pace, patience_seconds: int, **settings: object
) -> Producer:
    """Fences any earlier one of this id, and waits until its last transaction is decided.

    It has the longest timeout up to `pace.timeout_seconds` that the broker allows. Only trying
    tells, since a broker's own settings are closed to most users.
    """
    for seconds in (each for each in reversed(TIMEOUTS_SECONDS) if each <= pace.timeout_seconds):
        producer = Producer(
            cluster,
            pace,
            patience_seconds,
            transactional_id=transactional_id,
            transaction_timeout_ms=seconds * 1000,
            **settings,
        )
        try:
            producer.init_transactions()
        except BaseException as error:
            producer.abandon()
            # The client keeps only the text of the broker's error.
            if errors.InvalidTransactionTimeoutError.__name__ not in str(error):
                raise
        else:
            pace.allow(seconds)
            return producer
    raise errors.KafkaConfigurationError("the broker's transaction.max.timeout.ms is under 1000")
