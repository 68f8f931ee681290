"""What the pipeline publishes. docs/topics.md describes it for users."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from hashlib import sha256
from typing import Annotated, Literal

import orjson
from pydantic import BaseModel, ConfigDict, Field

Quality = Literal["complete", "estimated", "incomplete"]
Estimates = Annotated[tuple[str, ...], Field(exclude_if=operator.not_)]
"""The inputs for which an estimate stood in. A record that has none leaves the field out."""
REJECTED_BYTES = 64 * 1024


class Published(BaseModel):
    """Unknown fields are ignored, so that a later release can add some."""

    model_config = ConfigDict(frozen=True, json_schema_serialization_defaults_required=True)


class Position(Published):
    """Where a record stands in the log."""

    partition: int
    offset: int

    def __str__(self) -> str:
        return f"partition {self.partition} offset {self.offset}"


class Graded(Published):
    """Dollars, positive for a charge to the asset owner, and how far they can be trusted."""

    amount: Decimal
    quality: Quality
    missing: tuple[str, ...]
    assumed: tuple[str, ...] = ()
    """The absent inputs whose defaults it rests on."""
    estimates: Estimates = ()
    """The inputs whose estimates it rests on."""

    @property
    def is_blank(self) -> bool:
        return not self.amount and self.quality == "complete"


@dataclass(slots=True, unsafe_hash=True)
class Part:
    """As `Graded`, but light: a market's run has 400,000."""

    amount: Decimal
    quality: Quality
    missing: tuple[str, ...]

    @property
    def is_blank(self) -> bool:
        return not self.amount and self.quality == "complete"


@dataclass(slots=True, unsafe_hash=True)
class NodeAmount(Part):
    """One CPNode's share of an hour, to six places. Only the asset owner's hour is settled."""

    node: str
    volume: Decimal
    assumed: tuple[str, ...] = ()
    estimates: Estimates = ()


class Provisional(Graded):
    """The running amount of one asset owner, charge type and hour."""

    v: Literal[1] = 1
    day: str
    ao: str
    charge: str
    hour: int | None
    """Null for the part of a charge type that MISO works out by the day."""
    nodes: tuple[NodeAmount, ...]
    position: Position

    @property
    def key(self) -> str:
        return provisional_key(self.day, self.ao, self.charge, self.hour)


def provisional_key(day: str, ao: str, charge: str, hour: int | None) -> str:
    return f"{day}/{ao}/{charge}/{hour or 'day'}"


@dataclass(slots=True, unsafe_hash=True)
class HourAmount(Part):
    """One hour of a final amount."""

    hour: int
    delta: Decimal
    assumed: tuple[str, ...] = ()
    estimates: Estimates = ()


class Final(Graded):
    """What one run settled for one asset owner and charge type."""

    v: Literal[1] = 1
    id: str
    day: str
    run: str
    ao: str
    charge: str
    delta: Decimal
    hours: tuple[HourAmount, ...]

    @property
    def key(self) -> str:
        return f"{self.day}/{self.run}/{self.ao}/{self.charge}"

    @property
    def parts(self) -> list["HourAmount | Final"]:
        """Its hours, and then itself."""
        return [*self.hours, self]


class RunRecord(Published):
    """Closes a run: it is whole once `count` finals have been read."""

    v: Literal[1] = 1
    day: str
    run: str
    position: Position
    rules: str
    count: int
    checksum: str
    warnings: tuple[str, ...]

    @property
    def key(self) -> str:
        return f"{self.day}/{self.run}"


class Rejected(Published):
    """An event that was refused, and why."""

    v: Literal[1] = 1
    source: str
    position: Position | None
    field: str
    reason: str
    event: str
    encoding: Literal["utf-8", "base64"]
    size: int
    days: tuple[str, ...] = ()
    """The operating days that it can bear on. Empty if they are not known, so any day."""

    @property
    def key(self) -> str:
        return self.source


def _digest(value: object) -> str:
    return sha256(orjson.dumps(value)).hexdigest()


def final_id(day: str, run: str, ao: str, charge: str) -> str:
    return _digest([day, run, ao, charge])[:32]


def checksum(finals: Iterable[Final]) -> str:
    """Covers each final's id, amount and delta and its hours' amounts, in the order of the ids."""
    return _digest(
        sorted(
            [f.id, str(f.amount), str(f.delta), [[h.hour, str(h.amount)] for h in f.hours]]
            for f in finals
        )
    )
