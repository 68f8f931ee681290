"""A running amount as the bytes of its record. A market's tick has thousands, so no model is built.

The bytes are those that `Provisional` would give.
"""

from decimal import Decimal
from typing import NamedTuple

import orjson

from shadowsettle.schemas.amounts import Position, Provisional, Quality
from shadowsettle.schemas.codec import decode, encode

Names = tuple[str, ...]
Grade = tuple[Decimal, Quality, Names, Names, Names]
"""An amount, its quality, what it lacks, what it assumes and what was estimated."""
START = '{"amount":"'
"""Of a record, and of each of its nodes."""
_POSITION = b',"position":'


class Running(NamedTuple):
    key: str
    quality: Quality
    data: bytes

    def read(self) -> Provisional:
        return decode(Provisional, self.data)


def grade_text(quality: Quality, missing: Names) -> str:
    """What follows an amount's digits, in a record and in a node."""
    return f'","quality":"{quality}","missing":{_json(missing)}'


def node_text(node: str) -> str:
    """What stands between a node's `grade_text` and its volume's digits."""
    return f',"node":{_json(node)},"volume":"'


def node_end(assumed: Names, estimates: Names) -> str:
    """What follows the volume's digits."""
    return f'"{_doubts(assumed, estimates)}}}'


def grade_end(assumed: Names, estimates: Names, day: str) -> str:
    """What follows a record's `grade_text`."""
    return f'{_doubts(assumed, estimates)},"v":1,"day":{_json(day)}'


def _doubts(assumed: Names, estimates: Names) -> str:
    return f',"assumed":{_json(assumed)}' + f',"estimates":{_json(estimates)}' * bool(estimates)


def owner_text(ao: str) -> str:
    return f',"ao":{_json(ao)}'


def hour_text(charge: str, hour: int | None) -> str:
    """What stands between a record's `owner_text` and its nodes."""
    return f',"charge":{_json(charge)},"hour":{hour or "null"},"nodes":['


def content_of(day: str, ao: str, charge: str, hour: int | None, grade: Grade) -> bytes:
    """A record with no nodes up to its position, which is its last field."""
    amount, quality, missing, assumed, estimates = grade
    start = f"{START}{amount}{grade_text(quality, missing)}{grade_end(assumed, estimates, day)}"
    return f"{start}{owner_text(ao)}{hour_text(charge, hour)}]".encode()


def _json(value: object) -> str:
    return orjson.dumps(value).decode()


def ending_of(position: Position) -> bytes:
    return _POSITION + encode(position) + b"}"


def content_in(record: bytes) -> bytes:
    return record.rpartition(_POSITION)[0]


def is_empty(content: bytes) -> bool:
    """It is zero and complete, and has no nodes."""
    return content.endswith(b"[]") and content.startswith(b'{"amount":"0.00","quality":"complete"')
