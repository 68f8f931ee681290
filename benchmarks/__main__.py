"""python -m benchmarks: prints a Markdown table, and exits 1 if any benchmark fails."""

import os
import platform
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import click

from benchmarks import (
    backlog,
    backup,
    dashboard,
    dropped_file,
    from_files,
    live,
    long_log,
    streaming,
    year_report,
)
from benchmarks.bench import Bench
from benchmarks.inputs import Inputs
from benchmarks.measuring import Result

_BENCHMARKS: dict[str, Callable[[Bench], Iterator[Result]]] = {
    "settle": from_files.all_charges,
    "parquet": from_files.all_charges_from_parquet,
    "duckdb": from_files.three_charges,
    "duckdb-parquet": from_files.three_charges_from_parquet,
    "month": from_files.month,
    "nodes": from_files.more_nodes,
    "days": from_files.more_days,
    "start-up": from_files.start_up,
    "explain-parquet": long_log.explain_from_parquet,
    "dashboard": dashboard.first_explanation,
    "up": dropped_file.to_the_browser,
    "report": year_report.on_a_book,
    "ticks": live.ticks,
    "frames": streaming.frames,
    "facts": streaming.single_facts,
    "backlog": backlog.one_day,
    "backup": backup.round_trips,
    "explain-log": long_log.explain_from_log,
    "takeover": long_log.takeover,
    "eight-days": backlog.eight_days,
}


@click.command(context_settings={"show_default": True})
@click.argument("only", nargs=-1, type=click.Choice(list(_BENCHMARKS)))
@click.option(
    "--size",
    type=click.Choice(["market", "small"]),
    default="market",
    help="`small` also has fewer days. It tries the benchmarks, and says nothing of the targets.",
)
@click.option("--repeats", type=click.IntRange(1), default=3)
@click.option(
    "--inputs",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep the simulated inputs here for later runs. Empty it when the simulator changes.",
)
@click.option(
    "--memory",
    type=click.IntRange(1),
    default=2048,
    metavar="MB",
    help="Each worker's budget in `eight-days`.",
)
@click.option(
    "--patience",
    type=click.IntRange(1),
    default=1200,
    metavar="SECONDS",
    help="A benchmark fails once it has waited this long for a worker.",
)
@click.option(
    "--report-days",
    type=click.IntRange(3),
    help="The days of the book in `report`.  [default: 365, or 3 with --size small]",
)
def main(
    only: tuple[str, ...],
    size: str,
    repeats: int,
    inputs: Path | None,
    memory: int,
    patience: int,
    report_days: int | None,
) -> None:
    """Run the benchmarks that are named, in that order, or all of them."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | shadowsettle | Beside | Ratio | Target |\n|---|---|---|---|---|", flush=True)
    with TemporaryDirectory(prefix="shadowsettle-") as scratch:
        simulated = Inputs((inputs or Path(scratch, "inputs")).absolute(), size)
        days = report_days or (3 if simulated.is_trial else 365)
        with Bench(Path(scratch), simulated, repeats, memory, patience, days) as bench:
            failed = [name for name in only or _BENCHMARKS if not _succeeds(name, bench)]
    if failed:
        raise click.ClickException(f"these failed: {' '.join(failed)}")


def _succeeds(name: str, bench: Bench) -> bool:
    start = perf_counter()
    try:
        for result in _BENCHMARKS[name](bench):
            print(result, flush=True)
    except Exception as error:  # noqa: BLE001 - the other benchmarks still run
        print(f"| `{name}` | **failed**: {type(error).__name__} | | | |", flush=True)
        traceback.print_exc()
        return False
    finally:
        print(f"{name} took {perf_counter() - start:.0f} s in all", file=sys.stderr)
    return True


if __name__ == "__main__":
    main()
