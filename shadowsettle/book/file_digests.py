"""Remembers the digests of a book's files, so that a reader need not hash a year of them."""

from contextlib import suppress
from pathlib import Path
from time import time_ns

import orjson

from shadowsettle.book.folder import Book, write_whole
from shadowsettle.feeds.file_checkpoints import digest_of
from shadowsettle.feeds.folder_watch import Due, Stamp

_SETTLED_NS = 3 * 10**9
"""A file that changed more recently could change again within one tick of the disk's clock."""


class FileDigests:
    def __init__(self, book: Book) -> None:
        self._file = book.file_digests
        self._known: dict[str, str] = {}
        self._used: dict[str, str] = {}
        with suppress(OSError, ValueError, TypeError):
            self._known = dict(orjson.loads(self._file.read_bytes()))

    def of(self, path: Path, stamp: Stamp) -> str:
        """Raises BadInput if the file cannot be read."""
        key = ascii((path.name, *stamp))
        is_settled = time_ns() - max(stamp.modified_ns, stamp.changed_ns) > _SETTLED_NS
        digest = self._known.get(key) or digest_of(Due(path, stamp, False))
        if is_settled:
            self._used[key] = digest
        return digest

    def keep(self) -> None:
        """Those that were asked for, if the folder can be written."""
        if self._used != self._known:
            with suppress(OSError):
                write_whole(self._file, orjson.dumps(self._used))
