"""`backup` and `restore`: a log to files, and back."""

from pathlib import Path

import click

from shadowsettle.book import moving
from shadowsettle.book.address import LogAddress
from shadowsettle.book.log import BookLog
from shadowsettle.cli import log_options, options
from shadowsettle.cli.terminal import plural, progress, say
from shadowsettle.streams.backup.backup import take_backup
from shadowsettle.streams.backup.backup_files import Backup, Manifest, places, require_empty
from shadowsettle.streams.backup.restore import restore_backup
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.topics import kafka_errors_explained


@click.command()
@click.argument("folder", metavar="DIR", type=options.FOLDER)
@log_options.log_as_it_is
@click.option(
    "--wait",
    type=click.IntRange(0),
    default=120,
    show_default=True,
    help="Seconds to wait for an instant when no transaction is open.",
)
def backup(folder: Path, address: LogAddress, wait: int) -> None:
    """Copy the log and all that was published to DIR, as they stood at one instant.

    Workers and publishers can go on meanwhile. DIR must be new or empty.
    """
    require_empty(folder)
    with address.opened() as log, progress("Backing up", len(places(log.partitions))) as advance:
        if isinstance(log, KafkaLog):
            manifest = take_backup(log, folder, wait, advance)
        else:
            assert isinstance(log, BookLog)
            manifest = moving.take_backup(log, folder, advance)
    say(f"Backed up {_contents(manifest)} to {folder}.")


@click.command()
@click.argument(
    "folder", metavar="DIR", type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@log_options.log_as_it_is
def restore(folder: Path, address: LogAddress) -> None:
    """Fill new or empty topics, or a book that has no log of its own, from the backup in DIR.

    The log, the finals and the runs keep their offsets. If it is interrupted, run it again; no
    other command uses the topics until it has finished.
    """
    with progress("Checking the files", None):
        found = Backup(folder)
    with progress("Restoring", sum(part.records for part in found.manifest.parts)) as advance:
        if address.book:
            moving.restore_backup(found, address.book, advance)
        elif cluster := address.cluster:
            with kafka_errors_explained(cluster):
                restore_backup(found, cluster, advance)
    say(f"Restored {_contents(found.manifest)} to {address.folder or f'{address.prefix}.*'}.")


def _contents(manifest: Manifest) -> str:
    events, runs, finals = map(manifest.count, ("events", "runs", "amounts.final"))
    return (
        f"{plural(events, 'record')} of the log, {plural(runs, 'run')} and "
        f"{plural(finals, 'final')} as of {manifest.taken_at}"
    )
