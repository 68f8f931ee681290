"""The events that hold for a term: nodes, contracts, calendars, default offers, shares, costs."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    model_validator,
)

from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.fields import Day, EventModel, Hour, Name, Number, Peak, Region, Revision
from shadowsettle.schemas.market_time import month_end, month_start
from shadowsettle.schemas.offers import BIDS, Offered
from shadowsettle.schemas.peak_calendar import (
    HOLIDAYS,
    PEAK_DAYS,
    PEAK_HOURS,
    Weekday,
    checked_holiday,
)
from shadowsettle.schemas.shares import checked_share


class _Registration(EventModel):
    first_day: Day = Field(alias="from")
    last_day: Day | None = Field(default=None, alias="to")
    revision: Revision | None = None

    @model_validator(mode="after")
    def _check_days(self) -> Self:
        if self.last_day is not None and self.last_day < self.first_day:
            raise BadInput("to", "must not be before `from`")
        return self

    def covers(self, day: str) -> bool:
        return self.touches(day, day)

    def touches(self, first: str, last: str) -> bool:
        return self.first_day <= last and (self.last_day is None or first <= self.last_day)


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
    bus: Name | None = None
    """The common bus whose resources are tested together when contingency reserve is deployed."""
    residual: bool = False
    """The asset is assigned its LBA's residual load."""
    dispatchable: bool = True
    intermittent: bool = False
    """A dispatchable intermittent resource (DIR), as a wind or solar farm is."""
    region: Region | None = None
    """Midwest or South, which are also the first and second planning areas."""

    @model_validator(mode="after")
    def _check_asset(self) -> Self:
        for field in ("aggregate", "host", "residual"):
            if getattr(self, field) and not self.owner:
                raise BadInput("owner", f"is required with `{field}`")
            if getattr(self, field) == self.node:
                raise BadInput(field, "must be another node")
        if self.bus and not self.owner:
            raise BadInput("owner", "is required with `bus`")
        if self.bus and self.aggregate:
            raise BadInput("bus", "belongs on the plant's node, where its units are tested")
        if self.residual and not self.lba:
            raise BadInput("lba", "is required with `residual`")
        return self

    @property
    def name(self) -> str:
        return self.node


_FIELDS_OF_RIGHTS = {
    **dict.fromkeys(("option", "flowgate", "auction", "cost"), ("FTR",)),
    **dict.fromkeys(("mw", "peak", "held_for"), ("FTR", "ARR")),
    **dict.fromkeys(("stage", "price", "region"), ("ARR",)),
}
_NEEDED_WITH = {
    "cost": ("auction", "last_day", "buyer"),
    "auction": ("cost",),
    "stage": ("mw", "peak", "last_day"),
}


