"""`refusals`: the refused inputs in a log that keep nets from being complete."""

import click

from shadowsettle.audit.refusals import Refusals
from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.terminal import plural, printable, say
from shadowsettle.publishing import rejections
from shadowsettle.schemas.errors import quoted


@click.command()
@log_options.log
@click.option("--day", type=options.DAY, help="Only those that may bear on this operating day.")
@click.option(
    "--dismiss",
    "names",
    multiple=True,
    metavar="SOURCE",
    help="State that this source, or all of this file, is dealt with. It may be repeated.",
)
@click.option("--dismiss-all", is_flag=True, help="The same for all that would be listed.")
def refusals(
    address: LogAddress, day: str | None, names: tuple[str, ...], dismiss_all: bool
) -> None:
    """List the refused inputs that stand in a log, or dismiss them.

    While one may bear on a day, no net of that day is shown as complete. Publish the input again,
    mended, and then dismiss its refusal.
    """
    with address.opened() as log:
        found = rejections.read_refusals(log)
        inputs = (found.bearing_on(day) if day else found.standing()).inputs
        for name in names:
            if not any(_is_of(each.source, name) for each in inputs):
                problem = f"no refusal of {quoted(name)} stands; leave the option out to list them"
                raise click.BadParameter(problem, param_hint="--dismiss")
        if names:
            inputs = [each for each in inputs if any(_is_of(each.source, n) for n in names)]
        if inputs and (names or dismiss_all):
            rejections.dismiss(log, {each.source for each in inputs})
    for each in inputs:
        click.echo(printable(each.reason))
    if inputs and (names or dismiss_all):
        say(f"Dismissed {plural(len(inputs), 'refusal')}. Published runs stay as they were.")
    elif not inputs:
        say("No refusal stands.")


def refusals_on(address: LogAddress) -> Refusals:
    with address.opened() as log:
        return rejections.read_refusals(log)


def _is_of(source: str, name: str) -> bool:
    """A source is a position in the log, or a file and then a line, a sheet or a zip's member."""
    return source == name or source.startswith((f"{name}:", f"{name}[", f"{name}/"))
