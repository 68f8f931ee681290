"""Warns that a sum over a range of days lacks some of them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from shadowsettle.schemas.market_time import shifted

_MOST_NAMED = 5


def gaps_in(days: Sequence[str], first: str | None, last: str | None) -> Iterator[str]:
    """`days` are those of the range that the source holds, in order. An end may be open."""
    if not days:
        yield "nothing is given for any day of this range"
        return
    edges = [shifted(first or days[0], -1), *days, shifted(last or days[-1], 1)]
    spans = [(shifted(a, 1), shifted(b, -1)) for a, b in pairwise(edges) if shifted(a, 1) < b]
    if absent := [" to ".join(dict.fromkeys(span)) for span in spans]:
        more = f" and {len(absent) - _MOST_NAMED:,} more" * (len(absent) > _MOST_NAMED)
        named = ", ".join(absent[:_MOST_NAMED]) + more
        yield f"nothing is given for {named}, so no sum holds anything of those days"
