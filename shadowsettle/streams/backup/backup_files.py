"""A backup's folder: a manifest, a file of records for each partition, and their checksums."""

import gzip
import hashlib
import os
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import orjson
from pydantic import BaseModel, Field, ValidationError

from shadowsettle.schemas.errors import Unavailable, quoted
from shadowsettle.state.log import CHECKPOINTS, Record

MANIFEST, CHECKSUMS = "manifest.json", "SHA256SUMS"
# The compacted ones come first, so that a backup reads them before compaction can move on.
TOPICS = ("progress", "amounts.provisional", "rejected", "runs", "amounts.final", "events")
"""Each topic's name after the prefix."""
_DAMAGE = (ValueError, TypeError, KeyError, EOFError, gzip.BadGzipFile, zlib.error)


class Part(BaseModel, frozen=True):
    topic: str
    partition: int
    end: int = Field(ge=0)
    """The partition's end offset at the cut."""
    records: int = Field(ge=0)

    @property
    def file(self) -> str:
        return _file_name(self.topic, self.partition)


class Manifest(BaseModel, frozen=True):
    v: Literal[1] = 1
    taken_at: str
    prefix: str
    partitions: int = Field(ge=1, le=100_000)
    parts: tuple[Part, ...]

    def count(self, topic: str) -> int:
        return sum(part.records for part in self.parts if part.topic == topic)


def places(partitions: int) -> list[tuple[str, int]]:
    return [
        (CHECKPOINTS, 0),
        *((topic, number) for topic in TOPICS for number in range(partitions)),
    ]


def require_empty(folder: Path) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise Unavailable(f"{folder} is not empty; give each backup a folder of its own")


def write_part(folder: Path, topic: str, number: int, end: int, records: Iterable[Record]) -> Part:
    folder.mkdir(0o700, parents=True, exist_ok=True)
    path, count = folder / _file_name(topic, number), 0
    with gzip.open(path, "xb", compresslevel=3) as file:
        for record in records:
            file.write(_line_of(record))
            count += 1
    _sync(path)
    return Part(topic=topic, partition=number, end=end, records=count)


def finish(folder: Path, manifest: Manifest) -> None:
    """The checksums appear last and at once, so a folder that has them is whole."""
    (folder / MANIFEST).write_text(manifest.model_dump_json(indent=1) + "\n")
    _sync(folder / MANIFEST)
    names = [MANIFEST, *(part.file for part in manifest.parts)]
    draft = folder / f"{CHECKSUMS}.partial"
    draft.write_text("".join(f"{_checksum(folder / name)}  {name}\n" for name in names))
    _sync(draft)
    draft.rename(folder / CHECKSUMS)
    _sync(folder)


class Backup:
    def __init__(self, folder: Path) -> None:
        """Checks every file. Raises Unavailable unless they are all as they were written."""
        self._folder = folder
        self._require_our_version()
        lines = self._path(CHECKSUMS).read_text(errors="replace").splitlines()
        self._checksums = {line[66:]: line[:64] for line in lines}
        try:
            self.manifest = Manifest.model_validate_json(self._checked(MANIFEST).read_bytes())
        except ValidationError:
            raise self._damaged(f"{MANIFEST} does not describe a backup") from None
        parts = self.manifest.parts
        if [(part.topic, part.partition) for part in parts] != places(self.manifest.partitions):
            raise self._damaged(f"{MANIFEST} does not list each partition once")
        for part in parts:
            self._checked(part.file)

    def records(self, part: Part) -> Iterator[Record]:
        count, next_offset = 0, 0
        try:
            with gzip.open(self._folder / part.file) as file:
                for record in map(_record_of, file):
                    if not next_offset <= record.offset < part.end:
                        raise ValueError(f"offset {record.offset} is out of order")
                    count, next_offset = count + 1, record.offset + 1
                    yield record
        except _DAMAGE as error:
            raise self._damaged(f"{part.file} line {count + 1} cannot be read: {error}") from None
        if count != part.records:
            raise self._damaged(f"{part.file} holds {count} records, not {part.records}")

    def long_records(self, part: Part, size: int) -> Iterator[Record]:
        """At least those of `size` bytes or more. The rest are not decoded, so it is quick."""
        # `records` reports any damage, with its line.
        with suppress(*_DAMAGE), gzip.open(self._folder / part.file) as file:
            yield from (_record_of(line) for line in file if len(line) >= size)

    def _require_our_version(self) -> None:
        """This comes first, since a later version may keep its checksums in another way."""
        try:
            version = orjson.loads(self._path(MANIFEST).read_bytes())["v"]
        except (ValueError, TypeError, KeyError):
            raise self._damaged(f"{MANIFEST} cannot be read") from None
        if version != 1:
            raise Unavailable(
                f"{self._folder} is a backup of format version {quoted(version)}, and this "
                "release reads version 1; upgrade shadowsettle"
            )

    def _path(self, name: str) -> Path:
        if not (path := self._folder / name).is_file():
            raise Unavailable(
                f"{self._folder} is not a whole backup: it has no {name}. "
                "It was not finished, or not all of it was copied"
            )
        return path

    def _checked(self, name: str) -> Path:
        if _checksum(path := self._path(name)) != self._checksums.get(name):
            raise self._damaged(f"{name} does not match its checksum in {CHECKSUMS}")
        return path

    def _damaged(self, how: str) -> Unavailable:
        return Unavailable(f"the backup in {self._folder} is damaged: {how}")


def _file_name(topic: str, partition: int) -> str:
    return f"{topic}.{partition}.jsonl.gz"


def _line_of(record: Record) -> bytes:
    fields = {
        "offset": record.offset,
        "timestamp": record.timestamp_ms,
        "key": None if record.key is None else _text_of(record.key),
        "headers": [(name, _text_of(value or b"")) for name, value in record.headers],
        "value": _text_of(record.value),
    }
    return orjson.dumps(fields, option=orjson.OPT_APPEND_NEWLINE)


def _record_of(line: bytes) -> Record:
    fields = orjson.loads(line)
    key = None if fields["key"] is None else _bytes_of(fields["key"])
    headers = [(name, _bytes_of(value)) for name, value in fields["headers"]]
    return Record(fields["offset"], _bytes_of(fields["value"]), headers, key, fields["timestamp"])


def _text_of(data: bytes) -> str | dict[str, str]:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return {"base64": b64encode(data).decode()}


def _bytes_of(text: Any) -> bytes:
    return text.encode() if isinstance(text, str) else b64decode(text["base64"], validate=True)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _sync(path: Path) -> None:
    """Windows syncs only what is open for writing, and cannot open a folder."""
    if path.is_dir() and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
