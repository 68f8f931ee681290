"""Reads the rejected topic into the refusals that stand, and dismisses those that are dealt with.

The topic keeps everything, so a dismissal is one more record under the same key.
"""

from collections.abc import Collection, Sequence
from contextlib import closing
from uuid import uuid4

from pydantic import ValidationError

from shadowsettle.audit.refusals import Refusals
from shadowsettle.schemas.amounts import Rejected
from shadowsettle.schemas.codec import encode, rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.state.log import Message, Record
from shadowsettle.streams.reader import Reader
from shadowsettle.streams.topics import Topics
from shadowsettle.streams.writer import Writer

DISMISSED_HEADER = "shadowsettle-dismissed"
_PATIENCE_SECONDS = 30


def rejected_in(record: Record, partition: int) -> Rejected:
    """A record that this release cannot read still tells that something was refused."""
    try:
        return Rejected.model_validate_json(record.value)
    except ValidationError:
        source = f"rejected partition {partition} offset {record.offset}"
        return rejection(source, BadInput("", "this release cannot read the rejection"), b"")


def is_dismissal(headers: Sequence[tuple[str, bytes | None]]) -> bool:
    return any(name == DISMISSED_HEADER for name, _ in headers)


def read_refusals(reader: Reader, topics: Topics) -> Refusals:
    return _read(reader, topics)[0]


def dismiss(reader: Reader, topics: Topics, sources: Collection[str]) -> None:
    """Each goes to the partition of its rejection, and so is read after it."""
    places, cluster = _read(reader, topics)[1], topics.cluster
    messages = [
        Message(
            cluster.rejected,
            partition,
            source,
            encode(rejection(source, BadInput("", "dismissed"), b"")),
            [(DISMISSED_HEADER, b"1")],
        )
        for source, partition in sorted(places)
        if source in sources
    ]
    name = f"{cluster.prefix}.publisher.{uuid4()}"
    with closing(Writer(cluster, name, _PATIENCE_SECONDS, topics.largest_message_bytes)) as writer:
        writer.commit(messages)


def _read(reader: Reader, topics: Topics) -> tuple[Refusals, set[tuple[str, int]]]:
    """With each source's partition. A refusal can be on any, whichever day it is of."""
    refusals, places = Refusals(), set()
    for number in range(topics.partitions):
        for record in reader.read(topics.cluster.rejected, number):
            rejected = rejected_in(record, number)
            if is_dismissal(record.headers):
                refusals.dismiss(rejected.source)
            else:
                refusals.add(rejected, record.timestamp_ms)
                places.add((rejected.source, number))
    return refusals, places
