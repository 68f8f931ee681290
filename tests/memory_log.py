"""A log in memory, with Kafka's transactions and fencing, and workers that are stepped by hand."""

import json
from bisect import bisect_left
from collections import Counter, defaultdict
from contextlib import ExitStack, closing
from operator import attrgetter

from support import as_bytes

from shadowsettle.agents.committer import Committer
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.day_cache import DayCache
from shadowsettle.state.log import EVENTS, PROGRESS, Message, Record
from shadowsettle.state.placement import COPY_HEADER
from shadowsettle.streams.topics import partition_of


class Fenced(Exception):
    pass


class MemoryLog:
    identity = name = "memory"
    errors = ()
    largest_message_bytes = 8 * 2**20
    delivery_seconds = 0
    cache_folder = None

    def __init__(self, partitions=1):
        self.partitions = partitions
        self.records, self.ends, self.epochs = defaultdict(list), Counter(), Counter()
        self.records_read, self.firsts = Counter(), Counter()
        self.now_ms = 0

    def partition_of(self, day):
        return partition_of(day, self.partitions)

    def end_offset(self, topic, partition):
        return self.ends[topic, partition]

    def end_offsets(self, topic):
        return [self.ends[topic, number] for number in range(self.partitions)]

    def stable_offsets(self, topic):
        return self.end_offsets(topic)

    def record_at(self, topic, partition, offset):
        return next(self._between(topic, partition, offset, offset + 1), None)

    def require_from(self, topic, partition, offset):
        if offset < self.firsts[topic, partition]:
            raise Unavailable(f"{topic} has lost its records")

    def trim(self, topic, partition, first):
        self.firsts[topic, partition] = first
        self.records[topic, partition] = [
            r for r in self.records[topic, partition] if r.offset >= first
        ]

    def read(self, topic, partition, start=0, end=None):
        end = self.end_offset(topic, partition) if end is None else end
        for record in self._between(topic, partition, start, end):
            self.records_read[topic] += 1
            yield record

    def _between(self, topic, partition, start, end):
        records = self.records[topic, partition]
        first, last = (bisect_left(records, at, key=attrgetter("offset")) for at in (start, end))
        return iter(records[first:last])

    def truncate(self, topic, partition, end):
        """As when the broker restarts without its last records. Their offsets are used again."""
        self.records[topic, partition] = list(self._between(topic, partition, 0, end))
        self.ends[topic, partition] = min(end, self.ends[topic, partition])

    def send(self, partition, event, key=None, headers=(), timestamp_ms=None):
        """As another producer would, with no transaction."""
        place, self.now_ms = (EVENTS, partition), self.now_ms + 1
        value, key = as_bytes(event), key and key.encode()
        record = Record(self.ends[place], value, headers, key, timestamp_ms or self.now_ms)
        self.records[place].append(record)
        self.ends[place] += 1

    def writer(self, partition):
        self.epochs[partition] += 1
        return _Writer(self, partition, self.epochs[partition])

    def appender(self, name=None):
        return self.writer(name or object())

    def why_too_large(self, message):
        return "it is too large" if len(message.value) > self.largest_message_bytes else None

    def commit(self, messages, closing=None):
        """Each partition that is written to gets a marker, which takes an offset."""
        written, ends = [], Counter(self.ends)

        def place(some):
            for each in some:
                self.now_ms += 1
                content = each.value, each.headers, each.key.encode(), self.now_ms
                record = Record(ends[each[:2]], *content)
                written.append((each[:2], record))
                ends[each[:2]] += 1
            return [record.offset for _, record in written]

        offsets = place(messages)
        offsets = place(closing(offsets) if closing else ())
        for at, record in written:
            self.records[at].append(record)
        self.ends = ends + Counter({at for at, _ in written})
        return offsets

    def publish(self, events):
        """As `publish` does: a registration to every partition, and a run with its `after`."""
        waiting = []
        for event in (json.loads(as_bytes(each)) for each in events):
            if event["type"] == "run":
                self.commit(waiting)
                waiting, event = [], event | {"after": self.end_offsets(EVENTS)}
            day, copy = event.get("day"), [(COPY_HEADER, b"1")]
            for number in [self.partition_of(day)] if day else range(self.partitions):
                waiting.append(
                    Message(EVENTS, number, day or "", as_bytes(event), copy * (not day))
                )
        self.commit(waiting)

    def values(self, topic):
        return [json.loads(r.value) for n in range(self.partitions) for r in self.records[topic, n]]

    def work(self, folder, memory_mb=256):
        work_through(self, folder, memory_mb)

    def taken(self, folder, number=0, memory_mb=256):
        return closing(Committer(self, number, folder, DayCache(memory_mb)))


class _Writer:
    transaction_bytes = 2**30

    def __init__(self, log, partition, epoch):
        self._log, self._partition, self._epoch = log, partition, epoch

    def commit(self, messages, closing=None):
        if self._log.epochs[self._partition] != self._epoch:
            raise Fenced
        return self._log.commit(messages, closing)

    def close(self):
        pass


def work_through(log, folder, memory_mb=256, numbers=None):
    """Take some partitions or all, and publish all that the log gives rise to."""
    cache, numbers, ends = DayCache(memory_mb), numbers or range(log.partitions), None
    with ExitStack() as stack:
        taken = [stack.enter_context(closing(Committer(log, n, folder, cache))) for n in numbers]
        while ends != (ends := [log.end_offsets(topic) for topic in (EVENTS, PROGRESS)]):
            for number, committer in zip(numbers, taken, strict=True):
                work_off(log, number, committer)


def fetch(log, number, committer):
    """Queue all that the committer has not seen."""
    start = committer.queue[-1].offset + 1 if committer.queue else committer.next_offset
    committer.enqueue(list(log.read(EVENTS, number, start)))
    if committer.needs_polling:
        committer.poll()


def work_off(log, number, committer):
    """Returns whether there was anything to do."""
    fetch(log, number, committer)
    had_work = committer.has_work
    while committer.has_work:
        committer.step()
        if not committer.queue:
            fetch(log, number, committer)
        elif committer.needs_polling:
            committer.poll()
    return had_work
