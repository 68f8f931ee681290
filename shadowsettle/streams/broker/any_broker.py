"""A throwaway broker for the demo and the tests: KAFKA_HOME, then Docker, then Maven's jars."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from shadowsettle.schemas.errors import Unavailable
from shadowsettle.streams.broker.kafka_jars import KAFKA_VERSION
from shadowsettle.streams.broker.local_broker import (
    LOOPBACK,
    SINGLE_NODE,
    free_port,
    local_broker,
    wait_for_broker,
)


@contextmanager
def any_broker(folder: Path, say: Callable[[str], None]) -> Iterator[str]:
    """Yields the broker's address. Raises Unavailable if there is no way to run one."""
    with ExitStack() as stack:
        servers = None
        if not os.environ.get("KAFKA_HOME") and _docker_runs():
            say(f"Starting Apache Kafka {KAFKA_VERSION} in Docker.")
            try:
                servers = stack.enter_context(_container_broker())
            except Exception as error:  # noqa: BLE001 - its libraries share no kind of error
                say(f"Docker could not start Kafka, so Java is tried: {error}")
        yield servers or stack.enter_context(local_broker(folder, 0, say)).servers


def _docker_runs() -> bool:
    try:
        import docker
        import testcontainers  # noqa: F401
    except ImportError:
        return False
    try:
        with closing(docker.from_env(timeout=5)) as client:
            return bool(client.ping())
    except (docker.errors.DockerException, OSError):
        return False


@contextmanager
def _container_broker() -> Iterator[str]:
    from docker.errors import DockerException
    from testcontainers.core.container import DockerContainer

    port = free_port()
    servers = f"{LOOPBACK}:{port}"
    settings = SINGLE_NODE | {
        "listeners": "OUTSIDE://:9092,INSIDE://localhost:9094,CONTROLLER://localhost:9093",
        "advertised.listeners": f"OUTSIDE://{servers},INSIDE://localhost:9094",
        "listener.security.protocol.map": "OUTSIDE:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT",
        "inter.broker.listener.name": "INSIDE",
        "controller.quorum.voters": "1@localhost:9093",
    }
    environment = {f"KAFKA_{name.replace('.', '_').upper()}": v for name, v in settings.items()}
    container: Any = DockerContainer(f"apache/kafka:{KAFKA_VERSION}", env=environment)
    # `with_bind_ports` cannot name an interface, and would open the port on all of them.
    container.ports["9092"] = (LOOPBACK, port)
    try:
        container.start()
        if not wait_for_broker(servers, is_alive=lambda: True):
            raise Unavailable("the container did not answer")
        yield servers
    finally:
        with suppress(DockerException, OSError):  # It must not hide why the start failed.
            container.stop()
