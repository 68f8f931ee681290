"""Sends events in all the ways that producers do. No way may change an amount."""

import re
from collections import deque
from zlib import crc32

from support import as_bytes, fact, run

from shadowsettle.state.log import EVENTS
from shadowsettle.state.placement import COPY_HEADER, PARTITIONS_HEADER, SOURCE_HEADER

PUBLISH = "publish"
WELL_PLACED = (PUBLISH, "no after", "open transaction")
KEYED = (*WELL_PLACED, "another partitioner")
WAYS = (*KEYED, "no key", "no key, sticky", "malformed")


def has_a_stray_run(log):
    """Until it is forwarded, it would also see what is sent to the right partition after it."""
    records = [(n, r) for n in range(log.partitions) for r in log.committed(EVENTS, n)]
    sources = {dict(record.headers).get(SOURCE_HEADER) for _, record in records}
    return any(
        re.fullmatch(rb'{"type": "run"[^[]*}', record.value)
        and b"%d:%d" % (number, record.offset) not in sources
        and not (record.key and log.partition_of(record.key.decode()) == number)
        for number, record in records
    )


class Producer:
    """One batch of events. Each partition's records arrive in order, but not with the others'."""

    def __init__(self, log, way, events, random):
        self._log, self.way, self._random = log, way, random
        self._events, self._sticky = deque(events), random.randrange(log.partitions)
        self._on_their_way = {}
        self._transaction = "producer" if way == "open transaction" else None
        self.junk = []
        """The partition and offset of each record that must be rejected."""
        if self._transaction:
            day = "2026-02-27"
            for lost in (fact({"RT_FIN": "999"}, day=day, contract="SALE"), run("R99", day)):
                self._append(log.partition_of(day), lost, day)
            log.end_transaction(self._transaction, is_committed=False)
            self._sent, self._epoch = list(events), log.epochs[self._transaction]

    @property
    def is_done(self):
        return not (self._events or self._on_their_way or self._transaction)

    @property
    def is_in_flight(self):
        return bool(self._on_their_way)

    def step(self):
        if self._transaction and self._log.epochs[self._transaction] != self._epoch:
            self._events, self._epoch = deque(self._sent), self._log.epochs[self._transaction]
        if self.way == PUBLISH:
            self._publish(self._events.popleft())
        elif self._events and (not self._on_their_way or self._random.random() < 0.7):
            self._send(self._events.popleft())
        elif self._on_their_way:
            self.deliver(self._random.choice(sorted(self._on_their_way)))
        else:
            self._log.end_transaction(self._transaction, is_committed=True)
            self._transaction = None

    def deliver(self, *partitions):
        """A partition's batch, or all of them."""
        for number in partitions or sorted(self._on_their_way):
            for event, key, timestamp_ms in self._on_their_way.pop(number):
                offset = self._append(number, event, key, (), timestamp_ms)
                self.junk += [(number, offset)] * isinstance(event, bytes)

    def _publish(self, event):
        log, day = self._log, event.get("day")
        headers = [(PARTITIONS_HEADER, b"%d" % log.partitions), *[(COPY_HEADER, b"1")] * (not day)]
        if event["type"] == "run":
            event = event | {"after": [log.ends[EVENTS, n] for n in range(log.partitions)]}
        for number in [log.partition_of(day)] if day else range(log.partitions):
            log.append(PUBLISH, (EVENTS, number), as_bytes(event), headers, (day or "").encode())
        log.end_transaction(PUBLISH, is_committed=True)

    def _send(self, event):
        log, random, key = self._log, self._random, event.get("day", "2026-02-26")
        number = log.partition_of(key)
        if self.way == "another partitioner":
            number = crc32(key.encode()) % log.partitions
        elif self.way not in WELL_PLACED:
            if self.way != "no key, sticky" or random.random() < 0.3:
                self._sticky = random.randrange(log.partitions)
            number, key = self._sticky, None
        sent = [event, random.choice([b"", b"\xff", as_bytes(event)[:-9]])]
        for each in sent[: 1 + (self.way == "malformed")]:
            log.now_ms += 1
            if self._transaction:
                self._append(number, each, key)
            else:
                self._on_their_way.setdefault(number, []).append((each, key, log.now_ms))

    def _append(self, number, event, key, headers=(), timestamp_ms=None):
        content = as_bytes(event), headers, key and key.encode(), timestamp_ms
        return self._log.append(self._transaction, (EVENTS, number), *content)
