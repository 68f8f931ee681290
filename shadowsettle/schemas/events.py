"""The events of the log. docs/events.md describes them for users."""

import re
from decimal import Decimal
from typing import Annotated, Literal, Required, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    RootModel,
    SkipValidation,
    model_validator,
    with_config,
)
from typing_extensions import TypedDict

from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import DAY_PATTERN, HOURS, INTERVALS, checked_day
from shadowsettle.schemas.numbers import plain

COORDINATES = (
    "ao", "node", "contract", "constraint", "zone", "lba",
    "pool", "flowgate", "record", "source_zone",
)  # fmt: skip
LONGEST_NAME = 200
NAME_PATTERN = r"^[^\x00-\x20\x7f-\x9f]([^\x00-\x1f\x7f-\x9f]*[^\x00-\x20\x7f-\x9f])?$"
RUN_PATTERN = r"^(S7|S14|S55|S105|R(0|[1-9][0-9]{0,5}))$"
_WHOLE = re.compile(r"([0-9]{1,19})(\.0+)?")
_STRICT = ConfigDict(extra="forbid", strict=True)


def _whole_number(value: object) -> object:
    """Also take `"3"` and `3.0`, as tables are often exported."""
    if isinstance(value, str | Decimal) and (whole := _WHOLE.fullmatch(str(value))):
        return int(whole[1])
    return value


Name = Annotated[str, Field(max_length=LONGEST_NAME, pattern=NAME_PATTERN)]
Day = Annotated[str, AfterValidator(checked_day), Field(json_schema_extra={"pattern": DAY_PATTERN})]
Hour = Annotated[int, Field(ge=1, le=HOURS), BeforeValidator(_whole_number)]
Interval = Annotated[int, Field(ge=1, le=INTERVALS), BeforeValidator(_whole_number)]
Revision = Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_whole_number)]
Number = Annotated[str, BeforeValidator(plain, json_schema_input_type=str | Decimal)]
Value = SkipValidation[str | Decimal | bool | None]
"""Checked by the ledger, which knows whether the determinant is a number or a flag."""

FactType = Literal["price", "dispatch", "meter", "schedule", "determinant"]
FACT_TYPES = get_args(FactType)


class _Event(BaseModel):
    model_config = _STRICT | ConfigDict(frozen=True)

    v: Literal[1] = 1


class _Registration(_Event):
    first_day: Day = Field(alias="from")
    last_day: Day | None = Field(default=None, alias="to")
    revision: Revision | None = None

    @model_validator(mode="after")
    def _check_days(self) -> Self:
        if self.last_day is not None and self.last_day < self.first_day:
            raise BadInput("to", "must not be before `from`")
        return self

    def covers(self, day: str) -> bool:
        return self.first_day <= day and (self.last_day is None or day <= self.last_day)


class Node(_Registration):
    """Registers a commercial pricing node, and the asset that stands there."""

    type: Literal["node"]
    node: Name
    kind: Literal["HUB", "INT", "GND", "LZN", "DRR", "FXD"]
    owner: Name | None = None
    asset: Literal["GENRES", "LOAD", "DRR1", "DRR2", "ESR", "EAR", "SATOA"] | None = None
    lba: Name | None = None
    zone: Name | None = None
    """The reserve zone that the whole node lies in."""
    pool: Name | None = None
    """The loss pool, if it is not the LBA alone."""
    aggregate: Name | None = None
    """The combined-cycle or cross-compound node at which this unit is settled."""
    host: Name | None = None
    """The load node whose demand this demand response resource reduces."""
    residual: bool = False
    """The asset is assigned its LBA's residual load."""
    dispatchable: bool = True

    @model_validator(mode="after")
    def _check_asset(self) -> Self:
        for field in ("aggregate", "host", "residual"):
            if getattr(self, field) and not self.owner:
                raise BadInput("owner", f"is required with `{field}`")
            if getattr(self, field) == self.node:
                raise BadInput(field, "must be another node")
        if self.residual and not self.lba:
            raise BadInput("lba", "is required with `residual`")
        return self

    @property
    def name(self) -> str:
        return self.node


class Contract(_Registration):
    """Registers a schedule or a right. A party outside the user's book is left out."""

    type: Literal["contract"]
    contract: Name
    kind: Literal["PHYS", "HVDC", "IBS", "PSEUDO", "GFACO", "GFAOB", "ECCH", "FTR"]
    seller: Name | None = None
    buyer: Name | None = None
    source: Name | None = None
    sink: Name | None = None
    delivery: Name | None = None
    option: bool = False
    pricing: Literal["dispatchable", "up_to_tuc"] | None = None

    @property
    def name(self) -> str:
        return self.contract

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        needs_both_ends = self.kind in ("HVDC", "FTR") or self.pricing == "up_to_tuc"
        if not self.buyer and (self.kind == "FTR" or not self.seller):
            raise BadInput("buyer", "is required: no asset owner holds this contract")
        if not self.source and (self.seller or needs_both_ends):
            raise BadInput("source", f"is required for this {self.kind} contract")
        if not self.sink and (self.buyer or needs_both_ends):
            raise BadInput("sink", f"is required for this {self.kind} contract")
        return self

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.kind == "HVDC" and self.buyer != self.seller:
            raise BadInput("buyer", "an HVDC contract has one asset owner as buyer and seller")
        if self.kind == "GFACO" and self.delivery not in (None, self.source):
            raise BadInput("delivery", "a GFACO contract delivers at its source")
        if self.option and self.kind != "FTR":
            raise BadInput("option", "only an FTR can be an option")
        if self.pricing and self.kind != "PHYS":
            raise BadInput("pricing", "only a PHYS contract has a pricing")
        if self.pricing == "dispatchable" and self.buyer and self.seller:
            raise BadInput("pricing", "a wheel-through is fixed or up_to_tuc")
        return self


@with_config(_STRICT)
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
    revision: Revision | None
    preliminary: bool
    values: dict[str, Value]


@with_config(_STRICT)
class Row(_Place, total=False):
    """One row of a frame. It adds to or overrides the frame's outer fields."""

    type: FactType


@with_config(_STRICT)
class Frame(_Place, total=False):
    """The values of determinants at one place and time or, with `rows`, at many."""

    type: Required[FactType]
    v: Literal[1]
    rows: list[Row]


class Facts(RootModel[Frame]):
    """A price, dispatch, meter, schedule or determinant event."""


class Offer(_Event):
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


class Run(_Event):
    """Settles a day from exactly the events before this one in the log."""

    type: Literal["run"]
    day: Day
    run: Annotated[str, Field(pattern=RUN_PATTERN)]
    after: list[Annotated[int, Field(ge=0, lt=2**63)]] | None = None
    """The end offset of every partition of the log when the run was appended."""


Registration = Node | Contract
Event = Registration | Facts | Offer | Run
EVENT_MODELS: dict[str, type[Event]] = {
    "node": Node,
    "contract": Contract,
    **dict.fromkeys(FACT_TYPES, Facts),
    "offer": Offer,
    "run": Run,
}
