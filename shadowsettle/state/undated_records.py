"""Follows the records of partition 0 that name no day, such as those of imports and disputes."""

from collections.abc import Iterator

from shadowsettle.state.day_index import DayIndex
from shadowsettle.state.log import EVENTS, Log, Record
from shadowsettle.state.placement import REGISTRATIONS

_FEW_RECORDS = 500
"""So many are read straight on, which costs less than reading the workers' index."""


class UndatedRecords:
    def __init__(self, log: Log) -> None:
        self._log, self._next_offset = log, 0

    def unread(self) -> Iterator[Record]:
        """Those since the last call, among others that the caller must pass over.

        The workers' index leads past the facts, as far as the workers have come.
        """
        log = self._log
        if (end := log.end_offset(EVENTS, 0)) <= self._next_offset:
            return
        log.require_from(EVENTS, 0, self._next_offset)
        index = DayIndex(log, 0)
        progress = index.load() if end - self._next_offset > _FEW_RECORDS else None
        if progress and progress.index_from is not None:
            known = index.days.get(REGISTRATIONS)
            for first, last in known.ranges.get(EVENTS, ()) if known else ():
                if last > self._next_offset:
                    yield from log.read(EVENTS, 0, max(first, self._next_offset), last)
            self._next_offset = max(self._next_offset, progress.next_offset)
        if end > self._next_offset:
            yield from log.read(EVENTS, 0, self._next_offset, end)
            self._next_offset = end
