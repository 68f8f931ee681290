"""`backup` and `restore`: the topics to files, and back."""

from pathlib import Path

import click

from shadowsettle.cli import options
from shadowsettle.cli.terminal import plural, progress, say
from shadowsettle.streams.backup.backup import take_backup
from shadowsettle.streams.backup.backup_files import Backup, Manifest, places, require_empty
from shadowsettle.streams.backup.restore import restore_backup
from shadowsettle.streams.kafka_log import intact_topics
from shadowsettle.streams.topics import Cluster, kafka_errors_explained


@click.command()
@click.argument("folder", metavar="DIR", type=options.FOLDER)
@options.broker
@options.prefix
@click.option(
    "--wait",
    type=click.IntRange(0),
    default=120,
    show_default=True,
    help="Seconds to wait for an instant when no transaction is open.",
)
def backup(folder: Path, servers: str, prefix: str, wait: int) -> None:
    """Copy the log and all that was published to DIR, as they stood at one instant.

    Workers and publishers can go on meanwhile. DIR must be new or empty.
    """
    require_empty(folder)
    with kafka_errors_explained(cluster := Cluster(servers, prefix)):
        topics = intact_topics(cluster, create=False)
        with progress("Backing up", len(places(topics.partitions))) as advance:
            manifest = take_backup(topics, folder, wait, advance)
    say(f"Backed up {_contents(manifest)} to {folder}.")


@click.command()
@click.argument(
    "folder", metavar="DIR", type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@options.broker
@options.prefix
def restore(folder: Path, servers: str, prefix: str) -> None:
    """Fill new or empty topics from the backup in DIR.

    The log, the finals and the runs keep their offsets. If it is interrupted, run it again; no
    other command uses the topics until it has finished.
    """
    with progress("Checking the files", None):
        found = Backup(folder)
    with (
        kafka_errors_explained(cluster := Cluster(servers, prefix)),
        progress("Restoring", sum(part.records for part in found.manifest.parts)) as advance,
    ):
        restore_backup(found, cluster, advance)
    say(f"Restored {_contents(found.manifest)} to {prefix}.*.")


def _contents(manifest: Manifest) -> str:
    events, runs, finals = map(manifest.count, ("events", "runs", "amounts.final"))
    return (
        f"{plural(events, 'record')} of the log, {plural(runs, 'run')} and "
        f"{plural(finals, 'final')} as of {manifest.taken_at}"
    )
