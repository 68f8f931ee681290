"""A local Kafka cluster whose nodes can be killed and started again."""

import signal
import subprocess
from base64 import urlsafe_b64encode
from time import monotonic, sleep
from uuid import uuid4

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from faults.history import client_settings
from shadowsettle.streams.broker.kafka_jars import find_jars, find_java
from shadowsettle.streams.broker.local_broker import JAVA_OPTIONS, LOOPBACK, SINGLE_NODE, free_port


class Brokers:
    def __init__(self, folder, count, network=None):
        """It listens on loopback, or for clients on our end of a `network`'s veth pair."""
        self.network, host = network, network.broker if network else LOOPBACK
        self.count, self._folder, self._running = count, folder, {}
        self._java = [find_java(), *JAVA_OPTIONS, "-cp", str(find_jars(print) / "*")]
        ports = set()
        while len(ports) < 2 * count:
            ports.add(free_port())
        hosts = [host] * count + [LOOPBACK] * count
        self._addresses = [f"{at}:{port}" for at, port in zip(hosts, ports, strict=True)]
        self.servers = ",".join(self._addresses[:count])
        self._admin = AdminClient(client_settings(self.servers))

    def __enter__(self):
        cluster_id = urlsafe_b64encode(uuid4().bytes).decode().rstrip("=")
        tool = ["kafka.tools.StorageTool", "format", f"--cluster-id={cluster_id}", "--config"]
        for node in range(self.count):
            self._configure(node)
        formatting = [self._launch(node, tool) for node in range(self.count)]
        assert {each.wait() for each in formatting} == {0}, f"see the logs in {self._folder}"
        for node in range(self.count):
            self.start(node)
        return self

    def __exit__(self, *error):
        self._admin = None
        for node in list(self._running):
            self.stop(node, signal.SIGKILL)

    def start(self, node):
        self._running[node] = self._launch(node, ["kafka.Kafka"])

    def stop(self, node, how):
        process = self._running.pop(node)
        process.send_signal(how)
        process.wait()

    def is_whole(self):
        """Every node is up, and every copy is in sync."""
        assert all(each.poll() is None for each in self._running.values()), "a broker has ended"
        if not (found := self._metadata()):
            return False
        partitions = [p for topic in found.topics.values() for p in topic.partitions.values()]
        return len(found.brokers) == self.count and all(
            each.leader >= 0 and len(each.isrs) == len(each.replicas) for each in partitions
        )

    def started(self):
        deadline = monotonic() + 180
        while not self.is_whole():
            assert monotonic() < deadline, f"Kafka did not start; see the logs in {self._folder}"
            sleep(0.2)
        return self

    def leader_of(self, topic, partition):
        return self._admin.list_topics(timeout=60).topics[topic].partitions[partition].leader

    def _metadata(self):
        try:
            return self._admin.list_topics(timeout=2)
        except KafkaException:
            return None

    def _launch(self, node, arguments):
        folder = self._folder / f"broker-{node}"
        with (folder / "broker.log").open("ab") as log:
            command = [*self._java, *arguments, "server.properties"]
            return subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)

    def _configure(self, node):
        controllers = self._addresses[self.count :]
        listeners = f"PLAINTEXT://{self._addresses[node]},CONTROLLER://{controllers[node]}"
        # The default replication stays 1, so that it is the product which has to ask for more.
        settings = SINGLE_NODE | {
            "node.id": node,
            "listeners": listeners,
            "advertised.listeners": listeners,
            "controller.quorum.voters": ",".join(f"{n}@{at}" for n, at in enumerate(controllers)),
            "log.dirs": "data",
            "broker.heartbeat.interval.ms": 500,
            "broker.session.timeout.ms": 4000,
            "offsets.topic.replication.factor": self.count,
            "transaction.state.log.replication.factor": self.count,
            "transaction.state.log.min.isr": min(self.count, 2),
        }
        folder = self._folder / f"broker-{node}"
        folder.mkdir(parents=True)
        lines = [f"{name}={value}\n" for name, value in settings.items()]
        (folder / "server.properties").write_text("".join(lines))
