"""Works the embedded log in this process, through the commit path that the Faust worker uses."""

from contextlib import ExitStack, closing
from pathlib import Path
from time import monotonic

from shadowsettle.agents.committer import Committer
from shadowsettle.book.log import COMPACTION_LAG_SECONDS, BookLog
from shadowsettle.ledger.day import Day
from shadowsettle.state.day_cache import DayCache
from shadowsettle.state.log import EVENTS, Record

_CACHE_MB = 512
_FETCH_BYTES = 8 * 1024 * 1024


class EmbeddedWorker:
    """After an error, only `close` is safe. A new one goes on from what was committed."""

    def __init__(self, log: BookLog, state_folder: Path) -> None:
        self._log, cache = log, DayCache[Day](_CACHE_MB)
        with ExitStack() as opened:
            self._committers = [
                opened.enter_context(closing(Committer(log, number, state_folder, cache)))
                for number in range(log.partitions)
            ]
            self.close = opened.pop_all().close
        self._compact_at = monotonic()

    def step(self) -> bool:
        """One step in each partition that has work. False if none had."""
        ends, has_worked = self._log.end_offsets(EVENTS), False
        for number, (committer, end) in enumerate(zip(self._committers, ends, strict=True)):
            if not committer.queue:
                committer.enqueue(self._fetched(number, committer.next_offset, end))
            if committer.needs_polling:
                committer.poll()
            if committer.has_work:
                is_behind = bool(committer.queue) and committer.queue[-1].offset + 1 < end
                if committer.queue:
                    for each in self._committers:
                        each.behind_at = monotonic()
                committer.step(is_behind)
                has_worked = True
        if not has_worked and monotonic() >= self._compact_at:
            self._log.compact()
            self._compact_at = monotonic() + COMPACTION_LAG_SECONDS
        return has_worked

    def _fetched(self, number: int, start: int, end: int) -> list[Record]:
        records, size = [], 0
        for record in self._log.read(EVENTS, number, start, end):
            records.append(record)
            if (size := size + len(record.value)) > _FETCH_BYTES:
                break
        return records
