"""How far the workers have published each partition, and what they could not settle."""

from typing import Literal

from pydantic import Field

from shadowsettle.schemas.amounts import Published
from shadowsettle.schemas.codec import decode
from shadowsettle.state.anchors import Anchor
from shadowsettle.state.log import PROGRESS, PROVISIONAL_AMOUNTS, Log, last_record


class FailedRun(Published):
    day: str
    run: str
    offset: int


class Forwarding(Published):
    """Which of a partition's records count only as their copies. See `RecordFilter`."""

    start: int
    """Before this offset, records count as the first release counted them."""
    moved_runs: tuple[int, ...] = ()
    """The offsets of the runs that were well placed, and had to be forwarded all the same."""
    awaited: dict[str, int] = Field(default_factory=dict)
    """By day, the offset of its last run, for as long as that run's copy has not come."""
    last_copy: int = -1
    """The number of the last copy that has come."""


class ForwarderProgress(Published):
    """How far the forwarder has come in all partitions."""

    next_offsets: tuple[int, ...]
    anchors: tuple[Anchor, ...] = ()
    moved_runs: dict[int, tuple[int, ...]] = Field(default_factory=dict)
    last_copies: dict[int, dict[str, int]] = Field(default_factory=dict)
    """By partition and day, the offset of the last copy, while records before it may be unread."""


class Progress(Published):
    """What the records before `next_offset` gave rise to is published, but for `stale_days`.

    It is the last record of each transaction in the progress topic.
    """

    v: Literal[1] = 1
    next_offset: int
    partitions: int
    basis: str
    """The rules and the topics that the provisional amounts were published under."""
    failed_runs: tuple[FailedRun, ...] = ()
    """They were refused because a rule failed, and stay refused under any rules."""
    failing_days: tuple[str, ...] = ()
    """Their running amounts are withheld, because a rule fails on their facts."""
    stale_days: tuple[str, ...] = ()
    """Their provisional amounts are still to be brought up to `next_offset`."""
    forwarded: dict[int, int] = Field(default_factory=dict)
    """For each other partition, the last of its offsets whose forwarded record was taken."""
    index_from: int | None = None
    """The offset of this topic from which it holds the whole index of days, if it holds one."""
    index_checksum: int | None = None
    last_read: Anchor | None = None
    """The record before `next_offset`."""
    last_written: tuple[Anchor, ...] | None = None
    """In each partition of the log, the runs and the amounts. The first release kept none."""
    forwarding: Forwarding | None = None
    forwarder: ForwarderProgress | None = None
    """Only in partition 0, whose worker forwards for all."""

    @property
    def anchors(self) -> list[Anchor]:
        """The records that must stand. Provisional amounts can be worked out again."""
        read = self.forwarder.anchors if self.forwarder else ()
        found = (self.last_read, *(self.last_written or ()), *read)
        return [each for each in found if each and each.topic != PROVISIONAL_AMOUNTS]

    def written_to(self, topic: str, partition: int) -> Anchor | None:
        found = self.last_written or ()
        return next((a for a in found if (a.topic, a.partition) == (topic, partition)), None)


def read_progress(log: Log, partition: int, end: int | None = None) -> Progress | None:
    record = last_record(log, PROGRESS, partition, end)
    return decode(Progress, record.value) if record else None


def forwarded_up_to(log: Log, partition: int) -> int:
    """Every misplaced record before this offset has been forwarded."""
    if (first := read_progress(log, 0)) and first.forwarder:
        return first.forwarder.next_offsets[partition]
    progress = read_progress(log, partition)
    return progress.next_offset if progress else 0


def failed_runs(log: Log, partition: int) -> tuple[FailedRun, ...]:
    progress = read_progress(log, partition)
    return progress.failed_runs if progress else ()
