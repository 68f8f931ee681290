"""Where a billing system stands, with a chained hash of every run that it has been handed."""

from hashlib import sha256
from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, NonNegativeInt, PositiveInt, ValidationError

from shadowsettle.schemas.amounts import RunRecord
from shadowsettle.schemas.errors import Unavailable, quoted
from shadowsettle.state.log import RUNS, Log, Record
from shadowsettle.state.run_tail import Offsets


class WrongPosition(ValueError):
    """`after` is not a position in these topics."""


class _Mark(NamedTuple):
    """A partition's offsets, and the last run before them."""

    runs: PositiveInt
    finals: NonNegativeInt
    last: str


class Position(BaseModel):
    v: Literal[1] = 1
    marks: dict[NonNegativeInt, _Mark]
    hashes: dict[NonNegativeInt, str] = {}
    """By partition, of all the runs before its mark. The first release kept none."""

    @classmethod
    def parsed(cls, text: str | None) -> Self:
        try:
            return cls(marks={}) if text is None else cls.model_validate_json(text)
        except ValidationError:
            raise WrongPosition(f"{quoted(text)} is not the position of a run") from None

    def offsets(self, partition: int) -> Offsets:
        return Offsets(*self.marks[partition][:2]) if partition in self.marks else Offsets()

    def advance(self, partition: int, following: Offsets, run: RunRecord) -> None:
        self.marks[partition] = mark = _Mark(*following, _name_of(run))
        self.hashes[partition] = _chained(self.hashes.get(partition, ""), mark.last)

    def records_after(self, log: Log, partition: int) -> list[Record]:
        """Of the runs topic. Raises WrongPosition unless those before them are as they were."""
        records = list(log.read(RUNS, partition)) if partition < log.partitions else []
        if not (mark := self.marks.get(partition)):
            log.require_from(RUNS, partition, 0)
            return records
        before, chain = [each for each in records if each.offset < mark.runs], ""
        names = list(map(_name_in, before))
        if not before or (before[-1].offset, names[-1]) != (mark.runs - 1, mark.last):
            raise _wrong(partition, f"{mark.last.rpartition('/')[0]} is no longer there as it was")
        for name in names:
            chain = _chained(chain, name)
        if self.hashes.setdefault(partition, chain) != chain and _has_its_start(log, partition):
            raise _wrong(partition, "an earlier run is not the one that was handed over")
        return records[len(before) :]


def _wrong(partition: int, sign: str) -> WrongPosition:
    return WrongPosition(
        f"the position was taken from other topics, or these were restored, made again or have "
        f"lost records: in {RUNS} partition {partition}, {sign}. If they are the right topics, "
        "read from the start and post the differences, as docs/billing.md shows"
    )


def _has_its_start(log: Log, partition: int) -> bool:
    """If old runs were deleted, only the last one can be compared."""
    try:
        log.require_from(RUNS, partition, 0)
    except Unavailable:
        return False
    return True


def _chained(chain: str, name: str) -> str:
    return sha256(f"{chain} {name}".encode()).hexdigest()[:32]


def _name_in(record: Record) -> str:
    try:
        return _name_of(RunRecord.model_validate_json(record.value))
    except ValidationError:
        return ""


def _name_of(record: RunRecord) -> str:
    return f"{record.key}/{record.checksum[:16]}"
