"""Slows the answers to an address that sends wrong tokens. A right token never comes here."""

from collections import OrderedDict
from ipaddress import IPv6Address, IPv6Network, ip_address
from time import monotonic

from anyio import sleep

MOST_ADDRESSES = 4096
MOST_HELD = 100
"""Far below the server's limit on connections, so that these cannot keep anyone out."""
LONGEST_SECONDS = 8
_FREE_TRIES = 5
_FIRST_SECONDS = 0.25
_FORGOTTEN_SECONDS = 600


class WrongTokens:
    def __init__(self) -> None:
        self._tries: OrderedDict[str, tuple[int, float]] = OrderedDict()
        """By address, how many there were and when the last came. The oldest is first."""
        self._held = 0

    async def hold(self, address: str) -> bool:
        """Count a wrong token and wait. Returns False at once if too many are waiting."""
        if not (seconds := self._delay_seconds(_network_of(address))):
            return True
        if self._held >= MOST_HELD:
            return False
        self._held += 1
        try:
            await sleep(seconds)
        finally:
            self._held -= 1
        return True

    def _delay_seconds(self, network: str) -> float:
        now = monotonic()
        count, last = self._tries.pop(network, (0, now))
        count = count if now - last < _FORGOTTEN_SECONDS else 0
        self._tries[network] = count + 1, now
        if len(self._tries) > MOST_ADDRESSES:
            self._tries.popitem(last=False)
        if count < _FREE_TRIES:
            return 0
        return min(_FIRST_SECONDS * 2.0 ** min(count - _FREE_TRIES, 16), LONGEST_SECONDS)


def _network_of(address: str) -> str:
    """One IPv6 machine may use any address of its /64."""
    try:
        parsed = ip_address(address)
    except ValueError:
        return address
    if not isinstance(parsed, IPv6Address):
        return address
    return str(parsed.ipv4_mapped or IPv6Network((int(parsed), 64), strict=False))
