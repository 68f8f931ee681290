"""Gathers the gaps of a book's days into one line for each thing that supplies them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Literal, get_args

from shadowsettle.audit.refusals import Refusals
from shadowsettle.engine.determinants import Unit
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.reports.doctor.figures import Figures
from shadowsettle.reports.doctor.gaps import Gap, GapFinder, HourBits, Kind, hours_in
from shadowsettle.reports.doctor.remedies import (
    METERS,
    NOT_ON_THE_STATEMENT,
    STATEMENT,
    Remedy,
    remedy_for,
)
from shadowsettle.reports.doctor.stakes import Stake, Valuer
from shadowsettle.reports.doctor.uncounted import (
    SILENT_HOURS,
    UNREGISTERED_CONTRACTS,
    Uncounted,
    has_own_facts,
    silent_hours,
    unregistered,
)
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.registrations import owner_of
from shadowsettle.schemas.numbers import rounded

Status = Literal["refused", "missing", "assumed", "estimated", "approximate", "pending"]
_STATUSES: tuple[Status, ...] = get_args(Status)
_STATUS_OF: dict[Kind, Status] = {
    "missing": "missing",
    "assumed": "assumed",
    "estimated": "approximate",
}
_MEND_FILES = "Correct the file, or take it out of the folder."
_MEND_LOG = (
    "Under `up`, correct the file and save it. Otherwise send it again, corrected, and dismiss the "
    "refusal with `shadowsettle refusals`."
)


@dataclass(frozen=True)
class Finding:
    status: Status
    what: str
    action: str
    dollars: Decimal | None = None
    """The sum of the hours' sizes, whatever their signs. None if it is unknown."""
    is_partial: bool = False
    """The dollars of some hours are unknown, and are left out."""
    basis: tuple[str, ...] = ()
    mwh: Decimal | None = None
    due: tuple[datetime, datetime] | None = None
    """For a pending input, when its first and its last part can be had."""
    days: tuple[str, ...] = ()
    hours: tuple[int, ...] = ()
    owners: tuple[str, ...] = ()
    assets: tuple[str, ...] = ()
    charges: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()


@dataclass
class _Line:
    stake: Stake = field(default_factory=Stake)
    statuses: set[Status] = field(default_factory=set)
    due: set[datetime] = field(default_factory=set)
    hours: HourBits = 0
    days: set[str] = field(default_factory=set)
    owners: set[str] = field(default_factory=set)
    charges: set[str] = field(default_factory=set)
    inputs: set[str] = field(default_factory=set)


