"""Lets a command with `--book` see what is now in the folder, whether or not `up` is running."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from time import monotonic, sleep
from typing import TYPE_CHECKING

from shadowsettle.book.folder import Book
from shadowsettle.book.folder_notes import deleted, example_rates, not_imported
from shadowsettle.book.requests import Requests
from shadowsettle.publishing.importing import Say
from shadowsettle.publishing.imports import Imports
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.log import Log

if TYPE_CHECKING:
    from shadowsettle.book.upkeep import Upkeep

_POLL_SECONDS = 0.025
_QUIET_SECONDS = 3
_READER_SECONDS, _WRITER_SECONDS = 15, 600


class CatchUp:
    """For a command that appends. Without `up`, it does the work of `up` in this process."""

    def __init__(self, book: Book, say: Say, stack: ExitStack) -> None:
        self._book, self._say, self._stack = book, say, stack
        self._own: Upkeep | None = None

    def __call__(self, before_runs: Collection[str] = ()) -> None:
        while not self._own:
            with ExitStack() as lock:
                if lock.enter_context(self._book.lock("upkeep", 0)):
                    from shadowsettle.book.upkeep import kept_up

                    self._stack.enter_context(lock.pop_all())
                    kept = kept_up(self._book, self._book.choices(), self._say, is_brief=True)
                    self._own = self._stack.enter_context(kept)
                    break
            if _asked(self._book, before_runs, _WRITER_SECONDS, self._say):
                return
        self._own.catch_up(before_runs)


@contextmanager
def catching_up(book: Book, say: Say) -> Iterator[CatchUp]:
    with ExitStack() as stack:
        yield CatchUp(book, say, stack)


def wait_or_warn(book: Book, log: Log, say: Say) -> None:
    """For a command that only reads, and so imports nothing itself."""
    is_level = False
    with suppress(OSError):  # Its user may have no right to write there.
        try:
            is_level = _is_kept(book) and _asked(book, (), _READER_SECONDS, say)
        except Unavailable as error:
            say(f"warning: {error}, so the latest files may be left out", "yellow")
    imports = Imports(log)
    left_out = () if is_level else not_imported(book.folder, imports)
    for text in (*left_out, *example_rates(imports)):
        say(f"warning: {text}", "yellow")
    for text in deleted(book.folder, imports):
        say(f"note: {text}", "")


def _is_kept(book: Book) -> bool:
    with book.lock("upkeep", 0) as is_free:
        return not is_free


def _asked(book: Book, before_runs: Collection[str], seconds: int, say: Say) -> bool:
    """False if the process that was asked has ended. Raises Unavailable if it takes too long."""
    started, is_told = monotonic(), False
    with Requests(book).made(before_runs) as is_done:
        while not is_done():
            if not _is_kept(book):
                return is_done()
            if monotonic() - started > seconds:
                raise Unavailable(f"`up` has not caught up with {book.folder} in {seconds} seconds")
            if not is_told and (is_told := monotonic() - started > _QUIET_SECONDS):
                say(f"Waiting for `up` to catch up with {book.folder}.", "")
            sleep(_POLL_SECONDS)
    return True
