"""What workers write back into the log, for one day to learn of another. docs/periods.md has it."""

import operator
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from shadowsettle.schemas.fields import Day, Offset, RunCode

EDGE = " edge"
_RATIONAL_PATTERN = r"^-?[0-9]{1,2000}(/[1-9][0-9]{0,99})?$"
_Name = Annotated[str, Field(pattern=r"^[\w-]{1,100}$")]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class Sum(_Strict):
    of: Annotated[list[str], Field(max_length=2)] = []
    """The row's coordinates: none for the market, or an asset owner, a region, or both."""
    value: Annotated[str, Field(pattern=_RATIONAL_PATTERN)]
    """A whole number, or `numerator/denominator`."""
    estimated: bool = False
    missing: list[_Name] = []
    assumed: list[_Name] = Field(default=[], exclude_if=operator.not_)
    estimates: list[_Name] = Field(default=[], exclude_if=operator.not_)


SumTable = dict[str, list[Sum]]
"""By determinant. Zeros are left out."""


class _Addressed(_Strict):
    v: Literal[1] = 1
    day: Day
    """The day that it is addressed to."""


class Sums(_Addressed):
    """Another day's sums, as they stood at an offset of that day's partition."""

    type: Literal["sums"]
    source: Day
    offset: Offset
    values: SumTable
    edge: bool = False
    """They are of the source's last interval, and zeros are stated too."""

    @property
    def sender(self) -> str:
        return self.source + EDGE * self.edge


class Ask(_Addressed):
    """A deferred run asks this day to answer once all before an offset has been carried."""

    type: Literal["ask"]
    asker: Day
    run: RunCode
    before: Offset
    edge: bool = False
    """The asker is a neighbour, and needs the interval or the hour next to it."""


class Answer(_Addressed):
    """The source day has sent all that the deferred run asked for."""

    type: Literal["answer"]
    source: Day
    run: RunCode
    before: Offset | None = None
    """The ask's own. It tells the answers apart when a refused run is appended again."""


CrossDayMessage = Sums | Ask | Answer
MESSAGE_MODELS: dict[str, type[CrossDayMessage]] = {"sums": Sums, "ask": Ask, "answer": Answer}
