"""The units whose DAMAP is worked out from their offers, and not given."""

from collections.abc import Iterator

from shadowsettle.files.simulation.book import Asset, Book
from shadowsettle.files.simulation.rows import Fields, mw, usd
from shadowsettle.files.simulation.sizes import Role

HELD_PERCENT = 60
_TENTH_KW = 100


def is_held_down(asset: Asset) -> bool:
    """For an hour, MISO dispatches it well below its schedule although prices are high."""
    return asset.is_one_in(10, Role.BASELOAD)


def default_offers(book: Book) -> Iterator[Fields]:
    for asset in filter(is_held_down, book.resources):
        curve = [
            [
                mw(asset.capacity_kw * part // 3 // _TENTH_KW * _TENTH_KW),
                usd(asset.cost_cents * part // 6),
            ]
            for part in (1, 2, 3)
        ]
        for market in ("DA", "RT"):
            place = {"node": asset.node, "market": market}
            yield {**place, "product": "ENERGY", "shape": "block", "curve": curve}
            yield {**place, "values": {"RAMP_RATE": mw(asset.capacity_kw // 10)}}
