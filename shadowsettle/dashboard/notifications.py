"""Which days have changed, and for whom. A listener holds one number, and no queue."""

from collections import defaultdict, deque
from collections.abc import Iterable
from enum import Enum, auto
from threading import Lock

from shadowsettle.dashboard.amount_store import Owners

ANY_DAY = "*"
_KEPT = 256


class _Audience(Enum):
    EVERYONE = auto()
    UNLIMITED = auto()


class ChangeNotifications:
    """Each owner's are kept apart, so that no listener falls behind through another's changes."""

    def __init__(self) -> None:
        self._items: dict[str | _Audience, deque[tuple[int, str]]]
        self._items = defaultdict(lambda: deque(maxlen=_KEPT + 1))
        self._lock = Lock()
        self.latest = 0

    def tell(self, day: str, owners: Iterable[str] | None) -> None:
        """None is news for everyone. With no owners, it is for those who may see all."""
        with self._lock:
            self.latest += 1
            item = self.latest, day
            self._items[_Audience.UNLIMITED].append(item)
            for audience in [_Audience.EVERYONE] if owners is None else owners:
                self._items[audience].append(item)

    def since(self, seen: int, listener: Owners) -> tuple[int, list[str]]:
        """The number to go on from, and the days. Who has fallen behind is told of ANY_DAY."""
        audiences: list[str | _Audience] = [_Audience.UNLIMITED]
        if listener is not None:
            audiences = [_Audience.EVERYONE, *listener]
        with self._lock:
            items = {item for each in audiences for item in self._items[each] if item[0] > seen}
            days = [ANY_DAY] if len(items) > _KEPT else sorted({day for _, day in items})
            return self.latest, days
