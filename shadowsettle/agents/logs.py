"""The worker's log: all of ours, and the libraries' errors without their repeats."""

import logging
from datetime import UTC, datetime
from time import monotonic

import orjson

_OURS = (
    "shadowsettle.agents.worker",
    "shadowsettle.agents.committer",
    "shadowsettle.agents.log_watch",
    "shadowsettle.cli.services",
)
_REPEAT_SECONDS = 30


def about(event: str, **fields: object) -> dict[str, object]:
    """A line's `extra`: what a JSON line states in fields of their own."""
    return {"fields": {"event": event, **fields}}


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": _encodable(record.getMessage()),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = _encodable(self.formatException(record.exc_info))
        return orjson.dumps(line, default=str).decode()


def _encodable(text: str) -> str:
    """A file's name can hold bytes that are not UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def log_to_standard_error(as_json: bool = False) -> None:
    logged_at: dict[tuple[str, int], float] = {}

    def is_worth_logging(record: logging.LogRecord) -> bool:
        if record.name in _OURS:
            return True
        # A new broker gives this answer until it has made its group topic, and the client retries.
        if "CoordinatorNotAvailable" in record.getMessage():
            return False
        # While the broker is away, the same few lines come forty times a second.
        origin = record.pathname, record.lineno
        if origin in logged_at and monotonic() - logged_at[origin] < _REPEAT_SECONDS:
            return False
        logged_at[origin] = monotonic()
        return True

    handler = logging.StreamHandler()
    handler.addFilter(is_worth_logging)
    if as_json:
        handler.setFormatter(_JsonLines())
        logging.captureWarnings(True)
    line = "%(asctime)s %(levelname)s %(message)s"
    logging.basicConfig(level=logging.ERROR, format=line, handlers=[handler])
    for name in _OURS:
        logging.getLogger(name).setLevel(logging.INFO)
