"""`broker` and `worker`: the commands that run until they are stopped."""

import asyncio
import logging
import signal
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path
from time import sleep

import click

from shadowsettle.agents.logs import about, log_to_standard_error
from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.signals import stop_on_sigterm_as_on_ctrl_c
from shadowsettle.cli.terminal import say
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.streams.broker.child_process import log_tail
from shadowsettle.streams.broker.local_broker import LOOPBACK, local_broker
from shadowsettle.streams.kafka_log import intact_topics
from shadowsettle.streams.topics import Cluster, Topics, kafka_errors_explained

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_CHECK_SECONDS = 0.5
log = logging.getLogger(__name__)


@click.command()
@click.option("--dir", "folder", type=options.FOLDER, required=True, help="Where its data is kept.")
@click.option(
    "--port", type=click.IntRange(0, 65535), default=9092, show_default=True, help="0 picks one."
)
def broker(folder: Path, port: int) -> None:
    """Run a local Apache Kafka on loopback, in the foreground.

    It needs Java 17 or later, and either KAFKA_HOME or Maven.
    """
    stop_on_sigterm_as_on_ctrl_c()
    with suppress(KeyboardInterrupt), local_broker(folder, port, say) as running:
        click.echo(f"Kafka is ready at {running.servers}")
        running.process.wait()
        raise Unavailable(f"Kafka stopped. The end of {running.log}:\n{log_tail(running.log)}")


@click.command()
@log_options.log_as_it_is
@options.partitions
@click.option(
    "--state",
    type=options.FOLDER,
    envvar="SHADOWSETTLE_STATE",
    help="This worker's own folder for RocksDB. It is required with --broker.",
)
@click.option(
    "--session-timeout",
    type=click.IntRange(6, 90),
    default=10,
    show_default=True,
    envvar="SHADOWSETTLE_SESSION_TIMEOUT",
    help="Seconds of silence after which other workers take this one's partitions.",
)
@click.option(
    "--memory",
    "memory_mb",
    type=click.IntRange(1),
    default=2048,
    show_default=True,
    metavar="MB",
    envvar="SHADOWSETTLE_MEMORY",
    help="The memory to stay within, over all of this worker's partitions.",
)
@click.option(
    "--http-port",
    type=click.IntRange(0, 65535),
    envvar="SHADOWSETTLE_HTTP_PORT",
    help="Serve /metrics, /healthz and /readyz on this port. 0 picks one.",
)
@click.option(
    "--http-host",
    type=options.Checked("address", r"[0-9.]+|[0-9a-fA-F:]*:[0-9a-fA-F:]*", "is not an IP address"),
    default=LOOPBACK,
    show_default=True,
    envvar="SHADOWSETTLE_HTTP_HOST",
    help="The address to serve them on.",
)
@click.option(
    "--log-format",
    type=click.Choice(["text", "json"]),
    default="text",
    show_default=True,
    envvar="SHADOWSETTLE_LOG_FORMAT",
    help="Lines to read, or a JSON object on each line.",
)
def worker(
    address: LogAddress,
    partitions: int | None,
    state: Path | None,
    session_timeout: int,
    memory_mb: int,
    http_port: int | None,
    http_host: str,
    log_format: str,
) -> None:
    """Run the Faust agents, making the topics if needed.

    Workers with the same prefix share the partitions. On SIGTERM or Ctrl-C it finishes its batch
    and leaves the group; a second signal ends it at once. With --book it works that book's log,
    and imports nothing.
    """
    if address.book:
        _work_book(address)
        return
    if not state:
        raise click.UsageError("Missing option '--state'.")
    log_to_standard_error(as_json=log_format == "json")
    cluster = Cluster(str(address.servers), address.prefix)
    stop_on_sigterm_as_on_ctrl_c()
    with (
        _failure_logged() if log_format == "json" else nullcontext(),
        suppress(KeyboardInterrupt),
        kafka_errors_explained(cluster),
    ):
        topics = intact_topics(cluster, create=True, partitions=partitions)
        for warning in topics.warnings:
            log.warning("%s", warning)
        asyncio.run(_work(topics, state, session_timeout, memory_mb, http_host, http_port))
    log.info("stopped", extra=about("stopped"))


def _work_book(address: LogAddress) -> None:
    from shadowsettle.book.workers import Worker

    assert address.book
    stop_on_sigterm_as_on_ctrl_c()
    with (
        suppress(KeyboardInterrupt),
        address.opened() as opened,
        closing(Worker(address.book, opened)) as running,
    ):
        say(f"Working {opened.name}, whenever no other process is.")
        told = None
        while True:
            if (outage := running.check()) and not told:
                say(f"warning: {outage}. It is tried again.", "yellow")
            told = outage
            sleep(_CHECK_SECONDS)


async def _work(
    topics: Topics, state: Path, session_seconds: int, memory_mb: int, host: str, port: int | None
) -> None:
    from shadowsettle.agents.app import build_worker
    from shadowsettle.agents.monitor import monitored

    running = build_worker(topics, state, session_seconds, memory_mb)
    loop = asyncio.get_running_loop()

    def stop() -> None:
        log.info("stopping after this batch", extra=about("stopping"))
        running.stop()
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)

    for number in _STOP_SIGNALS:
        loop.add_signal_handler(number, stop)
    with monitored(running, topics, host, port) as url:
        if url:
            log.info("serving /metrics, /healthz and /readyz at %s", url, extra=about("serving"))
        await running.run()


@contextmanager
def _failure_logged() -> Iterator[None]:
    """A program that reads the log must also get the last words as JSON."""
    try:
        yield
    except Unavailable as error:
        log.critical("%s", error, extra=about("failed"))
        raise click.exceptions.Exit(1) from None
    except Exception as error:
        log.critical("%s", error, exc_info=True, extra=about("failed"))
        raise click.exceptions.Exit(1) from None
