"""`simulate`: an invented day of events."""

import sys
from contextlib import nullcontext

import click

from shadowsettle.cli import options
from shadowsettle.cli.terminal import progress
from shadowsettle.files.simulation import DEFAULT_DAY, SimulatedDay

_SIZES = click.Choice(["portfolio", "market"])


@click.command()
@click.option("--size", type=_SIZES, default="portfolio", show_default=True)
@click.option("--seed", type=int, default=1, show_default=True, help="One seed, one day.")
@click.option("--day", type=options.DAY, default=DEFAULT_DAY, show_default=True)
def simulate(size: str, seed: int, day: str) -> None:
    """Write a simulated day of events, ending in a run, to standard output."""
    events = SimulatedDay(size, seed, day).events()
    # A bar would be drawn across the events if both went to the terminal.
    with nullcontext() if sys.stdout.isatty() else progress("Simulating", None):
        sys.stdout.buffer.writelines(event + b"\n" for event in events)
        sys.stdout.buffer.flush()
