"""Which hours are on peak. The defaults are those of MS-OP-029 C.1."""

import re
from calendar import monthrange
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Literal, get_args

Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
PEAK_HOURS = tuple(range(7, 23))
PEAK_DAYS = WEEKDAYS[:5]
HOLIDAYS = ("01-01", "last Mon of 05", "07-04", "1st Mon of 09", "4th Thu of 11", "12-25")

_RANKS = ("1st", "2nd", "3rd", "4th", "last")
_BY_WEEKDAY = re.compile(rf"({'|'.join(_RANKS)}) ({'|'.join(WEEKDAYS)}) of (0[1-9]|1[0-2])")
_BY_DATE = re.compile(r"([0-9]{4}-)?[0-9]{2}-[0-9]{2}")


def checked_holiday(rule: str) -> str:
    if not _BY_WEEKDAY.fullmatch(rule):
        if not _BY_DATE.fullmatch(rule):
            raise ValueError('must be like "12-25", "2026-04-03" or "4th Thu of 11"')
        date.fromisoformat(rule if rule.count("-") == 2 else f"2000-{rule}")
    return rule


def is_holiday(day: date, rules: Iterable[str]) -> bool:
    """A holiday on a Sunday is also kept on the Monday after."""
    days = (
        [day, day - timedelta(1)] if WEEKDAYS[day.weekday()] == "Mon" and day > date.min else [day]
    )
    return any(_falls_on(rule, each) for rule in rules for each in days)


def _falls_on(rule: str, day: date) -> bool:
    if not (match := _BY_WEEKDAY.fullmatch(rule)):
        return day.isoformat().endswith(rule)
    rank, weekday, month = match.groups()
    is_last = day.day + len(WEEKDAYS) > monthrange(day.year, day.month)[1]
    has_rank = is_last if rank == "last" else (day.day - 1) // len(WEEKDAYS) == _RANKS.index(rank)
    return has_rank and (WEEKDAYS[day.weekday()], day.month) == (weekday, int(month))
