"""The settlement calendar: when each operating day's runs fall due, and its disputes close."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from shadowsettle.ledger.entries import Entry
from shadowsettle.schemas.events import Facts, Offer, Run
from shadowsettle.schemas.market_time import shifted

DISPUTE_DEADLINE = "dispute deadline"
_DAYS_UNTIL = {"S7": 7, "S14": 14, "S55": 55, "S105": 105}
STANDARD_RUNS = tuple(_DAYS_UNTIL)
_DISPUTE_DAYS = 120
_DISPUTE_DAYS_AFTER_RESETTLEMENT = 15


class DueDate(NamedTuple):
    date: str
    day: str
    what: str
    """A run's code, or DISPUTE_DEADLINE."""
    status: Literal["due", "upcoming"]


@dataclass
class DueDates:
    runs: dict[str, dict[str, str | None]] = field(default_factory=dict)
    """For each operating day, the codes of its runs and the date on which each was appended."""

    def note(self, entry: Entry, appended_on: str | None = None) -> None:
        if isinstance(event := entry.event, Facts | Offer | Run):
            for day in entry.days:
                codes = self.runs.setdefault(day, {})
                if isinstance(event, Run):
                    codes.setdefault(event.run, appended_on)

    def until(self, last: str, today: str) -> list[DueDate]:
        """The runs not yet made and the deadlines not yet past, by their date."""
        return sorted(
            DueDate(date, day, what, "due" if date <= today else "upcoming")
            for day in self.runs
            for date, what in self._of_day(day, today)
            if date <= last
        )

    def _of_day(self, day: str, today: str) -> Iterator[tuple[str, str]]:
        made = self.runs[day]
        reached = max((_DAYS_UNTIL.get(code, 0) for code in made), default=0)
        for code, days in _DAYS_UNTIL.items():
            if days > reached:
                yield shifted(day, days), code
        if (deadline := dispute_deadline(day, made)) >= today:
            yield deadline, DISPUTE_DEADLINE


def next_resettlement(codes: Iterable[str]) -> str:
    """The R run that follows those among a day's codes."""
    return f"R{max((int(code[1:]) for code in codes if code[0] == 'R'), default=0) + 1}"


def dispute_deadline(day: str, runs: Mapping[str, str | None]) -> str:
    """`runs` has the date of each run, where it is known. A resettlement can reopen the day."""
    reopened = [
        shifted(date, _DISPUTE_DAYS_AFTER_RESETTLEMENT)
        for code, date in runs.items()
        if date and code not in _DAYS_UNTIL
    ]
    return max([shifted(day, _DISPUTE_DAYS), *reopened])
