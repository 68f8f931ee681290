"""Finds a registration whose `to` ends nothing, because an earlier one holds again after it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal

from shadowsettle.ledger.registry import Registry
from shadowsettle.schemas.codec import dump_json
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.market_time import LAST_DAY, shifted
from shadowsettle.schemas.registrations import Contract, Cost, Node, Registration, Share

_OF_AN_ASSET = {
    "owner", "asset", "aggregate", "host", "bus", "residual", "dispatchable", "intermittent",
}  # fmt: skip
_OF_A_HOLDING = {"mw", "auction", "cost", "stage", "price"}


def end_date_warnings(
    ending: Sequence[tuple[str, Registration]], registrations: Iterable[Registration]
) -> Iterator[str]:
    """`ending` have a `to`, and come with their sources. `registrations` are all, in order."""
    registry, names = Registry(), {each.name for _, each in ending}
    for each in registrations:
        if each.name in names:
            with suppress(BadInput):  # A conflict is refused where it is applied.
                registry.add(each)
    for source, new in ending:
        last = new.last_day
        if not last or last == LAST_DAY or registry.standing(new, last) != new:
            continue
        if isinstance(new, Cost):  # One for a day or a month is meant to give way again.
            continue
        earlier = registry.standing(new, after := shifted(last, 1))
        if earlier and earlier.covers(last) and not _has_ended(earlier, new):
            advice = _how_to_end(earlier, after, registry.holds_through(earlier, after))
            yield (
                f"{source}: {new.type} {new.name} is registered to {last}, but its registration "
                f"from {earlier.first_day} still holds after that. {advice}"
            )


def _has_ended(earlier: Registration, new: Registration) -> bool:
    """Nobody holds anything under it, so the new one's `to` does what it says."""
    if isinstance(earlier, Node) and isinstance(new, Node):
        return bool(new.owner) and not earlier.owner
    if isinstance(earlier, Contract) and earlier.kind in ("FTR", "ARR"):
        is_empty = not (earlier.cost or Decimal(earlier.mw or 0))
        return is_empty and (earlier.kind == "ARR" or earlier.mw is not None)
    return isinstance(earlier, Share) and earlier.share == "0"


def _how_to_end(earlier: Registration, first: str, last: str | None) -> str:
    def event(without: set[str], **fields: str) -> str:
        kept = earlier.model_dump(
            exclude={"first_day", "last_day", "revision", *without}, exclude_defaults=True
        )
        term = {"from": first, "to": last} if last else {"from": first}
        return dump_json(kept | term | fields).decode()

    if isinstance(earlier, Node) and earlier.owner:
        return f"To end it, register the node with no owner from {first}: {event(_OF_AN_ASSET)}"
    if isinstance(earlier, Contract) and earlier.kind == "FTR":
        ended = event(_OF_A_HOLDING, mw="0")
        return f"To end it, give no volume for it from {first}, and register: {ended}"
    if isinstance(earlier, Contract) and earlier.kind == "ARR":
        return f"To end it, register it with no `mw` from {first}: {event(_OF_A_HOLDING)}"
    if isinstance(earlier, Contract):
        return (
            f"A schedule settles only the volumes that it is given. To end it, give none from "
            f"{first}, and withdraw with null any that you have given."
        )
    if isinstance(earlier, Share):
        return f"To end it, register a share of 0 from {first}: {event(set(), share='0')}"
    return f"To replace it, register what is to hold from {first}."
