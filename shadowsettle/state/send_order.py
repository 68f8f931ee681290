"""Merges the log's partitions in the order in which their records were sent.

Kafka orders each partition. Between partitions, a run's `after` decides, and then the timestamps.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from shadowsettle.state.anchors import Anchor
from shadowsettle.state.log import EVENTS, Log, Record
from shadowsettle.state.placement import SOURCE_HEADER, header, is_cross_day_message, run_stamp

_BUFFER_BYTES = 4 * 2**20
_BYTES_PER_RECORD = 512  # What a record costs beyond its bytes.


class Sent(NamedTuple):
    partition: int
    record: Record
    after: list[int] | None
    """Empty for a run that has none, and None for anything but a run."""
    timestamp_ms: int
    """No later than that of a record behind it, whatever its producer's clock said."""


class SendOrder:
    """Yields what producers wrote, and passes over the workers' copies and cross-day messages."""

    def __init__(self, log: Log, starts: Sequence[int], anchors: Sequence[Anchor] = ()) -> None:
        """`anchors` are of the last records before the `starts`."""
        self._log, self._numbers = log, range(len(starts))
        self._buffers: list[deque[Sent]] = [deque() for _ in starts]
        self._read_to, self._ends = list(starts), list(starts)
        self._last_read = {each.partition: each for each in anchors}
        self._last_taken: dict[int, Record] = {}
        self._anchors = dict(self._last_read)
        self._last_partition = 0
        self.next_offsets = list(starts)
        """All before these has been taken."""

    @property
    def anchors(self) -> tuple[Anchor, ...]:
        """Of the last record that was taken from each partition."""
        while self._last_taken:
            number, record = self._last_taken.popitem()
            self._anchors[number] = Anchor.of_record(EVENTS, number, record)
        return tuple(self._anchors[number] for number in sorted(self._anchors))

    def extend_to(self, ends: Sequence[int]) -> None:
        """Go on as far as these offsets, before which no transaction is open."""
        for number, end in enumerate(ends):
            if end < self._read_to[number]:  # It may have lost nothing but markers.
                if anchor := self._last_read.get(number):
                    anchor.require(self._log.record_at(EVENTS, number, anchor.offset))
                self._read_to[number] = end
        self._ends = list(ends)

    def has_more(self, partition: int) -> bool:
        return bool(self._buffers[partition])

    def peek(self) -> Sent | None:
        heads = {n: head for n in self._numbers if (head := self._head(n))}
        if len(heads) <= 1:
            return next(iter(heads.values()), None)
        stamped = [each for each in heads.values() if each.after]
        due = [run for run in stamped if not _is_behind_any(run, heads)]
        others = [each for each in heads.values() if not each.after]
        return min(due or others or stamped, key=self._rank)

    def take(self, sent: Sent) -> None:
        """The one that `peek` gave."""
        self._buffers[sent.partition].popleft()
        self._last_taken[sent.partition], self._last_partition = sent.record, sent.partition
        self.next_offsets[sent.partition] = sent.record.offset + 1

    def _rank(self, sent: Sent) -> tuple[int, bool, bytes, bool]:
        """Within a millisecond, runs come last and by day. A keyless producer keeps to one
        partition for a while, so the partition of the last record goes on."""
        is_run = sent.after is not None
        day = (sent.record.key or b"") if is_run else b""
        return sent.timestamp_ms, is_run, day, sent.partition != self._last_partition

    def _head(self, number: int) -> Sent | None:
        buffer = self._buffers[number]
        while not buffer and self._read_to[number] < self._ends[number]:
            self._fill(number)
        return buffer[0] if buffer else None

    def _fill(self, number: int) -> None:
        """The last record is read again, which shows that the next ones follow on from it."""
        anchor, end = self._last_read.get(number), self._ends[number]
        start = anchor.offset if anchor else self.next_offsets[number]
        found, size, last = self._log.read(EVENTS, number, start, end), 0, None
        if anchor:
            anchor.require(next(found, None))
        records = []
        for last in found:
            if header(last, SOURCE_HEADER) is None and not is_cross_day_message(last.value):
                records.append(last)
            if (size := size + len(last.value) + _BYTES_PER_RECORD) > _BUFFER_BYTES:
                end = last.offset + 1
                break
        self._read_to[number] = end
        if last:
            self._last_read[number] = Anchor.of_record(EVENTS, number, last)
        earliest = records[-1].timestamp_ms if records else 0
        for record in reversed(records):
            earliest = min(earliest, record.timestamp_ms)
            self._buffers[number].appendleft(
                Sent(number, record, run_stamp(record.value), earliest)
            )


def _is_behind_any(run: Sent, heads: dict[int, Sent]) -> bool:
    return any(
        number != run.partition and number in heads and heads[number].record.offset < offset
        for number, offset in enumerate(run.after or ())
    )
