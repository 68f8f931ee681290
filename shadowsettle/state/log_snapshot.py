"""The log as it stood at one moment, which can be read without waiting for any transaction."""

from collections.abc import Iterator
from time import monotonic, sleep
from typing import Any

from shadowsettle.state.log import Ends, Log, Record, ends_of

_GRACE_SECONDS = 1
"""A transaction whose commit has just returned still looks open for a moment."""


class LogSnapshot:
    """Each topic ends where it did when it was first asked about, until `renew`."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._ends: dict[str, list[Ends]] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._log, name)

    def renew(self) -> None:
        self._ends.clear()

    def ends(self, topic: str) -> list[Ends]:
        if topic not in self._ends:
            deadline, now = monotonic() + _GRACE_SECONDS, ends_of(self._log, topic)
            wanted = [each.high_watermark for each in now]
            while monotonic() < deadline and any(map(_falls_short, now, wanted)):
                sleep(0.02)
                now = ends_of(self._log, topic)
            self._ends[topic] = [
                Ends(min(each.last_stable, end), end) for each, end in zip(now, wanted, strict=True)
            ]
        return self._ends[topic]

    def end_offset(self, topic: str, partition: int) -> int:
        return self.ends(topic)[partition].last_stable

    def end_offsets(self, topic: str) -> list[int]:
        return [each.last_stable for each in self.ends(topic)]

    def read(
        self, topic: str, partition: int, start: int = 0, end: int | None = None
    ) -> Iterator[Record]:
        stable = self.end_offset(topic, partition)
        return self._log.read(topic, partition, start, stable if end is None else min(end, stable))


def _falls_short(ends: Ends, offset: int) -> bool:
    return ends.last_stable < offset
