"""Decides, in the order of a partition, which records count where they stand.

A misplaced record counts only as the forwarder's copy. So does a run that a copy has overtaken.
What follows such a run must stay behind it, so its day's records and the registrations count as
copies too, until the run's own copy has come.
"""

from collections.abc import Sequence
from contextlib import suppress
from enum import Enum

from shadowsettle.ledger.records import read_record, source_of
from shadowsettle.schemas.errors import BadInput
from shadowsettle.state.log import Log, Record
from shadowsettle.state.placement import (
    ORDERED_HEADER,
    REGISTRATIONS,
    SOURCE_HEADER,
    days_counted,
    header,
    is_cross_day_message,
    run_stamp,
)
from shadowsettle.state.progress import Forwarding, Progress


class Verdict(Enum):
    COUNTS = "counts"
    REPEAT = "was forwarded twice"
    FORWARDED = "counts as its copy"


class RecordFilter:
    def __init__(self, log: Log, number: int, progress: Progress | None = None) -> None:
        """For reading from the first record. `progress` says what a worker has decided."""
        self._log, self._number = log, number
        forwarding = progress.forwarding if progress else None
        self._start = forwarding.start if forwarding else None
        self.moved_runs = set(forwarding.moved_runs if forwarding else ())
        self._awaited: dict[str, int] = {}
        self._last_copy = -1
        self.forwarded: dict[int, int] = {}
        """For each partition, the last of its offsets whose copy has come."""

    def skip_to(self, progress: Progress) -> None:
        """Go on from its `next_offset`."""
        self.forwarded = dict(progress.forwarded)
        if found := progress.forwarding:
            self._awaited, self._last_copy = dict(found.awaited), found.last_copy
            self.moved_runs.update(found.moved_runs)

    @property
    def forwarding(self) -> Forwarding | None:
        if self._start is None:
            return None
        return Forwarding(
            start=self._start,
            moved_runs=tuple(sorted(self.moved_runs)),
            awaited=dict(self._awaited),
            last_copy=self._last_copy,
        )

    def days_of(self, record: Record) -> list[str]:
        return days_counted(self._log, self._number, record, self._start)

    def is_stamped_run(self, record: Record) -> bool:
        """It is well placed, so only the forwarder can tell whether it counts here."""
        return (
            self._is_ordered(record)
            and bool(run_stamp(record.value))
            and header(record, SOURCE_HEADER) is None
            and bool(self.days_of(record))
        )

    def judge(self, record: Record, days: Sequence[str] | None = None) -> Verdict:
        """Call it once for each record. `days` are its `days_of`, if they are at hand."""
        if header(record, SOURCE_HEADER) is not None:
            return self._of_copy(record)
        if not self._is_ordered(record):
            return Verdict.COUNTS
        days = self.days_of(record) if days is None else days
        is_behind_a_run = self._awaited and not {REGISTRATIONS, *self._awaited}.isdisjoint(days)
        if (
            not days
            or record.offset in self.moved_runs
            or (is_behind_a_run and not is_cross_day_message(record.value))
        ):
            self._await_if_run(record)
            return Verdict.FORWARDED
        return Verdict.COUNTS

    def _is_ordered(self, record: Record) -> bool:
        return self._start is not None and record.offset >= self._start

    def _of_copy(self, record: Record) -> Verdict:
        """A copy that comes twice must not be laid over its correction."""
        with suppress(BadInput):
            if source := source_of(record):
                partition, offset = source
                # The first release numbered no copies. The forwarder can send one again under a
                # new number, but only with all that followed it.
                number = header(record, ORDERED_HEADER) or b""
                if number.isdigit() and len(number) < 20 and int(number) <= record.offset:
                    if int(number) <= self._last_copy:
                        return Verdict.REPEAT
                    self._last_copy = int(number)
                elif offset <= self.forwarded.get(partition, -1):
                    return Verdict.REPEAT
                self.forwarded[partition] = max(offset, self.forwarded.get(partition, -1))
                if partition == self._number:
                    self._awaited = {day: at for day, at in self._awaited.items() if at > offset}
        return Verdict.COUNTS

    def _await_if_run(self, record: Record) -> None:
        if run_stamp(record.value) is not None:
            with suppress(BadInput):
                (day,) = read_record(record.value, self._log.partitions).days
                if self._log.partition_of(day) == self._number:
                    self._awaited[day] = record.offset
