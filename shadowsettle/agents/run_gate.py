"""Stops a partition at a run, until the forwarder has said whether the run counts where it is."""

from time import monotonic

from shadowsettle.ledger.record_filter import RecordFilter
from shadowsettle.state.log import PROGRESS, Log, Record
from shadowsettle.state.progress import ForwarderProgress, read_progress


class RunGate:
    def __init__(
        self, log: Log, number: int, records_filter: RecordFilter, known: ForwarderProgress | None
    ) -> None:
        self._log, self._number, self._filter = log, number, records_filter
        self._known, self._read_to = known, 0
        self._run_offset: int | None = None
        self._closed_at = 0.0

    @property
    def is_closed(self) -> bool:
        return self._run_offset is not None

    @property
    def closed_seconds(self) -> float:
        return monotonic() - self._closed_at if self.is_closed else 0

    def lets_pass(self, record: Record) -> bool:
        if not self._filter.is_stamped_run(record):
            return True
        if not self._has_passed(record.offset):
            self._run_offset, self._closed_at = record.offset, monotonic()
            return False
        if self._known and record.offset in self._known.moved_runs.get(self._number, ()):
            self._filter.moved_runs.add(record.offset)
        return True

    def poll(self) -> None:
        """The forwarder's progress is in that of partition 0."""
        if self.is_closed and (end := self._log.stable_offsets(PROGRESS)[0]) != self._read_to:
            progress, self._read_to = read_progress(self._log, 0, end), end
            self.learn(progress.forwarder if progress else None)

    def learn(self, known: ForwarderProgress | None) -> None:
        self._known = known
        if self._run_offset is not None and self._has_passed(self._run_offset):
            self._run_offset = None

    def _has_passed(self, offset: int) -> bool:
        return self._known is not None and offset < self._known.next_offsets[self._number]
