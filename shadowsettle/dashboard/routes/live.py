"""Signing in, the server's state, and the stream of changes."""

from collections.abc import AsyncIterator
from datetime import datetime
from time import monotonic, time

from anyio import sleep
from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field
from starlette.types import Receive, Scope, Send

from shadowsettle.dashboard.guard import cookie_name
from shadowsettle.dashboard.parameters import AnyTime, RequestContext
from shadowsettle.dashboard.state import Source
from shadowsettle.schemas.market_time import EST

MOST_STREAMS = 200
_LOOK_SECONDS = 0.05
_STATUS_SECONDS = 1
router = APIRouter(tags=["live"])


class Status(BaseModel):
    source: Source
    now: datetime
    loaded_percent: int | None = Field(description="Null once the topics have been read.")
    broker_connected: bool
    stopped_by: str | None
    outage: str | None = Field(description="Why `up` cannot write to the log for now.")
    lag_seconds: int = Field(description="How long the oldest event has waited for a worker.")
    open_transaction: bool = Field(description="A producer's open transaction holds up events.")
    token: str | None = Field(description="The token's name, if the server has tokens.")
    owners: list[str] | None = Field(description="What the token covers. Null is every owner.")


class Changed(BaseModel):
    days: list[str]


def _status(context: RequestContext) -> Status:
    health, owners = context.state.health, context.viewer.owners
    return Status(
        source=context.state.source,
        now=datetime.now(EST),
        loaded_percent=health.loaded_percent,
        broker_connected=health.is_connected,
        stopped_by=health.stopped_by,
        outage=health.outage if owners is None else health.outage and "the log cannot be written",
        lag_seconds=max((each.seconds for each in health.lags), default=0),
        open_transaction=any(each.is_held for each in health.lags),
        token=context.viewer.name,
        owners=None if owners is None else sorted(owners),
    )


@router.get("/status")
async def status(context: AnyTime) -> Status:
    """Whether the amounts are current, and what the token covers."""
    return _status(context)


class _Stream(StreamingResponse):
    media_type = "text/event-stream"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        state = scope["app"].state
        if state.streams >= MOST_STREAMS:
            raise HTTPException(503, "too many streams are open", {"Retry-After": "5"})
        state.streams += 1
        try:
            await super().__call__(scope, receive, send)
        finally:
            state.streams -= 1


@router.get("/stream", response_class=_Stream)
async def stream(context: AnyTime) -> Response:
    """Server-sent events. `status` comes every second, with what `/api/status` gives.

    `changed` has `days`, on which the token's amounts have changed; `*` stands for any day. Ask
    again for what you show. A slow reader gets fewer events, and misses no change.
    """
    return _Stream(
        _events(context, context.state.notifications.latest), headers={"X-Accel-Buffering": "no"}
    )


async def _events(context: RequestContext, seen: int) -> AsyncIterator[str]:
    notifications, status_due = context.state.notifications, 0.0
    while time() < context.viewer.until and not context.request.app.state.is_closing:
        if monotonic() >= status_due:
            status_due = monotonic() + _STATUS_SECONDS
            yield _event("status", _status(context))
        if notifications.latest != seen:
            seen, days = notifications.since(seen, context.viewer.owners)
            if days:
                yield _event("changed", Changed(days=days))
        await sleep(_LOOK_SECONDS)


def _event(name: str, data: BaseModel) -> str:
    return f"event: {name}\ndata: {data.model_dump_json()}\n\n"


@router.post("/session", status_code=204)
async def sign_in(context: AnyTime, request: Request, response: Response) -> None:
    """Trade the token for a cookie, which holds for 12 hours or until the server stops."""
    if keys := request.app.state.gate.keys:
        response.set_cookie(
            cookie_name(request),
            keys.session_for(context.viewer),
            httponly=True,
            samesite="strict",
            secure=request.headers.get("origin", "").startswith("https:"),
        )


@router.delete("/session", status_code=204)
async def sign_out(request: Request, response: Response) -> None:
    """Have the browser forget its cookie."""
    response.delete_cookie(cookie_name(request), httponly=True, samesite="strict")
