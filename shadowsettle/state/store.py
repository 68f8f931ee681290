"""One log partition's state in RocksDB. It is a cache: deleting it only costs a rebuild.

Writes are staged, and reach the disk in one batch with the offset that they are good for.

| Key                          | Value                                                  |
|------------------------------|--------------------------------------------------------|
| `format`, `rules`            | what wrote the state                                   |
| `positions`                  | see `Positions`                                        |
| `book/OFFSET`                | an accepted registration, as it stood in the log       |
| `day/DAY`                    | nothing; lists the days                                |
| `fact/DAY/OFFSET`            | an accepted fact event, as it stood in the log         |
| `sums/DAY/SOURCE/OFFSET`     | another day's sums                                     |
| `held/DAY/OFFSET`            | a record that waits on a deferred run, or answers it   |
| `hour/DAY/AO/CHARGE/HOUR`    | the running aggregate, with its nodes                  |
| `runs/DAY`, `finals/DAY`     | the day's published runs, and the last one's amounts   |
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import orjson
from pydantic import BaseModel
from rocksdict import Options, Rdict, WriteBatch, WriteOptions

from shadowsettle.schemas.amounts import Final, Provisional
from shadowsettle.schemas.codec import decode, encode
from shadowsettle.schemas.errors import Unavailable

FORMAT = b"1"


class Positions(BaseModel):
    """How far the state has come."""

    events: int = 0
    """The next offset of the log to apply."""
    runs: int = 0
    finals: int = 0
    """The next offsets of the published runs and finals that the state has not seen."""
    forwarded: dict[int, int] = {}
    """For each other partition, the last of its offsets whose forwarded record was taken."""
    stored: int = -1
    """The highest offset of a stored fact or registration."""


class Store:
    def __init__(self, folder: Path, rules_version: str) -> None:
        """Open or create the state. Other rules may accept other facts, so they start afresh."""
        self._db = _open(folder)
        written_by = self._db.get(b"format")
        if written_by not in (None, FORMAT):
            self._db.close()
            raise Unavailable(
                f"{folder} holds state of format {written_by!r}, written by a later release; "
                "upgrade, or use another --state folder"
            )
        self._batch = WriteBatch(raw_mode=True)
        self._staged: dict[str, bytes] = {}
        if self._db.get(b"rules") != rules_version.encode():
            self._batch.delete_range(b"", b"\xff")
            self._batch.put(b"format", FORMAT)
            self._batch.put(b"rules", rules_version.encode())
            self.positions = Positions()
            self.commit()
        self.positions = Positions.model_validate_json(self._db[b"positions"] or b"")

    def commit(self) -> None:
        """Write all that is staged, and `positions`, or nothing."""
        self._batch.put(b"positions", encode(self.positions))
        options = WriteOptions()
        options.sync = True
        self._db.write(self._batch, options)
        self._batch, self._staged = WriteBatch(raw_mode=True), {}

    def close(self) -> None:
        """Discards what is staged."""
        self._db.close()

    def add_registration(self, offset: int, event: bytes) -> None:
        self._add_event("book/", offset, event)

    def registrations(self) -> Iterator[tuple[int, bytes]]:
        return self._events("book/")

    def add_facts(self, day: str, offset: int, event: bytes) -> None:
        self._batch.put(f"day/{day}".encode(), b"")
        self._add_event(f"fact/{day}/", offset, event)

    def facts(self, day: str) -> Iterator[tuple[int, bytes]]:
        """In the order of their offsets, staged ones included."""
        return self._events(f"fact/{day}/")

    def add_sums(self, day: str, source: str, offset: int, sums: bytes) -> None:
        """A repeat leaves the first as it is."""
        key = f"sums/{day}/{source}/{offset:020}"
        if key not in self._staged and key.encode() not in self._db:
            self._stage(key, sums)

    def sums(self, day: str) -> Iterator[tuple[str, int, bytes]]:
        return self._by_day(f"sums/{day}/")

    def hold(self, day: str, offset: int, record: bytes) -> None:
        self._batch.put(f"held/{day}/{offset:020}".encode(), record)

    def release(self, day: str, offset: int) -> None:
        self._batch.delete(f"held/{day}/{offset:020}".encode())

    def held(self) -> Iterator[tuple[str, int, bytes]]:
        return self._by_day("held/")

    def days(self) -> list[str]:
        return [day for day, _ in self._scan("day/")]

    def put_aggregate(self, amount: Provisional) -> None:
        self._batch.put(f"hour/{amount.key}".encode(), encode(amount))

    def aggregates(self, day: str) -> Iterator[Provisional]:
        return (decode(Provisional, value) for _, value in self._scan(f"hour/{day}/"))

    def put_runs(self, day: str, codes: Sequence[str], last_finals: Sequence[Final]) -> None:
        self._batch.put(f"day/{day}".encode(), b"")
        self._batch.put(f"runs/{day}".encode(), orjson.dumps(codes))
        self._batch.put(f"finals/{day}".encode(), b"\n".join(map(encode, last_finals)))

    def run_codes(self, day: str) -> list[str]:
        return list(orjson.loads(self._db.get(f"runs/{day}".encode()) or b"[]"))

    def last_finals(self, day: str) -> list[Final]:
        lines = self._db.get(f"finals/{day}".encode()) or b""
        return [decode(Final, line) for line in lines.splitlines()]

    def _add_event(self, prefix: str, offset: int, event: bytes) -> None:
        self._stage(f"{prefix}{offset:020}", event)
        self.positions.stored = max(self.positions.stored, offset)

    def _events(self, prefix: str) -> Iterator[tuple[int, bytes]]:
        return ((int(offset), event) for offset, event in self._scan(prefix))

    def _by_day(self, prefix: str) -> Iterator[tuple[str, int, bytes]]:
        for key, record in self._scan(prefix):
            day, offset = key.split("/")
            yield day, int(offset), record

    def _stage(self, key: str, value: bytes) -> None:
        """Write a value that must be readable before the commit."""
        self._batch.put(key.encode(), value)
        self._staged[key] = value

    def _scan(self, prefix: str) -> Iterator[tuple[str, bytes]]:
        start = prefix.encode()
        for key, value in self._db.items(from_key=start):
            assert isinstance(key, bytes)
            if not key.startswith(start):
                break
            yield key.removeprefix(start).decode(), value
        for name, value in list(self._staged.items()):
            if name.startswith(prefix):
                yield name.removeprefix(prefix), value


def _open(folder: Path) -> Rdict:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return Rdict(str(folder), Options(raw_mode=True))
    except Exception as error:  # rocksdict raises nothing narrower
        raise Unavailable(
            f"cannot open the state in {folder}: {error}. Each worker needs a --state folder of "
            "its own. A damaged one can be deleted, and is then rebuilt from the log"
        ) from error
