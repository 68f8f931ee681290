"""A worker's `/metrics`, `/healthz` and `/readyz`. They answer also while a batch is settled."""

import asyncio
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from time import monotonic

from prometheus_client import disable_created_metrics
from prometheus_client.exposition import choose_encoder

from shadowsettle.agents import metrics
from shadowsettle.agents.log_watch import LogWatch, watched
from shadowsettle.agents.worker import Worker
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.state.log import Ends
from shadowsettle.streams.topics import Topics

_SILENT_SECONDS = 15
_STUCK_SECONDS = 15 * 60  # Far longer than any batch, or any wait for the broker.


class Monitor:
    def __init__(self, worker: Worker, watch: LogWatch) -> None:
        """Call it inside the event loop that runs the worker."""
        self._worker, self._watch, self._loop = worker, watch, asyncio.get_running_loop()
        self._shown: set[int] = set()
        watch.on_ends = self._show_lag
        metrics.READY.set_function(lambda: not self.why_not_ready())

    def why_not_healthy(self) -> str | None:
        """A restart does not mend an outage, so an outage does not count."""
        if (seconds := monotonic() - self._worker.active_at) > _STUCK_SECONDS:
            return f"one step has taken {seconds:.0f} seconds"
        return None

    def why_not_ready(self) -> str | None:
        heard_at = self._watch.heard_at
        if heard_at is None or monotonic() - heard_at > _SILENT_SECONDS:
            return self._worker.why_not_ready() or "the broker does not answer"
        return self._watch.why_stuck or self._worker.why_not_ready() or self.why_not_healthy()

    def _show_lag(self, ends: Sequence[Ends]) -> None:
        if self._loop.is_closed():
            return
        asking = asyncio.run_coroutine_threadsafe(self._worker.offsets(), self._loop)
        reached = asking.result(_SILENT_SECONDS)
        for number in self._shown - reached.keys():
            metrics.LAG.remove(str(number))
        for number, offset in reached.items():
            metrics.LAG.labels(str(number)).set(max(ends[number].high_watermark - offset, 0))
        self._shown = set(reached)


@contextmanager
def monitored(worker: Worker, topics: Topics, host: str, port: int | None) -> Iterator[str | None]:
    """Watch the log for the length of the block. With a port, serve the routes, and yield where."""
    with (
        watched(topics) as watch,
        nullcontext() if port is None else _served(Monitor(worker, watch), host, port) as url,
    ):
        yield url


@contextmanager
def _served(monitor: Monitor, host: str, port: int) -> Iterator[str]:
    disable_created_metrics()  # type: ignore[no-untyped-call]
    checks = {"/healthz": monitor.why_not_healthy, "/readyz": monitor.why_not_ready}
    with _Server(host, port, checks) as server:
        Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield f"http://{f'[{host}]' if ':' in host else host}:{server.server_port}"
        finally:
            server.shutdown()


class _Server(ThreadingHTTPServer):
    def __init__(self, host: str, port: int, checks: dict[str, Callable[[], str | None]]) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.checks = checks
        try:
            super().__init__((host, port), _Routes)
        except OSError as error:
            raise Unavailable(f"cannot listen on {host}:{port}: {error.strerror}") from None

    def handle_error(self, *request_and_address: object) -> None:
        """A client that hangs up is not worth a traceback among the log's lines."""


class _Routes(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if path == "/metrics":
            encode, content_type = choose_encoder(self.headers.get("Accept", ""))
            self._answer(HTTPStatus.OK, encode(metrics.REGISTRY), content_type)
        elif path not in self.server.checks:
            self._answer(HTTPStatus.NOT_FOUND, b"try /metrics, /healthz or /readyz\n")
        elif trouble := self.server.checks[path]():
            self._answer(HTTPStatus.SERVICE_UNAVAILABLE, f"{trouble}\n".encode())
        else:
            self._answer(HTTPStatus.OK, b"ok\n")

    def log_message(self, format: str, *arguments: object) -> None:
        """Probes come every few seconds."""

    def _answer(self, status: HTTPStatus, body: bytes, content_type: str = "text/plain") -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)
