"""One charge type against the statement: its difference, and what we could not calculate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Literal, NamedTuple

from shadowsettle.audit.causes import Finding
from shadowsettle.audit.evidence import Evidence
from shadowsettle.audit.slots import summed_up, where
from shadowsettle.audit.statement import Statement
from shadowsettle.audit.trial import Cell, Cents, Trial, dollars
from shadowsettle.engine.determinants import Charge
from shadowsettle.engine.evaluation import Evaluation
from shadowsettle.engine.operations import CENT_PLACES
from shadowsettle.ledger import cells
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.scopes import AO
from shadowsettle.schemas.amounts import Quality
from shadowsettle.schemas.errors import unknown
from shadowsettle.schemas.market_time import HOURS

CHARGES = {charge.name: charge for charge in CATALOG.charges}
_WHOLE_DAY = "the day"
Kind = Literal["determinant", "rounding", "incomplete", "unexplained"]


class HourDifference(NamedTuple):
    hour: int
    ours: Decimal
    theirs: Decimal
    difference: Decimal


@dataclass(frozen=True)
class Cause:
    kind: Kind
    what: str
    amount: Decimal
    """Its part of the day's difference."""
    group: str
    """What it has in common with the same cause on other days."""
    hours: Sequence[int] = ()
    section: str = ""
    evidence: Sequence[Evidence] = ()


@dataclass(frozen=True)
class Difference:
    charge: str
    ours: Decimal
    theirs: Decimal
    difference: Decimal
    """MISO's amount less ours: positive where MISO charges more, or pays less."""
    quality: Quality
    assumed: tuple[str, ...]
    source: str
    hours: Sequence[HourDifference]
    """Those that differ, if the statement has this charge type by the hour."""
    causes: Sequence[Cause]
    """Their amounts add up to the difference."""
    left_out: str = ""
    """The part of the day that we could not calculate, and that is in none of these amounts."""

    @property
    def size(self) -> Decimal:
        """Hours that cancel out still differ."""
        return max(map(Decimal.copy_abs, [self.difference, *(h.difference for h in self.hours)]))


@dataclass(frozen=True)
class NotCalculated:
    """A part of a charge type for which we lack an input. It is no difference."""

    charge: str
    part: str
    theirs: Decimal
    """What is left of MISO's amount, less what was compared."""
    missing: tuple[str, ...]

    @property
    def is_whole_day(self) -> bool:
        return self.part == _WHOLE_DAY

    def __str__(self) -> str:
        lack = " ".join(self.missing)
        return f"{self.charge}, {self.part}: MISO has {self.theirs:,f}, and we lack {lack}"


class Grades(NamedTuple):
    day: cells.Cell = cells.BLANK
    hours: Sequence[cells.Cell] = ()
    """Only of a day that is incomplete, and of a charge type that has hours."""


def grades_of(evaluation: Evaluation, charge: Charge, ao: str) -> Grades:
    if (row := evaluation.layout.rows[AO].get((ao,))) is None:
        return Grades()
    day = cells.Cells(evaluation.column(charge.daily), 1, CENT_PLACES).at(0, row)
    if not (day.missing and charge.hourly):
        return Grades(day)
    hourly = cells.Cells(evaluation.column(charge.hourly), HOURS, CENT_PLACES)
    return Grades(day, [hourly.at(hour, row) for hour in range(HOURS)])


