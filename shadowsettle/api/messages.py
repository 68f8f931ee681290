"""Keeps as data what the commands would print on standard error."""

from collections.abc import Iterator, Sequence

from shadowsettle.audit.refusals import Refusals
from shadowsettle.readers.choices import Choices
from shadowsettle.reports.sheets import Cell
from shadowsettle.reports.typed_tables import Field, TypedTable
from shadowsettle.schemas.amounts import Rejected
from shadowsettle.service.intake import Intake
from shadowsettle.service.settled_days import SettledDays


class Messages(Intake):
    def __init__(self, choices: Choices) -> None:
        super().__init__(choices)
        self._said: dict[tuple[str, str], None] = {}
        self._refused: dict[tuple[str, str], None] = {}
        self.refusals: Refusals | None = None
        """While it is set, what is refused bears on the amounts. A what-if's input does not."""

    def say(self, message: str, style: str = "") -> None:
        kind, _, text = message.partition(": ")
        if kind in ("note", "warning"):
            self._said[kind, text] = None

    def warn(self, text: str) -> None:
        self._said["warning", text] = None

    def refuse(self, rejected: Rejected) -> None:
        self.refused += 1
        self._refused[rejected.source, rejected.reason] = None
        if self.refusals:
            self.refusals.add(rejected)

    def refusals_table(self, of_the_source: Refusals) -> TypedTable:
        standing = (each[:2] for each in of_the_source.standing().inputs)
        rows = dict.fromkeys((*standing, *self._refused))
        return TypedTable("Refusals", [Field("source"), Field("reason")], rows)

    def warnings_table(self, settled: SettledDays) -> TypedTable:
        def rows() -> Iterator[Sequence[Cell]]:
            yield from ((kind, None, None, text) for kind, text in self._said)
            for each in map(settled.latest, settled.days):
                yield from (("warning", each.day, each.run, text) for text in each.warnings)

        return TypedTable("Warnings", [*map(Field, ("kind", "day", "run", "text"))], rows())
