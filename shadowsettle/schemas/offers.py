"""What an offer or a bid holds, whether it is for a day or stands as a default."""

from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, SkipValidation, field_validator, model_validator

from shadowsettle.schemas.errors import BadInput, unknown
from shadowsettle.schemas.fields import EventModel, Name, Number
from shadowsettle.schemas.offer_terms import NAMES, checked_term

RESERVES = ("REG", "SPIN", "SUPP", "STR")
BIDS = ("DEMAND", "VIRTUAL_DEMAND", "VIRTUAL_SUPPLY")
"""Their pairs are separate blocks, in any order."""
_MOST_PAIRS = 100
_LONG_NAMES = {"REGULATION": "REG", "SPINNING": "SPIN", "SUPPLEMENTAL": "SUPP"}


def _short_name(product: object) -> object:
    return _LONG_NAMES.get(product.upper(), product.upper()) if type(product) is str else product


Product = Annotated[
    Literal["ENERGY", "REG", "SPIN", "SUPP", "STR", "DEMAND", "VIRTUAL_DEMAND", "VIRTUAL_SUPPLY"],
    BeforeValidator(_short_name),
]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]


class Offered(EventModel):
    node: Name
    ao: Name | None = None
    market: Literal["DA", "RT"]
    product: Product | None = None
    shape: Literal["block", "slope"] | None = None
    curve: list[Pair] | None = Field(default=None, min_length=1, max_length=_MOST_PAIRS)
    """Pairs of MW and price. `null` withdraws the product's curve."""
    values: dict[str, SkipValidation[str | Decimal | None]] = Field(default_factory=dict)
    """Limits, ramp rates, statuses and the costs that are not curves."""

    @field_validator("values")
    @classmethod
    def _check_values(cls, values: dict[str, object]) -> dict[str, str | None]:
        checked = {}
        for name, value in values.items():
            try:
                if name not in NAMES:
                    raise ValueError(unknown("offer parameter", name, NAMES))
                checked[name] = None if value is None else checked_term(name, value)
            except ValueError as error:
                raise BadInput(f"values.{name[:60]}", str(error)) from None
        return checked

    @model_validator(mode="after")
    def _check_curve(self) -> Self:
        if not self.product and (self.curve or not self.values):
            raise BadInput("product", "is required, unless the offer has only `values`")
        if not self.values and "curve" not in self.model_fields_set:
            raise BadInput("curve", "is required, unless the offer has `values`")
        if self.curve and not self.shape:
            raise BadInput("shape", "is required with `curve`")
        mw = [Decimal(pair[0]) for pair in self.curve or ()]
        if self.product in BIDS:
            self._check_bid(mw)
        elif any(later <= earlier for earlier, later in pairwise(mw)):
            raise BadInput("curve", "cannot be integrated: its MW must rise from pair to pair")
        return self

    def _check_bid(self, mw: list[Decimal]) -> None:
        if self.market != "DA" or self.shape == "slope":
            raise BadInput("product", f"{self.product} is bid in blocks, in the DA market only")
        if self.product != "DEMAND" and not self.ao:
            raise BadInput("ao", f"is required for {self.product}")
        if any(each < 0 for each in mw):
            raise BadInput("curve", "cannot be integrated: a block's MW must not be negative")

    @property
    def states_curve(self) -> bool:
        """It gives the product's curve, or withdraws it."""
        return self.product is not None and "curve" in self.model_fields_set

    @property
    def terms(self) -> dict[str, str | None]:
        return {name: None if each is None else str(each) for name, each in self.values.items()}
