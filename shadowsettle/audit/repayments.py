"""How much of a dispute a later statement has repaid.

A charge type is repaid by as much as the difference has shrunk, so a change that our later run
shares repays nothing. Neither does our own run's move towards MISO's amount.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import reduce
from typing import Literal, NamedTuple

from pydantic import ValidationError

from shadowsettle.audit.differences import Difference
from shadowsettle.audit.reconciliation import Reconciliation, determinants_of
from shadowsettle.audit.slots import place_of, text_of, time_of, where
from shadowsettle.audit.statement import order_of_run
from shadowsettle.audit.trial import dollars
from shadowsettle.schemas.disputes import (
    ChargeAmounts,
    DisputedCause,
    DisputedCharge,
    LaterCharge,
    LaterStatement,
)
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.numbers import EXACT
from shadowsettle.state.fact_history import Slot

ZERO = Decimal("0.00")
_MOST_VALUES = 100
"""Of one charge type, so that a dispute always fits a record."""
Finding = Literal["repaid", "partly repaid", "not repaid", "agrees", "incomplete"]


class Repayment(NamedTuple):
    run: str
    """Of the latest statement."""
    repaid: Decimal
    """By all the later statements together."""
    outstanding: Decimal
    doubt: str
    """Why these amounts may be wrong, if they may."""
    finding: Finding


def total(amounts: Iterable[Decimal]) -> Decimal:
    return reduce(EXACT.add, amounts, ZERO)


def _amounts_in(result: Reconciliation, charge: str) -> ChargeAmounts | None:
    """None if the statement does not cover the charge type, or we could calculate none of it."""
    lacking = next((each for each in result.not_calculated if each.charge == charge), None)
    if charge not in result.charges or (lacking and lacking.is_whole_day):
        return None
    miso = dollars(result.statement.daily_cents(charge))
    miso = EXACT.subtract(miso, lacking.theirs) if lacking else miso
    differences = (*result.differences, *result.within_tolerance)
    ours = next((each.ours for each in differences if each.charge == charge), miso)
    left_out = lacking.part if lacking else ""
    try:
        return ChargeAmounts(charge=charge, miso=miso, ours=ours, left_out=left_out)
    except ValidationError:
        raise BadInput(
            "", f"{quoted(charge)} has too long a name or amount for a dispute"
        ) from None


def disputed_charge(result: Reconciliation, difference: Difference) -> DisputedCharge:
    amounts, causes, room = _amounts_in(result, difference.charge), [], _MOST_VALUES
    assert amounts
    for cause in difference.causes:
        if 0 < len(cause.evidence) <= room:
            values = {each.where: each.theirs for each in cause.evidence}
            causes.append(DisputedCause(amount=cause.amount, values=values))
            room -= len(values)
    return DisputedCharge(**dict(amounts), causes=causes)


def later_statement(
    result: Reconciliation, disputed: Sequence[DisputedCharge], imports: Sequence[str] = ()
) -> LaterStatement | None:
    """None if it covers none of the disputed charge types. It must name its run."""
    assert result.statement.run
    if not any(each.charge in result.charges for each in disputed):
        return None
    # The log has the determinants of a published statement, under the revision of its run.
    revision, logged = order_of_run(result.statement.run), result.ours.statement_facts
    facts = {slot: fact for slot, fact in logged.items() if fact.revision == revision}
    facts.update(determinants_of(result.statement, result.ours.book)[0])
    stated = {_where(slot): text_of(slot, fact.value) for slot, fact in facts.items()}
    charges = []
    for each in disputed:
        if amounts := _amounts_in(result, each.charge):
            upheld = total(c.amount for c in each.causes if c.values.items() <= stated.items())
            charges.append(LaterCharge(**dict(amounts), upheld=upheld))
    return LaterStatement(
        run=result.statement.run,
        our_run=result.ours.run,
        charges=charges,
        has_refusals=bool(result.refused),
        imports=list(imports),
    )


def _where(slot: Slot) -> str:
    return where(slot.determinant.name, place_of(slot).values(), *time_of(slot))


def repayment_of(
    disputed: Sequence[ChargeAmounts], claimed: Decimal, statements: Sequence[LaterStatement]
) -> Repayment:
    """`statements` are in the order of their runs. Each charge type goes by its latest."""
    last = statements[-1]
    by_charge = {(each.charge, each.left_out): each for s in statements for each in s.charges}
    current = {(each.charge, each.left_out) for each in last.charges}
    repaid = closed = ZERO
    for was in disputed:
        if now := by_charge.get((was.charge, was.left_out)):
            shrunk = _part_of(was.difference, EXACT.subtract(was.difference, now.difference))
            closed = EXACT.add(closed, shrunk)
            repaid = EXACT.add(repaid, _repaid_of(shrunk, was, now))
    # A claim that was lowered has already allowed for that much of our own corrections.
    whole = (max if claimed > 0 else min)(claimed, total(each.difference for each in disputed))
    outstanding = _part_of(_left_of(claimed, repaid), EXACT.subtract(whole, closed))
    unknown = [each.charge for each in disputed if (each.charge, each.left_out) not in current]
    doubts = [f"{' '.join(unknown)} could not be compared with {last.run}"] * bool(unknown)
    doubts += ["some of that day's input was refused"] * last.has_refusals
    finding: Finding
    if doubts:
        finding = "incomplete"
    elif outstanding:
        finding = "partly repaid" if _part_of(claimed, repaid) else "not repaid"
    else:
        finding = "repaid" if repaid and not _left_of(claimed, repaid) else "agrees"
    return Repayment(last.run, repaid, outstanding, "; ".join(doubts), finding)


def _repaid_of(shrunk: Decimal, was: ChargeAmounts, now: LaterCharge) -> Decimal:
    """If both amounts moved the same way, ours is taken for the change that both share."""
    by_miso, by_us = EXACT.subtract(was.miso, now.miso), EXACT.subtract(was.ours, now.ours)
    is_shared = EXACT.multiply(by_miso, by_us) > 0
    repaid = shrunk if is_shared else _part_of(shrunk, by_miso)
    return _part_of(repaid, EXACT.subtract(was.difference, now.upheld))


def _part_of(whole: Decimal, amount: Decimal) -> Decimal:
    """The amount, kept between zero and the whole."""
    return sorted([ZERO, whole, amount])[1] or ZERO


def _left_of(claimed: Decimal, amount: Decimal) -> Decimal:
    """More than was claimed leaves nothing."""
    left = EXACT.subtract(claimed, amount)
    return left if claimed and left and (left > 0) == (claimed > 0) else ZERO
