"""The web application, and a server for it on a thread of its own."""

import socket
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.metadata import version
from ipaddress import ip_address
from pathlib import Path
from threading import Thread
from typing import Any

import uvicorn
from anyio import Lock
from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel
from starlette.types import ASGIApp

from shadowsettle.dashboard.guard import Gate, Guard
from shadowsettle.dashboard.routes import attention, drill, history, live, standing, statements
from shadowsettle.dashboard.state import DashboardState
from shadowsettle.dashboard.uploads.admission import Admission
from shadowsettle.schemas.errors import BadInput, Unavailable
from shadowsettle.service.source import NotInTheLog

_STATIC = Path(__file__).parent / "static"
_MOST_CONNECTIONS = 1000
_STOP_SECONDS = 2
_STATUSES: dict[type[Exception], int] = {BadInput: 400, NotInTheLog: 404, Unavailable: 503}
_FORMS = {
    **dict.fromkeys(
        ("run", "before", "after"), "must be S7, S14, S55, S105, R and a number, or provisional"
    ),
    **dict.fromkeys(
        ("ao", "charge", "node", "name"),
        "must be a name with no control character and no space at either end",
    ),
    "month": "must be a month written YYYY-MM",
    "tolerance": "must be dollars with no sign or comma, such as 0.50",
}


class Problem(BaseModel):
    detail: str


def build_app(state: DashboardState, gate: Gate) -> FastAPI:
    app = FastAPI(
        title="shadowsettle",
        version=version("shadowsettle"),
        description="Amounts are dollars, as strings. A positive one is a charge to the owner.",
        docs_url=None,  # Both pages would load their scripts from another site.
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.state, app.state.gate, app.state.turn = state, gate, Lock()
    app.state.streams, app.state.uploads, app.state.is_closing = 0, Admission(), False
    described: dict[str, Any] = {
        # Only for the description. It is the guard that checks the token.
        "dependencies": [Depends(HTTPBearer(auto_error=False))],
        "responses": {"default": {"model": Problem, "description": "Why it was refused."}},
    }
    for routes in (standing, drill, history, statements, attention, live):
        app.include_router(routes.router, prefix="/api", **described)
    app.add_route("/", lambda request: FileResponse(_STATIC / "index.html"))
    app.mount("/assets", StaticFiles(directory=_STATIC))
    app.add_exception_handler(RequestValidationError, _wrong_parameter)
    for kind in (*_STATUSES, Exception):
        app.add_exception_handler(kind, _failed)
    return app


def guarded(app: FastAPI) -> ASGIApp:
    """The guard goes outside everything, so that even a failure's answer passes through it."""
    return Guard(app, app.state.gate)


def _wrong_parameter(request: Request, error: Any) -> JSONResponse:
    first = error.errors()[0]
    problem = first["msg"].removeprefix("Value error, ").replace("Input should", "must")
    name = first["loc"][-1]
    if first["type"] == "string_pattern_mismatch":
        problem = _FORMS.get(name, problem)
    return JSONResponse({"detail": f"{name}: {problem}"}, 400)


def _failed(request: Request, error: Exception) -> JSONResponse:
    for kind, status in _STATUSES.items():
        if isinstance(error, kind):
            return JSONResponse({"detail": str(error)}, status)
    # Its text may name any owner's things, so it goes to the server's log alone.
    return JSONResponse({"detail": "the server failed; its log has the cause"}, 500)


def listening(gate: Gate, port: int) -> socket.socket:
    family = socket.AF_INET6 if ip_address(gate.address).version == 6 else socket.AF_INET
    try:
        return socket.create_server((gate.address, port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0].lower()
        raise Unavailable(f"cannot listen on {gate.address} port {port}: {cause}") from None


@contextmanager
def serving(state: DashboardState, gate: Gate, listener: socket.socket) -> Iterator[str]:
    """Yields the dashboard's URL."""
    app = build_app(state, gate)
    config = uvicorn.Config(
        guarded(app),
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        limit_concurrency=_MOST_CONNECTIONS,
        timeout_graceful_shutdown=_STOP_SECONDS,
    )
    server = uvicorn.Server(config)
    thread = Thread(target=server.run, args=[[listener]], daemon=True)
    with closing(listener):
        address = ip_address(gate.address)
        host = f"[{address}]" if address.version == 6 else address
        url = (
            f"http://{'localhost' if address.is_unspecified else host}:{listener.getsockname()[1]}/"
        )
        thread.start()
        try:
            yield url
        finally:
            app.state.is_closing = server.should_exit = True
            thread.join(_STOP_SECONDS + 1)
