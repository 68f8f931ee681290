"""Files that keep what was worked out for each day of a book. Any of them may be lost at any time.

A file starts with a digest of all that its contents rest on, and a checksum of those contents. One
that does not match is as good as absent, so nothing is ever invalidated.
"""

from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from secrets import token_hex
from time import time
from zlib import crc32

import orjson
import pyarrow as pa

from shadowsettle.ledger.plan import in_force
from shadowsettle.reports.allocation.parts import ALLOCATION_VERSION
from shadowsettle.rules.catalog import RULES_VERSION

_KEY_BYTES, _CHECKSUM_BYTES = 32, 4
_DRAFT = ".partial"
_ABANDONED_SECONDS = 3600


def key_of(day: str, basis: object) -> bytes:
    charges = [each.name for each in in_force().charges]
    return sha256(orjson.dumps([RULES_VERSION, ALLOCATION_VERSION, charges, day, basis])).digest()


class AmountCache:
    """Any number of processes may use one folder. Without a folder, it keeps nothing."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self.failure: OSError | None = None
        """Why the last file that could not be kept was not."""

    def has(self, name: str, key: bytes) -> bool:
        """It reads only the key, so it does not notice damage."""
        if self._folder:
            with suppress(OSError), (self._folder / name).open("rb") as file:
                return file.read(_KEY_BYTES) == key
        return False

    def get(self, name: str, key: bytes) -> bytes | None:
        if self._folder:
            with suppress(OSError):
                data = (self._folder / name).read_bytes()
                contents = data[_KEY_BYTES + _CHECKSUM_BYTES :]
                if data.startswith(key + _checksum(contents)):
                    return contents
        return None

    def put(self, name: str, key: bytes, contents: bytes) -> None:
        """A full disk or a read-only folder only means that it is not kept."""
        if not self._folder:
            return
        draft = self._folder / f"{name}.{token_hex(4)}{_DRAFT}"
        try:
            self._folder.mkdir(exist_ok=True)
            draft.write_bytes(key + _checksum(contents) + contents)
            draft.replace(self._folder / name)
        except OSError as error:
            self.failure = error
            with suppress(OSError):
                draft.unlink()

    def remove_abandoned_drafts(self) -> None:
        """A process that is killed leaves its draft behind."""
        with suppress(OSError):
            for draft in self._folder.glob(f"*{_DRAFT}") if self._folder else ():
                if time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                    draft.unlink()


def table_bytes(table: pa.Table, compression: str | None = "zstd") -> bytes:
    sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(compression=compression)
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    data: bytes = sink.getvalue().to_pybytes()
    return data


def table_in(data: bytes) -> pa.Table:
    return pa.ipc.open_stream(data, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()


def _checksum(contents: bytes) -> bytes:
    return crc32(contents).to_bytes(_CHECKSUM_BYTES, "big")
