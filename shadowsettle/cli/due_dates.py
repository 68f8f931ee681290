"""`calendar`: the runs and dispute deadlines that are due."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import click

from shadowsettle.audit.disputes import Disputes
from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.dispute_report import deadlines_of, tell_deadlines
from shadowsettle.cli.doubts import with_spans
from shadowsettle.cli.intake import Intake
from shadowsettle.cli.report import print_rows
from shadowsettle.cli.terminal import plural, progress, say
from shadowsettle.ledger.changes_since_run import ChangedDay, ChangesSinceRun, Place
from shadowsettle.ledger.due_dates import DISPUTE_DEADLINE, DueDate, DueDates
from shadowsettle.publishing.disputes import DisputeLog
from shadowsettle.publishing.publisher import Publisher
from shadowsettle.readers.choices import Choices
from shadowsettle.schemas.market_time import EST, days_from, shifted
from shadowsettle.service.log_calendar import calendar_of


@click.command()
@options.paths
@log_options.any_source
@click.option("--from", "first", type=options.DAY, help="The first operating day to consider.")
@click.option("--to", "last", type=options.DAY, help="The last operating day to consider.")
@click.option("--today", type=options.DAY, help="The date to count from.  [default: today in EST]")
@click.option(
    "--ahead",
    type=click.IntRange(0, 365),
    default=14,
    show_default=True,
    help="Also list what falls in this many days.",
)
@click.option("--append", is_flag=True, help="Append the runs that are due to the log.")
@click.option(
    "--changed",
    "only_changed",
    is_flag=True,
    help="List only the days that have changed since their last run.",
)
@options.output_format
@options.reading
def calendar(
    paths: tuple[Path, ...],
    address: LogAddress | None,
    first: str | None,
    last: str | None,
    today: str | None,
    ahead: int,
    append: bool,
    only_changed: bool,
    output_format: str,
    choices: Choices,
) -> None:
    """List the runs and dispute deadlines that are due.

    The operating days are those in PATHS, or else in the log, or else all from --from. Days that
    have changed since their last run are listed too; as CSV, only with --changed. Disputes that
    are not filed, and differences that are not disputed, draw a warning near their deadline.
    """
    if append and not address:
        raise click.UsageError("--append needs --broker or --book, and no PATHS")
    if only_changed and (append or not (paths or address)):
        raise click.UsageError("--changed needs PATHS, --broker or --book, and no --append")
    if first and last and last < first:
        raise click.UsageError("--to must not be before --from")
    now = datetime.now(EST).date().isoformat()
    today, intake = today or now, Intake(choices)
    if append and today > now:
        raise click.UsageError("--append cannot take a --today in the future: runs never change")
    changed: list[ChangedDay] = []
    disputes = Disputes()
    if paths:
        found, changed = _in_files(intake, paths, disputes)
    elif address:
        found, changed = _in_log(address)
        with address.opened() as log:
            disputes = DisputeLog(log).read()
    elif first:
        found = DueDates({day: {} for day in days_from(first, last or today)})
    else:
        raise click.UsageError("give PATHS, --broker, --book or --from")
    rows = found.until(shifted(today, ahead), today)
    rows = [row for row in rows if (first or row.day) <= row.day <= (last or row.day)]
    changed = [row for row in changed if (first or row.day) <= row.day <= (last or row.day)]
    if only_changed:
        _print_changed(changed, output_format)
    else:
        if rows or output_format == "csv":
            print_rows(f"Settlement calendar on {today}", DueDate._fields, rows, output_format)
        else:
            say(f"Nothing falls due by {shifted(today, ahead)}.")
        if changed and output_format == "csv":
            days = ", ".join(with_spans([row.day for row in changed]))
            say(f"note: changed since the last run: {days}. `calendar --changed` lists them.")
        elif changed:
            _print_changed(changed, output_format)
    if not only_changed:
        near = deadlines_of(list(disputes), address, today, ahead)
        tell_deadlines([e for e in near if (first or e.day) <= e.day <= (last or e.day)])
    if append and address:
        due = [row for row in rows if row.status == "due" and row.what != DISPUTE_DEADLINE]
        _append(address, due)
    intake.exit_if_any_refused()


def _print_changed(changed: Sequence[ChangedDay], output_format: str) -> None:
    if changed or output_format == "csv":
        print_rows("Changed since the last run", ChangedDay._fields, changed, output_format)
    else:
        say("No day has changed since its last run.")


def _in_files(
    intake: Intake, paths: Sequence[Path], disputes: Disputes
) -> tuple[DueDates, list[ChangedDay]]:
    found, changes = DueDates(), ChangesSinceRun()
    for offset, entry in enumerate(intake.entries("Reading", paths)):
        found.note(entry)
        disputes.add(entry.event)
        changes.note(entry, Place(0, offset))
    return found, list(changes.days())


def _in_log(address: LogAddress) -> tuple[DueDates, list[ChangedDay]]:
    with address.opened() as log, progress("Reading the log", log.partitions) as advance:
        return calendar_of(log, advance)


def _append(address: LogAddress, due: Sequence[DueDate]) -> None:
    with (
        log_options.appending(address, {row.day for row in due}) as log,
        Publisher(log) as publisher,
    ):
        for row in due:
            publisher.append_run(row.day, row.what)
    say(f"Appended {plural(len(due), 'run')} to {log.name}.")
