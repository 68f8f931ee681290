"""The reading of files, as a terminal shows it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime
from pathlib import Path

import click

from shadowsettle.book.address import LogAddress
from shadowsettle.cli.terminal import plural, progress, say
from shadowsettle.service import intake
from shadowsettle.service.file_source import FileSource
from shadowsettle.service.source import Source


class Intake(intake.Intake):
    def say(self, message: str, style: str = "") -> None:
        say(message, style)

    def progress(
        self, title: str, total: int | None
    ) -> AbstractContextManager[Callable[[int], None]]:
        return progress(title, total)

    def exit_if_any_refused(self) -> None:
        if self.refused:
            say(f"{plural(self.refused, 'input')} refused; the rest went through.", "red")
            raise click.exceptions.Exit(1)

    @contextmanager
    def opened(
        self,
        paths: Sequence[Path],
        address: LogAddress | None,
        day: str | None,
        estimates_at: datetime | None = None,
    ) -> Iterator[Source]:
        """For one day, or any."""
        if address:
            from shadowsettle.service.log_source import LogSource

            with address.opened() as log:
                yield LogSource(log, self)
        else:
            source = FileSource(self, keeps_snapshots=True, only_day=day, estimates_at=estimates_at)
            for _ in source.read("Reading", paths):
                pass
            yield source


def only_day(source: Source) -> str:
    if len(days := source.days) != 1:
        found = f"; the files hold {days[0]} to {days[-1]}" if days else ""
        raise click.UsageError(f"give --day{found}")
    return days[0]
