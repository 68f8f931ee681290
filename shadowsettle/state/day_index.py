"""Where each day's records lie in a partition's topics, so that one day can be read alone.

Workers keep it in the progress topic, a record for each day. It depends on no rule: a record of
the log counts for every day that it names, even if it is then rejected.
"""

from collections.abc import Iterator
from typing import Literal
from zlib import crc32

from pydantic import BaseModel

from shadowsettle.schemas.codec import decode, encode
from shadowsettle.state.log import EVENTS, PROGRESS, Log, Message, Record
from shadowsettle.state.placement import days_counted, home_of, is_cross_day_message
from shadowsettle.state.progress import Progress, read_progress

_SMALL_GAP = 64
"""Reading past so many records costs less than a new fetch."""
_MOST_RANGES = 512


class DayOffsets(BaseModel):
    v: Literal[1] = 1
    day: str
    next_offset: int = 0
    """That of the progress which it was written with."""
    ranges: dict[str, list[tuple[int, int]]] = {}
    """By topic, a first offset and the one after the last. Other days' records may lie between."""
    repeats: list[int] = []
    """Records that count elsewhere: those forwarded twice, and those behind a moved run."""
    has_only_messages: bool = True
    """Other days have written to it, but it has had no fact and no run."""


class DayIndex:
    def __init__(self, log: Log, partition: int) -> None:
        self._log, self._partition = log, partition
        self.days: dict[str, DayOffsets] = {}
        self._changed: set[str] = set()
        self._checksums: dict[str, int] = {}
        self.forwarding_start: int | None = None
        """From this offset on, a misplaced record belongs to no day. Its copy does."""

    @property
    def checksum(self) -> int:
        """Of the days as they were last written. It shows if the progress topic has lost one."""
        return sum(self._checksums.values())

    def load(self) -> Progress | None:
        """Read the last progress, and the index that goes with it.

        If its `index_from` is None there is none, as for a restored backup or an earlier release.
        """
        progress = read_progress(self._log, self._partition)
        start, unclosed = self._start_of(progress), []
        for record in () if start is None else self._log.read(PROGRESS, self._partition, start):
            if b"/" in (record.key or b""):
                unclosed.append((decode(DayOffsets, record.value), crc32(record.value)))
            else:
                progress = decode(Progress, record.value)
                self.days |= {each.day: each for each, _ in unclosed}
                self._checksums |= {each.day: checksum for each, checksum in unclosed}
                unclosed.clear()
        if progress and progress.forwarding:
            self.forwarding_start = progress.forwarding.start
        if progress and (
            self._start_of(progress) is None or progress.index_checksum not in (None, self.checksum)
        ):
            self.clear()
            return progress.model_copy(update={"index_from": None})
        return progress

    def clear(self) -> None:
        self.days.clear()
        self._checksums.clear()

    def days_in(self, record: Record) -> list[str]:
        """Those of this partition that a record of the log counts for, or else REGISTRATIONS."""
        return days_counted(self._log, self._partition, record, self.forwarding_start)

    def day_of_key(self, record: Record) -> str | None:
        """That of a published amount or run."""
        day = (record.key or b"")[:10].decode(errors="replace")
        return day if home_of(self._log, day) == self._partition else None

    def add_event(self, day: str, record: Record, is_passed_over: bool) -> None:
        offsets = self.add(day, EVENTS, record.offset)
        if is_passed_over:
            offsets.repeats.append(record.offset)
        if offsets.has_only_messages and not is_cross_day_message(record.value):
            offsets.has_only_messages = False

    def add(self, day: str, topic: str, offset: int) -> DayOffsets:
        """Offsets must come in order."""
        offsets = self.days.get(day) or self.days.setdefault(day, DayOffsets(day=day))
        self._changed.add(day)
        ranges = offsets.ranges.setdefault(topic, [])
        if ranges and offset - ranges[-1][1] <= _SMALL_GAP:
            ranges[-1] = ranges[-1][0], offset + 1
            return offsets
        ranges.append((offset, offset + 1))
        if len(ranges) > _MOST_RANGES:
            at = min(range(len(ranges) - 1), key=lambda n: ranges[n + 1][0] - ranges[n][1])
            ranges[at : at + 2] = [(ranges[at][0], ranges[at + 1][1])]
        return offsets

    def ends(self, day: str) -> dict[str, int]:
        """By topic, the offset after the day's last record."""
        ranges = self.days[day].ranges if day in self.days else {}
        return {topic: each[-1][1] for topic, each in ranges.items()}

    def read(self, day: str, topic: str, start: int = 0) -> Iterator[Record]:
        """The day's records from an offset on."""
        offsets, prefix = self.days.get(day) or DayOffsets(day=day), f"{day}/".encode()
        repeats = set(offsets.repeats)
        for first, end in list(offsets.ranges.get(topic, ())):
            found = self._log.read(topic, self._partition, max(first, start), end)
            for record in found if end > start else ():
                if topic != EVENTS:
                    yield from [record] * (record.key or b"").startswith(prefix)
                elif record.offset not in repeats and day in self.days_in(record):
                    yield record

    def has_changed(self) -> bool:
        return bool(self._changed)

    def messages(self, next_offset: int, is_whole: bool) -> list[Message]:
        """For the days that have changed since the last call, or for all."""
        names, self._changed = sorted(self.days if is_whole else self._changed), set()
        messages = []
        for name in names:
            self.days[name].next_offset = next_offset
            self._checksums[name] = crc32(data := encode(self.days[name]))
            messages.append(Message(PROGRESS, self._partition, f"{self._partition}/{name}", data))
        return messages

    def _start_of(self, progress: Progress | None) -> int | None:
        is_of_this_log = progress and progress.basis.endswith(f" {self._log.identity}")
        return progress.index_from if progress and is_of_this_log else None
