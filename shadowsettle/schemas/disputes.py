"""The records of disputes with MISO. docs/disputes.md describes them for other producers.

None has a field called `day`, which would make it a record of that operating day's partition.
"""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, AwareDatetime, BaseModel, BeforeValidator, ConfigDict, Field

from shadowsettle.schemas.fields import STRICT, Day, EventModel, Name, RunCode
from shadowsettle.schemas.imports import ID_PATTERN, ImportId
from shadowsettle.schemas.numbers import EXACT, plain

Status = Literal["draft", "filed", "granted", "denied", "withdrawn", "closed"]
STATUSES: tuple[Status, ...] = get_args(Status)
_LONGEST_NOTE = 10_000
_MOST_DOLLARS = 10**15


def _whole_cents(value: object) -> Decimal:
    number = Decimal(plain(value))
    if number.copy_abs() >= _MOST_DOLLARS:
        raise ValueError("has more than 15 digits before the point")
    if (cents := number.quantize(Decimal("0.01"), context=EXACT)) != number:
        raise ValueError("must be in whole cents")
    return EXACT.plus(cents)


def _plausible(moment: datetime) -> datetime:
    if not 2000 <= moment.year < 9000:
        raise ValueError("must be in a year from 2000 to 8999")
    return moment


Id = Annotated[str, Field(pattern=ID_PATTERN)]
Dollars = Annotated[Decimal, BeforeValidator(_whole_cents)]
Moment = Annotated[AwareDatetime, Field(strict=False), AfterValidator(_plausible)]


class ChargeAmounts(BaseModel):
    """One charge type on a statement and in our run."""

    model_config = STRICT | ConfigDict(frozen=True)

    charge: Name
    miso: Dollars
    ours: Dollars
    left_out: str = ""
    """The hours that we could not calculate. Neither amount includes them."""

    @property
    def difference(self) -> Decimal:
        return EXACT.subtract(self.miso, self.ours)


class DisputedCause(BaseModel):
    """A determinant that differs, with MISO's values by their place and time."""

    model_config = STRICT | ConfigDict(frozen=True)

    amount: Dollars
    values: Annotated[dict[str, str], Field(min_length=1)]


class DisputedCharge(ChargeAmounts):
    causes: list[DisputedCause] = []


class LaterCharge(ChargeAmounts):
    upheld: Dollars = Decimal("0.00")
    """The disputed amount of the causes for which MISO still states the same values."""


class _OfDispute(EventModel):
    dispute: Id
    id: Id
    """Of this record. One that comes twice counts once."""
    at: Moment
    by: Name | None = None
    reference: Name | None = None
    """MISO's number for the dispute."""
    status: Status | None = None
    note: Annotated[str, Field(max_length=_LONGEST_NOTE)] | None = None


class DisputeOpened(_OfDispute):
    """Opens a dispute over the charge types on which a statement differs from our run."""

    type: Literal["dispute"]
    operating_day: Day
    ao: Name
    run: RunCode | None = None
    """The statement's."""
    our_run: Name
    resource: Name | None = None
    charges: Annotated[list[DisputedCharge], Field(min_length=1)]
    amount: Dollars
    """What is claimed. It is positive where MISO has charged too much, or paid too little."""
    deadline: Day


class LaterStatement(BaseModel):
    """What a later run's statement has for the disputed charge types, beside our later run."""

    model_config = STRICT | ConfigDict(frozen=True)

    run: RunCode
    our_run: Name | None = None
    charges: list[LaterCharge] = []
    """Those that could be compared."""
    has_refusals: bool = False
    """Refused input may hide a difference, or cause one."""
    imports: list[ImportId] = []
    """In a book, those that held the statement."""
    retracted: bool = False
    """What was recorded of this run's statement no longer counts."""


class DisputeUpdate(_OfDispute):
    """Sets the fields that it gives, and leaves the others. A note is added to the earlier ones."""

    type: Literal["dispute_update"]
    amount: Dollars | None = None
    deadline: Day | None = None
    later_statement: LaterStatement | None = None


DisputeRecord = DisputeOpened | DisputeUpdate
DISPUTE_MODELS: dict[str, type[DisputeRecord]] = {
    "dispute": DisputeOpened,
    "dispute_update": DisputeUpdate,
}