class Findings:
    def __init__(self, now: datetime, has_begun: bool = False) -> None:
        """Until a book `has_begun`, a day with only MISO's reports is taken to need no meter."""
        self._now, self._has_begun = now, has_begun
        self._lines: dict[tuple[Remedy, bool], _Line] = defaultdict(_Line)
        self._refused: list[Finding] = []

    def add_day(self, given: Snapshot, estimated: Snapshot | None = None) -> None:
        """`given` is the day without estimates, and `estimated` the same day with them."""
        figures, finder = Figures(given), GapFinder(given)
        valuer = Valuer(figures, Figures(estimated) if estimated else figures)
        gaps = list(finder.gaps())
        if estimated:  # An estimate can call for another input, as a meter does for its price.
            named = {(gap.charge.name, gap.name) for gap in gaps}
            later = GapFinder(estimated).gaps(only_missing=True)
            gaps += [gap for gap in later if (gap.charge.name, gap.name) not in named]
        for gap in gaps:
            self._add_gap(gap, given, valuer)
        self._has_begun |= has_own_facts(figures)
        silent = silent_hours(figures) if self._has_begun else ()
        for each in (*silent, *unregistered(figures)):
            self._add_uncounted(each, figures, valuer)

    def add_refusals(self, refusals: Refusals, days: list[str] | None, is_of_a_log: bool) -> None:
        """A line for each file. Without `days`, every refusal that stands."""
        reasons = defaultdict(list)
        for each in (refusals.standing() if days is None else refusals.bearing_on(*days)).inputs:
            reasons[each.source.partition(":")[0] or each.source].append(each.reason)
        for first, *others in reasons.values():
            more = f" (and {len(others):,} more in that file)" if others else ""
            action = _MEND_LOG if is_of_a_log else _MEND_FILES
            self._refused.append(Finding("refused", f"Refused input: {first}{more}", action))

    def in_order(self) -> list[Finding]:
        """What was refused, what is absent, what could be more exact, and what is pending."""
        found = [_finding(remedy, line) for (remedy, _), line in self._lines.items()]
        found.sort(
            key=lambda each: (
                each.status == "pending",
                each.status == "approximate",
                each.dollars is None,
                -(each.dollars or 0),
                _STATUSES.index(each.status),
                -(each.mwh or 0),
                each.what,
            )
        )
        return [*self._refused, *found]

    def _add_gap(self, gap: Gap, given: Snapshot, valuer: Valuer) -> None:
        remedy = remedy_for(gap.name, gap.kind, is_by_interval=gap.name not in gap.through)
        if remedy is STATEMENT and given.statement_facts:
            remedy = NOT_ON_THE_STATEMENT
        parts = list(self._split(remedy, given.day, gap.hours))
        for line, absent in parts:
            # An amount can wait for another hour's input. It goes with the earliest of them.
            is_first = line is parts[0][0]
            hours = absent | ~gap.hours if is_first else absent
            owners = {ao: bits & hours for ao, bits in gap.owners.items() if bits & hours}
            line.owners.update(owners)
            line.charges.add(gap.charge.name)
            line.inputs.add(gap.name)
            for ao, bits in owners.items():
                is_estimated = gap.kind == "missing" and all(
                    valuer.is_estimated(gap, ao, hour) for hour in hours_in(bits)
                )
                if not gap.is_daily or len(parts) == 1:  # Else the hours to come hold it up too.
                    line.statuses.add("estimated" if is_estimated else _STATUS_OF[gap.kind])
                if remedy is not METERS:
                    valuer.add_amounts(line.stake, gap, ao, bits)
            for node, bits in gap.places.items() if remedy is METERS else ():
                if owner_of(given.book, node):
                    valuer.add_energy(line.stake, node, hours_in(bits & absent))

    def _add_uncounted(self, found: Uncounted, given: Figures, valuer: Valuer) -> None:
        day = given.book.day
        for line, hours in self._split(found.remedy, day, found.hours):
            line.statuses.add("missing")
            line.inputs.update(found.inputs)
            if found.remedy is SILENT_HOURS:
                line.owners.update(filter(None, [owner_of(given.book, found.place)]))
            if found.remedy is not UNREGISTERED_CONTRACTS:
                valuer.add_energy(line.stake, found.place, hours_in(hours))
                continue
            is_volume = CATALOG.determinants[found.inputs[0]].unit == Unit.MWH
            for hour in hours_in(hours):
                mwh = given.value(found.inputs[0], (found.place,), hour) if is_volume else None
                line.stake.add_volume(day, found.place, hour, mwh)

    def _split(self, remedy: Remedy, day: str, hours: HourBits) -> Iterator[tuple[_Line, HourBits]]:
        """The remedy's line for the hours that can be supplied now, and that for the rest."""
        due = {hour: remedy.due(day, hour) for hour in hours_in(hours)}
        later = {hour: at for hour, at in due.items() if at and at > self._now}
        pending = sum(1 << (hour - 1) for hour in later)
        for is_pending, bits in ((False, hours & ~pending), (True, pending)):
            if bits:
                line = self._lines[remedy, is_pending]
                line.days.add(day)
                line.hours |= bits
                line.due.update(later.values() if is_pending else ())
                yield line, bits


def _finding(remedy: Remedy, line: _Line) -> Finding:
    stake = line.stake
    known = [each for each in stake.dollars.values() if each is not None]
    return Finding(
        "pending" if line.due else min(line.statuses or ["missing"], key=_STATUSES.index),
        *remedy.worded(line.inputs),
        dollars=rounded(sum(known, Fraction()), 2) if known else None,
        is_partial=0 < len(known) < len(stake.dollars),
        basis=tuple(sorted(stake.bases)),
        mwh=rounded(sum(stake.mwh.values(), Fraction()), 3) if stake.mwh else None,
        due=(min(line.due), max(line.due)) if line.due else None,
        days=tuple(sorted(line.days)),
        hours=tuple(hours_in(line.hours)),
        owners=tuple(sorted(line.owners)),
        assets=tuple(sorted(stake.places)),
        charges=tuple(sorted(line.charges)),
        inputs=tuple(sorted(line.inputs)),
    )
