"""A drafted row, with what is in doubt about it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from shadowsettle.readers.statements.drafts.evidence import Seen

MARK = "CONFIRM"
"""Before a row's kind. The readers of tables know no such kind, so they refuse the row."""


@dataclass
class DraftRow:
    days: Collection[str]
    cells: dict[str, str | Decimal]
    """By heading. The first is the name."""
    doubts: list[str] = field(default_factory=list)
    """What the user must settle before the row is read."""

    @property
    def name(self) -> str:
        return str(next(iter(self.cells.values())))

    def take(self, heading: str, values: Collection[str]) -> None:
        """Fills a cell that the statements agree on."""
        if len(values) == 1:
            (self.cells[heading],) = values
        elif values:
            self.doubts.append(f"its {heading} is given as {listed(values)}; fill in one")

    def take_owner(self, heading: str, seen: Seen) -> None:
        self.cells[heading] = seen.last_owner
        if len(seen.owners) > 1:
            self.doubts.append(
                f"it is on the statements of {listed(seen.owners)}; give each a row for its days"
            )

    def written(self, headings: Sequence[str]) -> list[str | Decimal]:
        first, last = min(self.days), max(self.days)
        span = f"on {first}" if first == last else f"from {first} to {last}"
        notes = [f"Seen {span}.", *(f"To confirm: {each}." for each in self.doubts)]
        cells = {"From": first, **self.cells, "Notes": " ".join(notes)}
        if self.doubts:
            cells["Kind"] = f"{MARK} {cells.get('Kind', '')}".strip()
        return [cells.get(heading, "") for heading in headings]


def listed(names: Collection[str]) -> str:
    return " and ".join(sorted(names))
