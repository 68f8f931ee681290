"""Writes messages in transactions."""

from collections.abc import Iterable
from contextlib import suppress
from time import monotonic
from typing import Any

from kafka import errors
from kafka.errors import KafkaError, KafkaTimeoutError

from shadowsettle.state.log import Closing, Message, size_of
from shadowsettle.streams.cluster import Cluster
from shadowsettle.streams.message_sizes import KAFKA_DEFAULT_BYTES, WANTED_BYTES, batch_bytes
from shadowsettle.streams.pacing import pace_of
from shadowsettle.streams.producer import transactional_producer

Sends = list[tuple[Message, Any]]
"""Each message of a transaction, with the client's future for it."""
_REQUEST_MS = 10_000
_LASTING = (
    errors.AuthorizationError,
    errors.SaslAuthenticationFailedError,
    errors.UnsupportedSaslMechanismError,
    errors.KafkaConfigurationError,
    errors.UnsupportedVersionError,
    errors.UnsupportedCodecError,
    errors.MessageSizeTooLargeError,
    errors.RecordListTooLargeError,
    errors.InvalidRecordError,
    errors.InvalidTimestampError,
)


def calls_for_a_new_writer(error: KafkaError) -> bool:
    """Trying afresh later may well succeed, as when the writer was fenced or a broker was away.

    The client reports many passing failures as a plain error, so it is the others that we list.
    """
    # Once the producer knows of a failure, later calls raise a plain error that holds the cause.
    return not any(isinstance(each, _LASTING) for each in (error, *error.args))


def has_expired(error: KafkaError) -> bool:
    """The broker has forgotten the transactional id, as it does after a week without a commit."""
    return errors.InvalidProducerIdMappingError.__name__ in str(error)  # It is wrapped as text.


class TransactionTimedOut(KafkaError):  # type: ignore[misc]
    """The broker aborted a transaction for taking too long. A new writer is paced better."""


class Writer:
    def __init__(
        self,
        cluster: Cluster,
        transactional_id: str,
        patience_seconds: int,
        largest_message_bytes: int = KAFKA_DEFAULT_BYTES,
    ) -> None:
        """Fences any earlier writer of this id, and waits until its last transaction is decided.

        A commit fails after `patience_seconds` in which the broker took nothing and asked for no
        wait. Messages are sent in batches that fit `largest_message_bytes`.
        """
        self._cluster, self._pace = cluster, pace_of(cluster.servers, transactional_id)
        self._producer = transactional_producer(
            cluster,
            transactional_id,
            self._pace,
            patience_seconds,
            batch_size=batch_bytes(largest_message_bytes),
            retry_backoff_ms=20,
            request_timeout_ms=_REQUEST_MS,
        )
        self.timeout_seconds = self._pace.timeout_seconds
        """After this long, the broker may abort a transaction."""
        self.may_have_committed = False
        """The last `commit` failed after it had asked the broker to commit."""

    @property
    def transaction_bytes(self) -> int:
        """The most that a caller should put in one transaction: keys and values, uncompressed.

        So much is expected to take a quarter of the transaction timeout, and at most 15 seconds.
        It is advice, and `commit` tries any size: send what cannot be split whole. It changes with
        each commit, and a new writer of the same id in this process starts from it.
        """
        return self._pace.transaction_bytes

    def close(self) -> None:
        """Never waits. What is still being sent is in a transaction that will not be committed."""
        self._producer.abandon()

    def commit(self, messages: Iterable[Message], closing: Closing | None = None) -> list[int]:
        """Write all the messages or none. Returns the offset of each, the closing ones last.

        If `messages` or `closing` raises, the transaction is aborted, and that error is raised.
        """
        producer, self.may_have_committed = self._producer, False
        sends: Sends = []
        producer.wait_out_throttle()
        producer.begin_transaction()
        began_at = monotonic()
        offsets = self._sent(messages, sends, began_at)
        try:
            last = list(closing(offsets)) if closing else []
        except BaseException:
            self._abort()
            raise
        offsets += self._sent(last, sends, began_at)
        try:
            self.may_have_committed = True
            producer.end(producer.commit_transaction)
        except errors.ProducerFencedError:
            self._raise_if_timed_out(sends, began_at)
            raise
        self.may_have_committed = False
        self._pace.committed(size_of(each for each, _ in sends), began_at)
        return offsets

    def _sent(self, messages: Iterable[Message], sends: Sends, began_at: float) -> list[int]:
        start, send = len(sends), self._producer.send
        try:
            for each in messages:
                topic, partition, key, value, headers = each
                sends.append((each, send(topic, value, key.encode(), list(headers), partition)))
            return self._producer.wait_for([future for _, future in sends[start:]])
        except Exception as error:
            if not (isinstance(error, KafkaError) and calls_for_a_new_writer(error)):
                self._abort()
                self._raise_if_too_large(sends)
            # An abort would wait for an absent broker. The next writer or a timeout then does it.
            elif not isinstance(error, KafkaTimeoutError):
                self._raise_if_timed_out(sends, began_at)
            raise

    def _raise_if_too_large(self, sends: Sends) -> None:
        too_large = errors.MessageSizeTooLargeError
        if refused := [each for each, sent in sends if isinstance(sent.exception, too_large)]:
            # Those that waited behind it have been given the same error.
            topic, _, key, value, _ = max(refused, key=lambda each: len(each.value))
            limit = max(WANTED_BYTES, 2 * len(value))
            raise too_large(
                f"topic {topic} cannot take the record {key} of {len(value)} bytes. "
                + self._cluster.mend(topic, {"max.message.bytes": limit})
            )

    def _abort(self) -> None:
        with suppress(KafkaError):
            self._producer.end(self._producer.abort_transaction)

    def _raise_if_timed_out(self, sends: Sends, began_at: float) -> None:
        """The broker reports a time-out just as it does a successor, so only the clock tells."""
        if monotonic() - began_at >= self.timeout_seconds:
            size = size_of(each for each, _ in sends)
            taken = size_of(each for each, sent in sends if sent.succeeded())
            self._pace.timed_out(size, taken, began_at)
            raise TransactionTimedOut(
                f"a transaction of {size} bytes took longer than its {self.timeout_seconds} "
                "seconds, and was aborted. If this repeats, raise the producer quota or the "
                "broker's transaction.max.timeout.ms"
            )
