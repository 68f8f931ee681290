"""`--broker`, `--prefix` and `--book`. A command gets them as one `address`, which it opens."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from shadowsettle.book.address import LogAddress
from shadowsettle.cli import options
from shadowsettle.cli.terminal import say
from shadowsettle.state.log import Log

Command = Callable[..., None]
book = click.option(
    "--book",
    type=options.FOLDER,
    metavar="DIR",
    callback=lambda context, option, folder: folder and _existing(context, folder),
    help="The folder that `up` follows, whether or not it is running.",
)
_MAKING_A_BOOK = ("restore", "demo")


def _existing(context: click.Context, folder: Path) -> Path:
    if not (folder.is_dir() or context.command.name in _MAKING_A_BOOK):
        raise click.BadParameter(f"there is no folder {folder}")
    return folder


def _catch_up_to_read(address: LogAddress) -> None:
    if address.book:
        from shadowsettle.book.catching_up import wait_or_warn

        with address.opened() as opened:
            wait_or_warn(address.book, opened, say)


def _with_address(
    command: Command, takes_paths: bool, is_required: bool, reads: bool = True
) -> Command:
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
        if address and reads:
            _catch_up_to_read(address)
        command(address=address, **named)

    return options.broker(options.prefix(book(resolved)))


log = partial(_with_address, takes_paths=False, is_required=True)
"""For a command that needs a log. Its `address` is never None."""
log_as_it_is = partial(log, reads=False)
"""The same, without waiting for `up` or warning of files that are not imported."""
paths_or_log = partial(_with_address, takes_paths=True, is_required=True)
"""For one that also takes `paths`, and then gets no `address`. Put it above `options.reading`.

Paths come before a broker, which the environment may set. A book that has no log yet is read as
the folder of files that it is.
"""
any_source = partial(_with_address, takes_paths=True, is_required=False)
"""The same, for one that can do with neither."""


def paths_or_book(command: Command) -> Command:
    """As `paths_or_log`, for a command that knows of no broker."""

    @wraps(command)
    def resolved(*, paths: tuple[Path, ...], book: Path | None, **named: Any) -> None:
        if bool(paths) == bool(book):
            raise click.UsageError("give either PATHS or --book")
        address = LogAddress(folder=book) if book else None
        if address and address.book and address.book.has_log:
            _catch_up_to_read(address)
            command(paths=(), address=address, **named)
        else:
            command(paths=paths or (book,), address=None, **named)

    return options.paths(book(resolved))


@contextmanager
def appending(
    address: LogAddress,
    before_runs: Collection[str] = (),
    partitions: int | None = None,
    create: bool = False,
) -> Iterator[Log]:
    """In a book, the folder's new files go first, and all is settled by the end of the block."""
    with address.opened(create, partitions) as opened:
        if not address.book:
            yield opened
            return
        from shadowsettle.book.catching_up import catching_up

        with catching_up(address.book, say) as catch_up:
            catch_up(before_runs)
            yield opened
            catch_up()


def refuse_paths_with_broker() -> None:
    context = click.get_current_context()
    is_typed = context.get_parameter_source("servers") == ParameterSource.COMMANDLINE
    if is_typed and context.params["paths"]:
        raise click.UsageError("give either PATHS or --broker")
