"""One HTTP request, with limits on its time and its size."""

import asyncio
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import urlsplit

import aiohttp

MIB = 2**20
_CONNECT_SECONDS, _SILENT_SECONDS = 10, 120


class FetchFailed(Exception):
    def __init__(self, problem: str, wait_seconds: float = 0, status: int | None = None) -> None:
        super().__init__(problem)
        self.wait_seconds = wait_seconds
        """How long the server asked to be left alone."""
        self.status = status
        """None if no whole answer came."""


class Answer(NamedTuple):
    body: bytes
    is_delimited: bool
    """It stated its length or came in chunks, so a broken connection could not pass for its end."""


def download(url: str, seconds: float, most_bytes: int, accept: str = "*/*") -> Answer:
    """Raises FetchFailed. `most_bytes` counts what a compressed answer unpacks to."""
    try:
        return asyncio.run(_get(url, seconds, most_bytes, accept))
    except TimeoutError:
        raise FetchFailed("it timed out") from None
    except (aiohttp.ClientError, OSError) as error:
        raise FetchFailed(str(error) or type(error).__name__) from None


async def _get(url: str, seconds: float, most_bytes: int, accept: str) -> Answer:
    session = aiohttp.ClientSession(
        timeout=aiohttp.ClientTimeout(
            total=seconds, sock_connect=_CONNECT_SECONDS, sock_read=_SILENT_SECONDS
        ),
        headers={"Accept": accept, "User-Agent": "shadowsettle"},
        trust_env=not _is_loopback(url),  # For HTTPS_PROXY.
    )
    async with session, session.get(url, allow_redirects=False) as response:
        if (status := response.status) != 200:
            moved = f", to {place}" if (place := response.headers.get("Location")) else ""
            wait = _seconds_until(response.headers.get("Retry-After", ""))
            raise FetchFailed(f"HTTP {status} {response.reason}{moved}", wait, status)
        body = bytearray()
        async for chunk in response.content.iter_chunked(MIB):
            body += chunk
            if len(body) > most_bytes:
                problem = f"the answer has more than the limit of {most_bytes:,} bytes"
                raise FetchFailed(problem, status=status)
        is_chunked = "chunked" in response.headers.get("Transfer-Encoding", "").lower()
        return Answer(bytes(body), is_chunked or response.content_length is not None)


def _is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost"


def _seconds_until(retry_after: str) -> float:
    """The header is a count of seconds, or a date."""
    with suppress(ValueError, TypeError, OverflowError):
        if retry_after.strip().isdigit():
            return float(retry_after)
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    return 0
