"""What a book keeps in its `.shadowsettle` folder, and where its log is."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from shadowsettle.book.log import BookLog, create_log
from shadowsettle.readers.choices import Choices
from shadowsettle.schemas.errors import Unavailable

HIDDEN = ".shadowsettle"


class Settings(BaseModel, frozen=True):
    """What `up` was last started with, so that `--book` alone does the same."""

    v: Literal[1] = 1
    broker: str | None = None
    prefix: str = "settlement"
    choices: dict[str, Any] = {}
    """The flags that settle what a file leaves open."""


class Book:
    def __init__(self, folder: Path) -> None:
        self.folder, self.hidden = folder, folder / HIDDEN
        self.log_file = self.hidden / "log.sqlite"
        self.state, self.reports = self.hidden / "state", self.hidden / "miso"
        self.amounts = self.hidden / "amounts"
        self.settings_file = self.hidden / "book.json"

    @property
    def has_log(self) -> bool:
        return self.log_file.exists() or bool(self.settings().broker)

    def settings(self) -> Settings:
        try:
            return Settings.model_validate_json(self.settings_file.read_bytes())
        except FileNotFoundError:
            return Settings()
        except ValidationError:
            problem = "cannot be read by this release; upgrade shadowsettle, or mend it"
            raise Unavailable(f"{self.settings_file} {problem}") from None

    def choices(self) -> Choices:
        try:
            return Choices.of_answers(self.settings().choices)
        except TypeError:
            raise Unavailable(f"{self.settings_file} names an unknown flag; mend it") from None

    def keep(self, settings: Settings) -> None:
        if settings != self.settings():
            write_whole(self.settings_file, settings.model_dump_json(indent=1).encode() + b"\n")

    def open_log(self, create: bool = False, partitions: int | None = None) -> BookLog:
        """The embedded one. One partition serves, since one process does all the work."""
        if create and not self.log_file.exists():
            with self.lock("log"):
                if not self.log_file.exists():
                    create_log(self.log_file, partitions or 1)
        if not self.log_file.exists():
            raise Unavailable(f"{self.folder} has no log yet; run `shadowsettle up` on it first")
        log = BookLog(self.log_file, f"the log of {self.folder}")
        if partitions not in (None, log.partitions):
            log.close()
            raise Unavailable(f"{log.name} must keep its partition count of {log.partitions}")
        log.cache_folder = self.amounts
        return log

    @contextmanager
    def lock(self, name: str, wait_seconds: float = -1) -> Iterator[bool]:
        """Yields whether it was had in time. The system frees it when the process ends."""
        self.hidden.mkdir(0o700, parents=True, exist_ok=True)
        lock = FileLock(self.hidden / f"{name}.lock", wait_seconds, thread_local=False)
        try:
            lock.acquire()
        except Timeout:
            is_held = False
        else:
            is_held = True
        try:
            yield is_held
        finally:
            lock.release()


def write_whole(path: Path, data: bytes) -> None:
    """A kill or a full disk leaves the old file as it was."""
    path.parent.mkdir(exist_ok=True)
    draft = path.with_name(f"{path.name}.partial")
    with draft.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
