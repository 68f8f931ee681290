"""`publish` and `run`: append to the log."""

from contextlib import closing
from pathlib import Path

import click

from shadowsettle.cli import options
from shadowsettle.cli.intake import Intake
from shadowsettle.cli.terminal import plural, say
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.streams.published import run_records
from shadowsettle.streams.publisher import Publisher
from shadowsettle.streams.reader import Reader
from shadowsettle.streams.topics import Cluster, kafka_errors_explained, open_topics, partition_of


@click.command()
@options.paths
@options.broker
@options.prefix
@options.partitions
def publish(paths: tuple[Path, ...], servers: str, prefix: str, partitions: int | None) -> None:
    """Append files to the log, making the topics if needed.

    PATHS are read as `settle` reads them. What is refused goes to the rejected topic.
    """
    cluster = Cluster(servers, prefix)
    with kafka_errors_explained(cluster):
        publisher = Publisher(open_topics(cluster, create=True, partitions=partitions))
        intake = Intake(on_refusal=publisher.reject)
        try:
            with publisher:
                for source, entry in intake.entries("Publishing", paths):
                    try:
                        publisher.append(entry)
                    except BadInput as error:
                        intake.refuse(rejection(source, error, entry.data))
        finally:
            say(f"Published {plural(publisher.committed, 'event')} to {cluster.events}.")
    intake.exit_if_any_refused()


@click.command()
@click.argument("day", type=options.DAY)
@click.argument("code", type=options.RUN_CODE)
@options.broker
@options.prefix
def run(day: str, code: str, servers: str, prefix: str) -> None:
    """Append a settlement run to the log.

    A worker settles DAY from exactly the events before it. CODE is S7, S14, S55, S105, or R and
    a number.
    """
    cluster = Cluster(servers, prefix)
    with kafka_errors_explained(cluster):
        topics = open_topics(cluster, create=True)
        with closing(Reader(cluster)) as reader:
            published = run_records(reader, cluster, partition_of(day, topics.partitions))
        with Publisher(topics) as publisher:
            publisher.append_run(day, code)
    say(f"Appended {code} for {day} to {cluster.events}.")
    if any((each.day, each.run) == (day, code) for each in published):
        say(f"note: {code} is already published and will not change; use a new code to resettle.")
