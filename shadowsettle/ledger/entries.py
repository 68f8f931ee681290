"""Checks an event against the determinants that the rules know, before anything is changed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

from shadowsettle.engine.catalog import Catalog
from shadowsettle.engine.determinants import ANY_OTHER_CODE, Determinant, Unit
from shadowsettle.engine.facts import BASIS_TIERS, ESTIMATE, Block, Rank, takes_basis
from shadowsettle.engine.grains import UNSTATED, Key, Step
from shadowsettle.ledger.frame_templates import FrameTemplates
from shadowsettle.ledger.offer_blocks import blocks_of
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.codec import Logged, decode_event, field_path
from shadowsettle.schemas.cross_day import CrossDayMessage
from shadowsettle.schemas.errors import BadInput, quoted, unknown
from shadowsettle.schemas.events import COORDINATES, Facts, Frame, Offer, Run
from shadowsettle.schemas.frames import Fields, LikeRows, like_rows, plain_frame
from shadowsettle.schemas.imports import Amendment
from shadowsettle.schemas.numbers import are_plain, plain
from shadowsettle.state.fact_columns import FactColumns
from shadowsettle.state.provenance import Provenance

_FLAGS = {"Y": 1, "N": 0, "1": 1, "0": 0, "TRUE": 1, "FALSE": 0}
ANY_FACTS = Facts({"type": "determinant"})


@dataclass(slots=True)
class Entry:
    """An event that is sound by itself. Only a conflict with earlier ones can still refuse it."""

    json: bytes | Callable[[], bytes]
    """Facts that were read as columns are written out only when someone asks for `data`."""
    event: Logged
    """Of facts, only its class can be relied on. They are in `blocks`, or else in `columns`."""
    blocks: Sequence[Block] = ()
    origins: Sequence[str] = ()
    """For a frame that a reader made, the file and line of each of its rows."""
    source: str = ""
    columns: FactColumns | None = None
    """Never with a revision, or from a statement."""
    pieces: Callable[[], Iterator[tuple[str, bytes]]] | None = None
    """If a reader joined many events of one day: the source and JSON of those to send in its place.

    An event that can conflict with an earlier one is a piece by itself.
    """
    provenance: Provenance | None = None
    """The import that it came with."""

    @property
    def data(self) -> bytes:
        return self.json if isinstance(self.json, bytes) else self.json()

    def split(self) -> Iterator["Entry"]:
        """Its pieces, to be applied one by one after a conflict in one of them."""
        for source, data in self.pieces() if self.pieces else ():
            yield replace(read_entry(data), source=source)

    @property
    def size(self) -> int:
        """The number of its facts."""
        return len(self.columns.slots) if self.columns else sum(len(b.keys) for b in self.blocks)

    @property
    def is_estimate(self) -> bool:
        return bool(self.blocks) and all(block.rank.is_estimate for block in self.blocks)

    @property
    def days(self) -> list[str]:
        """The operating days that the event belongs to. A registration belongs to none."""
        if self.columns:
            return [self.columns.day]
        if self.blocks:
            return sorted({block.day for block in self.blocks})
        if isinstance(self.event, Amendment):
            return [self.event.day] if self.event.day else []
        return [self.event.day] if isinstance(self.event, Run | Offer | CrossDayMessage) else []


def read_entry(data: bytes) -> Entry:
    """Raises BadInput if any part of the event is wrong."""
    if b'"rows"' in data and (columns := _TEMPLATES.read(data)):
        return Entry(data, ANY_FACTS, columns=columns)
    return parse_entry(data)


def parse_entry(data: bytes, catalog: Catalog = CATALOG) -> Entry:
    """As `read_entry`, but all facts are in `blocks`."""
    if b'"rows"' in data and (found := plain_frame(data)):
        with suppress(BadInput):  # Such as for a float, which is read exactly below.
            return Entry(data, found[0], _blocks(found[0].root, found[1], catalog))
    event = decode_event(data)
    if isinstance(event, Facts):
        return Entry(data, event, _blocks(event.root, like_rows(event.root), catalog))
    return Entry(data, event, list(blocks_of(event, catalog)) if isinstance(event, Offer) else ())


def _blocks_of_frame(data: bytes) -> Sequence[Block]:
    entry = parse_entry(data)
    return entry.blocks if isinstance(entry.event, Facts) else ()


_TEMPLATES = FrameTemplates(_blocks_of_frame)


def whole_rows(frame: Frame) -> list[Fields]:
    """The frame's rows, each with the outer fields laid under it and its nulls dropped."""
    outer: Fields = {name: value for name, value in frame.items() if name != "rows"}
    rows: list[Fields] = [{**outer, **row} for row in frame["rows"]] if "rows" in frame else [outer]
    if "rows" in frame and (shared := frame.get("values")):
        for row in rows:
            row["values"] = shared | row["values"]
    return [
        {name: value for name, value in row.items() if value is not None}
        if None in row.values()
        else row
        for row in rows
    ]


