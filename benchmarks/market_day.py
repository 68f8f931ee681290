"""Times the ledger on a simulated whole-market day. docs/engine.md has the figures."""

import resource
import subprocess
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

import orjson

from shadowsettle.files.simulation import SimulatedDay
from shadowsettle.ledger.entries import read_entry
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.schemas.amounts import Position
from shadowsettle.schemas.market_time import HOURS, INTERVALS

REPEATS = 3


def seconds(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def from_file(day: SimulatedDay) -> None:
    events = list(day.events())
    rows = sum(len(orjson.loads(event).get("rows", [event])) for event in events)
    print(f"{rows:,} rows, {sum(map(len, events)) // 10**6} MB")
    with TemporaryDirectory() as folder:
        path = Path(folder) / "market.jsonl"
        path.write_bytes(b"\n".join(events))
        del events
        command = [sys.executable, "-m", "shadowsettle", "settle", str(path), "--format", "csv"]
        times = [
            seconds(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL))
            for _ in range(REPEATS)
        ]
    peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024
    print(f"settle, file to finals: {median(times):.1f} s, peak {peak_mb} MB")


def live(day: SimulatedDay) -> None:
    ledger = Ledger()

    def apply(events: Iterable[bytes]) -> None:
        for event in events:
            ledger.apply(read_entry(event))

    def to_provisional(events: list[bytes]) -> float:
        def work() -> None:
            apply(events)
            ledger.provisional_changes(Position(partition=0, offset=0))

        return seconds(work)

    apply(day.opening())
    for hour in range(1, HOURS):
        for interval in range(1, INTERVALS + 1):
            apply(day.tick(hour, interval))
    to_provisional([])
    ticks = [to_provisional(list(day.tick(HOURS, each))) for each in range(1, INTERVALS + 1)]
    print(f"one five-minute tick to provisional amounts: {median(ticks):.2f} s")
    print(
        f"late corrections to provisional amounts: {to_provisional(list(day.corrections())):.2f} s"
    )
    runs = [seconds(lambda: ledger.as_if_run(day.day, "S7")) for _ in range(REPEATS)]
    print(f"a run, from facts in memory to finals: {median(runs):.1f} s")


if __name__ == "__main__":
    market = SimulatedDay("market", seed=1)
    from_file(market)
    live(market)
