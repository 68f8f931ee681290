"""The events of the log. docs/events.md describes them for users."""

from decimal import Decimal
from typing import Literal, Required, get_args

from pydantic import (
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
    Offset,
    Peak,
    Region,
    Revision,
    RunCode,
)
from shadowsettle.schemas.offers import Offered
from shadowsettle.schemas.registrations import (
    Calendar,
    Contract,
    Cost,
    DefaultOffer,
    Node,
    Registration,
    Share,
)

COORDINATES = (
    "ao", "node", "contract", "constraint", "zone", "lba",
    "pool", "flowgate", "record", "source_zone", "peak", "region", "member",
)  # fmt: skip
Value = SkipValidation[str | Decimal | bool | None]
"""Checked by the ledger, which knows whether the determinant is a number or a flag."""

FactType = Literal["price", "dispatch", "meter", "schedule", "determinant"]
FACT_TYPES = get_args(FactType)
Basis = Literal["indicative", "ex_ante"]
"""Why a price ranks below preliminary ones: it is not of settlement quality, or it is ex-ante."""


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
    member: Name | None
    revision: Revision | None
    preliminary: bool
    basis: Basis | None
    statement: bool
    estimate: Name | None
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


Source = Literal["default", "schedule", "override", "operator"]
SOURCES: tuple[Source, ...] = get_args(Source)
"""Each supersedes those before it (BPM-002 4.2.10)."""


class Offer(Offered):
    """A resource's offer, or a bid, for a day or one of its hours."""

    type: Literal["offer"]
    day: Day
    hour: Hour | None = None
    source: Source = "schedule"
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
    "default_offer": DefaultOffer,
    "share": Share,
    "cost": Cost,
    "run": Run,
}
