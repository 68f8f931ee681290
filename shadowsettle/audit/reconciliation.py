"""Compares a run with MISO's statement. The statement's amounts are never used for ours."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from shadowsettle.audit.access import Access
from shadowsettle.audit.causes import Search
from shadowsettle.audit.differences import (
    CHARGES,
    Comparison,
    Difference,
    Grades,
    NotCalculated,
    grades_of,
)
from shadowsettle.audit.gap_filling import FilledGap, filled_gaps
from shadowsettle.audit.refusals import NONE_REFUSED, Refused
from shadowsettle.audit.statement import Statement
from shadowsettle.audit.trial import Cell, Cents, Trial, dollars
from shadowsettle.engine.determinants import Charge
from shadowsettle.engine.grains import Book
from shadowsettle.ledger.due_dates import dispute_deadline
from shadowsettle.ledger.snapshot import Snapshot
from shadowsettle.ledger.statement_facts import (
    Facts,
    StatementFacts,
    at_plants,
    evaluation_for,
    facts_in,
)
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.rules.privacy import is_private, owners_of
from shadowsettle.schemas.market_time import HOURS


@dataclass(frozen=True)
class Reconciliation:
    statement: Statement
    ours: Snapshot
    """With its gaps filled from the statement."""
    differences: Sequence[Difference]
    """Above the tolerance, largest first."""
    within_tolerance: Sequence[Difference]
    charges: Sequence[str]
    """The charge types that the statement covers."""
    not_calculated: Sequence[NotCalculated]
    taken: Facts
    """What this statement filled in."""
    gaps_filled: Sequence[FilledGap]
    warnings: Sequence[str]
    is_day_empty: bool
    """We have no amount, and nothing of any owner's: at most prices, or a rate for a term."""
    has_own_facts: bool
    """Some fact of an owner's is ours, and not a statement's."""
    refused: Refused = NONE_REFUSED
    """The refused inputs that may be behind a difference, or hide one."""
    ours_by_charge: Mapping[str, Snapshot] = field(default_factory=dict)
    """For the charge types that were not worked out from `ours`."""

    @property
    def compared(self) -> int:
        return len(self.charges)

    @property
    def deadline(self) -> str:
        statement = self.statement
        return dispute_deadline(statement.day, {statement.run or "S7": statement.settled_on})


def refused_of(results: Sequence[Reconciliation]) -> Refused:
    return Refused(list(dict.fromkeys(e for result in results for e in result.refused.inputs)))


def reconcile(
    snapshot: Snapshot,
    statement: Statement,
    tolerance: Decimal = Decimal(0),
    confidential: bool = False,
) -> Reconciliation:
    """`confidential` keeps what is not public, such as an LBA's figures, out of the causes."""
    ao, book = statement.ao, snapshot.book
    theirs, strangers = determinants_of(statement, book)
    # An estimate can neither dispute a statement nor, if it came from that one, confirm it.
    of_statements = {**snapshot.statement_facts, **theirs}
    ours = replace(snapshot, statement_facts=of_statements, uses_estimates=False)
    listed = {charge for charge, _ in statement.amounts}
    charges = [
        charge
        for name, charge in CHARGES.items()
        if name in listed or name.partition("_")[0] in statement.kinds
    ]
    facts = ours.own_facts()
    has_own = any(is_private(CATALOG.determinants[name].per.scope) for name in facts.tables)
    trial = Trial(evaluation_for(theirs, facts, book), facts, charges, ao)
    gaps_filled = filled_gaps(ours, trial, ao)
    before, stated = trial.cents, _cents_of(statement, charges)
    grades = {charge.name: grades_of(trial.evaluation, charge, ao) for charge in charges}
    search = Search(ours, theirs, trial, ao, Access(book, ao if confidential else None))
    findings = search.findings(stated)
    comparison = Comparison(statement, stated, before, trial, findings, bool(strangers))
    names = sorted({cell.charge for cell in stated})
    parts = [comparison.of(name, grades.get(name, Grades())) for name in names]
    found = [difference for difference, _ in parts if difference]
    apart = [each for _, each in parts if each]
    differences = sorted((each for each in found if each.size), key=lambda d: d.size, reverse=True)
    return Reconciliation(
        statement,
        ours,
        [each for each in differences if each.size > tolerance],
        [each for each in differences if each.size <= tolerance],
        names,
        sorted(apart, key=lambda each: each.theirs.copy_abs(), reverse=True),
        {slot: fact for slot, fact in ours.taken.items() if slot in theirs},
        gaps_filled,
        [*strangers, *_not_adding_up(statement, stated)],
        not (has_own or before),
        has_own,
    )


def determinants_of(statement: Statement, book: Book) -> tuple[Facts, list[str]]:
    """With the names that are not this owner's in our book. Their values are left out."""
    stated = StatementFacts()
    strangers: dict[str, None] = {}
    for entry in statement.determinants:
        stated.add(facts_in(entry, entry.blocks))
    for slot in list(stated):
        scope = slot.determinant.per.scope
        if is_private(scope) and statement.ao not in owners_of(book, scope, slot.key):
            del stated[slot]
            strangers[f"{scope.coordinates[0]} {slot.key[0]}"] = None
    text = f"is not registered to {statement.ao}, so its determinants are not compared"
    return at_plants(stated, book), [f"the statement's {name} {text}" for name in strangers]


def _not_adding_up(statement: Statement, stated: Cents) -> Iterator[str]:
    sums: Counter[str] = Counter()
    for cell, cents in stated.items():
        sums.update({cell.charge: cents} if cell.hour else {})
    for name, cents in sums.items():
        if cents != stated[Cell(statement.ao, name, None)] and not CHARGES[name].has_daily_part:
            yield f"the statement's hours of {name} add up to {dollars(cents)}, not to its total"


def _cents_of(statement: Statement, charges: Sequence[Charge]) -> Cents:
    """Every day's total, and all the hours of a charge type that is listed by the hour."""
    amounts = {key: amount.cents for key, amount in statement.amounts.items()}
    cents = {}
    for name in {*(charge.name for charge in charges), *(charge for charge, _ in amounts)}:
        hours = {hour: amounts.get((name, hour), 0) for hour in range(1, HOURS + 1)}
        cents[Cell(statement.ao, name, None)] = amounts.get((name, None), sum(hours.values()))
        has_hours = name in CHARGES and CHARGES[name].hourly
        if has_hours and any((name, hour) in amounts for hour in hours):
            cents |= {Cell(statement.ao, name, hour): each for hour, each in hours.items()}
    return cents
