"""A ledger's days at rest, in RocksDB. It is a cache: deleting it only costs reading the log again.

Writes are staged, can be read at once, and reach the disk in one batch.

| Key                          | Value                                                  |
|------------------------------|--------------------------------------------------------|
| `format`, `rules`            | what wrote the state                                   |
| `positions`                  | see `Positions`                                        |
| `book/OFFSET`                | an accepted registration, after its import if any      |
| `amended/DAY/OFFSET`         | a retraction or an edit; DAY may be `registrations`    |
| `day/DAY`                    | the offset of the day's last fact; lists the days      |
| `facts/DAY/NUMBER`           | a segment of the day's facts; see `segments.py`        |
| `sums/DAY/SOURCE/OFFSET`     | another day's sums                                     |
| `held/DAY/OFFSET`            | a record that waits on a deferred run, or answers it   |
| `hour/DAY/AO/CHARGE/HOUR`    | the running aggregate, with its nodes                  |
| `runs/DAY`, `finals/DAY`     | the day's published runs, and the last one's amounts   |
| `adopted/DAY`                | the offset of the last run that was found published    |
| `read/DAY`                   | by topic, the next offset that the day has not seen    |
| `seal/COUNT`                 | nothing; see `Database.write`                          |
"""

import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from shutil import rmtree
from tempfile import mkdtemp
from typing import TYPE_CHECKING

import orjson
from pydantic import BaseModel

from shadowsettle.schemas.codec import encode
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.anchors import Anchor

if TYPE_CHECKING:
    from shadowsettle.state.database import Database

FORMAT = 3
_MOST_SCRATCH_BYTES_STAGED = 32 * 2**20


class Positions(BaseModel):
    """How far the state has come."""

    events: int = 0
    """The next offset of the log to apply, when the state was last written."""
    stored: int = -1
    """The highest offset of a stored fact or registration."""
    anchors: list[Anchor] = []
    """Those of the progress that the state was written with."""
    last_provisional: Anchor | None = None


