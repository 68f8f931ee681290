"""The types of the fields that events share."""

import re
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
)

from shadowsettle.schemas.market_time import DAY_PATTERN, HOURS, INTERVALS, checked_day
from shadowsettle.schemas.numbers import plain

LONGEST_NAME = 200
NAME_PATTERN = r"^[^\x00-\x20\x7f-\x9f]([^\x00-\x1f\x7f-\x9f]*[^\x00-\x20\x7f-\x9f])?$"
RUN_PATTERN = r"^(S7|S14|S55|S105|R(0|[1-9][0-9]{0,5}))$"
_WHOLE = re.compile(r"([0-9]{1,19})(\.0+)?")
STRICT = ConfigDict(extra="forbid", strict=True)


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
Offset = Annotated[int, Field(ge=0, lt=2**63)]
RunCode = Annotated[str, Field(pattern=RUN_PATTERN)]
Peak = Literal["on", "off"]
Region = Literal["MDW", "SO"]
Number = Annotated[str, BeforeValidator(plain, json_schema_input_type=str | Decimal)]


class EventModel(BaseModel):
    model_config = STRICT | ConfigDict(frozen=True)

    v: Literal[1] = 1
