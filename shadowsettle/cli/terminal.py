"""Messages and progress on standard error. Users' text is never read as markup."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

_AS_IF_TERMINAL = ("FORCE_COLOR", "TTY_COMPATIBLE")
_bars: "list[Progress]" = []


def _terminal() -> "Console | None":
    """A file or a pipe gets plain text, which spares a script the import of Rich."""
    may_be = sys.stderr.isatty() or any(name in os.environ for name in _AS_IF_TERMINAL)
    return _errors() if may_be and _errors().is_terminal else None


@cache
def _errors() -> "Console":
    from rich.console import Console

    return Console(stderr=True, soft_wrap=True)


def printable(text: str) -> str:
    return "".join(each if each.isprintable() or each == "\n" else "?" for each in text)


def say(message: str, style: str = "") -> None:
    if console := _terminal():
        from rich.text import Text

        console.print(Text(printable(message), style))
    else:
        print(printable(message), file=sys.stderr, flush=True)


@contextmanager
def progress(title: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """A bar that is shown on a terminal only, and is gone afterwards. Yields its `advance`."""
    if not (console := _terminal()):
        yield lambda amount: None
        return
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=total)
        _bars.append(bar)
        try:
            yield lambda amount: bar.advance(task, amount)
        finally:
            _bars.remove(bar)


def can_ask() -> bool:
    """Someone sees standard error, and can answer on standard input."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return False
    if sys.platform != "win32":
        with suppress(OSError):  # A job in the background would be stopped if it read.
            return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    return True


def ask(question: str) -> bool:
    """Anything but a yes is a no."""
    for bar in _bars:
        bar.stop()
    print(f"{printable(question)} [y/N] ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline()
    for bar in _bars:
        bar.start()
    return answer.strip().lower() in ("y", "yes")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
