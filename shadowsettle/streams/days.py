"""Finds the operating days in the log, and the runs that each has had."""

from collections.abc import Callable
from contextlib import closing, suppress
from datetime import datetime

from shadowsettle.ledger.due_dates import DueDates
from shadowsettle.ledger.entries import read_entry
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import EST
from shadowsettle.streams.reader import Reader
from shadowsettle.streams.topics import Topics


def due_dates_of(topics: Topics, on_progress: Callable[[int], None]) -> DueDates:
    found = DueDates()
    with closing(Reader(topics.cluster)) as reader:
        for number in range(topics.partitions):
            for record in reader.read(topics.cluster.events, number):
                is_known = (record.key or b"").decode(errors="replace") in found.runs
                if not is_known or b'"run"' in record.value:
                    # What the worker rejects belongs to no day.
                    with suppress(BadInput):
                        found.note(read_entry(record.value), _date_of(record.timestamp_ms))
            on_progress(1)
    return found


def _date_of(timestamp_ms: int) -> str | None:
    """A producer may stamp a record with any number."""
    with suppress(ValueError, OverflowError, OSError):
        if 2000 < (moment := datetime.fromtimestamp(timestamp_ms // 1000, EST)).year < 9000:
            return moment.date().isoformat()
    return None
