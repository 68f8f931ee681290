"""Drives the pipeline from outside: commands, worker processes, and plain Kafka clients."""

import json
import subprocess
import sys
from contextlib import closing, contextmanager
from itertools import count
from time import monotonic, sleep

from forked import Forked
from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from memory_log import work_through
from support import as_bytes, cli, write_events

from shadowsettle.agents.committer import Committer
from shadowsettle.publishing.publisher import Publisher
from shadowsettle.state.day_cache import DayCache
from shadowsettle.state.log import Record
from shadowsettle.state.placement import days_named, is_misplaced
from shadowsettle.streams.kafka_log import KafkaLog
from shadowsettle.streams.topics import Cluster, open_topics

PARTITIONS = 3
SHADOWSETTLE = [sys.executable, "-m", "shadowsettle"]


def eventually(look, seconds=90):
    deadline = monotonic() + seconds
    while not (found := look()):
        assert monotonic() < deadline, f"nothing came of {look} in {seconds} s"
        sleep(0.05)
    return found


class Rig:
    def __init__(self, servers, prefix, folder):
        self.cluster, self.folder = Cluster(servers, prefix), folder
        self.where = ["--broker", servers, "--prefix", prefix]
        self.topics = open_topics(self.cluster, create=True, partitions=PARTITIONS)
        self.workers = []
        self._numbers = count()
        self._seen = {name: [] for name in self.cluster.topic_settings()}
        self._places = [TopicPartition(name, p) for name in self._seen for p in range(PARTITIONS)]
        self._ends = KafkaConsumer(bootstrap_servers=servers)
        self._consumer = KafkaConsumer(
            bootstrap_servers=servers,
            isolation_level="read_committed",
            auto_offset_reset="earliest",
            fetch_max_wait_ms=20,
        )
        self._consumer.assign(self._places)

    def close(self):
        for worker in self.workers:
            worker.kill()
            worker.wait()
            print(worker.log.read_text())
        self._consumer.close()
        self._ends.close()

    def command(self, *arguments):
        return cli(*arguments, *self.where)

    def file(self, events):
        return write_events(self.folder / f"{next(self._numbers)}.jsonl", events)

    def publish(self, events):
        result = self.command("publish", self.file(events))
        assert result.exit_code == 0, result.stderr

    def producer(self, **settings):
        return closing(KafkaProducer(bootstrap_servers=self.cluster.servers, **settings))

    def admin(self):
        return closing(KafkaAdminClient(bootstrap_servers=self.cluster.servers))

    def send(self, partition, *events, key=None, headers=None, **settings):
        """Write to the log as another program would: unchecked, and by default with no key."""
        with self.producer(**settings) as producer:
            for event in events:
                value, own = (None, key or "key") if event is None else (as_bytes(event), key)
                sent = value, own and own.encode(), headers, partition
                producer.send(self.cluster.events, *sent).get()

    def start_worker(self, state="state", program=None, code=""):
        """`code` runs in the worker first. With `program`, that is started in place of a fork."""
        log = self.folder / f"worker-{next(self._numbers)}.log"
        options = ["--state", str(self.folder / state), "--session-timeout", "6"]
        if program:
            with log.open("wb") as output:
                command = [*program, "worker", *self.where, *options]
                worker = subprocess.Popen(command, stderr=output)
            worker.log = log
        else:
            worker = Forked(["worker", *self.where, *options], log, code)
        self.workers.append(worker)
        return worker

    def work(self, partition=None, state="state"):
        """In this process, as a worker would. Partition 0 is always taken, for its forwarder."""
        numbers = None if partition is None else sorted({0, partition})
        with closing(KafkaLog(self.topics)) as log:
            work_through(log, self.folder / state, numbers=numbers)

    @contextmanager
    def taken(self, partition, state):
        with (
            closing(KafkaLog(self.topics)) as log,
            closing(Committer(log, partition, self.folder / state, DayCache())) as committer,
        ):
            yield log, committer

    def records(self, topic):
        """Every committed record of a topic so far."""
        ends = self._ends.end_offsets([place for place in self._places if place.topic == topic])

        def has_reached_the_ends():
            for place, records in self._consumer.poll(10, max_records=100_000).items():
                self._seen[place.topic] += records
            return all(self._consumer.position(place) >= end for place, end in ends.items())

        eventually(has_reached_the_ends)
        return list(self._seen[topic])

    def values(self, topic):
        return [json.loads(record.value) for record in self.records(topic)]

    def events(self):
        """The records of the log, but for those that only describe an import."""
        return [each for each in self.records(self.cluster.events) if not _is_import(each.value)]

    def wait_for_workers(self):
        """Until the workers have published all that the log gives rise to."""

        def is_caught_up():
            done = {r.partition: json.loads(r.value) for r in self.records(self.cluster.progress)}
            events, log = self.records(self.cluster.events), KafkaLog(self.topics)
            forwarded = done.get(0, {}).get("forwarder") or {"next_offsets": [0] * PARTITIONS}
            for each in (r for r in events if r.offset >= forwarded["next_offsets"][r.partition]):
                record = Record(each.offset, each.value or b"", each.headers, each.key)
                if is_misplaced(log, each.partition, record, days_named(record.value)):
                    return False
            needed = {r.partition: r.offset + 1 for r in events}
            reached = {p: each["next_offset"] for p, each in done.items() if each["next_offset"]}
            return reached == needed and all(e.get("stale_days") == [] for e in done.values())

        eventually(is_caught_up)

    def final_totals(self):
        return [(f["run"], f["amount"], f["delta"]) for f in self.values(self.cluster.finals)]

    def running_energy(self):
        """The provisional amounts of the charge type that `sale` moves."""
        running = self.values(self.cluster.provisional)
        return [each for each in running if each["charge"] == "RT_NASSET_EN"]


def _is_import(value):
    return (value or b"").startswith(b'{"v":1,"type":"import"')


@contextmanager
def publishing(rig):
    with closing(KafkaLog(rig.topics)) as log, Publisher(log) as publisher:
        yield publisher
