"""The statements that bear on disputes: the user's files, or those that `up` has imported."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from shadowsettle.audit.disputes import Dispute
from shadowsettle.audit.refusals import Refusals
from shadowsettle.audit.statement import Statement, order_of_run
from shadowsettle.publishing.imports import Imports
from shadowsettle.readers.reading import read_paths
from shadowsettle.schemas.errors import BadInput
from shadowsettle.service.disputing import DisputeKeeper, with_our_run
from shadowsettle.service.intake import Intake
from shadowsettle.service.reconciling import only_owner
from shadowsettle.service.source import Source
from shadowsettle.service.statement_files import read_statements, statement_files


@dataclass(frozen=True)
class DisputeStatements:
    source: Source
    intake: Intake
    refusals: Refusals
    """The intake must add what it refuses to them."""
    paths: Sequence[Path] = ()
    book: tuple[Path, Imports] | None = None
    """Its folder and imports, which serve if there are no paths."""

    def read(self, day: str | None, ao: str | None) -> list[Statement]:
        """In the order of their runs. A table that names no day or owner takes these."""

        def chosen_day() -> str:
            if not day:
                raise BadInput("", "a table has no column `day`; give --day")
            return day

        def chosen_owner() -> str:
            return ao or only_owner(self.source, chosen_day())

        paths = self.paths or (
            statement_files(*self.book, day, self.intake.say) if self.book else ()
        )
        items = read_paths(paths, choices=self.intake.choices)
        # A book's notes and refusals were told when its files were imported.
        intake = self.intake if self.paths else Intake()
        found = read_statements(items, intake, chosen_day, chosen_owner, not self.paths)
        wanted = (each for each in found if day in (None, each.day) and ao in (None, each.ao))
        return sorted(wanted, key=lambda each: order_of_run(each.run))

    def record_later(
        self, keeper: DisputeKeeper, dispute: Dispute, statements: Sequence[Statement]
    ) -> Dispute | None:
        """Record those that are later than the dispute's. None if none bears on it."""
        after = None
        for each in filter(dispute.is_followed_by, statements):
            result = with_our_run(self.source, each, self.refusals)
            for found in keeper.record_statement(result, self._imports_of(each), dispute.id):
                after = found
        return after

    def _imports_of(self, statement: Statement) -> list[str]:
        standing = self.book[1].standing_statements() if self.book and not self.paths else {}
        return sorted(each.import_id for each in standing.get((statement.day, statement.run), ()))


def statement_to_dispute(statements: Sequence[Statement], run: str | None) -> Statement:
    """Of one day and owner, that of a run, or else the latest."""
    found = [each for each in statements if run in (None, each.run)]
    found = found or [each for each in statements if not each.run]
    if not found:
        there = ", ".join(each.title.removeprefix("the statement of ") for each in statements[:6])
        problem = (
            f"no {run} statement was found" if run else "no statement was found for that choice"
        )
        raise BadInput("", problem + f"; there are those of {there}" * bool(there))
    for flag, names in (("day", {e.day for e in found}), ("ao", {e.ao for e in found})):
        if len(names) > 1:
            raise BadInput(
                "", f"give --{flag}; there are statements for {', '.join(sorted(names)[:6])}"
            )
    return found[-1] if found[-1].run or not run else replace(found[-1], run=run)
