"""A log in memory whose transactions can stay open, and whose callers can die at any call."""

from collections import Counter, defaultdict

from memory_log import Fenced, MemoryLog

from shadowsettle.state.log import Record


class Killed(BaseException):
    pass


class Clock:
    """Each look takes a moment, so that steps end at different records."""

    def __init__(self, tick):
        self.now, self._tick = 0.0, tick

    def __call__(self):
        self.now += self._tick
        return self.now


class FaultyLog(MemoryLog):
    delivery_seconds = 2.0

    def __init__(self, identity, partitions, on_call):
        """`on_call` is told of every call, and may raise or change the log."""
        super().__init__(partitions)
        self.identity, self._on_call = identity, on_call
        self.open = {}
        """By transactional id, the place and the record of all that it has sent."""

    def end_offset(self, topic, partition):
        self._on_call("reading")
        return super().end_offset(topic, partition)

    def end_offsets(self, topic):
        self._on_call("reading")
        return super().end_offsets(topic)

    def stable_offsets(self, topic):
        self._on_call("reading")
        return [self._stable(topic, number) for number in range(self.partitions)]

    def record_at(self, topic, partition, offset):
        self._on_call("reading")
        return super().record_at(topic, partition, offset)

    def read(self, topic, partition, start=0, end=None):
        """A reader waits for an open transaction, which here times out at once."""
        self._on_call("reading")
        end = self.ends[topic, partition] if end is None else end
        for name, sent in list(self.open.items()):
            if any(place == (topic, partition) and each.offset < end for place, each in sent):
                self.fence(name)
        return super().read(topic, partition, start, end)

    def writer(self, partition):
        self.fence(partition)
        self._on_call("fenced")
        return _Writer(self, partition)

    def fence(self, name):
        self.epochs[name] += 1
        self.end_transaction(name, is_committed=False)

    def append(self, name, place, value, headers, key, timestamp_ms=None):
        """In the transaction of that name, or in none. Returns the offset."""
        self.now_ms += 1
        record = Record(self.ends[place], value, headers, key, timestamp_ms or self.now_ms)
        self.records[place].append(record)
        self.ends[place] += 1
        if name is not None:
            self.open.setdefault(name, []).append((place, record))
        return record.offset

    def end_transaction(self, name, is_committed):
        by_place = defaultdict(set)
        for place, record in self.open.pop(name, ()):
            by_place[place].add(id(record))
        for place, own in by_place.items():
            if not is_committed:
                self.records[place] = [r for r in self.records[place] if id(r) not in own]
            self.ends[place] += 1

    def truncate(self, topic, partition, end):
        """A producer whose records went missing cannot go on with its transaction."""
        for name, sent in list(self.open.items()):
            if any(place == (topic, partition) for place, _ in sent):
                self.fence(name)
        super().truncate(topic, partition, end)

    def committed(self, topic, partition):
        unsettled = {id(record) for sent in self.open.values() for _, record in sent}
        return [each for each in self.records[topic, partition] if id(each) not in unsettled]

    def backup(self):
        places = list(self.records)
        return {place: self.committed(*place) for place in places}, Counter(self.ends)

    def restore(self, backup):
        for name in list(self.open):
            self.fence(name)
        records, ends = backup
        self.records = defaultdict(list, {place: list(some) for place, some in records.items()})
        self.ends = Counter(ends)

    def _stable(self, topic, partition):
        sent = (each for some in self.open.values() for each in some)
        offsets = (record.offset for place, record in sent if place == (topic, partition))
        return min(offsets, default=self.ends[topic, partition])


class _Writer:
    def __init__(self, log, name):
        self._log, self._name, self._epoch = log, name, log.epochs[name]
        self.transaction_bytes = log.transaction_bytes

    def commit(self, messages, closing=None):
        log = self._log
        log._on_call("applied")
        try:
            offsets = self._sent(messages)
            offsets += self._sent(closing(offsets) if closing else ())
        except Exception:
            if log.epochs[self._name] == self._epoch:
                log.end_transaction(self._name, is_committed=False)
            raise
        log._on_call("sent")
        self._require_not_fenced()
        log.end_transaction(self._name, is_committed=True)
        log._on_call("committed")
        return offsets

    def close(self):
        pass

    def _sent(self, messages):
        messages, offsets = list(messages), []
        for number, each in enumerate(messages):
            if number == len(messages) // 2:
                self._log._on_call("half sent")
            self._require_not_fenced()
            content = each.value, each.headers, each.key.encode()
            offsets.append(self._log.append(self._name, each[:2], *content))
        return offsets

    def _require_not_fenced(self):
        if self._log.epochs[self._name] != self._epoch:
            raise Fenced
