"""Opens all the days of some files or of a log at once, for `doctor` and `backtest`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple

import click

from shadowsettle.audit.refusals import Refusals
from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.intake import Intake
from shadowsettle.estimator.estimator import Estimator
from shadowsettle.estimator.known_days import Days
from shadowsettle.publishing.rejections import read_refusals
from shadowsettle.readers.choices import Choices
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.schemas.market_time import EST, FIRST_DAY, LAST_DAY
from shadowsettle.service.file_source import FileSource
from shadowsettle.service.log_ledger import LogLedger
from shadowsettle.state.log import Log


class Span(NamedTuple):
    first: str | None
    last: str | None


class WholeBook(NamedTuple):
    ledger: Days
    estimator: Estimator
    refusals: Refusals
    intake: Intake

    def days_in(self, span: Span) -> list[str]:
        first, last, known = span.first or FIRST_DAY, span.last or LAST_DAY, self.ledger.days
        found = [day for day in known if first <= day <= last]
        if any(span) and not found:
            held = f"; the book holds {known[0]} to {known[-1]}" if known else ""
            raise Unavailable(f"there are no facts for the days asked for{held}")
        return found


def days(command: Callable[..., None]) -> Callable[..., None]:
    """Adds `--day`, `--from` and `--to`, and passes them on as `span`."""

    @wraps(command)
    def with_span(*, day: str | None, first: str | None, last: str | None, **named: Any) -> None:
        if day and (first or last):
            raise click.UsageError("give either --day, or --from and --to")
        if first and last and last < first:
            raise click.UsageError("--to must not be before --from")
        command(span=Span(day or first, day or last), **named)

    first = click.option("--from", "first", type=options.DAY, help="The first operating day.")
    last = click.option("--to", "last", type=options.DAY, help="The last operating day.")
    return options.day_filter(first(last(with_span)))


@contextmanager
def opened(
    paths: Sequence[Path], address: LogAddress | None, choices: Choices, now: datetime | None = None
) -> Iterator[WholeBook]:
    log_options.refuse_paths_with_broker()
    if address:
        with address.opened() as log:
            yield _of_log(log)
        return
    refusals = Refusals()
    intake = Intake(choices, refusals.add)
    source = FileSource(intake, estimates_at=now or datetime.now(EST))
    for _ in source.read("Reading", paths):
        pass
    for day in source.days:
        source.ledger.fetch_boundary_values(day)
    yield WholeBook(source.ledger, source.estimator, refusals, intake)


def _of_log(log: Log) -> WholeBook:
    ledger, refusals = LogLedger(log), read_refusals(log)
    intake = Intake(on_refusal=refusals.add)
    with intake.progress("Reading", None):
        ledger.read_on()
    for day in ledger.waiting_days:
        intake.say(f"warning: a run of {day} waits for a worker, as do later facts", "yellow")
    return WholeBook(ledger, Estimator(ledger), refusals, intake)
