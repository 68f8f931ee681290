"""Warns that a sum over a range of days lacks some of them."""

from collections.abc import Iterator, Sequence

from shadowsettle.schemas.market_time import days_from

_MOST_NAMED = 5


def gaps_in(days: Sequence[str]) -> Iterator[str]:
    """`days` are those of the range that the source holds, in order."""
    if not days:
        yield "nothing is given for any day of this range"
    elif absent := sorted({*days_from(days[0], days[-1])} - {*days}):
        more = f" and {len(absent) - _MOST_NAMED:,} more" * (len(absent) > _MOST_NAMED)
        named = ", ".join(absent[:_MOST_NAMED]) + more
        yield f"nothing is given for {named}, so no sum holds anything of those days"