class Store:
    def __init__(self, folder: Path | None = None, rules_version: str = "") -> None:
        """Open or create the state. Other rules may accept other facts, so they start afresh.

        Without a folder it is scratch space, which takes a private one once it outgrows memory.
        """
        self._staged: dict[str, dict[str, bytes | None]] = {}
        """By the start of their keys, which is what a scan asks for."""
        self._dropped: set[str] = set()
        self._staged_bytes = 0
        self.positions = Positions()
        self._is_scratch, self._rules_version = folder is None, rules_version
        self._db = _opened(folder) if folder else None
        self.was_damaged = self._db.was_damaged if self._db else None
        try:
            if folder:
                self._resume(folder)
        except BaseException:
            self.close()
            raise

    def commit(self) -> None:
        """Write all that is staged, and `positions`, or nothing."""
        self._db = self._db or _scratch_database(self)
        self._put("", "positions", encode(self.positions))
        changes = (
            ((prefix + name).encode(), value)
            for prefix, values in self._staged.items()
            for name, value in values.items()
        )
        self._db.write([each.encode() for each in self._dropped], changes, not self._is_scratch)
        self._staged, self._dropped, self._staged_bytes = {}, set(), 0

    def clear(self) -> None:
        self._staged, self.positions = {}, Positions()
        self._drop("")
        self._put("", "format", b"%d" % FORMAT)
        self._put("", "rules", self._rules_version.encode())
        self.commit()

    def spill(self) -> None:
        """Scratch space has no commit point of its own, and is written whenever enough waits."""
        if self._is_scratch and self._staged_bytes > _MOST_SCRATCH_BYTES_STAGED:
            self.commit()

    def close(self) -> None:
        """Discards what is staged."""
        if self._db:
            self._db.close()

    def add_registration(self, offset: int, event: bytes) -> None:
        self._put("book/", f"{offset:020}", event)
        self.positions.stored = max(self.positions.stored, offset)

    def registrations(self) -> Iterator[tuple[int, bytes]]:
        return ((int(offset), event) for offset, event in self._scan("book/"))

    def add_amendment(self, day: str, offset: int, amendment: bytes) -> None:
        self._put(f"amended/{day}/", f"{offset:020}", amendment)
        self.positions.stored = max(self.positions.stored, offset)

    def amendments(self, day: str) -> Iterator[bytes]:
        return (amendment for _, amendment in self._scan(f"amended/{day}/"))

    def days(self) -> list[str]:
        return [day for day, _ in self._scan("day/")]

    def put_segments(self, day: str, start: int, segments: Iterable[bytes], last: int) -> None:
        """Those from number `start` on, up to the fact at offset `last`. From 0, they are all."""
        if not start and self.last_offset(day) >= 0:
            self._drop(f"facts/{day}/")
        for number, segment in enumerate(segments, start):
            self._put(f"facts/{day}/", f"{number:09}", segment)
        self._put("day/", day, b"%d" % last)
        self.positions.stored = max(self.positions.stored, last)

    def segments(self, day: str) -> Iterator[bytes]:
        return (segment for _, segment in self._scan(f"facts/{day}/"))

    def last_offset(self, day: str) -> int:
        return int(self._get("day/", day) or -1)

    def add_sums(self, day: str, source: str, offset: int, sums: bytes) -> bool:
        """Returns False for a repeat. What came first is what was published, and stays."""
        place = f"sums/{day}/", f"{source}/{offset:020}"
        if is_new := self._get(*place) is None:
            self._put(*place, sums)
        return is_new

    def sums(self, day: str) -> Iterator[tuple[str, int, bytes]]:
        return self._by_day(f"sums/{day}/")

    def hold(self, day: str, offset: int, record: bytes) -> None:
        self._put("held/", f"{day}/{offset:020}", record)

    def release(self, day: str, offset: int) -> None:
        self._put("held/", f"{day}/{offset:020}", None)

    def held(self) -> Iterator[tuple[str, int, bytes]]:
        return self._by_day("held/")

    def put_aggregate(self, key: str, record: bytes) -> None:
        day, _, name = key.partition("/")
        self._put(f"hour/{day}/", name, record)

    def aggregates(self, day: str) -> Iterator[tuple[str, bytes]]:
        return ((f"{day}/{key}", record) for key, record in self._scan(f"hour/{day}/"))

    def put_runs(self, day: str, codes: Sequence[str], last_finals: bytes) -> None:
        self._put("day/", day, b"%d" % self.last_offset(day))
        self._put("runs/", day, orjson.dumps(codes))
        self._put("finals/", day, last_finals)

    def run_codes(self, day: str) -> list[str]:
        return list(orjson.loads(self._get("runs/", day) or b"[]"))

    def last_finals(self, day: str) -> bytes:
        return self._get("finals/", day) or b""

    def put_adopted(self, day: str, offset: int) -> None:
        self._put("adopted/", day, b"%d" % offset)

    def adopted(self, day: str) -> int:
        return int(self._get("adopted/", day) or -1)

    def put_read(self, day: str, offsets: Mapping[str, int]) -> None:
        self._put("read/", day, orjson.dumps(offsets))

    def read(self) -> dict[str, dict[str, int]]:
        return {day: orjson.loads(offsets) for day, offsets in self._scan("read/")}

    def _resume(self, folder: Path) -> None:
        written_by = self._get("", "format") or b"0"
        if not written_by.isdigit() or int(written_by) > FORMAT:
            raise Unavailable(
                f"{folder} holds state of format {written_by!r}, written by a later release; "
                "upgrade, or use another --state folder"
            )
        if int(written_by) == FORMAT and self._get("", "rules") == self._rules_version.encode():
            self.positions = Positions.model_validate_json(self._get("", "positions") or b"")
            return
        self.clear()

    def _put(self, prefix: str, name: str, value: bytes | None) -> None:
        self._staged.setdefault(prefix, {})[name] = value
        self._staged_bytes += len(value or b"")

    def _drop(self, prefix: str) -> None:
        self._staged.pop(prefix, None)
        self._dropped.add(prefix)

    def _get(self, prefix: str, name: str) -> bytes | None:
        if name in (staged := self._staged.get(prefix, {})):
            return staged[name]
        return self._db.get((prefix + name).encode()) if self._db else None

    def _scan(self, prefix: str) -> Iterator[tuple[str, bytes]]:
        """What is staged comes last."""
        staged, start = dict(self._staged.get(prefix, {})), prefix.encode()
        for key, value in self._db.scan(start) if self._db and prefix not in self._dropped else ():
            if (name := key.removeprefix(start).decode()) not in staged:
                yield name, value
        yield from ((name, value) for name, value in staged.items() if value is not None)

    def _by_day(self, prefix: str) -> Iterator[tuple[str, int, bytes]]:
        for key, record in self._scan(prefix):
            day, offset = key.split("/")
            yield day, int(offset), record


def _opened(folder: Path) -> "Database":
    from shadowsettle.state.database import Database  # A small book never needs RocksDB.

    return Database(folder)


def _scratch_database(store: Store) -> "Database":
    """Only this user can open its folder, which goes when the store does."""
    folder = Path(mkdtemp(prefix="shadowsettle-"))
    weakref.finalize(store, rmtree, folder, ignore_errors=True)
    database = _opened(folder)
    weakref.finalize(store, database.close)  # The later one is called first.
    return database
