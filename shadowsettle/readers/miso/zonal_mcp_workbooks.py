"""MISO's workbooks of ramp and short-term reserve prices, with columns for each reserve zone.

Each has a day-ahead, an hourly real-time and a five-minute form.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.grids import Grid, Row, folded
from shadowsettle.readers.items import Item, Note
from shadowsettle.readers.miso.interval_stamps import TIME, IntervalStamps
from shadowsettle.readers.miso.price_cells import (
    EX_ANTE,
    EX_ANTE_NOTE,
    INDICATIVE,
    Firmness,
    says_ex_ante,
)
from shadowsettle.readers.miso.report_dates import own_name
from shadowsettle.readers.miso.report_tables import (
    Fact,
    ReportTable,
    differs,
    distinct_rows,
    zone_in,
)
from shadowsettle.readers.report_days import Found
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.market_time import HOURS

_TITLE = "ramp or short-term reserve prices"
_DATE, _HOUR, _STATUS = "Market Date", "Hour Ending", "Preliminary / Final"
_OF_TIME = {folded(each) for each in (_DATE, _HOUR, _STATUS, TIME)}
_ZONE = re.compile(r"\bzone ?[0-9]+\b", re.IGNORECASE)
_WORDS = {
    "DA": r"da|day ?ahead",
    "RT": r"rt|real ?time",
    "URC": "up",
    "DRC": "down",
    "STR": r"str|short ?term",
    "RAMP": "ramp",
    "MCP": r"mcps?|clearing prices?",
    "EX": r"ex ?(post|ante)",
}
_Time = tuple[str, int, int | None]
_Prices = tuple[_Time, bool, list[str | None]]
"""A time, whether its prices are final, and one for each column."""


class _Column(NamedTuple):
    place: int
    zone: str
    product: str


def header_of(grid: Grid) -> Row | None:
    """With the headings of both its rows, where the zones stand above the directions."""
    for index, row in enumerate(grid.head):
        if not {folded(_HOUR), folded(TIME)} & set(map(folded, row.cells)):
            continue
        upper, lower = grid.head[max(index - 1, 0)], row
        if (below := grid.head[index + 1 : index + 2]) and _has_directions(below[0]):
            upper, lower = row, below[0]
        header = _joined(upper, lower) if _has_directions(lower) else row
        zoned = [cell for cell in header.cells if _ZONE.search(cell) or zone_in(cell)]
        cells = [cell for each in grid.head[: index + 2] for cell in each.filled]
        said = _said(own_name(grid), *cells)
        # A user's own table of zones lacks one of these words.
        if len(zoned) > 1 and {"MCP", "EX"} <= said and said & {"RAMP", "STR"}:
            return header
    return None


def _said(*texts: str) -> set[str]:
    words = re.sub(r"[\W_]+", " ", " ".join(texts).lower())
    return {meaning for meaning, each in _WORDS.items() if re.search(rf"\b({each})\b", words)}


def _has_directions(row: Row) -> bool:
    return sum(bool(_said(cell) & {"URC", "DRC"}) for cell in row.cells) > 1


def _joined(upper: Row, lower: Row) -> Row:
    """A zone's heading stands over its first column, and holds for the next."""
    cells, zone = [], ""
    for place in range(max(len(upper.cells), len(lower.cells))):
        above, own = upper.at(place), lower.at(place)
        if above:
            zone = zone_in(above) or (above if _ZONE.search(above) else "")
        if folded(own) in _OF_TIME or (not own and folded(above) in _OF_TIME):
            cells.append(own or above)
        else:
            cells.append(f"{zone} {own}".strip() if own and not _ZONE.search(own) else own)
    return Row(lower.number, cells)


