"""Learns how much a transaction can hold, from the broker's throttling and time-outs."""

from functools import lru_cache
from time import monotonic

TIMEOUTS_SECONDS = (1, 2, 3, 5, 10, 15, 20, 30, 45, 60, 120, 300, 600, 900)
"""The transaction timeouts that are tried. The last is the most that Kafka allows by default."""
# Short, because the open transaction of a killed publisher holds up every reader for this long.
_USUAL_TIMEOUT_SECONDS = 60
_MOST_BYTES_PER_SECOND = 1024 * 1024
_LEAST_BYTES = 16 * 1024
_SHARE_OF_TIMEOUT = 0.25


class Pace:
    def __init__(self, timeout_seconds: int = _USUAL_TIMEOUT_SECONDS) -> None:
        self.timeout_seconds = timeout_seconds
        """The transaction timeout in force, or the one that the next producer asks for."""
        self.transaction_bytes = self._most_bytes
        self.throttled_until = 0.0
        """By `monotonic`."""

    @property
    def _aim_seconds(self) -> float:
        return min(self.timeout_seconds, _USUAL_TIMEOUT_SECONDS) * _SHARE_OF_TIMEOUT

    @property
    def _most_bytes(self) -> int:
        return int(self._aim_seconds * _MOST_BYTES_PER_SECOND)

    def allow(self, timeout_seconds: int) -> None:
        """The broker has accepted this timeout."""
        self.timeout_seconds = timeout_seconds
        self._limit(self.transaction_bytes)

    def throttle(self, seconds: float) -> None:
        self.throttled_until = max(self.throttled_until, monotonic() + seconds)

    def committed(self, size: int, began_at: float) -> None:
        fitting = self._fitting(size, began_at)
        if size >= self.transaction_bytes / 2:
            self._limit(min(fitting, 2 * self.transaction_bytes))
        elif self.throttled_until > began_at or fitting < size:
            # The time of any other small transaction is all round trips, and tells nothing.
            self._limit(min(fitting, self.transaction_bytes))

    def timed_out(self, size: int, taken: int, began_at: float) -> None:
        """The broker took only `taken` bytes in time. What cannot be split needs longer."""
        self._limit(min(self._fitting(taken, began_at), size / 2, self.transaction_bytes / 2))
        longer = (each for each in TIMEOUTS_SECONDS if each >= 2 * self.timeout_seconds)
        self.timeout_seconds = next(longer, TIMEOUTS_SECONDS[-1])

    def _fitting(self, size: int, began_at: float) -> float:
        """The broker throttles after it has taken the bytes, so that wait is part of their cost."""
        seconds = max(monotonic(), self.throttled_until) - began_at
        return size * self._aim_seconds / max(seconds, 0.001)

    def _limit(self, size: float) -> None:
        self.transaction_bytes = int(min(max(size, _LEAST_BYTES), self._most_bytes))


@lru_cache(maxsize=4096)
def pace_of(servers: str, transactional_id: str) -> Pace:
    """The same for every writer of this id in this process."""
    return Pace()
