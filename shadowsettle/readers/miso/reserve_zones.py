"""MISO's `cpnode_reszone.xlsx`, as each node's `PCT_CPN_IN_ZN`. No registration is changed."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.grids import Grid, Row
from shadowsettle.readers.items import Item, Note
from shadowsettle.readers.miso.report_dates import issue_number, named_date
from shadowsettle.readers.miso.report_tables import Fact, ReportTable, header_with, zone_in
from shadowsettle.readers.report_days import Found, ReportDay, Use, listed
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.market_time import days_from, shifted

_ZONE, _NODE = "Reserve Zone", "CP Node Name"
_DAYS_AROUND = 366
"""How far from its date an issue is used. MISO changes its model every quarter."""
_DAYS_OF_A_QUARTER = 92
_BELOW_EVERY_ISSUE = 30_000_000


def header_of(grid: Grid) -> Row | None:
    """With more columns it is a user's table of nodes."""
    header = header_with(grid, _ZONE, _NODE)
    return header if header and len(header.filled) == 2 else None


def read(grid: Grid, header: Row, choices: Choices) -> Iterator[Found]:
    table, known = ReportTable(grid, header, "reserve zones", choices), choices.known
    if not (registered := known.nodes()):
        raise BadInput("", "only the book's nodes take their zones from it, so give it with them")
    if not (issue := issue_number(grid)):
        raise BadInput(
            "", "its name must begin with its date, as 20260901_cpnode_reszone.xlsx does"
        )
    zones: dict[str, dict[str, Row]] = defaultdict(dict)
    for row in table.rows:
        try:
            table.check_width(row)
            if not (zone := zone_in(cell := table.cell(row, _ZONE))):
                raise BadInput(_ZONE, f"must be a zone's number, not {quoted(cell)}")
            node = table.node(row, _NODE)
            zones[node][known.spelling("zone", zone)] = row
        except BadInput as error:
            yield grid.refusal(row, error)
    every_zone = sorted({zone for each in zones.values() for zone in each})
    assets = {name: each for name, each in registered.items() if any(e.owner for e in each)}
    placed = {name: zones[name] for name in assets if len(zones[name]) == 1}

    def read_day(day: str) -> Iterator[Item]:
        facts: list[Fact] = []
        for name, found in placed.items():
            if (node := known.node_on(name, day)) and not node.zone:
                ((own, row),) = found.items()
                # The other zones are withdrawn, since another issue may have named one of them.
                facts += ((_share(name, zone, zone == own), row) for zone in every_zone)
        # The last issue up to the day wins, and failing that the first after it.
        revision = issue if day >= first else _BELOW_EVERY_ISSUE - issue
        outer = {"type": "determinant", "day": day, "preliminary": True, "revision": revision}
        return table.frames(outer, facts)

    first = named_date(grid)
    last_held = max(known.own_days(choices.dates), default=first)
    for day in days_from(shifted(first, -_DAYS_AROUND), shifted(first, _DAYS_AROUND)):
        is_current = first <= day <= min(last_held, shifted(first, _DAYS_OF_A_QUARTER))
        yield ReportDay(
            grid.name, day, partial(read_day, day), Use.RECENT if is_current else Use.NEVER
        )
    stated = {name: zone for name, each in assets.items() if (zone := each[-1].zone)}
    if unplaced := assets.keys() - placed.keys() - stated.keys():
        yield Note(f"{grid.name}: it gives no single zone for {listed(unplaced)}")
    others = [
        f"{name} ({next(iter(placed[name]))}, not {zone})"
        for name, zone in stated.items()
        if name in placed and known.spelling("zone", zone) not in placed[name]
    ]
    if others:
        yield Note(f"{grid.name}: it differs from the book, which stands, for {listed(others)}")


def _share(node: str, zone: str, is_inside: bool) -> dict[str, object]:
    return {"node": node, "zone": zone, "values": {"PCT_CPN_IN_ZN": "100" if is_inside else None}}
