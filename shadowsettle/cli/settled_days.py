"""Opens the settled days of PATHS, a book or a broker, for the commands that close a month."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import wraps
from pathlib import Path
from typing import Any

from shadowsettle.audit.refusals import Refusals
from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.estimate_option import estimate_option
from shadowsettle.cli.intake import Intake
from shadowsettle.readers.choices import Choices
from shadowsettle.service.settled_days import FileDays, LogDays, SettledDays


def source(command: Callable[..., None]) -> Callable[..., None]:
    """Adds PATHS, `--book`, `--broker`, `--estimate` and the flags for reading.

    The command gets `days`. If a file was refused, the exit status is 1 once it has finished. Put
    this last among the decorators, so that wrong usage is found before anything is read.
    """

    @wraps(command)
    def with_days(
        *,
        paths: Sequence[Path],
        address: LogAddress | None,
        estimates_at: datetime | None,
        choices: Choices,
        **named: Any,
    ) -> None:
        log_options.refuse_paths_with_broker()
        with _opened(paths, address, estimates_at, choices) as days:
            command(days=days, **named)

    return options.paths(log_options.paths_or_log(estimate_option(options.reading(with_days))))


@contextmanager
def _opened(
    paths: Sequence[Path], address: LogAddress | None, at: datetime | None, choices: Choices
) -> Iterator[SettledDays]:
    if address:
        with address.opened() as log:
            yield LogDays(log)
        return
    refusals = Refusals()
    intake = Intake(choices, refusals.add)
    yield FileDays(paths, intake, refusals, at)
    intake.exit_if_any_refused()
