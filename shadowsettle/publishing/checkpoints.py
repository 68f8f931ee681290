"""Appends a watched file's events in one transaction with the checkpoint of how far it has got."""

from hashlib import sha256

from shadowsettle.publishing.publisher import WholePublisher
from shadowsettle.schemas.codec import decode, encode
from shadowsettle.schemas.file_checkpoint import Checkpoint
from shadowsettle.state.log import CHECKPOINTS, Log, LogWriter, Message


class WatchPublisher(WholePublisher):
    """No event may reach the log without its checkpoint, so commit before appending a run."""

    def __init__(self, log: Log, writer: LogWriter) -> None:
        """The writer must have its folder's `writer_name`."""
        super().__init__(log, writer)
        self._known: set[int] = set()
        """The offsets of the checkpoints that this watch has read or written."""

    def checkpoints(self) -> list[Checkpoint]:
        """Oldest first. Those made for an earlier log of the same name do not count."""
        ours = f"{self._log.identity}/".encode()
        records = list(self._log.read(CHECKPOINTS, 0))
        self._known = {each.offset for each in records}
        return [
            decode(Checkpoint, each.value) for each in records if (each.key or b"").startswith(ours)
        ]

    def commit(self, checkpoint: Checkpoint) -> None:
        """Compaction keeps a file's last checkpoint, and one for each version that was whole."""
        version = f"/{checkpoint.whole}" if checkpoint.whole else ""
        key = f"{self._log.identity}/{_hashed(checkpoint.file)}{version}"
        self.add([Message(CHECKPOINTS, 0, key, encode(checkpoint))])
        self.flush()


def writer_name(folder: str) -> str:
    return f"watch.{_hashed(folder)}"


def _hashed(text: str) -> str:
    return sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]