def row_field(first_row: int | None, index: int, *field: str) -> str:
    return (
        field_path(*field) if first_row is None else field_path("rows", first_row + index, *field)
    )


def _blocks(frame: Frame, groups: Sequence[LikeRows], catalog: Catalog) -> list[Block]:
    """Neighbouring rows of one shape are checked together, a determinant at a time."""
    if frame.get("rows") == [] and frame.get("values"):
        raise BadInput("rows", "is empty, so `values` would hold nowhere; leave it out")
    return [block for rows in groups for block in _blocks_of_like_rows(rows, catalog)]


def _blocks_of_like_rows(rows: LikeRows, catalog: Catalog) -> Iterator[Block]:
    sample: Fields = rows.sample | {"values": rows.values}
    first_row = rows.first_row
    for required in ("day", "values", *(["hour"] if "interval" in sample else [])):
        if not sample.get(required):
            raise BadInput(row_field(first_row, 0, required), "is required")
    step, times = _times(rows, sample)
    basis = sample.get("basis")
    rank = Rank(
        sample.get("preliminary", False) or bool(basis), step, BASIS_TIERS[basis] if basis else 0
    )
    revisions = rows.column("revision") if "revision" in sample else None
    is_stated = sample.get("statement", False)
    if is_stated and rank.is_preliminary:
        problem = f"must not go with `{'basis' if basis else 'preliminary'}`"
        raise BadInput(row_field(first_row, 0, "statement"), problem)
    if estimate := sample.get("estimate"):
        for field in ("statement", "basis", "revision", "interval"):
            if sample.get(field, False) is not False:
                raise BadInput(row_field(first_row, 0, field), "must not go with `estimate`")
        rank = Rank(True, step, ESTIMATE)
    keys_by_coordinates = {}
    read: dict[tuple[Determinant, Key], list[str | None]] = {}
    for name, column in rows.values.items():
        if name not in catalog.spellings:
            problem = unknown("determinant", name, catalog.names)
            raise BadInput(row_field(first_row, 0, "values", name), problem)
        determinant = _meant(catalog.spellings[name], sample)
        _check_place(determinant, sample, step, first_row)
        if basis and not takes_basis(determinant):
            problem = f"must be left out: {determinant.name} is no LMP or MCP"
            raise BadInput(row_field(first_row, 0, "basis"), problem)
        if estimate and determinant.name not in catalog.estimated_as.values():
            problem = f"must be left out: {determinant.name} is no figure that a day can lack"
            raise BadInput(row_field(first_row, 0, "estimate"), problem)
        coordinates = determinant.per.scope.coordinates
        if coordinates not in keys_by_coordinates:
            keys_by_coordinates[coordinates] = _keys(coordinates, rows)
        keys = keys_by_coordinates[coordinates]
        if spelt := determinant.printed_as.get(name):
            if stated := spelt.keys() & sample.keys():
                problem = f"must be left out: the name {name} already says it"
                raise BadInput(row_field(first_row, 0, stated.pop()), problem)
            keys = _keys(coordinates, rows._replace(shared={**rows.shared, **spelt}))
        owners = rows.column("ao") if "ao" in sample and "ao" not in coordinates else None
        values = checked_values(determinant, name, column, first_row)
        if read.setdefault((determinant, keys[0]), values) != values:
            problem = f"gives {determinant.name} a second value, under another spelling"
            raise BadInput(row_field(first_row, 0, "values", name), problem)
        yield Block(
            determinant,
            sample["day"],
            rank,
            keys,
            times,
            values,
            revisions,
            [estimate] * rows.size if estimate else owners,
            first_row,
            is_of_statement=is_stated,
        )


