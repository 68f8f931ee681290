"""Runs the worker that a book's log needs: a thread for the embedded log, or Faust for Kafka."""

import sys
from contextlib import ExitStack, closing
from pathlib import Path
from subprocess import Popen
from threading import Event, Thread

from shadowsettle.book.embedded_worker import EmbeddedWorker
from shadowsettle.book.folder import Book
from shadowsettle.book.log import BookLog, Fenced
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.anchors import LogChanged
from shadowsettle.state.log import EVENTS, PROGRESS, Log
from shadowsettle.state.progress import read_progress
from shadowsettle.streams.broker.child_process import child_process, log_tail
from shadowsettle.streams.kafka_log import KafkaLog

RETRY_SECONDS = 2
_IDLE_SECONDS = 0.03


class Worker:
    """It starts once no other process works the book, such as a `worker --book`."""

    def __init__(self, book: Book, log: Log) -> None:
        self._book, self._log, self._stack = book, log, ExitStack()
        self._running: _FaustWorker | _WorkerThread | None = None
        self.close = self._stack.close

    def check(self) -> str | None:
        """Call it often. Returns the failure that is being waited out, and raises any other."""
        if not self._running:
            with ExitStack() as stack:
                if stack.enter_context(self._book.lock("worker", 0)):
                    self._running = self._started(stack)
                    self._stack.enter_context(stack.pop_all())
        return self._running.check() if self._running else None

    def _started(self, stack: ExitStack) -> "_FaustWorker | _WorkerThread":
        book, log = self._book, self._log
        if isinstance(log, BookLog):
            return stack.enter_context(closing(_WorkerThread(log, book.state)))
        assert isinstance(log, KafkaLog)
        cluster, output = log.topics.cluster, book.hidden / "worker.log"
        command = [sys.executable, "-m", "shadowsettle", "worker", "--state", book.state.name]
        command += ["--broker", cluster.servers, "--prefix", cluster.prefix]
        output.unlink(missing_ok=True)
        return _FaustWorker(
            stack.enter_context(child_process(command, book.hidden, output)), output
        )


def has_caught_up(log: Log) -> bool:
    """The workers have published all that the events so far give rise to."""
    stable = log.stable_offsets(PROGRESS)
    for number, end in enumerate(log.stable_offsets(EVENTS)):
        progress = read_progress(log, number, stable[number])
        waiting = next(log.read(EVENTS, number, progress.next_offset if progress else 0, end), None)
        if waiting or (progress and progress.stale_days):
            return False
    return True


class _FaustWorker:
    def __init__(self, process: Popen[bytes], output: Path) -> None:
        self._process, self._output = process, output

    def check(self) -> str | None:
        if self._process.poll() is not None:
            raise Unavailable(f"the worker stopped:\n{log_tail(self._output)}")
        return None


class _WorkerThread:
    """It waits out a full disk, and then goes on from what was committed."""

    def __init__(self, log: BookLog, state_folder: Path) -> None:
        self._log, self._state_folder, self._stopping = log, state_folder, Event()
        self._outage: str | None = None
        self._failure: Exception | None = None
        self._thread = Thread(target=self._keep_working, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()

    def check(self) -> str | None:
        if self._failure:
            raise self._failure
        return self._outage

    def _keep_working(self) -> None:
        while not (self._stopping.is_set() or self._failure):
            try:
                self._work()
            except (LogChanged, Fenced) as error:
                self._failure = error
            except (Unavailable, OSError) as error:
                self._outage = str(error)
                self._stopping.wait(RETRY_SECONDS)
            except Exception as error:  # noqa: BLE001 - `check` raises it
                self._failure = error

    def _work(self) -> None:
        with closing(EmbeddedWorker(self._log, self._state_folder)) as worker:
            while not self._stopping.is_set():
                if not worker.step():
                    self._outage = None
                    self._stopping.wait(_IDLE_SECONDS)
