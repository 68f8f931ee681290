"""How a command asks the process that keeps a book to catch up: by a file, which that one deletes.

A request is an empty file, which even a full disk has room for. Its name lists the days that are
about to have a run, since their estimates are made afresh.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from time import monotonic
from typing import NamedTuple

from shadowsettle.book.folder import Book


class Request(NamedTuple):
    path: Path
    seen_at: float

    @property
    def before_runs(self) -> list[str]:
        return self.path.name.split("_")[1:]


class Requests:
    def __init__(self, book: Book) -> None:
        self._folder = book.hidden / "requests"
        self._seen: dict[Path, float] = {}

    @contextmanager
    def made(self, before_runs: Collection[str]) -> Iterator[Callable[[], bool]]:
        """Yields a test of whether it has been answered."""
        self._folder.mkdir(exist_ok=True)
        names = [f"{token_hex(6)}_{day}" for day in before_runs] or [token_hex(6)]
        paths = [self._folder / name for name in names]
        try:
            for path in paths:
                path.touch()
            yield lambda: not any(map(Path.exists, paths))
        finally:
            for path in paths:
                path.unlink(missing_ok=True)

    def pending(self) -> list[Request]:
        paths: list[Path] = []
        with suppress(FileNotFoundError):
            paths = list(self._folder.iterdir())
        self._seen = {path: self._seen.get(path) or monotonic() for path in paths}
        return [Request(*each) for each in self._seen.items()]

    def answer(self, request: Request) -> None:
        request.path.unlink(missing_ok=True)
