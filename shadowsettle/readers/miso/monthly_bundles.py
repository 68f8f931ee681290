"""MISO's zip of a past month's daily reports, `YYYYMM_NAME_csv.zip`."""

import re
from contextlib import suppress

from shadowsettle.schemas.market_time import checked_day

_MEMBER = re.compile(
    r"(?P<bundle>(?:.*[/\\])?(?P<month>[0-9]{6})_(?P<report>\w+)_csv[^/\\]*\.zip)/(?:.*/)?"
    r"(?P=month)(?P<day>[0-9]{2})_(?P=report)\.csv",
    re.IGNORECASE,
)


def is_bundle(file_name: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{6}_\w+_csv.*\.zip", file_name, re.IGNORECASE))


def bundled_prices(member: str) -> tuple[str, str] | None:
    """The bundle and the day of a file of prices in one, told by their names alone."""
    found = _MEMBER.fullmatch(member)
    if found and re.search("lmp|mcp", found["report"].lower()):
        with suppress(ValueError):
            month = found["month"]
            return found["bundle"], checked_day(f"{month[:4]}-{month[4:]}-{found['day']}")
    return None
