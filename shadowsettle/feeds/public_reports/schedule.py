"""Under which names, and from when, MISO publishes a report's figures for an operating day.

The names are those that gridstatus and MISOReports use. The times are our reading of what their
users have seen, and are only when to ask first.
"""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from shadowsettle.readers.miso.public_reports import PublicReport
from shadowsettle.schemas.market_time import EST, month_end, month_start, shifted

_ONLY_BUNDLED_BEFORE = "2023-01-01"
_LAST_RESETTLEMENT_DAYS = 150
"""By then an issue has a day's S105 figures, even one from the start of that month."""
_ISSUES_TRIED = 7
_DAYS_TO_FINAL = 21


class ReportFile(NamedTuple):
    name: str
    due: datetime
    is_bundle: bool = False
    """A zip of a month's daily files."""
    renewed_every: timedelta | None = None
    """For a file that MISO goes on changing under one name."""
    renewed_until: datetime | None = None


Schedule = Callable[[PublicReport, str, datetime], Sequence[ReportFile]]
"""The files that may hold a day, at some time. The first that exists is the one to read."""


def at(day: str, days_later: int = 0, hour: int = 8) -> datetime:
    return datetime.fromisoformat(shifted(day, days_later)).replace(hour=hour, tzinfo=EST)


def daily(days_later: int, hour: int = 8, days_kept: int | None = None) -> Schedule:
    def files(report: PublicReport, day: str, now: datetime) -> Sequence[ReportFile]:
        own = ReportFile(report.file_name(day), at(day, days_later, hour))
        if days_kept is not None:
            return [own] if now < at(day, days_kept) else []
        if not (name := report.bundle_name(day)):
            return [own]
        bundle = ReportFile(name, at(month_end(day), _DAYS_TO_FINAL), is_bundle=True)
        return [bundle, own] if day < _ONLY_BUNDLED_BEFORE else [own, bundle]

    return files


def weekly(weeks_later: int) -> Schedule:
    """It is named for a Monday, and holds an earlier week from Monday to Sunday."""

    def files(report: PublicReport, day: str, now: datetime) -> Sequence[ReportFile]:
        monday = shifted(day, 7 * weeks_later - date.fromisoformat(day).weekday())
        return [ReportFile(report.file_name(monday), at(monday))]

    return files


def monthly(report: PublicReport, day: str, now: datetime) -> Sequence[ReportFile]:
    """It grows through its month, and its prices turn from preliminary to final."""
    last = at(month_end(day), _DAYS_TO_FINAL)
    return [ReportFile(report.file_name(day), at(day, 1), False, timedelta(1), last)]


def latest_issue(report: PublicReport, day: str, now: datetime) -> Sequence[ReportFile]:
    """Each day's issue holds many earlier days, and revises them."""
    yesterday = (now.astimezone(EST) - timedelta(1)).date().isoformat()
    newest = min(yesterday, month_start(shifted(day, _LAST_RESETTLEMENT_DAYS)))
    issues = (shifted(newest, -back) for back in range(_ISSUES_TRIED))
    return [ReportFile(report.file_name(issue), at(issue, 1, 0)) for issue in issues]


def quarterly(report: PublicReport, day: str, now: datetime) -> Sequence[ReportFile]:
    """The known issues are of the second day of a quarter."""
    issue = _second_of_quarter(day)
    issues = issue, _second_of_quarter(shifted(issue, -2))
    return [ReportFile(report.file_name(each), at(each)) for each in issues]


def undated(report: PublicReport, day: str, now: datetime) -> Sequence[ReportFile]:
    last = at(day, _LAST_RESETTLEMENT_DAYS)
    return [ReportFile(report.file_name(day), at(day, -1, 0), False, timedelta(7), last)]


def _second_of_quarter(day: str) -> str:
    return f"{day[:4]}-{(int(day[5:7]) - 1) // 3 * 3 + 1:02}-02"
