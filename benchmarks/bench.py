"""What the benchmarks of one run share: settings, inputs, a broker, and what has been timed."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

from benchmarks.inputs import Inputs
from benchmarks.log import Log
from benchmarks.measuring import SHADOWSETTLE, Command, Timed, in_turn, timed
from shadowsettle.streams.broker.any_broker import any_broker

_PARSE = "import sys, orjson\nfor line in open(sys.argv[1], 'rb'): orjson.loads(line)"


class Ran(NamedTuple):
    took: Timed
    output: Path


class Bench(ExitStack):
    def __init__(
        self,
        folder: Path,
        inputs: Inputs,
        repeats: int,
        budget_mb: int,
        patience_seconds: int,
        report_days: int,
    ) -> None:
        super().__init__()
        self.folder, self.inputs, self.repeats = folder, inputs, repeats
        self.budget_mb, self._patience_seconds = budget_mb, patience_seconds
        self.report_days = report_days
        self._numbers = count()
        self._ran: dict[tuple[str | Path, ...], Ran] = {}

    def new_file(self, suffix: str = ".txt") -> Path:
        return self.folder / f"{next(self._numbers)}{suffix}"

    def side_by_side(self, *commands: Command) -> list[Ran]:
        """Time commands in turn. Without repeats, one that has been timed is not run again."""
        keys = [tuple(command) for command in commands]
        due = {key: self.new_file() for key in keys if self.repeats > 1 or key not in self._ran}
        times = in_turn(self.repeats, *(partial(timed, *each) for each in due.items()))
        self._ran.update(zip(due, map(Ran, times, due.values()), strict=True))
        return [self._ran[key] for key in keys]

    def once(self, command: Command) -> Ran:
        if (key := tuple(command)) not in self._ran:
            self._ran[key] = Ran(timed(command, output := self.new_file()), output)
        return self._ran[key]

    @property
    def parse(self) -> Command:
        """orjson on the day: the yardstick of work that has no peer."""
        return [sys.executable, "-c", _PARSE, self.inputs.json()]

    @cached_property
    def servers(self) -> str:
        return self.enter_context(any_broker(self.folder / "kafka", lambda _: None))

    def new_log(self, partitions: int = 1, program: Sequence[str] = SHADOWSETTLE) -> Log:
        return Log(self.servers, self.folder, partitions, program, self._patience_seconds)
