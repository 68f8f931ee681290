"""Tells, for any day, the last of a log's undated records that can bear on its amounts."""

from contextlib import suppress
from zlib import crc32

import orjson

from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import checked_day
from shadowsettle.state.log import Record
from shadowsettle.state.provenance import provenance_of

Stamp = tuple[int, ...]
_NO_BEARING = ("import", "dispute", "dispute_update")
_AMENDMENTS = ("retraction", "replacement")


def stamp_of(record: Record | None) -> Stamp:
    """An offset alone would not do: an older copy of a log can be put back, and grow anew."""
    return (record.offset, record.timestamp_ms, crc32(record.value)) if record else ()


class RegistrationStamps:
    """Every import writes undated records, and few of them change any registration."""

    def __init__(self) -> None:
        self._last: list[tuple[str, Stamp]] = []
        """With the first day that each bears on. Both the days and the offsets rise."""
        self._registering_imports: set[str] = set()
        self.assets: set[str] = set()
        """The nodes that have ever had an owner."""

    def add(self, record: Record) -> None:
        """In the log's order."""
        if (first_day := self._first_day(record)) is not None:
            while self._last and self._last[-1][0] >= first_day:
                self._last.pop()
            self._last.append((first_day, stamp_of(record)))

    def of(self, day: str) -> Stamp:
        return next((stamp for first, stamp in reversed(self._last) if first <= day), ())

    def _first_day(self, record: Record) -> str | None:
        """None if it bears on no day. What is not understood bears on all."""
        with suppress(ValueError, TypeError, KeyError, BadInput):
            event = orjson.loads(record.value)
            if event["type"] in _NO_BEARING:
                return None
            if event["type"] in _AMENDMENTS:
                if self._registering_imports.isdisjoint((event["import"], event.get("edits"))):
                    return None
                self._registering_imports.add(event["import"])
                return ""
            if provenance := provenance_of(record):
                self._registering_imports |= {provenance.import_id, provenance.first_version}
            if event["type"] == "node" and event.get("owner"):
                self.assets.add(event["node"])
            return checked_day(event["from"])
        return ""
