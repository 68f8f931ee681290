"""`publish` and `run`: append to the log."""

from collections.abc import Callable, Iterator
from pathlib import Path

import click

from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.event_warnings import EventWarnings
from shadowsettle.cli.intake import Intake
from shadowsettle.cli.terminal import can_ask, plural, say
from shadowsettle.cli.watch import QUIET_SECONDS, watch, watch_into_book
from shadowsettle.publishing.day_lookup import DayLookup
from shadowsettle.publishing.importing import as_import
from shadowsettle.publishing.publisher import Publisher
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.items import Item, Note
from shadowsettle.readers.reading import STANDARD_INPUT, read_each_file, total_size
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.imports import started
from shadowsettle.state.log import Log


@click.command()
@options.paths
@log_options.log_as_it_is
@options.partitions
@click.option(
    "--watch",
    "folder",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="In place of PATHS, follow this folder until stopped.",
)
@click.option(
    "--wait",
    "quiet_seconds",
    type=click.IntRange(0, 3600),
    help=f"Seconds for which a watched file must stay unchanged.  [default: {QUIET_SECONDS}]",
)
@options.yes
@options.reading
def publish(
    paths: tuple[Path, ...],
    address: LogAddress,
    partitions: int | None,
    folder: Path | None,
    quiet_seconds: int | None,
    yes: bool,
    choices: Choices,
) -> None:
    """Append files to the log, making the topics if needed.

    PATHS are read as `settle` reads them. What is refused goes to the rejected topic. Each file
    is one import, which `imports` lists and `retract` takes back.
    """
    if bool(paths) == bool(folder):
        raise click.UsageError("give either PATHS or --watch")
    if quiet_seconds is not None and not folder:
        raise click.UsageError("--wait needs --watch")
    quiet = QUIET_SECONDS if quiet_seconds is None else quiet_seconds
    if folder:
        with address.opened(create=True, partitions=partitions) as log:
            if cluster := address.cluster:
                watch(cluster, folder, quiet, choices)
            else:
                watch_into_book(log, folder, quiet, choices)
        return
    with log_options.appending(address, partitions=partitions, create=True) as log:
        intake = _publish(log, paths, choices, asks=not yes and can_ask())
    intake.exit_if_any_refused()


def _publish(log: Log, paths: tuple[Path, ...], choices: Choices, asks: bool) -> Intake:
    is_live, declined = total_size(paths) is None, None
    earlier = DayLookup(log, is_live)
    warnings = EventWarnings(earlier, asks and STANDARD_INPUT not in paths, is_live)
    publisher = Publisher(log)
    intake = Intake(choices, on_refusal=publisher.reject)

    def items(advance: Callable[[int], None]) -> Iterator[Item]:
        for each in read_each_file(paths, advance, choices):
            if isinstance(each, Note):
                yield each
            else:
                yield from as_import(publisher, started(each[0], "publish"), each[1])

    try:
        with publisher, intake.progress("Publishing", total_size(paths)) as advance:
            for entry in intake.checked(items(advance)):
                if not warnings.admits(entry):
                    declined = entry
                    publisher.end_import()
                    break
                try:
                    publisher.append(entry)
                except BadInput as error:
                    intake.refuse_entry(entry, error)
        warnings.finish()
    finally:
        say(f"Published {plural(publisher.committed, 'event')} to {log.name}.")
    if len(imports := publisher.imports) == 1:
        say(f"Its import is {imports[0].import_id}.")
    elif imports:
        say(f"They are {plural(len(imports), 'import')}, which `shadowsettle imports` lists.")
    if declined:
        say(f"Stopped at {declined.source}: that run and all after it were not published.", "red")
        raise click.exceptions.Exit(1)
    return intake


@click.command()
@click.argument("day", type=options.DAY)
@click.argument("code", type=options.RUN_CODE)
@log_options.log_as_it_is
@options.yes
def run(day: str, code: str, address: LogAddress, yes: bool) -> None:
    """Append a settlement run to the log.

    A worker settles DAY from exactly the events before it. CODE is S7, S14, S55, S105, or R and
    a number. A code counts only once for a day, so a run that looks like a mistake draws a
    warning, and on a terminal a question. With --book, the folder's new files are imported
    first, and the command ends once the run is published.
    """
    with log_options.appending(address, [day], create=True) as log:
        warnings = EventWarnings(DayLookup(log), asks=not yes and can_ask())
        is_wanted = warnings.admits_run(day, code)
        if not is_wanted:
            say("Nothing was appended.", "red")
            raise click.exceptions.Exit(1)
        with Publisher(log) as publisher:
            publisher.append_run(day, code)
        say(f"Appended {code} for {day} to {log.name}.")
