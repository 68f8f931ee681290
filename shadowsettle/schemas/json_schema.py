"""JSON Schema of every event and of everything published."""

from typing import Any

from pydantic import BaseModel

from shadowsettle.schemas.amounts import Final, Provisional, Rejected, RunRecord
from shadowsettle.schemas.codec import LOGGED_MODELS
from shadowsettle.schemas.events import FACT_TYPES

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
_PUBLISHED: dict[str, type[BaseModel]] = {
    "provisional": Provisional,
    "final": Final,
    "run_record": RunRecord,
    "rejected": Rejected,
}
SCHEMA_NAMES = [*LOGGED_MODELS, *_PUBLISHED]


def json_schemas() -> dict[str, dict[str, Any]]:
    """One self-contained schema for each event type and each published record, by name."""
    schemas = {name: _DIALECT | model.model_json_schema() for name, model in LOGGED_MODELS.items()}
    for name in FACT_TYPES:
        schemas[name]["properties"] = {"type": {"const": name}}
    for name, model in _PUBLISHED.items():
        schemas[name] = _DIALECT | model.model_json_schema(mode="serialization")
    return schemas
