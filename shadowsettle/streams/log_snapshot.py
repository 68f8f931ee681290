"""The log as it stood at one moment, which can be read without waiting for any transaction."""

from collections.abc import Iterator
from time import monotonic, sleep

from shadowsettle.state.log import Record
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.open_transactions import Ends, ends_of
from shadowsettle.streams.topics import Topics

_GRACE_SECONDS = 1
"""A transaction whose commit has just returned still looks open for a moment."""


class LogSnapshot(KafkaLog):
    """Each topic ends where it did when it was first asked about, until `renew`."""

    def __init__(self, topics: Topics) -> None:
        super().__init__(topics)
        self._ends: dict[str, list[Ends]] = {}

    def renew(self) -> None:
        self._ends.clear()

    def ends(self, topic: str) -> list[Ends]:
        if topic not in self._ends:
            deadline, now = monotonic() + _GRACE_SECONDS, self._ends_now(topic)
            wanted = [each.high_watermark for each in now]
            while monotonic() < deadline and any(map(_falls_short, now, wanted)):
                sleep(0.02)
                now = self._ends_now(topic)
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
        return super().read(topic, partition, start, stable if end is None else min(end, stable))

    def _ends_now(self, topic: str) -> list[Ends]:
        return ends_of(self.reader, self._named(topic), self.partitions)


def _falls_short(ends: Ends, offset: int) -> bool:
    return ends.last_stable < offset
