"""Sends a round as a careless producer would. No way of sending may change an amount."""

import json
from contextlib import closing, contextmanager

from confluent_kafka import KafkaException, Producer, murmur2
from support import as_bytes, fact, run

from faults.checker import EXPECT
from faults.history import client_settings

CODECS = ("gzip", "snappy", "lz4", "zstd")
WAYS = (
    "repeated", "reordered", "no key", "wrong partition", "transactional", "malformed", *CODECS,
)  # fmt: skip
_PATIENCE_SECONDS = 240


def malformed(day):
    def with_price(text):
        price = fact({"DA_LMP_CG": "X"}, day=day, hour=12, node="GEN1")
        return as_bytes(price).replace(b'"X"', text)

    return [
        None,
        b"",
        b"\xff\xfe not UTF-8",
        with_price(b'"\xc3\x28"'),
        with_price(b"NaN"),
        with_price(b"1e999999"),
        with_price(b'"1e999999"'),
        with_price(b"[" * 100_000 + b"]" * 100_000),
        with_price(b"[" * 900 + b"1.5" + b"]" * 900),
        as_bytes(run("R9", day) | {"v": 2}),
        with_price(b"1") + b" " * 9_000_000,
    ]


class Sender:
    def __init__(self, trial, way, random):
        self._trial, self._way, self._random = trial, way, random
        self._topic, self._failures = f"{trial.prefix}.events", []

    def send_round(self, this, earlier):
        plain = "lz4" if self._way == "malformed" else "none"  # Its largest must fit the topic.
        settings = client_settings(self._trial.servers) | {
            "enable.idempotence": True,
            "compression.type": self._way if self._way in CODECS else plain,
            "message.max.bytes": 16_000_000,
        }
        if self._way == "transactional":
            settings |= {"transactional.id": f"{self._trial.prefix}.sender"}
        with closing(Producer(settings)) as self._producer:
            if self._way == "transactional":
                self._retried(self._producer.init_transactions)
            self._send(self._mangled(this.facts, [e for each in earlier for e in each.events]))
            for each in this.runs:
                after = self._trial.until(lambda: self._trial.history.ends("events"))
                self._send([each | {"after": after}] * (1 + (self._way == "repeated")))
            self._send(this.late)
        self._trial.until(self._all_are_forwarded)

    def _mangled(self, facts, earlier):
        if self._way == "repeated":
            return [*facts, *facts[:2], *earlier]
        if self._way == "reordered":
            return facts[::-1]
        if self._way == "malformed":
            return [facts[0], *malformed(facts[0]["day"]), *facts[1:]]
        return facts

    def _send(self, events):
        if self._way == "transactional":
            with self._transaction(self._producer.abort_transaction):
                day = events[0]["day"]
                self._produce(fact({"DA_LMP_CG": "999"}, day=day, hour=1, node="GEN1"))
                self._produce(run("R9", day))
        with self._transaction(self._producer.commit_transaction):
            for event in events:
                self._produce(event)

    @contextmanager
    def _transaction(self, end):
        if self._way == "transactional":
            self._producer.begin_transaction()
        yield
        assert not self._producer.flush(_PATIENCE_SECONDS), "the sender's records were not taken"
        assert not self._failures, f"the sender failed: {self._failures}"
        if self._way == "transactional":
            self._retried(end)

    def _retried(self, call):
        def has_succeeded():
            try:
                call(10)
            except KafkaException as error:
                if not error.args[0].retriable():
                    raise
                return False
            return True

        self._trial.until(has_succeeded)

    def _produce(self, event):
        count = self._trial.partitions
        if isinstance(event, dict):
            key = event["day"].encode()
            partition = home = murmur2(key, count)
            if self._way == "no key":
                key, partition = None, self._random.randrange(count)
            elif self._way == "wrong partition":
                partition = (home + self._random.randrange(1, count)) % count
            # The client compresses only what gets smaller by it.
            value = json.dumps(event).encode() + b" " * 500 * (self._way in CODECS)
            headers = {} if key and partition == home else {EXPECT: b"forwarded"}
        else:
            key, partition = b"\xff", self._random.randrange(count)
            value, headers = event, {EXPECT: b"rejected"}
        self._producer.produce(
            self._topic, value, key, partition, on_delivery=self._note, headers=headers
        )

    def _note(self, error, message):
        self._failures += [error] if error else []

    def _all_are_forwarded(self):
        history = self._trial.history
        if not history.has_read("events"):
            return False
        events = history.records["events"]
        astray = [each for each in events if each.headers.get(EXPECT) == b"forwarded"]
        landed = {each.headers.get("shadowsettle-source") for each in events}
        return all(b"%d:%d" % (each.partition, each.offset) in landed for each in astray)
