"""Refuses an upload that unpacks to too much, at a limit far below that of a file on disk."""

import gzip
import io
from contextlib import suppress
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from fastapi import HTTPException

from shadowsettle.readers import limits
from shadowsettle.readers.formats.archives import DAMAGE


def require_small(data: bytes, most_bytes: int) -> None:
    if _left_after(data, most_bytes, 0) < 0:
        raise HTTPException(413, str(limits.too_large("the archive unpacks to", most_bytes)))


def _left_after(data: bytes, left: int, depth: int) -> int:
    """The bytes left of an allowance. What is wrong with an archive is for the reader to say."""
    with suppress(*DAMAGE, RuntimeError):
        if depth <= limits.ARCHIVE_DEPTH and data.startswith(b"\x1f\x8b"):
            inner = gzip.GzipFile(fileobj=io.BytesIO(data)).read(max(left, 0) + 1)
            return _left_after(inner, left - len(inner), depth + 1)
        if depth <= limits.ARCHIVE_DEPTH and data.startswith(b"PK"):
            archive = ZipFile(io.BytesIO(data))
            left -= sum(each.file_size for each in archive.infolist())
            for each in archive.infolist():
                if left < 0 or each.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
                    break
                with suppress(*DAMAGE, RuntimeError), archive.open(each) as stream:
                    left = _left_after(stream.read(each.file_size + 1), left, depth + 1)
    return left
