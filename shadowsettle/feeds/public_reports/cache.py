"""Keeps the downloaded files, and beside each what has been tried and read."""

import os
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from secrets import token_hex
from time import time
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ValidationError

_ABANDONED_SECONDS = 24 * 3600


class FileState(BaseModel):
    v: Literal[1] = 1
    url: str
    digest: str | None = None
    """Of the last good download."""
    fetched_at: AwareDatetime | None = None
    next_try: AwareDatetime | None = None
    failures: int = 0
    is_unpublished: bool = False
    """The last answer was that there is no such file."""
    read_for: dict[str, str] = {}
    """By day, a digest of the file, the log and the nodes with which it was last read."""


class ReportCache:
    """Any of it may be lost or damaged, which costs only a download. Raises OSError."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._states: dict[str, FileState] = {}
        for each in folder.glob("*.partial"):
            with suppress(OSError):
                if each.stat().st_mtime < time() - _ABANDONED_SECONDS:
                    each.unlink()

    def state(self, name: str, url: str) -> FileState:
        """A file of the same name from another address is another file."""
        if name not in self._states:
            with suppress(FileNotFoundError, ValidationError):
                stored = (self.folder / f"{name}.json").read_bytes()
                self._states[name] = FileState.model_validate_json(stored)
        if name not in self._states or self._states[name].url != url:
            self._states[name] = FileState(url=url)
        return self._states[name]

    def save(self, name: str) -> None:
        self._write(f"{name}.json", self._states[name].model_dump_json().encode())

    def content(self, name: str) -> bytes | None:
        with suppress(FileNotFoundError):
            data = (self.folder / name).read_bytes()
            return data if sha256(data).hexdigest() == self._states[name].digest else None
        return None

    def keep(self, name: str, data: bytes) -> None:
        self._write(name, data)
        self._states[name].digest = sha256(data).hexdigest()
        self.save(name)

    def _write(self, name: str, data: bytes) -> None:
        """Two processes may share the folder, so each has a draft of its own."""
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self.folder / f"{name}.{token_hex(4)}.partial"
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.folder / name)
        finally:
            draft.unlink(missing_ok=True)
