"""`events`: the log as a file, from which `settle` or `publish` can start afresh."""

import click

from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options
from shadowsettle.cli.terminal import plural, say
from shadowsettle.schemas.amounts import Rejected
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.service.log_events import events_of
from shadowsettle.state.log import EVENTS


@click.command()
@log_options.log_as_it_is
def events(address: LogAddress) -> None:
    """Print the log's events as JSON lines, in the order in which they were sent.

    It also reads topics that the other commands refuse. Publish its output under a new prefix to
    go on after the broker has lost records.
    """

    def note(rejected: Rejected) -> None:
        say(f"note: left out, as it was rejected: {rejected.reason}")

    output, count = click.get_binary_stream("stdout"), 0
    with address.unchecked(EVENTS) as log:
        for number in range(log.partitions):
            try:
                log.require_from(EVENTS, number, 0)
            except Unavailable as error:
                say(f"warning: {error}", "yellow")
        for line in events_of(log, note):
            output.write(line + b"\n")
            count += 1
    say(f"Printed {plural(count, 'event')}.")
