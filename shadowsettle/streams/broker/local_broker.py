"""One node of Apache Kafka on loopback, run from its jars."""

import os
import socket
import subprocess
import sys
from base64 import urlsafe_b64encode
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from time import monotonic, sleep

from kafka import KafkaAdminClient
from kafka.errors import KafkaError

from shadowsettle.schemas.errors import Unavailable
from shadowsettle.streams.broker.child_process import child_process, log_tail
from shadowsettle.streams.broker.kafka_jars import find_jars, find_java
from shadowsettle.streams.topic_admin import broker_count

LOOPBACK = "127.0.0.1"
_START_SECONDS = 120
_LOCK_SECONDS = 15  # Time for a broker that is stopping to let go.
JAVA_OPTIONS = (
    "-Xmx1g",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
)
SINGLE_NODE = {
    "node.id": "1",
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "auto.create.topics.enable": "false",
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "1000",
    "offsets.topic.num.partitions": "1",
    "offsets.topic.replication.factor": "1",
    "transaction.state.log.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
}
Adapt = Callable[[dict[str, str]], dict[str, str]]
"""Changes the broker's settings before it starts."""


@dataclass(frozen=True)
class LocalBroker:
    servers: str
    process: subprocess.Popen[bytes]
    log: Path


def free_port(wanted: int = 0) -> int:
    """Returns `wanted` if nothing listens there, or any free port for 0."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, wanted))
        except OSError as error:
            raise Unavailable(f"cannot listen on {LOOPBACK}:{wanted}: {error.strerror}") from None
        return int(probe.getsockname()[1])


@contextmanager
def local_broker(
    folder: Path,
    port: int,
    say: Callable[[str], None],
    adapt: Adapt = dict,
    version: str | None = None,
) -> Iterator[LocalBroker]:
    """Run a broker for the length of the block. Its data stays in `folder` for the next start."""
    java = [find_java(), *JAVA_OPTIONS, "-cp", str(find_jars(say, version) / "*")]
    log = folder / "broker.log"
    with _locked(folder) as lock:
        servers = _configure(folder, port, adapt)
        if not (folder / "data" / "meta.properties").exists():
            _format(java, folder)
        with child_process(
            [*java, "kafka.Kafka", "server.properties"], folder, log, [lock]
        ) as process:
            if not wait_for_broker(servers, lambda: process.poll() is None):
                raise Unavailable(f"Kafka did not start. The end of {log}:\n{log_tail(log)}")
            yield LocalBroker(servers, process, log)


@contextmanager
def _locked(folder: Path) -> Iterator[int]:
    """Kafka writes to its metadata before it takes its own lock, so a second one can corrupt it."""
    if sys.platform == "win32":
        raise Unavailable("a local Kafka needs Linux or macOS")
    import fcntl

    folder.mkdir(parents=True, exist_ok=True)
    deadline = monotonic() + _LOCK_SECONDS
    with (folder / "broker.lock").open("w") as file:
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if monotonic() > deadline:
                    raise Unavailable(f"another broker is running on {folder}") from None
                sleep(0.2)
        yield file.fileno()


def _configure(folder: Path, port: int, adapt: Adapt) -> str:
    servers, controller = (f"{LOOPBACK}:{free_port(wanted)}" for wanted in (port, 0))
    settings = SINGLE_NODE | {
        "listeners": f"PLAINTEXT://{servers},CONTROLLER://{controller}",
        "advertised.listeners": f"PLAINTEXT://{servers}",
        "controller.quorum.voters": f"1@{controller}",
        "log.dirs": "data",
    }
    lines = [f"{name}={value}\n" for name, value in adapt(settings).items()]
    (folder / "server.properties").write_text("".join(lines))
    return servers


def wait_for_broker(servers: str, is_alive: Callable[[], bool]) -> bool:
    deadline = monotonic() + _START_SECONDS
    host, _, port = servers.rpartition(":")
    while is_alive() and monotonic() < deadline:
        try:
            socket.create_connection((host, int(port)), timeout=1).close()
            with closing(
                KafkaAdminClient(bootstrap_servers=servers, bootstrap_timeout_ms=3000)
            ) as admin:
                if broker_count(admin):
                    return True
        except (OSError, KafkaError):
            pass
        sleep(0.2)
    return False


def _format(java: list[str], folder: Path) -> None:
    cluster_id = urlsafe_b64encode(os.urandom(16)).decode().rstrip("=")
    command = [*java, "kafka.tools.StorageTool", "format", f"--cluster-id={cluster_id}"]
    done = subprocess.run(
        [*command, "--config=server.properties"],
        cwd=folder,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise Unavailable(f"Kafka could not set up {folder}: {(done.stdout + done.stderr)[-500:]}")
