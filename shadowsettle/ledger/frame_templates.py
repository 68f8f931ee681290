"""Reads a frame that repeats an earlier one's rows, with other numbers, without parsing it.

A feed sends such a frame every five minutes. Its template is its text with the numbers, the day
and the time cut out. The template is checked once, as any event is, with a marker in each gap.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from secrets import randbelow
from threading import Lock

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shadowsettle.engine.facts import Block
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import FIRST_DAY, checked_day
from shadowsettle.schemas.numbers import MAX_DIGITS
from shadowsettle.state.fact_columns import FactColumns, Role, Slots, Texts, slots_of

_MOST_BYTES_KEPT = 16 * 2**20
_BYTES_PER_TEMPLATE = 1000
_LARGE = 8 * 1024
"""From this size on, NumPy cuts a frame up faster than a regular expression does."""
_GAP = b"\\"
"""A frame that holds one has no template. So every quotation mark starts or ends a string."""
_MARKER = str(10**19 + randbelow(9 * 10**19))
_NUMBER = rf"-?[0-9]{{1,{MAX_DIGITS}}}(?:\.[0-9]{{1,{MAX_DIGITS}}})?"
# A determinant's name never ends in a small letter, and every other field's does.
_split_at_numbers = re.compile(rf'":(?<![a-z]":) ?"({_NUMBER})"'.encode()).split
_find_time = re.compile(
    rb'"day": ?"([0-9-]{10})"(?:, ?"hour": ?(1[0-9]|2[0-4]|[1-9])'
    rb'(?:, ?"interval": ?(1[0-2]|[1-9]))?)?(?=,)'
).search
_EARLIEST = (b'"day":"%b"' % FIRST_DAY.encode(), b'"hour":1', b'"interval":1')
_Text = tuple[bytes, int, bytes, bool]
"""The text before the day, how many of day, hour and interval follow, the rest, and its kind."""


@dataclass(frozen=True)
class _Template:
    slots: Slots
    constants: pa.Array | Sequence[str | None]
    """The values that are part of its text, such as flags. They follow the numbers."""


class FrameTemplates:
    def __init__(self, blocks_of: Callable[[bytes], Sequence[Block]]) -> None:
        """`blocks_of` checks a frame, and raises BadInput for anything else."""
        self._blocks_of = blocks_of
        self._known: dict[_Text, _Template | None] = {}
        self._size = 0
        self._lock = Lock()

    def read(self, data: bytes) -> FactColumns | None:
        """None for a frame that must be parsed, such as a wrong one, or one with revisions."""
        time = _find_time(data, 0, 200)
        if not time or _GAP in data or b'"revision"' in data[:200] or not (day := _day(time[1])):
            return None
        rest = data[time.end() :]
        text, numbers = _cut_large(rest) if len(rest) > _LARGE else _cut_small(rest)
        key = (data[: time.start()], time.lastindex or 1, text, len(rest) <= _LARGE)
        try:
            template = self._known[key]
        except KeyError:
            template = self._learnt(key)
        if template is None or not _are_plain(numbers):
            return None
        hours, intervals = int(time[2] or 1) - 1, int(time[3] or 1) - 1
        return FactColumns(day, template.slots, (numbers, template.constants), hours, intervals)

    def _learnt(self, key: _Text) -> _Template | None:
        template = self._template(*key)
        with self._lock:
            self._size += len(key[2]) + _BYTES_PER_TEMPLATE
            if self._size > _MOST_BYTES_KEPT:
                self._known, self._size = {}, 0
            self._known[key] = template
        return template

    def _template(self, head: bytes, depth: int, text: bytes, is_small: bool) -> _Template | None:
        time = _EARLIEST[:depth]
        if any(each.partition(b":")[0] in head + text for each in time):
            return (
                None  # Some rows have a time of their own, which would not move with the frame's.
            )
        first, *pieces = text.split(_GAP)
        gap = b'":"%b%d"%b' if is_small else b"%b%d%b"
        filled = (gap % (_MARKER.encode(), n, piece) for n, piece in enumerate(pieces))
        try:
            blocks = self._blocks_of(b"".join([head, b",".join(time), first, *filled]))
        except BadInput:
            return None
        if not blocks or any(each.revisions or each.is_of_statement for each in blocks):
            return None
        if any(each.rank.is_estimate for each in blocks):
            return None
        slots, values = slots_of((each, Role.OWN) for each in blocks)
        constants: dict[str | None, int] = {}
        picks = np.array(
            [
                int(each[len(_MARKER) :])
                if each and each.startswith(_MARKER)
                else len(pieces) + constants.setdefault(each, len(constants))
                for each in values
            ]
        )
        if len(np.unique(picks)) != len(pieces) + len(constants):
            return None  # Some number is no fact's value as it stands, as a code's is not.
        listed = list(constants) if is_small else pa.array(constants, pa.string())
        return _Template(replace(slots, picks=picks), listed)


@lru_cache(maxsize=1024)
def _day(text: bytes) -> str | None:
    try:
        return checked_day(text.decode())
    except ValueError:
        return None


def _cut_small(text: bytes) -> tuple[bytes, Texts]:
    pieces = _split_at_numbers(text)
    return _GAP.join(pieces[::2]), pieces[1::2]


def _cut_large(text: bytes) -> tuple[bytes, Texts]:
    """Cuts out each string that starts as a number does, and follows a determinant's name."""
    characters = np.frombuffer(text + b'""  ', np.uint8)
    quotes = np.flatnonzero(characters == ord('"'))
    opens, closes = quotes[2:-1:2], quotes[3::2]
    before = quotes[1::2][: len(opens)]
    is_number = (characters[opens + 1] - ord("-") <= ord("9") - ord("-")) & (opens - before <= 3)
    is_number &= (characters[before - 1] < ord("a")) & (closes < len(text))
    is_number &= closes - opens <= MAX_DIGITS
    starts, ends = opens[is_number] + 1, closes[is_number]
    bounds = np.empty(2 * len(starts) + 2, np.int32)
    bounds[0], bounds[1:-1:2], bounds[2:-1:2], bounds[-1] = 0, starts, ends, len(text)
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(text)]
    pieces = pa.Array.from_buffers(pa.binary(), len(bounds) - 1, buffers)
    kept, numbers = (pieces.take(np.arange(first, len(pieces), 2)) for first in (0, 1))
    template = pc.binary_join(pa.ListArray.from_arrays([0, len(kept)], kept), _GAP)[0].as_py()
    return template, numbers.view(pa.string())


def _are_plain(numbers: Texts) -> bool:
    if not isinstance(numbers, pa.Array):
        return True  # The expression that cut them out took no others.
    # It is compiled at each call, which counting the digits in it would make ten times as slow.
    matches = pc.match_substring_regex(numbers.view(pa.binary()), r"^-?[0-9]+(\.[0-9]+)?$")
    return not matches.false_count
