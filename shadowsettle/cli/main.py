"""The `shadowsettle` command. Each subcommand is imported only when it is used."""

import atexit
import ctypes
import gc
import logging
import os
import sys
from importlib import import_module
from io import TextIOWrapper

import click

from shadowsettle.cli.settings import with_settings
from shadowsettle.schemas.errors import BadInput, Unavailable

_NO_LOCALE = ("ascii", "ansi_x3.4-1968", "us-ascii")
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_COMMANDS = {
    "demo": ("demo", "Start everything on a simulated portfolio, live."),
    "init": ("init", "Write a small set of tables to start from."),
    "up": ("up", "Follow a folder: settle it, estimate what it lacks, and serve the dashboard."),
    "doctor": ("doctor", "List what is missing, by the dollars at stake."),
    "backtest": ("backtest", "Compare past estimates with the amounts that came later."),
    "imports": ("imports", "List what was imported, when and from where."),
    "retract": ("imports", "Take an import back."),
    "report": ("grouped_report", "Sum amounts by month, day, hour, owner, charge type or node."),
    "profit": ("profit", "Show each asset's profit and loss."),
    "shares": ("shares", "Split jointly owned assets' amounts among their owners."),
    "invoice": ("invoice", "Show what MISO's weekly invoice should be."),
    "accrual": ("accrual", "Show what is earned or owed, and not yet invoiced."),
    "adjustments": ("adjustments", "Show what later runs changed after a month was closed."),
    "journal": ("journal", "Write journal entries, as balanced debits and credits."),
    "disputes": ("disputes", "Open, update and list disputes with MISO."),
    "compare-statements": ("compare_statements", "Compare two of MISO's statements for a day."),
    "settle": ("settle", "Settle files, with no broker."),
    "explain": ("explain", "Show why an amount is what it is, or what changed it."),
    "reconcile": ("reconcile", "Compare a run with MISO's statement, and find the causes."),
    "check-offers": ("check_offers", "Check offers and bids against MISO's submission rules."),
    "broker": ("services", "Run a local Apache Kafka on loopback."),
    "worker": ("services", "Run the Faust agents."),
    "serve": ("serve", "Serve the dashboard and its API."),
    "publish": ("publish", "Append files to the log."),
    "feed": ("feed", "Fetch MISO's prices and reports into the log."),
    "run": ("publish", "Append a settlement run to the log."),
    "calendar": ("due_dates", "List the runs and dispute deadlines that are due."),
    "amounts": ("amounts", "Print the published final amounts."),
    "refusals": ("refusals", "List or dismiss the refused inputs on a broker."),
    "export": ("export", "Write statements and summaries as CSV, JSON or xlsx."),
    "replay": ("replay", "Settle again from the log, to verify or to try corrections."),
    "backup": ("backup", "Copy the log and all that was published to files."),
    "restore": ("backup", "Fill empty topics from a backup."),
    "events": ("events", "Print the log's events in the order of their sending."),
    "charges": ("reference", "List the charge types."),
    "determinants": ("reference", "List the determinants that can be given."),
    "schema": ("reference", "Export JSON Schema for the events and amounts."),
    "simulate": ("simulate", "Write a simulated day of events."),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = import_module(f"shadowsettle.cli.{_COMMANDS[cmd_name][0]}")
        command: click.Command = getattr(module, cmd_name.replace("-", "_"))
        return with_settings(command)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> object:
        # Imports and frames make many objects and few cycles. At Python's default of a collection
        # every 700 objects, looking for cycles among them takes longer than making them.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)  # The last collection would only free what is about to go.
        # Nothing here multiplies matrices, so NumPy need not start a thread for each core.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # As with `| head`. Click ends quietly on it.
        except (Unavailable, BadInput, OSError) as error:
            raise click.ClickException(str(error)) from error


def _reuse_freed_arrays() -> None:
    """glibc hands each large array back to the system, and a market day then spends a tenth of
    its time on having fresh pages cleared."""
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        set_option(_M_MMAP_THRESHOLD, 32 * 2**20)
        set_option(_M_TRIM_THRESHOLD, 256 * 2**20)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="shadowsettle", prog_name="shadowsettle")
def main() -> None:
    """Shadow settlement for the MISO electricity market.

    Exit status: 0 done, also with incomplete amounts; 1 some input was refused, or a check or
    the broker failed; 2 wrong usage.
    """
    if isinstance(sys.stdout, TextIOWrapper) and sys.stdout.encoding.lower() in _NO_LOCALE:
        sys.stdout.reconfigure(encoding="utf-8")
    if click.get_current_context().invoked_subcommand != "worker":  # It has a budget to keep.
        _reuse_freed_arrays()
    # The client logs every retry. What matters reaches the user as an error of ours.
    logging.getLogger("kafka").setLevel(logging.CRITICAL)
