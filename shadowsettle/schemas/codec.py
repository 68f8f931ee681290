"""JSON bytes to models and back."""

import json
import re
from base64 import b64encode
from codecs import getincrementaldecoder
from decimal import Decimal, InvalidOperation
from typing import Any, TypeVar

import orjson
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from shadowsettle.schemas.amounts import REJECTED_BYTES, Position, Rejected
from shadowsettle.schemas.cross_day import MESSAGE_MODELS, CrossDayMessage
from shadowsettle.schemas.disputes import DISPUTE_MODELS, DisputeRecord
from shadowsettle.schemas.errors import BadInput, quoted, unknown
from shadowsettle.schemas.events import EVENT_MODELS, Event, Facts, Frame, Row
from shadowsettle.schemas.fields import NAME_PATTERN, RUN_PATTERN
from shadowsettle.schemas.imports import ID_PATTERN, IMPORT_MODELS, ImportMessage

Logged = Event | CrossDayMessage | ImportMessage | DisputeRecord
"""All that the log may hold."""
LOGGED_MODELS: dict[str, type[Logged]] = {
    **EVENT_MODELS,
    **MESSAGE_MODELS,
    **IMPORT_MODELS,
    **DISPUTE_MODELS,
}
Model = TypeVar("Model", bound=BaseModel)

# A bare number that orjson would turn into a float. A match inside a string only costs time.
_may_hold_float = re.compile(rb"[:,\[]\s*-?(?:[0-9]+[.eE]|[0-9]{19})").search
_PATTERN_RULES = {
    ID_PATTERN: "must be 4 to 40 small letters, digits, `-` or `_`",
    NAME_PATTERN: "must be a name with no control character and no space at either end",
    RUN_PATTERN: "must be S7, S14, S55, S105, or R and a number with no leading zero",
}


def load_json(data: bytes) -> Any:
    """Parse JSON, keeping every number as the decimal that was written."""
    try:
        value = orjson.loads(data)
        if _may_hold_float(data):
            return json.loads(data, parse_float=Decimal, parse_int=_integer)
        return value
    except orjson.JSONDecodeError as error:
        if "UTF-8" in error.msg:
            raise BadInput("", "not valid JSON: the text is not UTF-8") from None
        line = f"line {error.lineno}, " if error.lineno > 1 else ""
        raise BadInput("", f"not valid JSON: {error.msg} ({line}column {error.colno})") from None
    except (RecursionError, InvalidOperation):
        raise BadInput("", "the JSON is nested too deeply or has a number out of range") from None


def _integer(digits: str) -> int | Decimal:
    """orjson cannot write an integer beyond 64 bits."""
    return number if abs(number := int(digits)) < 2**63 else Decimal(digits)


def dump_json(value: object) -> bytes:
    """Write what `load_json` read. A decimal becomes a string of the same value."""
    try:
        return orjson.dumps(value, default=str)
    except orjson.JSONEncodeError:
        raise BadInput("", "the JSON is nested too deeply") from None


def encode(model: BaseModel) -> bytes:
    return model.__pydantic_serializer__.to_json(model, by_alias=True)


def decode(model: type[Model], data: bytes) -> Model:
    return model.model_validate(orjson.loads(data))


def decode_event(data: bytes) -> Logged:
    """Read one event, or raise BadInput naming the field at fault."""
    fields = load_json(data)
    if not isinstance(fields, dict):
        raise BadInput("", "an event must be a JSON object")
    version = fields.get("v", 1)
    if type(version) is not int or version != 1:
        raise BadInput("v", f"this release reads format version 1, not {quoted(version)}")
    kind = fields.get("type")
    if not isinstance(kind, str):
        raise BadInput("type", f"is required, as one of {', '.join(EVENT_MODELS)}")
    if kind not in LOGGED_MODELS:
        raise BadInput("type", unknown("type", kind, EVENT_MODELS))
    try:
        return LOGGED_MODELS[kind].model_validate(fields)
    except ValidationError as error:
        # A misspelt field also leaves a required one absent. The misspelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise _explained(first, LOGGED_MODELS[kind]) from None


def _explained(error: ErrorDetails, model: type[Logged]) -> BadInput:
    path, context = error["loc"], error.get("ctx", {})
    if isinstance(context.get("error"), BadInput):
        return BadInput(context["error"].field, context["error"].problem)
    field = field_path(*path)
    if error["type"] == "extra_forbidden":
        return BadInput(field, unknown("field", path[-1], _field_names(model, len(path) > 1)))
    if error["type"] == "missing":
        return BadInput(field, "is required")
    rule = _PATTERN_RULES.get(context.get("pattern", "")) or str(context.get("error", error["msg"]))
    rule = rule.replace("Input should", "must")
    value = quoted(error["input"])
    return BadInput(field, rule if value in rule else f"{rule}; found {value}")


def _field_names(model: type[Logged], in_row: bool) -> list[str]:
    if model is Facts:
        return list((Row if in_row else Frame).__annotations__)
    return [field.alias or name for name, field in model.model_fields.items()]


def field_path(*parts: str | int) -> str:
    """Write a field's place as `rows[3].values.RT_LMP_EN`."""
    return "".join(map(_path_step, parts)).removeprefix(".")


def _path_step(part: str | int) -> str:
    if isinstance(part, int):
        return f"[{part}]"
    return f".{part}" if re.fullmatch(r"[\w()]{1,60}", part) else f".{quoted(part)}"


def rejection(source: str | Position, error: BadInput, data: bytes) -> Rejected:
    """Describe a refused event. Its first 64 KB are kept, in base64 if they are not UTF-8."""
    head = data[:REJECTED_BYTES]
    try:
        text, is_text = getincrementaldecoder("utf-8")().decode(head, head == data), True
    except UnicodeDecodeError:
        text, is_text = b64encode(head).decode(), False
    return Rejected(
        source=str(source),
        position=source if isinstance(source, Position) else None,
        field=error.field,
        reason=f"{source}: {error}",
        event=text,
        encoding="utf-8" if is_text else "base64",
        size=len(data),
        days=error.days,
    )
