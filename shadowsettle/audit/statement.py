"""What MISO's statements say of one asset owner, day and run."""

from dataclasses import dataclass, field
from typing import NamedTuple

from shadowsettle.ledger.entries import Entry


class StatementAmount(NamedTuple):
    cents: int
    source: str


def order_of_run(run: str | None) -> int:
    """Resettlements follow the standard runs. A statement that names no run counts as the first."""
    return int(run[1:]) + (1000 if run.startswith("R") else 0) if run else 0


@dataclass
class Statement:
    day: str
    run: str | None
    ao: str
    settled_on: str | None = None
    kinds: set[str] = field(default_factory=set)
    """Of DA, FTR and RT. Within these, a charge type that is not listed is zero."""
    has_empty_part: bool = False
    """One of those kinds came with no charge type, which says that all of them are zero."""
    amounts: dict[tuple[str, int | None], StatementAmount] = field(default_factory=dict)
    """By charge type and hour. The day's total has no hour."""
    determinants: list[Entry] = field(default_factory=list)
    passed_over: dict[str, str] = field(default_factory=dict)
    """The determinants that could not be used, each with the reason."""

    def covers(self, charge: str) -> bool:
        """It lists the charge type, or says that it is zero by leaving it out."""
        is_listed = any(name == charge for name, _ in self.amounts)
        return is_listed or charge.partition("_")[0] in self.kinds

    def hourly_cents(self, charge: str) -> dict[int, int]:
        found = self.amounts.items()
        return {hour: each.cents for (name, hour), each in found if hour and name == charge}

    def daily_cents(self, charge: str) -> int:
        total = self.amounts.get((charge, None))
        return total.cents if total else sum(self.hourly_cents(charge).values())

    @property
    def title(self) -> str:
        return " ".join(filter(None, ["the statement of", self.ao, "for", self.day, self.run]))
