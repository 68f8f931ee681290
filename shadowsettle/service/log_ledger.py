"""Every day of a log, read into ledgers of this process. It writes nothing."""

from collections.abc import Sequence

from shadowsettle.ledger.day import Day
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.ledger.partition import LogPartition
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.schemas.amounts import Final
from shadowsettle.state.day_cache import DayCache
from shadowsettle.state.fact_history import FactHistory
from shadowsettle.state.log import EVENTS, Log
from shadowsettle.state.progress import read_progress


class LogLedger:
    """Each partition has a ledger, as in a worker, and a question goes to that of its day."""

    def __init__(self, log: Log, makes_finals: bool = False) -> None:
        """Unless it `makes_finals`, a run is kept only as a snapshot, which is far quicker."""
        self._log, self._makes_finals = log, makes_finals
        self._partitions: list[LogPartition] = []
        self.next_offsets: list[int] = []
        self._identity = ""

    def read_on(self) -> bool:
        """Apply what has been appended. Returns True if it had to start from the first record."""
        log = self._log
        ends = log.stable_offsets(EVENTS)
        if is_afresh := self._is_outdated(ends):
            self._open()
        partitions, self._partitions = self._partitions, []  # A record may be half applied.
        for number, (partition, end) in enumerate(zip(partitions, ends, strict=True)):
            if (start := self.next_offsets[number]) < end:
                log.require_from(EVENTS, number, start)
                for record in log.read(EVENTS, number, start, end):
                    partition.apply(record)
                self.next_offsets[number] = end
        self._partitions = partitions
        return is_afresh

    @property
    def days(self) -> list[str]:
        return sorted(day for each in self._partitions for day in each.ledger.days)

    @property
    def waiting_days(self) -> list[str]:
        """A run of theirs waits for a worker, and so do their later events."""
        return [day for each in self._partitions for day in each.deferral.waiting_days]

    def ledger_of(self, name: str) -> Ledger:
        return self._partitions[self._log.partition_of(name)].ledger

    def history(self, name: str) -> FactHistory:
        return self.ledger_of(name).history(name)

    def snapshot(self, name: str, run: str | None = None) -> Snapshot:
        return self.ledger_of(name).snapshot(name, run)

    def runs_of(self, name: str) -> list[str]:
        return self.ledger_of(name).runs_of(name)

    def last_finals(self, name: str) -> Sequence[Final]:
        return self.ledger_of(name).last_finals(name)

    def version(self, name: str, with_estimates: bool = False) -> int:
        return self.ledger_of(name).version(name, with_estimates)

    def stands_as_run(self, name: str) -> bool:
        return self.ledger_of(name).stands_as_run(name)

    def has_retraction(self, name: str) -> bool:
        return self.ledger_of(name).has_retraction(name)

    def _is_outdated(self, ends: Sequence[int]) -> bool:
        """The log was made anew, or a worker has decided that a record counts only as its copy."""
        if len(self._partitions) != len(ends) or self._identity != self._log.identity:
            return True
        for partition, start, end in zip(self._partitions, self.next_offsets, ends, strict=True):
            if end < start:
                return True
            if end > start and len(ends) > 1:
                progress = read_progress(self._log, partition.number)
                now, known = progress and progress.forwarding, partition.filter.forwarding
                if (now and now.moved_runs) != (known and known.moved_runs):
                    return True
        return False

    def _open(self) -> None:
        log, cache = self._log, DayCache[Day]()
        self._identity, self.next_offsets = log.identity, [0] * log.partitions
        self._partitions = [
            LogPartition(
                log,
                number,
                Ledger(cache=cache, keeps_snapshots=True, makes_finals=self._makes_finals),
                read_progress(log, number),
                answers=False,
            )
            for number in range(log.partitions)
        ]
