"""`--broker`, `--prefix` and `--book`. A command gets them as one `address`, which it opens."""

from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from shadowsettle.book.address import LogAddress
from shadowsettle.cli import options

Command = Callable[..., None]
book = click.option(
    "--book",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder that `up` follows, whether or not it is running.",
)


def _with_address(command: Command, takes_paths: bool, is_required: bool) -> Command:
    @wraps(command)
    def resolved(*, servers: str | None, prefix: str, book: Path | None, **named: Any) -> None:
        origin = click.get_current_context().get_parameter_source("servers")
        paths = named["paths"] if takes_paths else ()
        if book and (paths or origin == ParameterSource.COMMANDLINE):
            raise click.UsageError(f"give either --book or {'PATHS' if paths else '--broker'}")
        if is_required and not (paths or book or servers):
            raise click.UsageError(f"give {'PATHS, ' * takes_paths}--broker or --book")
        address = None if paths or not (book or servers) else LogAddress(servers, prefix, book)
        if takes_paths and address and address.book and not address.book.has_log:
            address, named["paths"] = None, (book,)
        command(address=address, **named)

    return options.optional_broker(options.prefix(book(resolved)))


log = partial(_with_address, takes_paths=False, is_required=True)
"""For a command that needs a log. Its `address` is never None."""
paths_or_log = partial(_with_address, takes_paths=True, is_required=True)
"""For one that also takes `paths`, and then gets no `address`. Put it above `options.reading`.

Paths come before a broker, which the environment may set. A book that has no log yet is read as
the folder of files that it is.
"""
any_source = partial(_with_address, takes_paths=True, is_required=False)
"""The same, for one that can do with neither."""


def refuse_paths_with_broker() -> None:
    context = click.get_current_context()
    is_typed = context.get_parameter_source("servers") == ParameterSource.COMMANDLINE
    if is_typed and context.params["paths"]:
        raise click.UsageError("give either PATHS or --broker")
