"""Stands before every route: it checks the Host, the Origin and the token, and adds headers."""

import re
from dataclasses import dataclass
from ipaddress import ip_address

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from shadowsettle.dashboard.tokens import ANYONE, Keys, Viewer
from shadowsettle.dashboard.wrong_tokens import LONGEST_SECONDS, WrongTokens

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
}
# These hold no data. Whatever else is added needs a token without anyone having to say so.
_is_public = re.compile(r"/|/openapi\.json|/assets/[\w./-]+").fullmatch
_host_and_port = re.compile(r"(\[[0-9a-f:.]+\]|[\w.-]+)(?::([0-9]{1,5}))?").fullmatch


@dataclass(frozen=True)
class Gate:
    address: str = "127.0.0.1"
    names: frozenset[str] = frozenset()
    """Host names under which it may be reached, besides `localhost` and its address."""
    keys: Keys | None = None

    def __post_init__(self) -> None:
        if not self.keys and (self.names or not ip_address(self.address).is_loopback):
            raise ValueError(
                "other machines could reach the dashboard, and one asset owner's amounts are "
                "confidential from another; give --tokens"
            )

    def knows(self, host: str) -> bool:
        """A foreign name could have been pointed at this machine by a page in the browser."""
        if not (parts := _host_and_port(host)):
            return False
        if parts[1] == "localhost" or parts[1] in self.names:
            return True
        try:
            asked, own = ip_address(parts[1].strip("[]")), ip_address(self.address)
        except ValueError:
            return False
        return asked == own or asked.is_loopback or own.is_unspecified


def cookie_name(connection: HTTPConnection) -> str:
    """Browsers share cookies between the ports of a host."""
    parts = _host_and_port(connection.headers["host"].lower())
    return f"shadowsettle{(parts and parts[2]) or ''}"


class Guard:
    def __init__(self, app: ASGIApp, gate: Gate) -> None:
        self._app, self._gate = app, gate
        self._wrong_tokens = WrongTokens()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        is_public = bool(_is_public(scope["path"]))

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                caching = {"Cache-Control": "no-cache" if is_public else "no-store"}
                MutableHeaders(scope=message).update(_HEADERS | caching)
            await send(message)

        answer = await self._refusal(HTTPConnection(scope), is_public) or self._app
        await answer(scope, receive, send_with_headers)

    async def _refusal(self, connection: HTTPConnection, is_public: bool) -> JSONResponse | None:
        headers = connection.headers
        host = headers.get("host", "").lower()
        if not self._gate.knows(host):
            return _refused(421, "this host name is not served; see --allow-host")
        if is_public:
            return None
        is_own = headers.get("origin") in (None, f"http://{host}", f"https://{host}")
        if not is_own or headers.get("sec-fetch-site") not in (None, "same-origin", "none"):
            return _refused(403, "requests from another site's pages are refused")
        if not (viewer := self._viewer(connection)):
            return await self._without_token(connection)
        connection.state.viewer = viewer
        return None

    async def _without_token(self, connection: HTTPConnection) -> JSONResponse:
        """A browser that has yet to sign in, or whose cookie has ended, is not kept waiting."""
        address = connection.client.host if connection.client else ""
        if "authorization" in connection.headers and not await self._wrong_tokens.hold(address):
            headers = {"Retry-After": str(LONGEST_SECONDS), "Connection": "close"}
            return _refused(429, "too many wrong tokens have been sent", headers)
        return _refused(401, "an access token is needed", {"WWW-Authenticate": "Bearer"})

    def _viewer(self, connection: HTTPConnection) -> Viewer | None:
        if not (keys := self._gate.keys):
            return ANYONE
        scheme, _, secret = connection.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return keys.bearer(secret.strip())
        return keys.session(connection.cookies.get(cookie_name(connection), ""))


def _refused(status: int, detail: str, headers: dict[str, str] | None = None) -> JSONResponse:
    return JSONResponse({"detail": detail}, status, headers)
