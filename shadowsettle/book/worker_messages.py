"""Tells a book's user what its worker logs for an operator, and each warning of a run only once."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from shadowsettle.publishing.importing import Say


class _Handler(logging.Handler):
    def __init__(self, say: Say) -> None:
        super().__init__(logging.WARNING)
        self._say, self._told = say, set[object]()

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if text.startswith("rejected "):
            self._say(f"refused: {text.removeprefix('rejected ')}", "red")
        elif (warning := text.partition(": ")[2] or text) not in self._told:
            self._told.add(warning)
            self._say(f"warning: {text}", "yellow")


@contextmanager
def worker_messages(say: Say) -> Iterator[None]:
    logger, handler = logging.getLogger("shadowsettle.agents"), _Handler(say)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
