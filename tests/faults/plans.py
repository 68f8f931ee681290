"""Which trials a seed gives: each one's cluster, workload, faults and ways of sending."""

from itertools import islice
from random import Random
from typing import NamedTuple

from faults.kinds import (
    OF_A_MARKET_BATCH,
    OF_ONE_BROKER,
    OF_THE_NETWORK,
    OF_THREE_BROKERS,
    OF_WORKERS,
)
from faults.sender import WAYS
from faults.workload import CODES, MarketWorkload, Workload

_ON_THREE_BROKERS = 6  # One trial in so many.
_MARKET_ROUNDS = 2  # Every check reads all the rounds before it again.


class Plan(NamedTuple):
    name: str
    rounds: list
    """Each round's fault and way of sending."""
    brokers: int = 1
    has_network: bool = False
    workload: type = Workload


def plans(seed, trials, network_trials, market_trials):
    """A trial's plan depends only on the seed and its name."""
    return [
        *_of_one_kind(seed, "market", market_trials, OF_A_MARKET_BATCH, _MARKET_ROUNDS,
                      workload=MarketWorkload),
        *_of_one_kind(seed, "network", network_trials, OF_THE_NETWORK, len(CODES),
                      has_network=True),
        *_numbered(seed, trials),
    ]  # fmt: skip


def _numbered(seed, trials):
    random = Random(f"plans {seed}")
    faults, ways = _dealt(random, OF_WORKERS | OF_ONE_BROKER), _dealt(random, WAYS)
    for number in range(trials):
        is_replicated = number % _ON_THREE_BROKERS == _ON_THREE_BROKERS - 1
        lost = [*OF_THREE_BROKERS] * 2 * is_replicated
        names = [*lost, *islice(faults, len(CODES) - len(lost))]
        random.shuffle(names)
        yield Plan(str(number), [(name, next(ways)) for name in names], 3 if is_replicated else 1)


def _of_one_kind(seed, kind, trials, names, rounds, **setting):
    random = Random(f"{kind} plans {seed}")
    pairs = zip(_dealt(random, names), _dealt(random, WAYS), strict=True)
    for number in range(trials):
        yield Plan(f"{kind}-{number}", list(islice(pairs, rounds)), **setting)


def _dealt(random, names):
    """Each name once, in a new order every time round, so that none is left out by chance."""
    while True:
        yield from random.sample(list(names), len(names))
