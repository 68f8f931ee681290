"""A producer's writer on Kafka. Topics go by their names without the prefix."""

from collections.abc import Iterable
from uuid import uuid4

from kafka.errors import KafkaError, KafkaTimeoutError

from shadowsettle.state.log import Closing, Message, NotAppended, size_of
from shadowsettle.streams.topics import Topics
from shadowsettle.streams.writer import TransactionTimedOut, Writer, calls_for_a_new_writer

_PRIVATE_PATIENCE_SECONDS = 120


class NamedWriter:
    """Its fixed id decides what an earlier writer of the name left open, and fences a live one."""

    def __init__(self, topics: Topics, name: str, patience_seconds: int) -> None:
        self._prefix = prefix = f"{topics.cluster.prefix}."
        self._settings = (
            topics.cluster,
            prefix + name,
            patience_seconds,
            topics.largest_message_bytes,
        )
        self._writer = Writer(*self._settings)

    @property
    def transaction_bytes(self) -> int:
        return self._writer.transaction_bytes

    @property
    def may_have_committed(self) -> bool:
        return self._writer.may_have_committed

    def commit(self, messages: Iterable[Message], closing: Closing | None = None) -> list[int]:
        last: Closing | None = closing and (lambda offsets: self._named(closing(offsets)))
        return self._writer.commit(self._named(messages), last)

    def renew(self) -> None:
        self._writer.close()
        self._writer = Writer(*self._settings)

    def close(self) -> None:
        self._writer.close()

    def _named(self, messages: Iterable[Message]) -> list[Message]:
        return [Message(self._prefix + each[0], *each[1:]) for each in messages]


class PrivateWriter(NamedWriter):
    """No other process has its id, so what is known not to be in the log can be sent again.

    That happens after a time-out, and after the broker has forgotten an idle id.
    """

    def __init__(self, topics: Topics) -> None:
        super().__init__(topics, f"publisher.{uuid4()}", _PRIVATE_PATIENCE_SECONDS)
        self._tried: set[tuple[object, ...]] = set()

    def commit(self, messages: Iterable[Message], closing: Closing | None = None) -> list[int]:
        try:
            offsets = super().commit(messages := list(messages), closing)
        except KafkaError as error:
            attempt = (type(error), size_of(messages), self._writer.timeout_seconds)
            if attempt in self._tried or not self._can_be_sent_again(error):
                raise
            self._tried.add(attempt)
            self.renew()
            raise NotAppended(str(error)) from error
        self._tried.clear()
        return offsets

    def _can_be_sent_again(self, error: KafkaError) -> bool:
        if isinstance(error, TransactionTimedOut):
            return True
        is_passing = calls_for_a_new_writer(error) and not isinstance(error, KafkaTimeoutError)
        return is_passing and not self.may_have_committed
