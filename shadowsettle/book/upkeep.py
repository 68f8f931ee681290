"""Keeps a book's log up to date with its folder. `up` does so until it is stopped.

One thread imports files, so that nothing slower holds a new file up. Another appends estimates and
runs. Each takes up from the log after a full disk or a broker's outage.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from math import inf
from threading import Event, Thread
from time import monotonic, sleep

from shadowsettle.book.address import LogAddress
from shadowsettle.book.cache_upkeep import CacheUpkeep
from shadowsettle.book.folder import Book
from shadowsettle.book.folder_notes import example_rates
from shadowsettle.book.log import Fenced
from shadowsettle.book.requests import Requests
from shadowsettle.book.settling import Settling
from shadowsettle.book.statements import OTHER_PART_SECONDS
from shadowsettle.book.worker_messages import worker_messages
from shadowsettle.book.workers import RETRY_SECONDS, Worker, has_caught_up
from shadowsettle.publishing.importing import Say
from shadowsettle.readers.choices import Choices
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.schemas.market_time import EST
from shadowsettle.service.book_watcher import BookWatcher
from shadowsettle.state.anchors import LogChanged
from shadowsettle.state.log import Log

_LOOK_SECONDS = 0.1
_CALM_SECONDS = 1
"""Files are often dropped one after another, and a run must not come between them."""
_FILE_WAITING_SECONDS = 2.5 * _LOOK_SECONDS
_SPARE_SECONDS = 2
_STOP_SECONDS = 10


class _Stopping(BaseException):
    """It is no Exception, so that it is not taken for a rule's failure."""


class Upkeep:
    def __init__(
        self, book: Book, choices: Choices, say: Say, follows_calendar: bool, is_brief: bool
    ) -> None:
        """One that `is_brief` takes the folder as it is, and waits for no more files."""
        self._book, self._choices, self._say = book, choices, say
        self._follows_calendar, self._is_brief = follows_calendar, is_brief
        self.stopping, self.is_idle = Event(), Event()
        self._requests = Requests(book)
        self._threads: list[Thread] = []
        self._looked_at = self._imported_at = -inf
        """When the last look that left no file waiting began, and when a file last came."""
        self._outages: dict[str, str] = {}
        self._told: str | None = None
        self._failure: Exception | None = None
        self.worker: Worker | None = None

    @property
    def outage(self) -> str | None:
        """The failure that is being waited out, as of the last `check`."""
        return self._told

    def start(self, job: Callable[[Log, Callable[[], object]], None]) -> None:
        """Run `job` on a thread with a log of its own. It says when it has done a round well."""
        self._threads.append(Thread(target=self._keep_at, args=[job], daemon=True))
        self._threads[-1].start()

    def check(self) -> None:
        """Call it often. It tells of an outage and of its end, and raises any other failure."""
        if self._failure:
            raise self._failure
        of_worker = self.worker.check() if self.worker else None
        outage = of_worker or next(iter(list(self._outages.values())), None)
        if outage and self._is_brief:
            raise Unavailable(outage)
        if outage and not self._told:
            self._say(f"warning: {outage}. Nothing is lost, and it is tried again.", "yellow")
        elif self._told and not outage:
            self._say("The log can be written again.", "")
        self._told = outage

    def catch_up(self, before_runs: Collection[str] = ()) -> None:
        """Return once all that is now in the folder and the log is settled."""
        with self._requests.made(before_runs) as is_done:
            while not is_done():
                self.check()
                sleep(_LOOK_SECONDS / 4)

    def stop(self) -> None:
        self.stopping.set()
        deadline = monotonic() + _STOP_SECONDS
        for thread in self._threads:  # One that is left is harmless, as a kill would be.
            thread.join(max(deadline - monotonic(), 0))

    def import_files(self, log: Log, went_well: Callable[[], object]) -> None:
        with closing(BookWatcher(log, self._book.folder, self._say, self._choices)) as watcher:
            while not self.stopping.is_set():
                if watcher.look(now := monotonic()):
                    self._imported_at = monotonic()
                    for text in example_rates(watcher.imports):
                        self._say(f"warning: {text}", "yellow")
                if not watcher.has_files_waiting:
                    self._looked_at = now
                    went_well()
                self.stopping.wait(_LOOK_SECONDS)

    def settle(self, log: Log, went_well: Callable[[], object]) -> None:
        settling = Settling(self._book, log, self._choices, self._say)
        while not self.stopping.is_set():
            if self._settle_some(settling, log):
                self.is_idle.clear()
            else:
                went_well()
                self.stopping.wait(_LOOK_SECONDS / 2)

    def keep_amounts(self, log: Log, went_well: Callable[[], object]) -> None:
        """Allocates days for reports, in short steps, and only while nothing else is to be done."""

        def pause() -> None:
            while not (self.stopping.is_set() or self._has_time_to_spare()):
                self.stopping.wait(_LOOK_SECONDS)
            if self.stopping.is_set():
                raise _Stopping

        with suppress(_Stopping):
            cache = CacheUpkeep(log, pause)
            while not self.stopping.wait(_CALM_SECONDS):
                pause()
                cache.catch_up()
                went_well()

    def _has_time_to_spare(self) -> bool:
        now = monotonic()
        has_no_file = now - self._looked_at < _FILE_WAITING_SECONDS
        return self.is_idle.is_set() and has_no_file and now - self._imported_at > _SPARE_SECONDS

    def _settle_some(self, settling: Settling, log: Log) -> bool:
        """False if there is nothing to do for now. Firm amounts go out before any estimate."""
        now, looked_at, requests = datetime.now(EST), self._looked_at, self._requests.pending()
        is_calm = looked_at - self._imported_at >= (0 if self._is_brief else _CALM_SECONDS)
        is_calm &= monotonic() - looked_at < _CALM_SECONDS
        if not has_caught_up(log):
            self.is_idle.clear()
            return False
        if settling.estimate(now):
            return True
        if not is_calm:
            return False
        if settling.follow_statements(now, 0 if self._is_brief else OTHER_PART_SECONDS):
            return True
        if self._follows_calendar and settling.follow_calendar(now):
            return True
        for request in (each for each in requests if each.seen_at < looked_at):
            if request.before_runs and settling.estimate(now, request.before_runs):
                return True
            if has_caught_up(log):
                self._requests.answer(request)
        self.is_idle.set()
        return False

    def _keep_at(self, job: Callable[[Log, Callable[[], object]], None]) -> None:
        name = job.__name__
        while not (self.stopping.is_set() or self._failure):
            try:
                with LogAddress(folder=self._book.folder).opened() as log:
                    job(log, lambda: self._outages.pop(name, None))
            except (LogChanged, Fenced) as error:
                self._failure = error
            except (Unavailable, OSError) as error:
                self._outages[name] = str(error)
                self.stopping.wait(RETRY_SECONDS)
            except Exception as error:  # noqa: BLE001 - `check` raises it
                self._failure = error


@contextmanager
def kept_up(
    book: Book, choices: Choices, say: Say, follows_calendar: bool = False, is_brief: bool = False
) -> Iterator[Upkeep]:
    """The book must have a log, and the caller must hold its lock `upkeep`."""
    upkeep = Upkeep(book, choices, say, follows_calendar, is_brief)
    with (
        worker_messages(say),
        LogAddress(folder=book.folder).opened() as log,
        closing(Worker(book, log)) as worker,
    ):
        upkeep.worker = worker
        try:
            upkeep.check()
            upkeep.start(upkeep.import_files)
            upkeep.start(upkeep.settle)
            yield upkeep
        finally:
            upkeep.stop()
