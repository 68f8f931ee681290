"""Takes an uploaded file into memory, and has it wait for its turn."""

from collections import Counter, defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from anyio import Lock, Semaphore, move_on_after
from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect

from shadowsettle.dashboard.parameters import RequestContext
from shadowsettle.readers import limits

UPLOAD_BYTES = 32 * 2**20
MOST_RUNNING = 2
MOST_HELD = 16
MOST_HELD_FOR_A_TOKEN = 4
_PATIENCE_SECONDS = 120


class Admission:
    """A token's uploads run one at a time, so that no one token can take every turn."""

    def __init__(self) -> None:
        self.held: Counter[str | None] = Counter()
        self._turns: dict[str | None, Lock] = defaultdict(Lock)
        self._running = Semaphore(MOST_RUNNING)

    @asynccontextmanager
    async def admitted(self, context: RequestContext) -> AsyncIterator[bytes]:
        token = context.viewer.name
        if self.held[token] >= MOST_HELD_FOR_A_TOKEN or self.held.total() >= MOST_HELD:
            raise HTTPException(503, "too many uploads are waiting", {"Retry-After": "5"})
        self.held[token] += 1
        try:
            data = await _body(context.request)
            async with self._turns[token], self._running:
                await context.require_client()
                yield data
        finally:
            self.held[token] -= 1


async def _body(request: Request) -> bytes:
    data = bytearray()
    with move_on_after(_PATIENCE_SECONDS):
        try:
            async for chunk in request.stream():
                data += chunk
                if len(data) > UPLOAD_BYTES:
                    raise HTTPException(413, str(limits.too_large("the file has", UPLOAD_BYTES)))
        except ClientDisconnect:
            raise HTTPException(499, "the upload was withdrawn") from None
        return bytes(data)
    raise HTTPException(408, f"the file did not arrive in {_PATIENCE_SECONDS} seconds")
