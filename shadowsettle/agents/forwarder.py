"""Reads every partition, and copies misplaced records to where they count, in the order of sending.

It does for any producer what `publish` does for a file: a fact goes to its day, a registration to
every partition, and a run gets its `after`. There is one, in the worker of partition 0. No run is
settled before it has passed that run, so a run sees all that was sent before it.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from time import monotonic
from typing import NamedTuple

from shadowsettle.agents.progress_writer import ProgressWriter
from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.records import read_for_forwarding
from shadowsettle.publishing.framing import framed
from shadowsettle.schemas.amounts import Position
from shadowsettle.schemas.codec import encode, rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Facts, Run
from shadowsettle.schemas.registrations import Registration
from shadowsettle.state.anchors import Anchor
from shadowsettle.state.log import ENVELOPE_BYTES, EVENTS, PROGRESS, REJECTED, Log, Message
from shadowsettle.state.placement import (
    COPY_HEADER,
    ORDERED_HEADER,
    REGISTRATIONS,
    SOURCE_HEADER,
    days_named,
    is_misplaced,
)
from shadowsettle.state.progress import ForwarderProgress, read_progress
from shadowsettle.state.provenance import import_headers
from shadowsettle.state.send_order import SendOrder, Sent

_STEP_SECONDS = 0.25
_MOST_BYTES = 4 * 2**20
_LONGEST_WAIT_SECONDS = 60
"""For a partition that goes on getting records with earlier timestamps."""
_BYTES_BETWEEN_COMMITS = 64 * 2**20
"""After a takeover, at most so much is read again."""
_NOT_WRITTEN = 2**63


class _Sighting(NamedTuple):
    """When a partition was first seen to reach an offset, and where all of them then ended."""

    offset: int
    at: float
    ends: Sequence[int]


class _Batch:
    """What one transaction must hold."""

    def __init__(self) -> None:
        self.copies: list[Message] = []
        self.days: list[Sequence[str]] = []
        """For each copy, the days whose well placed records must not come before it."""
        self.rejected: list[Message] = []
        self.size = 0
        self.has_run = self.is_due = False


class Forwarder:
    def __init__(self, log: Log, progress: ForwarderProgress) -> None:
        self._log = log
        self._order = SendOrder(log, progress.next_offsets, progress.anchors)
        self._moved_runs = dict(progress.moved_runs)
        self._last_copies = {n: dict(days) for n, days in progress.last_copies.items()}
        self._ends, self._stable = [0] * log.partitions, [0] * log.partitions
        self._polled_at = monotonic()
        self._sightings: list[deque[_Sighting]] = [deque() for _ in self._ends]
        self._last_seen_at = [float("-inf")] * log.partitions
        """Of the last record that was taken from each partition."""
        self._copy_numbers = [-1] * log.partitions
        self._bytes_read = 0
        self._checked: set[Anchor] = set()
        self._is_waiting = self.has_work = False

    def poll(self) -> None:
        """Look whether the log has grown."""
        now, ends = monotonic(), self._log.end_offsets(EVENTS)
        if not ends == self._ends == self._stable:
            stable = self._log.stable_offsets(EVENTS)
            for number, (old, new) in enumerate(zip(self._stable, stable, strict=True)):
                if new > old:
                    self._sightings[number].append(_Sighting(new, now, ends))
            self.has_work |= stable != self._stable
            self._ends, self._stable = ends, stable
            self._order.extend_to(stable)
        self._polled_at = now
        self.has_work |= self._is_waiting

    def step(self, writer: ProgressWriter, most_bytes: int) -> bool:
        """Read on, and commit the copies with the offsets. Returns whether it has committed."""
        batch = self._next_batch(min(most_bytes, _MOST_BYTES))
        if not batch.is_due:
            return False

        def once_sent(offsets: Sequence[int]) -> dict[str, object]:
            for copy, days, offset in zip(batch.copies, batch.days, offsets, strict=False):
                self._last_copies[copy.partition] |= dict.fromkeys(days, offset)
            return {"forwarder": self._progress()}

        progress, self._bytes_read = self._progress(), 0
        read = [*progress.anchors, *(self._unchecked_anchors() if batch.has_run else ())]
        writer.publish([*batch.copies, *batch.rejected], {"forwarder": progress}, once_sent, read)
        return True

    def _progress(self) -> ForwarderProgress:
        """A run may be stamped long before it is sent, so each partition's last copy is kept."""
        passed = self._order.next_offsets
        for number, days in self._last_copies.items():
            oldest = min(passed[number], max(days.values()))
            self._last_copies[number] = {day: at for day, at in days.items() if at >= oldest}
        return ForwarderProgress(
            next_offsets=tuple(passed),
            anchors=self._order.anchors,
            moved_runs=dict(self._moved_runs),
            last_copies={number: dict(days) for number, days in self._last_copies.items()},
        )

    def _next_batch(self, most_bytes: int) -> _Batch:
        batch, deadline = _Batch(), monotonic() + _STEP_SECONDS
        while sent := self._order.peek():
            days = days_named(sent.record.value)
            must_move = is_misplaced(self._log, sent.partition, sent.record, days)
            self._is_waiting = not self._is_next(sent, must_move)
            if self._is_waiting:
                break
            if sent.after is not None and batch.copies:
                return batch  # A run's `after` must cover them.
            self._take(sent, batch, must_move or self._is_overtaken(sent, days))
            if batch.size >= most_bytes or monotonic() > deadline:
                return batch
        self.has_work = False
        return batch

    def _unchecked_anchors(self) -> list[Anchor]:
        """What other workers have seen of the log may have been lost before we came to it.

        One that we have read past is given only once, since our own anchors then cover it.
        """
        ends, passed = self._log.stable_offsets(PROGRESS), self._order.next_offsets
        found = (read_progress(self._log, number, end) for number, end in enumerate(ends))
        anchors = {a for each in found if each for a in each.anchors if a.topic == EVENTS}
        unchecked = anchors - self._checked
        self._checked = {each for each in anchors if each.offset < passed[each.partition]}
        return sorted(unchecked, key=lambda each: (each.partition, each.offset))

    def _take(self, sent: Sent, batch: _Batch, must_move: bool) -> None:
        self._last_seen_at[sent.partition] = self._sighting(sent).at
        self._order.take(sent)
        self._bytes_read += len(sent.record.value)
        if must_move:
            self._move(sent, batch)
        batch.has_run |= sent.after is not None
        batch.is_due |= must_move or batch.has_run or self._bytes_read > _BYTES_BETWEEN_COMMITS

    def _is_next(self, sent: Sent, is_misplaced: bool) -> bool:
        """No partition can still bring a record that was sent before it."""
        seen = self._sighting(sent)
        for number, stable in enumerate(self._stable):
            if number == sent.partition or self._order.has_more(number):
                continue
            if sent.after and len(sent.after) == len(self._stable):
                has_all = stable >= sent.after[number] or self._is_quiet(number, seen)
            elif is_misplaced:
                has_all = self._is_quiet(number, seen)
            else:
                has_all = stable >= min(seen.ends[number], self._ends[number])
            if not has_all:
                return False
        return True

    def _is_quiet(self, number: int, seen: _Sighting) -> bool:
        since = min(max(seen.at, self._last_seen_at[number]), seen.at + _LONGEST_WAIT_SECONDS)
        has_waited = self._polled_at >= since + self._log.delivery_seconds
        return has_waited and self._stable[number] >= self._ends[number]

    def _sighting(self, sent: Sent) -> _Sighting:
        sightings = self._sightings[sent.partition]
        while sightings[0].offset <= sent.record.offset:
            sightings.popleft()
        return sightings[0]

    def _is_overtaken(self, sent: Sent, days: Sequence[str]) -> bool:
        """It is well placed, but the copy of something that was sent before it stands behind it."""
        copies, offset = self._last_copies.get(sent.partition, {}), sent.record.offset
        if not sent.after:
            return copies.get(days[0] if days else REGISTRATIONS, -1) > offset
        stamp = dict(enumerate(sent.after))
        stamp[sent.partition] = min(stamp.get(sent.partition, offset), offset)
        return any(max(at.values()) >= stamp.get(n, 0) for n, at in self._last_copies.items())

    def _move(self, sent: Sent, batch: _Batch) -> None:
        """What cannot be read is rejected by its own partition's worker."""
        record, source = sent.record, f"{sent.partition}:{sent.record.offset}".encode()
        try:
            entry = read_for_forwarding(record.value, self._log.partitions)
        except BadInput:
            return
        headers = [(SOURCE_HEADER, source)]
        headers += [(COPY_HEADER, b"1")] * (not entry.days)
        copies = list(self._copies(sent, entry))
        if any(len(data) > self._largest for _, _, data, _ in copies):
            error = BadInput("", f"too large to forward: the topic takes {self._largest:,} bytes")
            position = Position(partition=sent.partition, offset=record.offset)
            rejected = rejection(position, error.on(*entry.days), record.value)
            batch.rejected.append(Message(REJECTED, 0, rejected.key, encode(rejected)))
            return
        for number, key, data, days in copies:
            copy_number = max(self._copy_numbers[number] + 1, self._ends[number])
            self._copy_numbers[number] = copy_number
            ordered = ORDERED_HEADER, b"%d" % copy_number
            # The rows' lines do not fit a frame that was cut, or a record that has no room left.
            room = self._largest - len(data) if data == record.value else 0
            of_import = import_headers(record, room)
            batch.copies.append(Message(EVENTS, number, key, data, [*headers, ordered, *of_import]))
            batch.days.append(days)
            batch.size += len(data)
            self._last_copies.setdefault(number, {}).update(dict.fromkeys(days, _NOT_WRITTEN))
        if sent.after and not is_misplaced(self._log, sent.partition, record, entry.days):
            moved = self._moved_runs.get(sent.partition, ())
            self._moved_runs[sent.partition] = (*moved, record.offset)

    def _copies(self, sent: Sent, entry: Entry) -> Iterator[tuple[int, str, bytes, Sequence[str]]]:
        """The partition, key, value and days of each."""
        log, event = self._log, entry.event
        if not entry.days:  # A registration, or a record about imports.
            key = event.name if isinstance(event, Registration) else ""
            is_everywhere = not is_misplaced(log, sent.partition, sent.record, [])
            for number in [sent.partition] if is_everywhere else range(log.partitions):
                yield number, key, entry.data, [REGISTRATIONS]
        elif isinstance(event, Run):
            stamped = encode(event.model_copy(update={"after": log.end_offsets(EVENTS)}))
            yield log.partition_of(event.day), event.day, stamped, [event.day, REGISTRATIONS]
        elif isinstance(event, Facts) and len(entry.data) > self._largest:
            yield from ((log.partition_of(day), day, data, [day]) for day, data in framed([entry]))
        else:
            for number in sorted(set(map(log.partition_of, entry.days))):
                days = [day for day in entry.days if log.partition_of(day) == number]
                yield number, days[-1], entry.data, days

    @property
    def _largest(self) -> int:
        return self._log.largest_message_bytes - ENVELOPE_BYTES