def _meant(candidates: Sequence[Determinant], row: Fields) -> Determinant:
    """Of the determinants that share a spelling, the one that best fits the row's coordinates."""
    if len(candidates) == 1:
        return candidates[0]
    stated = row.keys() & COORDINATES

    def misfit(each: Determinant) -> tuple[int, int]:
        scope = each.per.scope
        wrong = (stated & _foreign(each)) | ({*scope.coordinates} - stated - {*scope.implied})
        return len(wrong), len(stated ^ {*scope.coordinates})

    return min(candidates, key=misfit)


@cache
def _foreign(determinant: Determinant) -> frozenset[str]:
    """The coordinates that it does not take."""
    scope = determinant.per.scope
    return frozenset(COORDINATES) - {*scope.coordinates, *scope.optional, *determinant.optional}


def _keys(coordinates: Sequence[str], rows: LikeRows) -> Sequence[Key]:
    is_stated = {*rows.shared, *rows.columns}.__contains__
    columns = [rows.column(c) if is_stated(c) else [UNSTATED] * rows.size for c in coordinates]
    return list(zip(*columns, strict=True)) or [()] * rows.size


def _times(rows: LikeRows, sample: Fields) -> tuple[Step, list[int]]:
    step = Step(("hour" in sample) + ("interval" in sample))
    per_hour = step.shape[1]
    if rows.columns.keys().isdisjoint(("hour", "interval")):
        time = (sample.get("hour", 1) - 1) * per_hour + sample.get("interval", 1) - 1
        return step, [time] * rows.size
    intervals = rows.column("interval") if step == Step.INTERVAL else [1] * rows.size
    pairs = zip(rows.column("hour"), intervals, strict=True)
    return step, [(hour - 1) * per_hour + interval - 1 for hour, interval in pairs]


def _check_place(
    determinant: Determinant, row: Mapping[str, object], step: Step, first_row: int | None
) -> None:
    scope = determinant.per.scope
    if foreign := _foreign(determinant).intersection(row):
        needs = " and ".join(f"`{each}`" for each in scope.coordinates) or "no coordinate"
        problem = f"is not a coordinate of {determinant.name}, which takes {needs}"
        raise BadInput(row_field(first_row, 0, min(foreign, key=COORDINATES.index)), problem)
    for name in scope.coordinates:
        if name not in row and name not in scope.implied:
            raise BadInput(row_field(first_row, 0, name), f"is required for {determinant.name}")
    if step > determinant.finest_fact_step:
        problem = f"must be left out: {determinant.name} is one value per {determinant.per}"
        raise BadInput(row_field(first_row, 0, step.name.lower()), problem)


def checked_values(
    determinant: Determinant, name: str, column: list[Any], first_row: int | None
) -> list[str | None]:
    is_word = determinant.unit in (Unit.FLAG, Unit.CODE)
    if not is_word and are_plain(column):
        return column
    read = partial(_word, determinant) if is_word else plain
    values: list[str | None] = []
    for index, value in enumerate(column):
        try:
            if isinstance(value, float):
                raise ValueError("was not read exactly")
            values.append(None if value is None else read(value))
        except ValueError as error:
            raise BadInput(row_field(first_row, index, "values", name), str(error)) from None
    return values


def _word(determinant: Determinant, value: object) -> str:
    codes = determinant.codes or {}
    is_flag = determinant.unit == Unit.FLAG
    word = str(value).upper()
    number = codes.get(word, _FLAGS.get(word) if is_flag else None)
    if number is None and isinstance(value, str) and value == value.strip():
        number = codes.get(ANY_OTHER_CODE)
    if number is None:
        choices = [*(["Y", "N"] if is_flag else []), *codes]
        listed = ["another word" if each == ANY_OTHER_CODE else f'"{each}"' for each in choices]
        raise ValueError(f"must be {', '.join(listed[:-1])} or {listed[-1]}, not {quoted(value)}")
    return str(number)
