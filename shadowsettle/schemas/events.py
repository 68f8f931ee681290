"""The events of the log. docs/events.md describes them for users."""

from decimal import Decimal
from typing import Annotated, Literal, Required, get_args

from pydantic import (
    Field,
    RootModel,
    SkipValidation,
    with_config,
)
from typing_extensions import TypedDict

from shadowsettle.schemas.fields import (
    STRICT,
    Day,
    EventModel,
    Hour,
    Interval,
    Name,
    Number,
    Offset,
    Peak,
    Region,
    Revision,
    RunCode,
)
from shadowsettle.schemas.registrations import Calendar, Contract, Node, Registration

COORDINATES = (
    "ao", "node", "contract", "constraint", "zone", "lba",
    "pool", "flowgate", "record", "source_zone", "peak", "region",
)  # fmt: skip
Value = SkipValidation[str | Decimal | bool | None]
"""Checked by the ledger, which knows whether the determinant is a number or a flag."""

FactType = Literal["price", "dispatch", "meter", "schedule", "determinant"]
FACT_TYPES = get_args(FactType)


@with_config(STRICT)
class _Place(TypedDict, total=False):
    day: Day
    hour: Hour | None
    interval: Interval | None
    ao: Name | None
    node: Name | None
    contract: Name | None
    constraint: Name | None
    zone: Name | None
    lba: Name | None
    pool: Name | None
    flowgate: Name | None
    record: Name | None
    source_zone: Name | None
    peak: Peak | None
    region: Region | None
    revision: Revision | None
    preliminary: bool
    values: dict[str, Value]


@with_config(STRICT)
class Row(_Place, total=False):
    """One row of a frame. It adds to or overrides the frame's outer fields."""

    type: FactType


@with_config(STRICT)
class Frame(_Place, total=False):
    """The values of determinants at one place and time or, with `rows`, at many."""

    type: Required[FactType]
    v: Literal[1]
    rows: list[Row]


class Facts(RootModel[Frame]):
    """A price, dispatch, meter, schedule or determinant event."""


class Offer(EventModel):
    """A resource's offer curve, as pairs of MW and price."""

    type: Literal["offer"]
    day: Day
    hour: Hour | None = None
    node: Name
    ao: Name | None = None
    market: Literal["DA", "RT"]
    product: Name
    shape: Literal["block", "slope"]
    curve: list[Annotated[list[Number], Field(min_length=2, max_length=2)]] | None = Field(
        min_length=1
    )
    revision: Revision | None = None
    preliminary: bool = False


class Run(EventModel):
    """Settles a day from exactly the events before this one in the log."""

    type: Literal["run"]
    day: Day
    run: RunCode
    after: list[Offset] | None = None
    """The end offset of every partition of the log when the run was appended."""


Event = Registration | Facts | Offer | Run
EVENT_MODELS: dict[str, type[Event]] = {
    "node": Node,
    "contract": Contract,
    "calendar": Calendar,
    **dict.fromkeys(FACT_TYPES, Facts),
    "offer": Offer,
    "run": Run,
}
