"""Which refused inputs may bear on a day. While one does, no net of that day is complete.

The terminal, exports, `reconcile` and the dashboard all ask here. Published finals never change.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from threading import Lock
from typing import Any, NamedTuple

import orjson

from shadowsettle.rules.other_days import closing_days
from shadowsettle.schemas.amounts import Quality, Rejected
from shadowsettle.schemas.disputes import DISPUTE_MODELS
from shadowsettle.schemas.market_time import EST, FIRST_DAY, LAST_DAY, checked_day, shifted

_MOST_NAMED = 3
_LONGEST_TEXT = 500
_REGISTRATIONS = ("node", "contract", "calendar", "default_offer", "share", "cost")
_days_in = re.compile(r'"day"\s*:\s*"?([^",}]*)').findall


class Span(NamedTuple):
    first: str
    last: str


ANY_DAY = Span(FIRST_DAY, LAST_DAY)


class RefusedInput(NamedTuple):
    source: str
    reason: str
    """It starts with the source."""
    event: str = ""
    """The start of its text."""


@dataclass(frozen=True)
class Refused:
    """The refused inputs that may bear on a total. It is false if there are none."""

    inputs: Sequence[RefusedInput] = ()

    def __bool__(self) -> bool:
        return bool(self.inputs)

    def __str__(self) -> str:
        return "; ".join(self.names)

    @property
    def names(self) -> tuple[str, ...]:
        """The first few sources, and then how many more there are."""
        sources = list(dict.fromkeys(each.source for each in self.inputs))
        more = len(sources) - _MOST_NAMED
        return (*sources[:_MOST_NAMED], *[f"and {more:,} more"] * (more > 0))

    def net_quality(self, of_its_parts: Quality) -> Quality:
        return "incomplete" if self else of_its_parts

    def unnamed(self) -> "Refused":
        """For one who may not see every owner: it tells neither whose, nor what, nor how many."""
        return Refused([UNNAMED]) if self else self


NONE_REFUSED = Refused()
UNNAMED = RefusedInput(
    "an input", "an input was refused; whoever may see every asset owner can tell you which"
)


_BySource = dict[str, list[RefusedInput]]


class Refusals:
    """Every refusal that stands. Any thread may use it."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._of_day: dict[str, _BySource] = {}
        self._of_span: dict[Span, _BySource] = {}
        self._undated_until: dict[str, _BySource] = {}
        self._of_no_day: _BySource = {}
        self.sources_seen: set[str] = set()
        """The dismissed ones too."""
        self.version = 0
        """It rises when a day may have gained its first refusal, or lost its last."""

    def add(self, rejected: Rejected, logged_ms: int | None = None) -> None:
        """`logged_ms` is when a broker took it. It limits a refusal whose days are not known."""
        found = RefusedInput(
            rejected.source, rejected.reason[:_LONGEST_TEXT], rejected.event[:_LONGEST_TEXT]
        )
        days = days_of(rejected)
        with self._lock:
            self.sources_seen.add(rejected.source)
            if _is_of_a_dispute(rejected.event):
                groups = [self._of_no_day]
            elif isinstance(days, Span):
                groups = [self._of_span.setdefault(days, {})]
            elif days:
                # The days that close a month and a year read the sums of their earlier days.
                closing = (each for day in days for each in closing_days(day))
                groups = [self._of_day.setdefault(day, {}) for day in {*days, *closing}]
            elif until := _day_after(logged_ms):
                groups = [self._undated_until.setdefault(until, {})]
            else:
                groups = [self._of_span.setdefault(ANY_DAY, {})]
            self.version += not all(groups)
            for group in groups:
                group.setdefault(found.source, []).append(found)

    def dismiss(self, source: str) -> None:
        """What has been refused at this source so far no longer bears on any day."""
        with self._lock:
            for group in self._groups():
                self.version += bool(group.pop(source, None) and not group)

    def bearing_on(self, *days: str) -> Refused:
        today = datetime.now(EST).date().isoformat()
        with self._lock:
            groups = [self._of_day.get(day, {}) for day in days]
            groups += (
                group
                for span, group in self._of_span.items()
                if any(_is_within(day, span) for day in days)
            )
            groups += (
                group
                for until, group in self._undated_until.items()
                if days and min(today, *days) <= until
            )
            return _refused(groups)

    def standing(self) -> Refused:
        with self._lock:
            return _refused(self._groups())

    def _groups(self) -> list[_BySource]:
        dated = *self._of_day.values(), *self._of_span.values(), *self._undated_until.values()
        return [*dated, self._of_no_day]


def _refused(groups: Iterable[_BySource]) -> Refused:
    inputs = (each for group in groups for of_source in group.values() for each in of_source)
    return Refused(list(dict.fromkeys(inputs)))


def _is_within(day: str, span: Span) -> bool:
    return span.first <= day and (day <= span.last or day in closing_days(span.last))


def _is_of_a_dispute(text: str) -> bool:
    """No amount can rest on such a record."""
    with suppress(orjson.JSONDecodeError):
        event = orjson.loads(text) if '"dispute' in text else None
        return isinstance(event, dict) and str(event.get("type")) in DISPUTE_MODELS
    return False


def _day_after(timestamp_ms: int | None) -> str | None:
    """The last day that an input could then have been of: a day-ahead one is for tomorrow."""
    with suppress(ValueError, OverflowError, OSError):  # A producer may stamp any number.
        if timestamp_ms and timestamp_ms > 0:
            return shifted(datetime.fromtimestamp(timestamp_ms / 1000, EST).date().isoformat(), 1)
    return None


def days_of(rejected: Rejected) -> Span | list[str]:
    """A registration has a span. The list is empty unless all of the input's days are certain."""
    if rejected.days:
        return _checked(rejected.days)
    if rejected.field == "day" and not rejected.size:
        return _checked([rejected.source])  # A rule failed on this day's facts.
    text = rejected.event
    if rejected.encoding != "utf-8" or len(text.encode(errors="replace")) < rejected.size:
        return []
    try:
        event = orjson.loads(text)
    except orjson.JSONDecodeError:
        is_one_fact = text.count('"type"') == 1 and not re.search(r'"(rows|from)"', text)
        return _checked(_days_in(text)) if is_one_fact else []
    return _days_of_event(event) if isinstance(event, dict) and "type" in event else []


def _days_of_event(event: dict[str, Any]) -> Span | list[str]:
    if event["type"] in _REGISTRATIONS:
        first, last = str(event.get("from")), str(event.get("to") or LAST_DAY)
        return Span(first, last) if _checked([first, last]) and first <= last else []
    rows = event.get("rows") or [{}]
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        return []
    return _checked([row.get("day", event.get("day")) for row in rows])


def _checked(days: Sequence[Any]) -> list[str]:
    with suppress(ValueError, TypeError):
        return sorted(set(map(checked_day, days)))
    return []
