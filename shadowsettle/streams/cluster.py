"""Where the topics are, and what they are called."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from shadowsettle.streams.security import NONE, Security, security_of_environment

_CONNECT_TIMEOUT_MS = 10_000
FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
LATEST_ONLY = {"cleanup.policy": "compact"}


@dataclass(frozen=True)
class Cluster:
    """Where the topics are. Every client takes its connection settings from here."""

    servers: str
    prefix: str = "settlement"
    security: Security = field(default_factory=security_of_environment)

    def client_settings(self) -> dict[str, Any]:
        """For kafka-python. Raises Unavailable if the broker refuses the security settings."""
        if self.security != NONE:
            from shadowsettle.streams.admission import require_admission

            require_admission(self.servers, self.security)
        return {
            **self.security.settings(),
            "bootstrap_servers": self.servers,
            "bootstrap_timeout_ms": _CONNECT_TIMEOUT_MS,
            "reconnect_backoff_max_ms": 1000,
            # The producer does not look for a new leader when the old one is merely unreachable.
            "metadata_max_age_ms": 3000,
        }

    def tool_command(self, tool: str, arguments: str) -> str:
        """A command line for one of Kafka's own tools, for an operator to run."""
        login = "" if self.security == NONE else " --command-config client.properties"
        return f"{tool}.sh --bootstrap-server {self.servers}{login} {arguments}"

    def mend(self, topic: str, settings: Mapping[str, object]) -> str:
        """A sentence that ends with the command which gives a topic these settings."""
        changes = ",".join(f"{name}={value}" for name, value in settings.items())
        arguments = f"--alter --entity-type topics --entity-name {topic} --add-config {changes}"
        return f"To mend it, run: {self.tool_command('kafka-configs', arguments)}"

    @property
    def group(self) -> str:
        return f"{self.prefix}.workers"

    @property
    def events(self) -> str:
        return f"{self.prefix}.events"

    @property
    def provisional(self) -> str:
        return f"{self.prefix}.amounts.provisional"

    @property
    def finals(self) -> str:
        return f"{self.prefix}.amounts.final"

    @property
    def runs(self) -> str:
        return f"{self.prefix}.runs"

    @property
    def rejected(self) -> str:
        return f"{self.prefix}.rejected"

    @property
    def progress(self) -> str:
        return f"{self.prefix}.progress"

    @property
    def watched(self) -> str:
        """Only `publish --watch` makes and uses it. It is not one of the six."""
        return f"{self.prefix}.watched"

    def topic_settings(self) -> dict[str, dict[str, str]]:
        kept = dict.fromkeys((self.events, self.finals, self.runs, self.rejected), FOR_EVER)
        return kept | dict.fromkeys((self.provisional, self.progress), LATEST_ONLY)
