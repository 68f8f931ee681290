"""Fetches MISO's public five-minute prices."""

from typing import Literal

from shadowsettle.feeds.download import MIB, FetchFailed, download
from shadowsettle.readers.miso.five_minute_json import table_of
from shadowsettle.readers.miso.json_fields import Fields
from shadowsettle.schemas.codec import load_json
from shadowsettle.schemas.errors import BadInput

URL = "https://public-api.misoenergy.org/api/MarketPricing/GetRealTimeFiveMinExPost"
Window = Literal["Current", "Rolling", "Previous"]
"""The latest interval, today so far, and yesterday."""
Table = tuple[list[str], list[object]]

_LIMITS: dict[Window, tuple[int, int]] = {
    "Current": (30, 16 * MIB),
    "Rolling": (300, 256 * MIB),
    "Previous": (300, 256 * MIB),
}
"""The seconds and the unpacked bytes that each may take. A whole day is near 50 MB."""


def fetch(url: str, window: Window, limits: tuple[float, int] | None = None) -> Table:
    """The window's columns and rows."""
    seconds, most_bytes = limits or _LIMITS[window]
    body, _ = download(f"{url.rstrip('/')}/{window}", seconds, most_bytes, "application/json")
    try:
        return table_of(Fields(load_json(body.removeprefix(b"\xef\xbb\xbf"))))
    except BadInput as error:
        raise FetchFailed(f"the answer is not a table of prices: {error}") from None
