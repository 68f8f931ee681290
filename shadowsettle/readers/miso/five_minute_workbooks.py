"""`5min_expost_mcp` and `5min_exante_lmp`: a row for each interval, and each zone or node."""

from collections.abc import Callable, Iterator, Mapping

from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.grids import Grid, Row
from shadowsettle.readers.items import Item, Note
from shadowsettle.readers.miso.interval_stamps import TIME, IntervalStamps
from shadowsettle.readers.miso.price_cells import (
    COMPONENTS,
    EX_ANTE,
    EX_ANTE_NOTE,
    Firmness,
    says_ex_ante,
)
from shadowsettle.readers.miso.report_dates import own_name
from shadowsettle.readers.miso.report_tables import ReportTable, distinct_rows, header_with, zone_in
from shadowsettle.readers.report_days import Found
from shadowsettle.schemas.errors import BadInput, quoted

_MCPS = {
    "RT MCP Regulation": "ZONE_RT_REG_MCP",
    "RT MCP Spin": "ZONE_RT_SPIN_MCP",
    "RT MCP Supp": "ZONE_RT_SUPP_MCP",
}
_LMPS = {f"RT Ex-Ante {part}": f"RT_{name}" for part, name in COMPONENTS.items()}


def mcp_header_of(grid: Grid) -> Row | None:
    return header_with(grid, TIME, "RT MCP Regulation")


def lmp_header_of(grid: Grid) -> Row | None:
    return header_with(grid, TIME, "CP Node", "RT Ex-Ante LMP")


def read_mcps(grid: Grid, header: Row, choices: Choices) -> Iterator[Found]:
    table = ReportTable(grid, header, "five-minute reserve prices", choices)
    table.expect([TIME, "Zone", *_MCPS])
    words = " ".join([own_name(grid), *table.title_texts]).lower()

    def zone(row: Row) -> str:
        if not (found := zone_in(cell := table.cell(row, "Zone"))):
            raise BadInput("Zone", f"must be a zone's number, not {quoted(cell)}")
        return found

    firmness = EX_ANTE if says_ex_ante(words) else Firmness("prelim" in words)
    yield from _read(table, "zone", zone, _MCPS, firmness, lambda row: True)


def read_lmps(grid: Grid, header: Row, choices: Choices) -> Iterator[Found]:
    """It has 288 rows for each node and is only a stand-in, so a whole book takes its own nodes."""
    table = ReportTable(grid, header, "ex-ante five-minute LMPs", choices)
    table.expect([TIME, "CP Node", *_LMPS], ["RT Ex-Ante MEC"])
    is_whole_book = choices.known.is_whole_book or not choices.whole_terms
    own = {each.upper() for each in choices.known.priced_nodes()} if is_whole_book else set()
    place = table.place("CP Node")

    def is_wanted(row: Row) -> bool:
        name = row.at(place).upper()
        return not own or not name or name in own or name.endswith(".HUB")

    yield from _read(
        table, "node", lambda row: table.node(row, "CP Node"), _LMPS, EX_ANTE, is_wanted
    )
    kept = "; only hubs and the nodes that the book registers are read" * bool(own)
    yield Note(f"{grid.name}: {EX_ANTE_NOTE}{kept}")


def _read(
    table: ReportTable,
    coordinate: str,
    name_of: Callable[[Row], str],
    prices: Mapping[str, str],
    firmness: Firmness,
    is_wanted: Callable[[Row], bool],
) -> Iterator[Found]:
    stamps = IntervalStamps(table)

    def fact(row: Row) -> tuple[object, dict[str, object]]:
        (_, hour, interval), name = stamps.time_of(row), name_of(row)
        found = ((each, table.number(row, heading)) for heading, each in prices.items())
        values = {each: price for each, price in found if price is not None}
        place = {"hour": hour, "interval": interval, coordinate: name}
        return (hour, interval, name), {**place, "values": values}

    def read_day(day: str, rows: list[Row]) -> Iterator[Item]:
        kept, refusals = distinct_rows(table, day, rows, fact)
        yield from refusals
        facts = [each for each in kept if each[0]["values"]]
        yield from table.frames({"type": "price", "day": day, **firmness.fields}, facts)

    yield from table.by_day(
        lambda row: stamps.time_of(row)[0] if is_wanted(row) else None, read_day
    )
    if stamps.remark:
        yield Note(f"{table.grid.name}: {stamps.remark}")
