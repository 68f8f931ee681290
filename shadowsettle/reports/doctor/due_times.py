"""When each kind of input can first be had. Until then it is pending, and not missing."""

from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from shadowsettle.schemas.market_time import EST, month_end

Due = Callable[[str, int], datetime | None]
"""From an operating day and an hour ending. None if nothing has to happen first."""

_FINAL_PRICE_BUSINESS_DAYS = 5
_SATURDAY = 5


def _midnight(day: str) -> datetime:
    return datetime.combine(date.fromisoformat(day), time(), EST)


def at_once(day: str, hour: int) -> None:
    """A registration, or a rate that is set in advance."""


def after_the_hour(day: str, hour: int) -> datetime:
    return _midnight(day) + timedelta(hours=hour)


def after_day_ahead_market(day: str, hour: int) -> datetime:
    """BPM-002 4.3: ex-post prices are posted by 16:30 Eastern Prevailing Time on the day before."""
    eve = date.fromisoformat(day) - timedelta(1)
    return datetime.combine(eve, time(16, 30), ZoneInfo("America/New_York")).astimezone(EST)


def with_final_prices(day: str, hour: int) -> datetime:
    """BPM-002 9.1.7: 17:00 EST on the fifth business day. Holidays are not counted out."""
    later = (_midnight(day) + timedelta(days) for days in range(1, 10))
    business_days = [each for each in later if each.weekday() < _SATURDAY]
    return business_days[_FINAL_PRICE_BUSINESS_DAYS - 1] + timedelta(hours=17)


@cache  # Remedies that are alike must compare equal.
def days_later(days: int) -> Due:
    """Something that MISO issues on a date, at no known time, is late once that date is over."""
    return lambda day, hour: _midnight(day) + timedelta(days + 1, minutes=-1)


def with_weekly_prices(day: str, hour: int) -> datetime | None:
    """Five-minute prices are said to come by the second Monday after their day."""
    return days_later(14 - date.fromisoformat(day).weekday())(day, hour)


def with_monthly_prices(day: str, hour: int) -> datetime | None:
    """We know of no date for them, and take that of the final prices of the month's last day."""
    return with_final_prices(month_end(day), hour)


with_first_statement = days_later(7)
