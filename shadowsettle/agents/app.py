"""The Faust app: group membership, rebalancing, and the agent that takes records off the log."""

from pathlib import Path
from typing import Any

from shadowsettle.agents.faust_environment import faust_variables_hidden
from shadowsettle.streams.security import Security
from shadowsettle.streams.topics import Topics

with faust_variables_hidden():
    import faust

    # Faust would import these later, and each reads a variable as it is imported.
    import faust.models.fields
    import faust.streams
    import faust.transport.conductor
    import faust.windows
    from faust.app import BootStrategy
    from faust.types import StreamT

    from shadowsettle.agents.transport import Transport, bundle_in
    from shadowsettle.agents.worker import Worker


class _WithoutProducer(BootStrategy):
    """All output goes through each partition's own transactional writer."""

    enable_kafka_producer = False


class _App(faust.App):
    BootStrategy = _WithoutProducer
    security: Security

    def _new_transport(self) -> Transport:
        transport = Transport(self.conf.broker_consumer, self)
        transport.security = self.security
        return transport

    def _init_fixups(self) -> list[Any]:
        """Faust would load Django if DJANGO_SETTINGS_MODULE is set."""
        return []

    async def _producer_flush(self, logger: Any) -> None:
        """There is no producer."""

    def _create_directories(self) -> None:
        """There are no tables."""


def build_worker(
    topics: Topics, state_folder: Path, session_seconds: float, memory_mb: int
) -> Worker:
    """Call it inside the event loop that will run the worker."""
    cluster = topics.cluster
    app = _App(
        cluster.group,
        env={},  # Variables such as BROKER_URL and APP_VERSION would overrule what follows.
        broker=[f"kafka://{server}" for server in cluster.servers.split(",")],
        broker_session_timeout=session_seconds,
        broker_heartbeat_interval=1.0,
        broker_max_poll_records=5000,
        consumer_max_fetch_size=1024 * 1024,
        key_serializer="raw",
        value_serializer="raw",
        stream_buffer_maxsize=128,
        stream_recovery_delay=0.0,
        stream_wait_empty=False,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
    )
    app.security = cluster.security
    worker = Worker(app, topics, state_folder, memory_mb)

    # Faust acknowledges a record even if its agent raised, so its acknowledgements are off.
    @app.agent(app.topic(cluster.events, acks=False, allow_empty=True))
    async def settle(stream: StreamT[bytes]) -> None:
        try:
            async for event in stream.events():
                await worker.deliver(bundle_in(event.message))
        except Exception as error:
            # Faust would restart the agent and go on with the next record.
            worker.fail(error)
            raise

    app.on_partitions_revoked.connect(worker.on_revoked)
    app.on_partitions_assigned.connect(worker.on_assigned)
    return worker