@dataclass(frozen=True)
class Comparison:
    statement: Statement
    theirs: Cents
    ours: Cents
    trial: Trial
    """With MISO's determinants in place of ours."""
    findings: Sequence[Finding]
    has_strangers: bool

    def of(self, charge: str, grades: Grades) -> tuple[Difference | None, NotCalculated | None]:
        day = Cell(self.statement.ao, charge, None)
        if not grades.day.missing:
            return self._difference(day, grades.day), None
        theirs = self._their_hours(day, grades)
        ours = {cell: self.ours.get(cell, 0) for cell in theirs}
        rest = dollars(self.theirs[day] - sum(theirs.values()))
        if not any([*ours.values(), *theirs.values()]):
            return None, NotCalculated(charge, _WHOLE_DAY, rest, grades.day.missing)
        hours = [cell.hour or 0 for cell in theirs]
        apart = NotCalculated(charge, _all_but(hours), rest, grades.day.missing)
        compared = [grades.hours[hour - 1] for hour in hours]
        grade = cells.BLANK._replace(
            quality="estimated" if any(e.quality == "estimated" for e in compared) else "complete",
            assumed=tuple(sorted({name for each in compared for name in each.assumed})),
        )
        of_hours = replace(
            self,
            theirs=_with_total(theirs, day),
            ours=_with_total(ours, day),
            findings=[_within(each, day, hours) for each in self.findings],
        )
        return replace(of_hours._difference(day, grade), left_out=apart.part), apart

    def _their_hours(self, day: Cell, grades: Grades) -> Cents:
        """MISO's amounts in the hours that we could calculate."""
        known = [day._replace(hour=n) for n, e in enumerate(grades.hours, 1) if not e.missing]
        if not known or known[0] in self.theirs:
            return {cell: self.theirs[cell] for cell in known}
        if (day.charge, None) not in self.statement.amounts:
            return dict.fromkeys(known, 0)
        # The statement has only the day's total, so its determinants must stand for its hours.
        after, now = grades_of(self.trial.evaluation, CHARGES[day.charge], day.ao), self.trial.cents
        lacking = {hour for hour, each in enumerate(after.hours, 1) if each.missing}
        theirs = {cell: now.get(cell, 0) for cell in known if cell.hour not in lacking}
        return theirs if any(cents != self.ours.get(c, 0) for c, cents in theirs.items()) else {}

    def _difference(self, day: Cell, grade: cells.Cell) -> Difference:
        hours = [day._replace(hour=hour) for hour in range(1, HOURS + 1)]
        hours = [cell for cell in hours if cell in self.theirs]
        causes = [*self._of_findings(day), *self._of_the_rest(day, hours)]
        stated = self.statement.amounts.items()
        sources = (each.source for (name, _), each in stated if name == day.charge)
        return Difference(
            day.charge,
            *self._amounts(day),
            grade.quality,
            grade.assumed,
            next(sources, "not on the statement"),
            [
                HourDifference(cell.hour or 0, *self._amounts(cell))
                for cell in hours
                if self.theirs[cell] != self.ours.get(cell, 0)
            ],
            sorted(causes, key=lambda cause: cause.amount.copy_abs(), reverse=True),
        )

    def _amounts(self, cell: Cell) -> tuple[Decimal, Decimal, Decimal]:
        ours, theirs = self.ours.get(cell, 0), self.theirs[cell]
        return dollars(ours), dollars(theirs), dollars(theirs - ours)

    def _of_findings(self, day: Cell) -> Iterator[Cause]:
        for finding in self.findings:
            if moved := [cell for cell in finding.moved if cell.charge == day.charge]:
                first, *others = finding.evidence
                place = first.place if all(each.place == first.place for each in others) else {}
                yield Cause(
                    "determinant",
                    summed_up(finding.evidence),
                    dollars(finding.moved.get(day, 0)),
                    where(first.determinant, place.values(), None, None),
                    [cell.hour for cell in moved if cell.hour],
                    finding.determinant.section,
                    finding.evidence,
                )

    def _of_the_rest(self, day: Cell, hours: Sequence[Cell]) -> Iterator[Cause]:
        """What is left once every determinant of the statement stands in place of ours."""
        now = {
            cell: self.ours.get(cell, 0) + sum(each.moved.get(cell, 0) for each in self.findings)
            for cell in (day, *hours)
        }
        left = {cell: self.theirs[cell] - cents for cell, cents in now.items()}
        if not any(left.values()):
            return
        amount, differing = dollars(left[day]), [c.hour or 0 for c in hours if left[c]]
        if (charge := CHARGES.get(day.charge)) is None:
            yield Cause(
                "unexplained", unknown("charge type", day.charge, CHARGES), amount, day.charge
            )
            return
        rounded_hours = sum(1 for c in self.trial.cents if c.charge == day.charge and c.hour)
        is_rounding = all(abs(left[cell]) <= 1 for cell in hours)
        kind: Kind = "unexplained"
        what, group = "the statement's determinants do not account for it", day.charge
        if self.has_strangers:
            what = "the statement has nodes or contracts that we do not; see the warnings"
        elif not self.statement.determinants:
            what = "the statement has no determinant to compare"
        if missing := self._lacking(charge, differing):
            kind, what = "incomplete", f"we lack {' '.join(missing)}"
            group = what
        elif is_rounding and abs(left[day]) <= max(rounded_hours, 1):
            kind, what = "rounding", "no determinant differs, and it is at most a cent an hour"
            group = "at most a cent an hour"
        yield Cause(kind, what, amount, group, differing, charge.totals[-1].section)

    def _lacking(self, charge: Charge, hours: Sequence[int]) -> Sequence[str]:
        """MISO's determinants may need an input that ours did not, such as another hour's price."""
        after = grades_of(self.trial.evaluation, charge, self.statement.ao)
        if hours and after.hours:
            return sorted({name for hour in hours for name in after.hours[hour - 1].missing})
        return after.day.missing


def _with_total(hours: Cents, day: Cell) -> Cents:
    return hours | {day: sum(hours.values())}


def _within(finding: Finding, day: Cell, hours: Sequence[int]) -> Finding:
    """What it moved in some hours of one charge type."""
    wanted = {day._replace(hour=hour) for hour in hours}
    moved = {cell: cents for cell, cents in finding.moved.items() if cell in wanted}
    evidence = [each for each in finding.evidence if each.hour in (None, *hours)]
    return replace(
        finding, moved=moved and _with_total(moved, day), evidence=evidence or finding.evidence
    )


def _all_but(hours: Sequence[int]) -> str:
    others = [str(hour) for hour in range(1, HOURS + 1) if hour not in hours]
    return f"HE {', '.join(others)}" if others else "what belongs to no hour"