def read(grid: Grid, header: Row, choices: Choices) -> Iterator[Found]:
    table = ReportTable(grid, header, _TITLE, choices)
    texts = [own_name(grid), *table.title_texts, *header.cells]
    columns, market = _columns(table, _said(*texts)), _market(table, _said(*texts))
    stamps = IntervalStamps(table) if table.has(TIME) else None
    time_of: Callable[[Row], _Time] = stamps.time_of if stamps else _Hours(table).time_of
    only = (
        EX_ANTE if says_ex_ante(*texts) else INDICATIVE if market == "RT" and not stamps else None
    )

    def prices(row: Row) -> tuple[object, _Prices]:
        time, is_final = time_of(row), _is_final(table, row)
        found = [table.numbers.read(header.cells[n], row.at(n), "a price") for n, *_ in columns]
        return (time, is_final), (time, is_final, found)

    def read_day(day: str, rows: list[Row]) -> Iterator[Item]:
        kept, refusals = distinct_rows(table, day, rows, prices)
        yield from refusals
        for is_final in (False, True):
            facts = [
                fact
                for each, row in kept
                if each[1] == is_final
                for fact in _facts(each, row, columns, market)
            ]
            firmness = only or Firmness(not is_final)
            yield from table.frames({"type": "price", "day": day, **firmness.fields}, facts)

    yield from table.by_day(lambda row: time_of(row)[0], read_day)
    remarks = [
        stamps and stamps.remark,
        only == EX_ANTE and EX_ANTE_NOTE,
        only == INDICATIVE and "hourly prices count only where there are no five-minute ones",
    ]
    yield from (Note(f"{grid.name}: {each}") for each in remarks if each)


def _columns(table: ReportTable, said: set[str]) -> list[_Column]:
    if {"RAMP", "STR"} <= said:
        raise differs(_TITLE, "its name and titles speak of both products")
    columns: list[_Column] = []
    for place, cell in enumerate(table.header.cells):
        if not cell or table.labels[place] in _OF_TIME:
            continue
        zone = zone_in(found[0] if (found := _ZONE.search(cell)) else cell)
        directions = _said(cell) & {"URC", "DRC"}
        if not zone or len(directions) != ("RAMP" in said):
            wanted = "a zone, and up or down" if "RAMP" in said else "a zone alone"
            raise differs(_TITLE, f"the column {quoted(cell)} must name {wanted}")
        if (zone, product := next(iter(directions), "STR")) in [each[1:] for each in columns]:
            raise differs(_TITLE, f"the column {quoted(cell)} comes twice")
        columns.append(_Column(place, zone, product))
    times = [each for each in table.labels if each in _OF_TIME]
    if len(set(times)) < len(times) or (table.has(TIME) and table.has(_HOUR)):
        raise differs(_TITLE, "it gives the time twice")
    return columns


def _market(table: ReportTable, said: set[str]) -> str:
    markets = said & {"DA", "RT"} | ({"RT"} if table.has(TIME) or table.has(_STATUS) else set())
    if len(markets) != 1:
        raise differs(_TITLE, "its name, titles and columns must say either day-ahead or real time")
    if markets == {"RT"} and not table.has(_STATUS):
        raise differs(_TITLE, f"it has no column {_STATUS}")
    return markets.pop()


def _is_final(table: ReportTable, row: Row) -> bool:
    status = table.cell(row, _STATUS) if table.has(_STATUS) else "Final"
    if folded(status) not in ("FINAL", "F", "PRELIMINARY", "PRELIM", "P"):
        raise BadInput(_STATUS, f"must be Preliminary or Final, not {quoted(status)}")
    return folded(status).startswith("F")


def _facts(prices: _Prices, row: Row, columns: list[_Column], market: str) -> Iterator[Fact]:
    (_, hour, interval), _, figures = prices
    time = {"hour": hour, "interval": interval} if interval else {"hour": hour}
    for (_, zone, product), price in zip(columns, figures, strict=True):
        if price is not None:
            yield {**time, "zone": zone, "values": {f"ZONE_{market}_{product}_MCP": price}}, row


class _Hours:
    def __init__(self, table: ReportTable) -> None:
        self._table = table
        self._dates = table.dates(_DATE) if table.has(_DATE) else None
        self._day = "" if self._dates else table.market_day()
        if any(table.cell(row, _HOUR) in ("0", "00", "25") for row in table.rows):
            raise differs(_TITLE, f"its {_HOUR} must run from 1 to {HOURS}")

    def time_of(self, row: Row) -> _Time:
        cell = self._table.cell(row, _HOUR)
        found = re.fullmatch(r"(?:HE ?)?([0-9]{1,2})(?:[.,]0+)?", cell)
        if not found or not 1 <= int(found[1]) <= HOURS:
            raise BadInput(_HOUR, f"must be from 1 to {HOURS}, not {quoted(cell)}")
        day = self._dates.day(_DATE, self._table.cell(row, _DATE)) if self._dates else self._day
        return day, int(found[1]), None
