"""`demo`: a simulated day through the whole pipeline."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from decimal import Decimal
from functools import partial
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory
from threading import Event
from time import monotonic, sleep

import click
from rich.live import Live
from rich.text import Text

from shadowsettle.audit.refusals import Refused
from shadowsettle.cli import log_options, options
from shadowsettle.cli.demo_board import Board
from shadowsettle.cli.demo_pipelines import Pipeline, pipeline_for
from shadowsettle.cli.report import settlement_table, standard_output
from shadowsettle.cli.signals import stop_on_sigterm_as_on_ctrl_c
from shadowsettle.cli.terminal import progress, say
from shadowsettle.dashboard.app import listening, serving
from shadowsettle.dashboard.guard import Gate
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.schemas.market_time import HOURS, INTERVALS
from shadowsettle.simulator import SimulatedDay
from shadowsettle.streams.broker.any_broker import any_broker
from shadowsettle.streams.topics import Cluster, kafka_errors_explained

_PATIENCE_SECONDS = 120
_LINES_AROUND_THE_BOARD = 9


@click.command()
@click.option("--broker", "servers", type=options.SERVERS, help="Use this Kafka, not a new one.")
@log_options.book
@click.option("--seed", type=int, default=1, show_default=True)
@click.option(
    "--seconds",
    type=click.IntRange(0),
    default=30,
    show_default=True,
    help="How long the day takes to play, at least.",
)
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, help="The dashboard's.  [default: any]"
)
@click.option("--exit", "exits", is_flag=True, help="Exit at the end, rather than stay up.")
def demo(
    servers: str | None, book: Path | None, seed: int, seconds: int, port: int, exits: bool
) -> None:
    """Start a broker and a worker, and play a simulated portfolio's day through them.

    Then come run S7, a late meter and schedule correction, and run S14 with its deltas. The
    dashboard shows it all as it happens. With --book, or without Java or Docker, the log is an
    embedded one, as under `up`.
    """
    if book and servers:
        raise click.UsageError("give either --book or --broker")
    stop_on_sigterm_as_on_ctrl_c()
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        listener = stack.enter_context(listening(Gate(), port))
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="shadowsettle-demo-")))
        # On a broker that others use, invented amounts must never reach the real topics.
        cluster = Cluster(servers, f"demo-{token_hex(4)}") if servers else None
        cluster = cluster or (None if book else _own_broker(stack, folder))
        if cluster:
            stack.enter_context(kafka_errors_explained(cluster))
            say(
                f"Kafka is at {cluster.servers}, with topics {cluster.prefix}.*. Starting a worker."
            )
        day, folder = SimulatedDay("portfolio", seed), book or folder
        pipeline = stack.enter_context(pipeline_for(day.day, cluster, folder))
        url = stack.enter_context(serving(pipeline.state, Gate(), listener))
        say(f"The dashboard is at {url}", "bold")
        _Show(pipeline, day).play(seconds)
        if not exits:
            where = f"--book {folder}"
            where = f"--broker {cluster.servers} --prefix {cluster.prefix}" if cluster else where
            say(f"Still running. In another terminal, try `shadowsettle replay --verify {where}`.")
            say(f"The dashboard stays at {url}", "bold")
            say("Ctrl-C stops everything.")
            Event().wait()


def _own_broker(stack: ExitStack, folder: Path) -> Cluster | None:
    try:
        with progress("Starting Kafka", None):
            return Cluster(stack.enter_context(any_broker(folder / "broker", say)))
    except Unavailable as error:
        say(f"No broker, so the demo uses an embedded log: {error}", "yellow")
        return None


class _Show:
    def __init__(self, pipeline: Pipeline, day: SimulatedDay) -> None:
        self._pipeline, self._day = pipeline, day
        self._console = standard_output()
        self._board = Board()
        self._rows = max(self._console.height - _LINES_AROUND_THE_BOARD, 5)
        self._runs: dict[str, Settlement] = {}
        self._damap = Decimal()

    def play(self, seconds: int) -> None:
        self._pipeline.send(self._day.opening())
        self._wait_until(lambda: not self._board.is_empty)
        with Live(console=self._console, auto_refresh=False) as live:
            self._play_intervals(live, seconds)
            first = self._settle("S7")
            live.update(
                self._board.table(f"{self._day.day} provisional, day closed", HOURS, self._rows)
            )
        self._console.print(Text("\nA week later, run S7 settles the day."))
        self._console.print(settlement_table(first, refused=self._refused))
        self._console.print(
            Text(
                "Late corrections to hour 18: a load's meter is 8% higher;\n"
                "an import was cut to 40% of its schedule. Run S14 settles the day again."
            )
        )
        self._pipeline.send(self._day.corrections())
        self._console.print(settlement_table(self._settle("S14"), refused=self._refused))

    @property
    def _refused(self) -> Refused:
        return self._pipeline.state.refusals.bearing_on(self._day.day)

    def _play_intervals(self, live: Live, seconds: int) -> None:
        start, ticks = monotonic(), HOURS * INTERVALS
        for tick in range(ticks):
            hour, interval = tick // INTERVALS + 1, tick % INTERVALS + 1
            self._pipeline.send(self._day.tick(hour, interval))
            sleep(max(0, start + seconds * (tick + 1) / ticks - monotonic()))
            self._receive()
            clock = "{:02}:{:02} EST".format(*divmod((tick + 1) * 5, 60))
            title = f"{self._day.day} {clock} provisional"
            if hour == self._day.held_down_hour:
                self._follow_damap(clock)
            if self._console.is_terminal:
                live.update(self._board.table(title, hour, self._rows), refresh=True)
            elif interval == INTERVALS:
                self._console.print(Text(f"{title}   {self._board.line()}"))

    def _follow_damap(self, clock: str) -> None:
        """Wait for each interval's amount, so that the payment is seen to grow by each."""
        node, before = self._day.held_down_node, self._damap
        damap = partial(self._board.at_node, "RT_PV_MWP", self._day.held_down_hour, node)
        self._wait_until(lambda: damap() != before)
        self._damap = damap()
        earned = f"{-self._damap:,.2f}"
        self._console.print(Text(f"  {clock}  {node} is held below its schedule: DAMAP {earned}"))

    def _settle(self, code: str) -> Settlement:
        self._pipeline.send([self._day.run(code)])
        self._wait_until(lambda: code in self._runs)
        self._receive()
        return self._runs[code]

    def _wait_until(self, is_done: Callable[[], bool]) -> None:
        deadline = monotonic() + _PATIENCE_SECONDS
        while not is_done():
            if monotonic() > deadline:
                raise Unavailable(f"the worker published nothing in {_PATIENCE_SECONDS} seconds")
            sleep(0.005)
            self._receive()

    def _receive(self) -> None:
        self._board.refused = self._refused
        for result in self._pipeline.receive():
            if isinstance(result, Settlement):
                self._runs[result.run] = result
            else:
                self._board.update(result)
