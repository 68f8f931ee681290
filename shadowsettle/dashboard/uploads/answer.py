"""The JSON that answers an uploaded statement."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from pydantic import BaseModel, Field

from shadowsettle.audit.cause_totals import Totals
from shadowsettle.audit.differences import Difference
from shadowsettle.audit.reconciliation import Reconciliation, refused_of
from shadowsettle.dashboard.cells import ZERO, net
from shadowsettle.dashboard.parameters import TITLES, RefusedNames
from shadowsettle.rules.privacy import is_private
from shadowsettle.schemas.amounts import Quality

MOST_LISTED = 20
Published = Mapping[str, Decimal]
"""An owner's published amounts, by charge type."""


class Evidence(BaseModel):
    where: str
    ours: str
    theirs: str
    our_source: str
    their_source: str


class Cause(BaseModel):
    kind: str
    what: str
    amount: Decimal
    hours: list[int]
    section: str
    evidence: list[Evidence] = Field(description=f"The first {MOST_LISTED}.")
    evidence_count: int


class ChargeDifference(BaseModel):
    charge: str
    title: str
    published: Decimal
    ours: Decimal = Field(description="From the log, with its gaps filled from the statement.")
    theirs: Decimal
    difference: Decimal = Field(description="MISO's amount less ours.")
    quality: Quality
    assumed: list[str]
    left_out: str = Field(description="What we could not calculate. It is in none of the three.")
    hours: list[int]
    causes: list[Cause]


class NotCalculated(BaseModel):
    charge: str
    part: str = Field(description="The day, or some of its hours.")
    theirs: Decimal
    missing: list[str]


class CauseTotal(BaseModel):
    kind: str
    cause: str
    amount: Decimal
    days: list[str]
    charges: list[str]


class Compared(BaseModel):
    day: str
    run: str
    ao: str
    deadline: str
    compared: int
    difference: Decimal
    differences: list[ChargeDifference]
    not_calculated: list[NotCalculated]
    refused: RefusedNames
    notes: list[str]


class Reconciled(BaseModel):
    statements: list[Compared]
    causes: list[CauseTotal]
    difference: Decimal = Field(description="In all, counting each day's latest run.")
    refused: RefusedNames
    notes: list[str]


def reconciled(
    compared: Sequence[tuple[Reconciliation, Published]], notes: list[str]
) -> Reconciled:
    results = [result for result, _ in compared]
    totals = Totals(results)
    causes = [
        CauseTotal(
            kind=e.kind,
            cause=e.cause,
            amount=e.amount,
            days=sorted(e.days),
            charges=sorted(e.charges),
        )
        for e in totals.by_cause()
    ]
    return Reconciled(
        statements=[_compared(*each) for each in compared],
        causes=causes,
        difference=totals.difference,
        refused=refused_of(results).names,
        notes=notes,
    )


def _compared(result: Reconciliation, published: Published) -> Compared:
    day, run, ao = result.statement.day, result.ours.run, result.statement.ao
    return Compared(
        day=day,
        run=run,
        ao=ao,
        deadline=result.deadline,
        compared=result.compared,
        difference=net(each.difference for each in result.differences),
        differences=[
            _difference(each, published.get(each.charge, ZERO)) for each in result.differences
        ],
        not_calculated=[NotCalculated(**vars(each)) for each in result.not_calculated],
        refused=result.refused.names,
        notes=list(_notes(result)),
    )


def _difference(found: Difference, published: Decimal) -> ChargeDifference:
    causes = [
        Cause(
            kind=each.kind,
            what=each.what,
            amount=each.amount,
            hours=list(each.hours),
            section=each.section,
            evidence=[Evidence(where=e.where, **vars(e)) for e in each.evidence[:MOST_LISTED]],
            evidence_count=len(each.evidence),
        )
        for each in found.causes
    ]
    return ChargeDifference(
        charge=found.charge,
        title=TITLES.get(found.charge, ""),
        published=published,
        ours=found.ours,
        theirs=found.theirs,
        difference=found.difference,
        quality=found.quality,
        assumed=list(found.assumed),
        left_out=found.left_out,
        hours=[each.hour for each in found.hours],
        causes=causes,
    )


def _notes(result: Reconciliation) -> Iterator[str]:
    if small := result.within_tolerance:
        total = net(each.difference for each in small)
        yield f"Within the tolerance: {' '.join(d.charge for d in small)}, {total:+,f} in all."
    taken = {slot.determinant for slot in result.taken}
    private = sorted(each.name for each in taken if is_private(each.per.scope))
    if public := len(taken) - len(private):
        yield f"Market-wide determinants whose gaps the statement filled: {public}."
    if private:
        yield f"Taken from the statement unchecked, for want of ours: {' '.join(private)}."
