"""Finds the runs that are probably mistakes, since a run's code can be used only once for a day."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from shadowsettle.ledger.due_dates import STANDARD_RUNS, next_resettlement
from shadowsettle.ledger.entries import Entry
from shadowsettle.schemas.events import Run


@dataclass
class DayHistory:
    """What a day has had so far."""

    has_facts: bool = False
    runs: set[str] = field(default_factory=set)
    is_whole: bool = True
    """Otherwise some of the log was not read, and the day may have had more."""

    def note(self, entry: Entry) -> None:
        if entry.columns or entry.blocks:
            self.has_facts = True
        elif isinstance(entry.event, Run):
            self.runs.add(entry.event.run)

    def joined(self, other: "DayHistory") -> "DayHistory":
        has_facts, is_whole = self.has_facts or other.has_facts, self.is_whole and other.is_whole
        return DayHistory(has_facts, self.runs | other.runs, is_whole)


class RunWarning(NamedTuple):
    kind: Literal["repeated", "not over", "no facts", "skips", "overtaken", "unchecked"]
    text: str


def run_warnings(day: str, code: str, history: DayHistory, today: str) -> Iterator[RunWarning]:
    spare = next_resettlement(history.runs)
    if code in history.runs:
        yield RunWarning(
            "repeated",
            f"{day} has had {code} already, and a repeated run changes nothing. "
            f"To settle what has come since, use a new code, such as {spare}.",
        )
        return
    used_up = f"A later {code} of that day will change nothing."
    if day >= today:
        advice = f" To settle it early, use {spare}." if code in STANDARD_RUNS else ""
        yield RunWarning(
            "not over",
            f"{day} is not over, since today is {today} in EST. {used_up} Check the date.{advice}",
        )
    if history.is_whole and not history.has_facts:
        yield RunWarning(
            "no facts",
            f"{day} has no facts before {code}. {used_up} Check the date, and put the facts "
            f"first. Facts that come after it need a new code, such as "
            f"{next_resettlement({*history.runs, code})}.",
        )
    if code in STANDARD_RUNS:
        yield from _out_of_order(day, code, history, spare)
    if not history.is_whole:
        yield RunWarning(
            "unchecked",
            f"{code} of {day} was not checked against all of the log: the workers are far behind, "
            "a transaction is open, or a topic cannot be read. The day may lack facts, or have "
            "had this run.",
        )


def _out_of_order(day: str, code: str, history: DayHistory, spare: str) -> Iterator[RunWarning]:
    place = STANDARD_RUNS.index(code)
    reached = max((n for n, each in enumerate(STANDARD_RUNS) if each in history.runs), default=-1)
    if reached > place:
        yield RunWarning(
            "overtaken",
            f"{day} has had {STANDARD_RUNS[reached]} already, so {code} is out of order and "
            f"becomes its latest run. To settle the day again, use {spare}.",
        )
    elif history.is_whole and (skipped := STANDARD_RUNS[reached + 1 : place]):
        yield RunWarning(
            "skips",
            f"{day} has not had {', '.join(skipped)} before {code}. `calendar` will no longer "
            f"list what is skipped, and a later {code} will change nothing. Use {skipped[0]}, "
            f"or {spare} for a run outside the calendar.",
        )
