"""The events that producers have sent, each once and in order, so that they can be sent again."""

from collections import Counter
from collections.abc import Callable, Iterator

from shadowsettle.ledger.entries import read_entry
from shadowsettle.schemas.amounts import Position, Rejected
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.state.log import EVENTS, Log
from shadowsettle.state.placement import COPY_HEADER, header
from shadowsettle.state.send_order import SendOrder


def events_of(log: Log, on_rejected: Callable[[Rejected], None]) -> Iterator[bytes]:
    """Each as one line. It needs no other topic, and takes the log as it finds it."""
    order = SendOrder(log, [0] * log.partitions)
    order.extend_to(log.end_offsets(EVENTS))
    seen: Counter[tuple[int, bytes]] = Counter()
    given: Counter[bytes] = Counter()
    while sent := order.peek():
        order.take(sent)
        data = sent.record.value
        try:
            is_registration = not read_entry(data).days
        except BadInput as error:
            position = Position(partition=sent.partition, offset=sent.record.offset)
            on_rejected(rejection(position, error, data))
            continue
        if is_registration and header(sent.record, COPY_HEADER) is not None:
            seen[sent.partition, data] += 1
            if seen[sent.partition, data] <= given[data]:
                continue
            given[data] += 1
        yield data.replace(b"\n", b" ").replace(b"\r", b" ")
