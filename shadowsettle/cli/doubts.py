"""Sums up on standard error why amounts are in doubt: warnings, gaps, assumptions and refusals."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from operator import attrgetter

from shadowsettle.audit.refusals import Refusals, RefusedInput
from shadowsettle.cli.terminal import plural, say
from shadowsettle.ledger.finals import may_lack
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.reports.repeats import summed_up
from shadowsettle.rules.inputs.warnings import LATER_REVISIONS
from shadowsettle.schemas.amounts import Final, HourAmount
from shadowsettle.schemas.market_time import DAY_PATTERN

_MOST_LINES = 20
_MOST_CAUSES = 3
_IN_ALL = ""
_Names = Callable[[Final | HourAmount], tuple[str, ...]]
_HOW_TO_STATE_NONE = (
    "To state that there was none, give the named input as 0 for the day. "
    "`shadowsettle determinants` says what each absence means."
)
_WHERE_TO_LOOK = "`shadowsettle doctor` says in plain words what supplies each of these."
_HOW_TO_ESTIMATE = " `settle --estimate` estimates MISO's figures from other days."
_HOW_TO_DISMISS = (
    "Under `up`, mend the file and save it. Otherwise publish what was refused again, mended, and "
    "then dismiss it with `shadowsettle refusals`."
)


def with_spans(names: Sequence[str]) -> list[str]:
    """Write each stretch of days as its first and last."""
    days = sorted(name for name in names if re.fullmatch(DAY_PATTERN, name))
    spans: list[list[str]] = []
    for day in days:
        if spans and date.fromisoformat(day) - date.fromisoformat(spans[-1][-1]) == timedelta(1):
            spans[-1][1:] = [day]
        else:
            spans.append([day])
    return [*(name for name in names if name not in days), *map("..".join, spans)]


class Summary:
    def __init__(self, has_estimated: bool = False, is_brief: bool = False) -> None:
        """One that `is_brief` is for people: it sums up what repeats, and names fewer inputs."""
        self._is_brief = is_brief
        self._has_estimated = has_estimated
        self._days: dict[str, None] = {}
        self._days_of_warning: dict[str, dict[str, None]] = {}
        self._incomplete = _Causes(attrgetter("missing"), "missing", is_brief)
        self._assumed = _Causes(attrgetter("assumed"), "for want of", is_brief)

    def add(self, settlement: Settlement) -> None:
        self._days[settlement.day] = None
        for text in settlement.warnings:
            self._days_of_warning.setdefault(text, {})[settlement.day] = None
        finals = list(may_lack(settlement.finals))
        self._incomplete.add(settlement, finals)
        self._assumed.add(settlement, finals)

    def tell(self, refusals: Refusals, is_of_a_log: bool = False) -> None:
        if LATER_REVISIONS in self._days_of_warning:
            say(f"warning: {LATER_REVISIONS}", "yellow")
        warnings = [
            f"{', '.join(with_spans(list(days)))}: {text}"
            for text, days in self._days_of_warning.items()
            if text != LATER_REVISIONS
        ]
        _say_some("warning", summed_up(warnings) if self._is_brief else warnings, "yellow")
        for line in (incomplete := self._incomplete.lines()):
            say(f"incomplete: {line}", "yellow")
        if incomplete:
            say(_WHERE_TO_LOOK + _HOW_TO_ESTIMATE * (not (self._has_estimated or is_of_a_log)))
        for line in (assumed := self._assumed.lines()):
            say(f"assumed: {line}", "yellow")
        if assumed:
            say(_HOW_TO_STATE_NONE)
        _tell_of_nets(refusals, list(self._days))
        if is_of_a_log:
            tell_reasons(refusals.bearing_on(*self._days).inputs)


def tell_reasons(in_a_log: Sequence[RefusedInput]) -> None:
    """A file's refusals were told as it was read. A log's were not."""
    _say_some("refused", [each.reason for each in in_a_log], "red")
    if in_a_log:
        say(_HOW_TO_DISMISS)


def _tell_of_nets(refusals: Refusals, days: Sequence[str]) -> None:
    days_of: dict[str, list[str]] = {}
    for day in days:
        if refused := refusals.bearing_on(day):
            days_of.setdefault(str(refused), []).append(day)
    for names, marked in days_of.items():
        when = ", ".join(with_spans(marked))
        say(f"incomplete: {when}: every net, since it may lack what was refused: {names}", "red")


def _say_some(label: str, lines: Sequence[str], style: str) -> None:
    for line in lines[:_MOST_LINES]:
        say(f"{label}: {line}", style)
    if len(lines) > _MOST_LINES:
        say(f"{label}: and {len(lines) - _MOST_LINES:,} more", style)


class _Causes:
    """Counts the amounts that name each input. If brief, like days share a line."""

    def __init__(self, names_of: _Names, verb: str, is_brief: bool) -> None:
        self._names_of, self._verb, self._is_brief = names_of, verb, is_brief
        self._found: dict[tuple[str, object], tuple[list[str], Counter[str]]] = {}

    def add(self, settlement: Settlement, finals: Sequence[Final]) -> None:
        if parts := [part for final in finals for part in _parts(final, self._names_of)]:
            own = Counter(name for part in parts for name in with_spans(part))
            key = settlement.run, frozenset(own) if self._is_brief else len(self._found)
            days, counts = self._found.setdefault(key, ([], Counter()))
            days.append(settlement.day)
            counts.update(own, **{_IN_ALL: len(parts)})

    def lines(self) -> list[str]:
        lines, most = [], _MOST_CAUSES if self._is_brief else None
        for (run, _), (days, counts) in self._found.items():
            named = [f"{name} ({n:,})" for name, n in counts.most_common() if name != _IN_ALL]
            more = len(named) - len(named := named[:most])
            named += [f"and {more} more"] * bool(more)
            amounts = plural(counts[_IN_ALL], "amount")
            when = ", ".join(with_spans(list(dict.fromkeys(days))))
            lines.append(f"{when} {run}: {amounts}, {self._verb} {', '.join(named)}")
        return lines


def _parts(final: Final, names_of: _Names) -> list[tuple[str, ...]]:
    """What each hour names, and what the day names beyond that."""
    of_hours = list(filter(None, map(names_of, final.hours)))
    of_day = tuple(name for name in names_of(final) if not any(name in each for each in of_hours))
    return [*of_hours, of_day] if of_day else of_hours
