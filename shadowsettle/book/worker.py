"""Works the embedded log in this process, through the commit path that the Faust worker uses."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from threading import Event, Thread
from time import monotonic

from shadowsettle.agents.committer import Committer
from shadowsettle.book.log import COMPACTION_LAG_SECONDS, BookLog, Fenced
from shadowsettle.ledger.day import Day
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.anchors import LogChanged
from shadowsettle.state.day_cache import DayCache
from shadowsettle.state.log import EVENTS, Log, Record
from shadowsettle.state.progress import read_progress

RETRY_SECONDS = 2
_CACHE_MB = 512
_FETCH_BYTES = 8 * 1024 * 1024
_IDLE_SECONDS = 0.03


class BookWorker:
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

    def work_off(self) -> None:
        while self.step():
            pass

    def _fetched(self, number: int, start: int, end: int) -> list[Record]:
        records, size = [], 0
        for record in self._log.read(EVENTS, number, start, end):
            records.append(record)
            if (size := size + len(record.value)) > _FETCH_BYTES:
                break
        return records


class WorkerThread(Thread):
    """It waits out a full disk. Any other failure ends it, and `check` then raises that."""

    def __init__(self, log: BookLog, state_folder: Path) -> None:
        super().__init__(daemon=True)
        self._log, self._state_folder = log, state_folder
        self.stopping = Event()
        self.waits_for: str | None = None
        """The failure that it is waiting out."""
        self._failure: BaseException | None = None

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def run(self) -> None:
        while not (self.stopping.is_set() or self._failure):
            try:
                self._work()
            except (LogChanged, Fenced) as error:
                self._failure = error
            except (Unavailable, OSError) as error:
                self.waits_for = str(error)
                self.stopping.wait(RETRY_SECONDS)
            except BaseException as error:  # noqa: BLE001 - `check` raises it
                self._failure = error

    def _work(self) -> None:
        with closing(BookWorker(self._log, self._state_folder)) as worker:
            while not self.stopping.is_set():
                if not worker.step():
                    self.waits_for = None
                    self.stopping.wait(_IDLE_SECONDS)


@contextmanager
def working(log: BookLog, state_folder: Path) -> Iterator[WorkerThread]:
    (thread := WorkerThread(log, state_folder)).start()
    try:
        yield thread
    finally:
        thread.stopping.set()
        thread.join()


def has_caught_up(log: Log) -> Callable[[], bool]:
    """Tells when the workers have published what the events so far give rise to."""

    def is_done(number: int, end: int) -> bool:
        progress = read_progress(log, number)
        waiting = next(log.read(EVENTS, number, progress.next_offset if progress else 0, end), None)
        return not (waiting or (progress and progress.stale_days))

    return lambda: all(is_done(*each) for each in enumerate(log.end_offsets(EVENTS)))
