"""How a statement compared with our run, in a few figures."""

from collections.abc import Sequence
from decimal import Decimal
from functools import reduce

from pydantic import BaseModel, Field

from shadowsettle.audit.reconciliation import Reconciliation
from shadowsettle.schemas.numbers import EXACT


class StatementSummary(BaseModel):
    day: str
    statement_run: str | None
    run: str = Field(description="Our run that it was compared with, or provisional.")
    ao: str
    files: list[str]
    compared: int = Field(description="The number of charge types that the statement covers.")
    differing: list[str]
    not_calculated: list[str] = Field(description="Those for which we lack an input.")
    difference: Decimal = Field(description="MISO's amounts less ours, over those that differ.")
    deadline: str = Field(description="The last day for a dispute.")
    has_own_facts: bool = Field(description="If not, our amounts rest on the statement's figures.")
    has_refusals: bool = Field(description="Refused input may hide a difference, or cause one.")

    def sentence(self) -> str:
        line = f"{self.day} {self.run} {self.ao}: {len(self.differing)} of {self.compared} charge "
        line += "types differ from MISO's statement"
        if self.not_calculated:
            line += f", and {len(self.not_calculated)} could not be wholly calculated"
        if self.differing:
            line += f"; MISO less ours is {self.difference:+,.2f}. Dispute by {self.deadline}"
        if not self.has_own_facts:
            line += ". The book has no volumes of its own for that day, so MISO's are unchecked"
        return line + ". Some of that day's input was refused" * self.has_refusals + "."


def summary_of(result: Reconciliation, files: Sequence[str]) -> StatementSummary:
    statement, differences = result.statement, result.differences
    return StatementSummary(
        day=statement.day,
        statement_run=statement.run,
        run=result.ours.run,
        ao=statement.ao,
        files=list(files),
        compared=result.compared,
        differing=[each.charge for each in differences],
        not_calculated=[each.charge for each in result.not_calculated],
        difference=reduce(EXACT.add, (each.difference for each in differences), Decimal("0.00")),
        deadline=result.deadline,
        has_own_facts=result.has_own_facts,
        has_refusals=bool(result.refused),
    )