class Contract(_Registration):
    """Registers a schedule or a right. A party outside the user's book is left out."""

    type: Literal["contract"]
    contract: Name
    kind: Literal["PHYS", "HVDC", "IBS", "PSEUDO", "GFACO", "GFAOB", "ECCH", "FTR", "ARR"]
    seller: Name | None = None
    buyer: Name | None = None
    source: Name | None = None
    sink: Name | None = None
    delivery: Name | None = None
    option: bool = False
    pricing: Literal["dispatchable", "up_to_tuc"] | None = None
    mw: Number | None = None
    peak: Peak | None = None
    flowgate: Name | None = None
    held_for: Literal["option_b", "carve_out", "mvp"] | None = None
    """Why MISO itself holds the right, which then has no buyer."""
    auction: Literal["monthly", "annual"] | None = None
    cost: Number | None = None
    """What an FTR cost in its auction, for its whole term."""
    stage: Literal["1AF", "1BF", "1BIF", "1B"] | None = None
    price: Number | None = None
    """What a MW of an ARR is charged for its whole term: negative where it earns."""
    region: Region | None = None
    """The region whose projects an MVP ARR stands for."""

    @property
    def name(self) -> str:
        return self.contract

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        is_right = self.kind in ("FTR", "ARR")
        needs_both_ends = self.kind in ("HVDC", "FTR") or self.pricing == "up_to_tuc"
        if not (self.buyer or self.held_for) and (is_right or not self.seller):
            raise BadInput("buyer", "is required: no asset owner holds this contract")
        if self.flowgate or self.kind == "ARR":
            return self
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
        for field, kinds in _FIELDS_OF_RIGHTS.items():
            if getattr(self, field) and self.kind not in kinds:
                raise BadInput(field, f"is only for an {' or '.join(kinds)}")
        if self.pricing and self.kind != "PHYS":
            raise BadInput("pricing", "only a PHYS contract has a pricing")
        if self.pricing == "dispatchable" and self.buyer and self.seller:
            raise BadInput("pricing", "a wheel-through is fixed or up_to_tuc")
        return self

    @model_validator(mode="after")
    def _check_right(self) -> Self:
        if self.held_for and (self.buyer or (self.held_for == "mvp") != (self.kind == "ARR")):
            raise BadInput("held_for", "needs no `buyer`, and is `mvp` for an ARR and no other")
        if self.flowgate and (self.source or self.sink or self.held_for):
            raise BadInput("flowgate", "stands in place of `source` and `sink`, and has a `buyer`")
        if self.region and not self.held_for:
            raise BadInput("region", "is only for an MVP ARR; other rights take their nodes'")
        for field, others in _NEEDED_WITH.items():
            for other in others if getattr(self, field) else ():
                if getattr(self, other) is None:
                    raise BadInput(other.replace("last_day", "to"), f"is required with `{field}`")
        if self.mw and self.mw.startswith("-"):
            raise BadInput("mw", "must not be negative; after a sale, register what is left")
        if (self.cost or self.stage) and not self._is_whole_months():
            raise BadInput("to", "must end a month, and `from` begin one: it is paid by the month")
        if self.kind == "ARR" and self.mw and not self.stage:
            raise BadInput("stage", "is required with `mw`")
        if self.auction == "annual" and not self.peak:
            raise BadInput("peak", "is required: the annual auction sells each peak type apart")
        return self

    def _is_whole_months(self) -> bool:
        first, last = self.first_day, self.last_day
        return first == month_start(first) and last is not None and last == month_end(last)


class Calendar(_Registration):
    """Replaces the hours in which on-peak FTRs hold. What is left out stays as MISO has it."""

    type: Literal["calendar"]
    peak_hours: list[Hour] = Field(default=list(PEAK_HOURS))
    peak_days: list[Weekday] = Field(default=list(PEAK_DAYS))
    holidays: list[Annotated[str, AfterValidator(checked_holiday)]] = Field(default=list(HOLIDAYS))

    @property
    def name(self) -> str:
        return "peak"


class DefaultOffer(_Registration, Offered):
    """A resource's offer for every hour that has no other."""

    type: Literal["default_offer"]

    @model_validator(mode="after")
    def _check_product(self) -> Self:
        if self.product in BIDS:
            raise BadInput("product", f"{self.product} is bid day by day, and has no default")
        if self.product and self.values:
            raise BadInput("values", "must be a default of its own, with no `product`")
        return self

    @property
    def name(self) -> str:
        return f"{self.node} {self.market} {self.product or 'values'}"


class Share(_Registration):
    """One joint owner's share of an asset. It changes no settled amount."""

    type: Literal["share"]
    node: Name
    joint_owner: Name
    share: Annotated[str, BeforeValidator(checked_share, json_schema_input_type=str | Decimal)]
    """From 0 to 1, as `0.25`, `25%` or `1/4`."""

    @property
    def name(self) -> str:
        return f"of {self.joint_owner!r} in {self.node!r}"


class Cost(_Registration):
    """What an asset costs to run, for its profit and loss. It changes no settled amount."""

    type: Literal["cost"]
    node: Name
    per_mwh: Number | None
    """Dollars for each MWh of output. With null, the asset's offers give its cost again."""
    per_hour: Number | None = None
    """Dollars for each hour online."""
    per_start: Number | None = None

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        if self.per_mwh is None and (self.per_hour or self.per_start):
            raise BadInput("per_mwh", "is required beside another cost, if only as 0")
        return self

    @property
    def name(self) -> str:
        return self.node


ForReports = Share | Cost
"""No rule reads these, so a day's book leaves them out."""
Registration = Node | Contract | Calendar | DefaultOffer | Share | Cost
