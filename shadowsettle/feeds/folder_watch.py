"""Finds the files of a folder that are new or changed, once nothing writes to them any more."""

import os
import re
import signal
import stat
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from shadowsettle.readers.formats.archives import NOT_DATA_SUFFIXES, is_clutter
from shadowsettle.readers.items import Note

PATIENCE_SECONDS = 30
"""How long a file that is being written holds back those whose names come after it."""

_UNFINISHED = re.compile(r"(~|\.(tmp|temp|part|partial|filepart|crdownload|swp))$")
_LINE_SUFFIXES = (".jsonl", ".ndjson")


class Stamp(NamedTuple):
    """Differs after any write, even one that sets the modification time back."""

    inode: int
    size: int
    modified_ns: int
    changed_ns: int


class Due(NamedTuple):
    path: Path
    stamp: Stamp
    is_growing: bool
    """A file of JSON lines that is still being written, so only added lines can be trusted."""


@dataclass
class _State:
    stamp: Stamp
    changed_at: float
    busy_since: float
    taken: Stamp | None = None
    followed: Stamp | None = None
    """Where it stood when it was last read while growing."""


def stamp_of(path: Path) -> Stamp | None:
    """None for what is gone, or is not a plain file."""
    try:
        found = path.stat()
    except OSError:
        return None
    stamp = Stamp(found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns)
    return stamp if stat.S_ISREG(found.st_mode) else None


class FolderWatch:
    """It polls, since a network share sends no notice of changes."""

    def __init__(self, folder: Path, quiet_seconds: float) -> None:
        self._folder, self._quiet_seconds = folder, quiet_seconds
        self._states: dict[Path, _State] = {}
        self._looked_at = 0.0
        self._notes: set[Note] = set()
        self._names: list[str] = []
        self._paths: list[tuple[Path, bool]] = []
        """Those of the names that are no clutter, in order, each with whether it may be data."""

    def look(self, now: float) -> list[Due | Note]:
        """What is to be read now, by name. A note comes once for as long as it holds."""
        self._looked_at = now
        found = list(self._look(now))
        told, self._notes = self._notes, {each for each in found if isinstance(each, Note)}
        return [each for each in found if each not in told]

    @property
    def has_files_waiting(self) -> bool:
        """Some file of the last look has not been taken, and holds back those after it."""
        return any(e.taken != e.stamp and not self._is_let_pass(e) for e in self._states.values())

    def _is_let_pass(self, state: _State) -> bool:
        return self._looked_at - state.busy_since >= PATIENCE_SECONDS + self._quiet_seconds

    def stamps(self) -> dict[Path, Stamp]:
        """Of the files that the last look found."""
        return {path: state.stamp for path, state in self._states.items()}

    def took(self, due: Due) -> None:
        state = self._states[due.path]
        if due.is_growing:
            state.followed = due.stamp
        else:
            state.taken = due.stamp

    def _look(self, now: float) -> Iterator[Due | Note]:
        try:
            names = os.listdir(self._folder)  # noqa: PTH208 - a path for each would be slow
        except OSError as error:
            yield Note(f"{self._folder}: cannot be read: {error.strerror}; still watching")
            return
        if names != self._names:
            kept = (e for e in names if not (is_clutter(e) or _UNFINISHED.search(e.lower())))
            paths = sorted(self._folder / name for name in kept)
            self._paths = [(path, path.suffix.lower() not in NOT_DATA_SUFFIXES) for path in paths]
            self._names = names
        states = {}
        for path, may_be_data in self._paths:
            if may_be_data and (stamp := stamp_of(path)):
                states[path] = self._state(path, stamp, now)
            elif os.path.lexists(path):
                yield Note(f"{path}: passed over")
        self._states = states
        yield from self._due(now)

    def _state(self, path: Path, stamp: Stamp, now: float) -> _State:
        state = self._states.get(path) or _State(stamp, now, now)
        if stamp != state.stamp:
            if state.taken == state.stamp:
                state.busy_since = now
            state.stamp, state.changed_at = stamp, now
        return state

    def _due(self, now: float) -> Iterator[Due | Note]:
        for path, state in self._states.items():
            if state.taken == state.stamp:
                continue
            if now - state.changed_at >= self._quiet_seconds and not _is_open_for_writing(path):
                yield Due(path, state.stamp, is_growing=False)
            elif not self._is_let_pass(state):
                return  # A run in a later file must not get ahead of this one's facts.
            elif path.suffix.lower() not in _LINE_SUFFIXES:
                yield Note(f"{path}: is still being written; other files go ahead of it")
            elif state.followed != state.stamp:
                yield Due(path, state.stamp, is_growing=True)


def _is_open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease on such a file. It can be asked only of our own user's files."""
    if sys.platform != "linux":
        return False
    import fcntl  # Windows has none.

    try:
        with path.open("rb") as stream:
            # A writer that comes during the lease signals us, by default with a fatal SIGIO.
            fcntl.fcntl(stream, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(stream, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError) and _is_local(path)
    return False


def _is_local(path: Path) -> bool:
    """NFS and SMB refuse a lease that their server has not granted, whoever has the file open."""
    try:
        device = path.stat().st_dev
        mounts = Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
    except OSError:
        return False
    number = f"{os.major(device)}:{os.minor(device)}"
    kinds = [line.partition(" - ")[2] for line in mounts if line.split()[2] == number]
    return not any(kind.startswith(("nfs", "cifs", "smb")) for kind in kinds)
