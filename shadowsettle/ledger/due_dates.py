"""The settlement calendar: when each operating day's runs fall due, and its disputes close."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from shadowsettle.ledger.entries import Entry
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.events import Facts, Offer, Run
from shadowsettle.schemas.market_time import days_from, shifted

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


@dataclass(frozen=True)
class RunDates:
    """The date of a run's statement. It never depends on when the run was appended."""

    resettlements: Mapping[tuple[str, str], str] = field(default_factory=dict)
    """By operating day and code. The calendar dates no R run, so only the user can."""

    def __post_init__(self) -> None:
        for (day, code), date in self.resettlements.items():
            if code in _DAYS_UNTIL:
                raise BadInput("", f"{code} has its date from the calendar; give only R runs")
            if date < day:
                raise BadInput("", f"{code} of {day} cannot be dated {date}, before its day")

    def of(self, day: str, code: str) -> str | None:
        if code in _DAYS_UNTIL:
            return shifted(day, _DAYS_UNTIL[code])
        return self.resettlements.get((day, code))

    def is_by(self, last: str, day: str, code: str) -> bool:
        return (date := self.of(day, code)) is not None and date <= last

    def between(self, first: str, last: str) -> list[tuple[str, str]]:
        """The operating day and code of each run that is dated from `first` to `last`."""
        standard = [
            (shifted(date, -days), code)
            for code, days in _DAYS_UNTIL.items()
            for date in days_from(first, last)
        ]
        return standard + [run for run, date in self.resettlements.items() if first <= date <= last]


CALENDAR = RunDates()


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
