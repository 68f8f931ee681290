"""`serve`: the dashboard and its API, from a log or from files."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from functools import wraps
from ipaddress import ip_address
from itertools import chain
from pathlib import Path
from socket import socket
from threading import Event
from typing import Any

import click

from shadowsettle.book.address import LogAddress
from shadowsettle.book.reconciled import ReconciledFile
from shadowsettle.cli import log_options, options
from shadowsettle.cli.estimate_option import estimate_option
from shadowsettle.cli.intake import Intake
from shadowsettle.cli.signals import stop_on_sigterm_as_on_ctrl_c
from shadowsettle.cli.terminal import say
from shadowsettle.dashboard.app import listening, serving
from shadowsettle.dashboard.guard import Gate
from shadowsettle.dashboard.kafka_follower import following_any
from shadowsettle.dashboard.state import DashboardState, now_ms
from shadowsettle.dashboard.tokens import Keys, read_tokens
from shadowsettle.readers.choices import Choices
from shadowsettle.schemas.errors import BadInput
from shadowsettle.service.file_source import FileSource

_HOST_NAME = options.Checked("name", r"[A-Za-z0-9._-]{1,253}", "is not a host name without a port")


_LISTENING = (
    click.option(
        "--port",
        type=click.IntRange(0, 65535),
        default=8000,
        show_default=True,
        help="0 picks one.",
    ),
    click.option(
        "--host",
        default="127.0.0.1",
        show_default=True,
        metavar="ADDRESS",
        help="The IP address to listen on. Any but loopback needs --tokens.",
    ),
    click.option(
        "--allow-host",
        "names",
        type=_HOST_NAME,
        multiple=True,
        help="A host name under which browsers reach it. It needs --tokens, and may be repeated.",
    ),
    click.option(
        "--tokens",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="A TOML file of access tokens, and the asset owners that each may see.",
    ),
)


def listening_options(command: Callable[..., None]) -> Callable[..., None]:
    """Passes on `port`, and the other options of a dashboard as `gate`."""

    @wraps(command)
    def with_gate(*, host: str, names: Sequence[str], tokens: Path | None, **named: Any) -> None:
        command(gate=_gate(host, names, tokens), **named)

    decorated: Callable[..., None] = with_gate
    for option in reversed(_LISTENING):
        decorated = option(decorated)
    return decorated


@click.command()
@options.paths
@log_options.paths_or_log
@listening_options
@estimate_option
@options.reading
def serve(
    paths: tuple[Path, ...],
    address: LogAddress | None,
    port: int,
    gate: Gate,
    estimates_at: datetime | None,
    choices: Choices,
) -> None:
    """Serve the dashboard and its API.

    It follows the log on a broker or in a book, or settles PATHS once as `settle` does.
    """
    log_options.refuse_paths_with_broker()
    stop_on_sigterm_as_on_ctrl_c()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        listener = stack.enter_context(listening(gate, port))
        source = state_of_log(address) if address else state_of_files(paths, choices, estimates_at)
        announce(stack, stack.enter_context(source), gate, listener)
        Event().wait()


def announce(stack: ExitStack, state: DashboardState, gate: Gate, listener: socket) -> None:
    """Serve until the stack is closed, and say where."""
    url = stack.enter_context(serving(state, gate, listener))
    if not ip_address(gate.address).is_loopback:
        say("warning: this is plain HTTP. Put a proxy with TLS before it.", "yellow")
    click.echo(f"The dashboard is at {url}")


def _gate(host: str, names: Sequence[str], tokens: Path | None) -> Gate:
    try:
        address = str(ip_address("127.0.0.1" if host == "localhost" else host))
    except ValueError:
        raise click.BadParameter(f"{host!r} is not an IP address", param_hint="--host") from None
    try:
        keys = Keys(read_tokens(tokens)) if tokens else None
    except BadInput as error:
        raise click.BadParameter(f"{tokens}: {error}", param_hint="--tokens") from None
    if tokens and tokens.stat().st_mode & 0o007:
        say(f"warning: every user of this machine can read {tokens}; use chmod 600", "yellow")
    try:
        return Gate(address, frozenset(name.lower() for name in names), keys)
    except ValueError as error:
        raise click.UsageError(str(error)) from None


@contextmanager
def state_of_files(
    paths: Sequence[Path], choices: Choices, estimates_at: datetime | None = None
) -> Iterator[DashboardState]:
    intake = Intake(choices, lambda rejected: state.add_rejected(rejected, now_ms()))
    source = FileSource(intake, keeps_snapshots=True, estimates_at=estimates_at)
    with closing(DashboardState("files", source)) as state:
        for settlement in chain(source.read("Settling", paths), source.unsettled()):
            state.add_run(settlement, now_ms())
        yield state


@contextmanager
def state_of_log(address: LogAddress) -> Iterator[DashboardState]:
    with address.opened() as log, following_any(log) as state:
        if book := address.book:
            state.statements = lambda: ReconciledFile(book).summaries
        yield state
