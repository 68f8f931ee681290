"""The date in the name of a public report, and the order of the dates in its cells."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date

from shadowsettle.readers.book_evidence import EitherDay
from shadowsettle.readers.cell_dates import Dates, days_in, order_proved, unsure_among
from shadowsettle.readers.choices import Choices, DateOrder, Unclear
from shadowsettle.readers.formats.grids import Grid
from shadowsettle.schemas.market_time import checked_day

_DATE_IN_NAME = re.compile(r"(20[0-9]{2})([0-9]{2})([0-9]{2})?_")


def own_name(grid: Grid) -> str:
    """Of the file and its sheet, without the folders and archives around them."""
    file, mark, sheet = (
        grid.name.rpartition("[") if grid.name.endswith("]") else (grid.name, "", "")
    )
    return re.split(r"[/\\]", file)[-1] + mark + sheet


def named_date(grid: Grid) -> str:
    """The YYYY-MM-DD or YYYY-MM that the file's name begins with, if any."""
    if found := _DATE_IN_NAME.match(own_name(grid)):
        with suppress(ValueError):
            day = checked_day("-".join(found.groups("01")))
            return day if found[3] else day[:7]
    return ""


def issue_number(grid: Grid) -> int | None:
    """The day of publication as YYYYMMDD, so that a later issue is a higher revision."""
    digits = named_date(grid).replace("-", "")
    return int(digits) if len(digits) == len("YYYYMMDD") else None


def month_first_dates(
    grid: Grid, cells: Collection[str], choices: Choices, are_months: bool = False
) -> Dates:
    """MISO writes the month first. A spreadsheet that saved the file again may not have."""
    unsure = unsure_among(cells)
    if order_proved(cells) or not unsure:
        return Dates(lambda: cells, "month-first")
    likely = _likely_order(grid, unsure, are_months)
    if choices.dates == "month-first" or likely == "month-first":
        return Dates(lambda: cells, "month-first")
    if choices.dates == likely == "day-first":
        return Dates(lambda: cells, "day-first")
    has_dots = any("." in cell[:6] and len(days_in(cell)) > 1 for cell in cells)
    proof = choices.known.order_of_days(unsure)
    if likely or has_dots or choices.dates or (proof and proof.order == "day-first"):
        advice = "give --dates day-first" if likely else "write them as YYYY-MM-DD"
        raise Unclear("date", f"MISO writes the month first, but these dates may not; {advice}")
    return Dates(lambda: cells, "month-first")


def _likely_order(grid: Grid, unsure: Collection[EitherDay], are_months: bool) -> DateOrder | None:
    """The reading that fits the file's name, or else gives whole months or a run of days."""
    named = named_date(grid) or "?"

    def misfit(days: list[str]) -> tuple[bool, int]:
        span = date.fromisoformat(max(days)) - date.fromisoformat(min(days))
        off = sum(not day.endswith("-01") for day in days) if are_months else span.days
        return not all(day.startswith(named) for day in days), off

    month_first, day_first = (misfit([each[side] for each in unsure]) for side in (0, 1))
    if month_first == day_first:
        return None
    return "month-first" if month_first < day_first else "day-first"
