"""Reads the rejected topic into the refusals that stand, and dismisses those that are dealt with.

The topic keeps everything, so a dismissal is one more record under the same key.
"""

from collections.abc import Collection, Sequence
from contextlib import closing

from pydantic import ValidationError

from shadowsettle.audit.refusals import Refusals
from shadowsettle.schemas.amounts import Rejected
from shadowsettle.schemas.codec import encode, rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.state.log import REJECTED, Log, Message, Record

DISMISSED_HEADER = "shadowsettle-dismissed"


def rejected_in(record: Record, partition: int) -> Rejected:
    """A record that this release cannot read still tells that something was refused."""
    try:
        return Rejected.model_validate_json(record.value)
    except ValidationError:
        source = f"rejected partition {partition} offset {record.offset}"
        return rejection(source, BadInput("", "this release cannot read the rejection"), b"")


def is_dismissal(headers: Sequence[tuple[str, bytes | None]]) -> bool:
    return any(name == DISMISSED_HEADER for name, _ in headers)


def read_refusals(log: Log) -> Refusals:
    return _read(log)[0]


def dismiss(log: Log, sources: Collection[str]) -> None:
    """Each goes to the partition of its rejection, and so is read after it."""
    places = _read(log)[1]
    messages = [dismissal(source, number) for source, number in sorted(places) if source in sources]
    with closing(log.appender()) as writer:
        writer.commit(messages)


def dismissal(source: str, partition: int) -> Message:
    value = encode(rejection(source, BadInput("", "dismissed"), b""))
    return Message(REJECTED, partition, source, value, [(DISMISSED_HEADER, b"1")])


def _read(log: Log) -> tuple[Refusals, set[tuple[str, int]]]:
    """With each source's partition. A refusal can be on any, whichever day it is of."""
    refusals, places = Refusals(), set()
    for number in range(log.partitions):
        for record in log.read(REJECTED, number):
            rejected = rejected_in(record, number)
            if is_dismissal(record.headers):
                refusals.dismiss(rejected.source)
            else:
                refusals.add(rejected, record.timestamp_ms)
                places.add((rejected.source, number))
    return refusals, places
