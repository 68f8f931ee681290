"""Whether a record of the log counts where its producer put it. No rule bears on this."""

import re
from contextlib import suppress

import orjson

from shadowsettle.schemas.market_time import checked_day
from shadowsettle.state.log import Log, Record

COPY_HEADER = "shadowsettle-copy"
"""Marks a registration that was written to every partition."""
PARTITIONS_HEADER = "shadowsettle-partitions"
"""The partition count by which our publisher placed the record."""
SOURCE_HEADER = "shadowsettle-source"
"""`PARTITION:OFFSET` of the record that a worker forwarded."""
ORDERED_HEADER = "shadowsettle-ordered"
"""A copy's number. It rises with each copy in a partition, and is never above its offset."""
REGISTRATIONS = "registrations"
"""In place of a day, for the records that name none."""
_HEAD_BYTES = 256
_days_in = re.compile(rb'"day"\s*:\s*"([0-9-]{10})"').findall
is_cross_day_message = re.compile(rb'\{"v":1,"day":"[0-9-]{10}","type":"(sums|ask|answer)"').match


def days_written(data: bytes) -> set[str]:
    """In any JSON text, whole or cut short. It misses a day that is written with escapes."""
    return {each.decode() for each in set(_days_in(data))}


def days_named(data: bytes) -> list[str]:
    """Without parsing the event, which may well be rejected."""
    return sorted(days_written(_unescaped(data)))


def header(record: Record, name: str) -> bytes | None:
    """The last of that name. One without a value is empty."""
    for each, value in reversed(record.headers):
        if each == name:
            return value or b""
    return None


def run_stamp(data: bytes) -> list[int] | None:
    """A run's `after`, which is empty if it has none. None for anything but a run."""
    is_frame = b'"rows"' in data[:_HEAD_BYTES]  # This spares most of the searching.
    if not is_frame and b'"run"' in _unescaped(data):
        with suppress(orjson.JSONDecodeError):
            if isinstance(event := orjson.loads(data), dict) and event.get("type") == "run":
                after = event.get("after")
                is_fit = isinstance(after, list) and all(type(each) is int for each in after)
                return list(after or ()) if is_fit else []
    return None


def home_of(log: Log, day: str) -> int | None:
    try:
        return log.partition_of(checked_day(day))
    except ValueError:
        return None


def days_counted(log: Log, partition: int, record: Record, start: int | None) -> list[str]:
    """The partition's days that a record names, or REGISTRATIONS if it names none at all.

    From the offset `start` on, a misplaced record has none.
    """
    named = days_named(record.value)
    if start is None or record.offset < start or header(record, SOURCE_HEADER) is not None:
        return [d for d in named if home_of(log, d) == partition] if named else [REGISTRATIONS]
    return [] if is_misplaced(log, partition, record, named) else named or [REGISTRATIONS]


def is_misplaced(log: Log, partition: int, record: Record, days: list[str]) -> bool:
    """Kafka has not ordered it against all that bears on its day, so only its copy counts.

    `days` are those that it names.
    """
    if header(record, SOURCE_HEADER) is not None:
        return False
    if not days:
        is_for_all = header(record, PARTITIONS_HEADER) in (None, b"%d" % log.partitions)
        return header(record, COPY_HEADER) is None or not is_for_all
    if len(days) > 1 or home_of(log, days[0]) != partition:
        return True
    if is_cross_day_message(record.value):
        return False
    return record.key != days[0].encode() or run_stamp(record.value) == []


def _unescaped(data: bytes) -> bytes:
    if b"\\" in data:
        with suppress(orjson.JSONDecodeError, orjson.JSONEncodeError):
            return orjson.dumps(orjson.loads(data))
    return data
