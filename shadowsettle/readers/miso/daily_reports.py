"""What MISO's daily reports share: a title, a date, then rows of prices under HE 1 to HE 24."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import chain
from pathlib import PurePath
from typing import NamedTuple

from shadowsettle.readers.cell_dates import Dates, is_date
from shadowsettle.readers.cell_numbers import Numbers
from shadowsettle.readers.choices import Choices, Unclear
from shadowsettle.readers.formats.grids import Grid, Row, folded
from shadowsettle.readers.items import Item, Note, Refusal, framed
from shadowsettle.readers.miso.price_cells import (
    EX_ANTE,
    EX_ANTE_NOTE,
    INDICATIVE,
    PRELIMINARY,
    Firmness,
)
from shadowsettle.readers.repeats import Distinct, lines
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.market_time import HOURS

_DATE_IN_TEXT = re.compile(r"\b(?:\d\d?/\d\d?/\d{4}|\d{4}-\d\d-\d\d)\b", re.ASCII)
_DAY_IN_NAME = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})_(?:da|rt|asm)_")
Prices = tuple[tuple[int, Decimal], ...]
_Key = tuple[str | None, str]
_Zones = dict[_Key, tuple[str, str]]
_Series = tuple[dict[str, str], str, Prices, Row]
"""Coordinates, a name, its prices, and the row that gave them."""


class Meaning(NamedTuple):
    """Whose price a row holds. In a name, `{}` stands for the market."""

    node: str | None
    """None for a price of the whole market."""
    name: str
    of_zone: tuple[str, str] | None = None
    """The node's reserve zone, and the name of that zone's price."""


@dataclass(frozen=True)
class Layout:
    heading: str
    """The column that says which price a row holds."""
    is_header: Callable[[list[str]], bool]
    """Judges a row's folded cells."""
    meaning: Callable[[Row, list[str]], Meaning | None]
    """None for a row that nothing settles on."""
    known: frozenset[str]
    real_time_settles: bool = True
    """Real-time amounts are settled on these hourly prices, and not only on five-minute ones."""


def hour_of(label: str) -> int | None:
    return int(label[2:]) if re.fullmatch(r"HE[0-9]{1,2}", label) else None


def labels_of(row: Row) -> list[str]:
    return [folded(cell) for cell in row.cells]


def header_of(grid: Grid, layout: Layout) -> Row | None:
    return next((row for row in grid.head if _is_header(row, layout)), None)


def _is_header(row: Row, layout: Layout) -> bool:
    if "HE" not in "".join(row.cells).upper():  # Quick, for there are thousands of rows.
        return False
    labels = labels_of(row)
    return layout.is_header(labels) and any(map(hour_of, labels))


def is_footer(row: Row) -> bool:
    """A line of words alone, of units or of totals, or the mark that ends a report."""
    first, *rest = row.filled
    is_total = folded(first) in ("TOTAL", "TOTALS", "GRANDTOTAL", "SUM", "AVERAGE")
    if first == "*END*":
        return True
    is_units = all(folded(cell) in ("", "MWH", "USDMWH", "EST") for cell in row.cells)
    return is_total or is_units or (" " in first and len(rest) < 2 and not is_date(first))


def read(grid: Grid, layout: Layout, choices: Choices) -> Iterator[Item]:
    top = header_of(grid, layout)
    assert top
    titles = [row for row in grid.head if row.number < top.number]
    words = _letters(" ".join(cell for row in titles for cell in row.cells))
    try:
        _hours(top)
        market, day = _market(words), _day(titles, grid.name, choices)
    except BadInput as error:
        yield grid.refusal(top, error)
        return
    found: Distinct[_Key, Prices] = Distinct(grid)
    zones: _Zones = {}
    for item in chain(
        _body(grid, top, layout, Numbers.of(grid, choices), found, zones), found.remarks()
    ):
        yield replace(item, error=item.error.on(day)) if isinstance(item, Refusal) else item
    kept: list[_Series] = [
        ({"node": node} if node else {}, name, prices, row)
        for (node, name), prices, row in found.kept()
        if name.format(market) in CATALOG.determinants  # Mileage has no day-ahead price.
    ]
    kept += _of_zones(found, zones)
    rows: list[dict[str, object]] = [
        {"hour": hour, **place, "values": {name.format(market): f"{price:f}"}}
        for place, name, prices, _ in kept
        for hour, price in prices
    ]
    origins = [place for *_, prices, row in kept for place in [grid.place(row)] * len(prices)]
    firmness, note = _firmness(market, words + _letters(PurePath(grid.name).name), layout)
    if note or not rows:
        yield Note(f"{grid.name}: {note if rows else 'the file holds no price'}")
    yield from framed(grid.name, {"type": "price", "day": day, **firmness.fields}, rows, origins)


def _of_zones(found: Distinct[_Key, Prices], zones: _Zones) -> Iterator[_Series]:
    """A zone's price is that of its resources, in the hours where they all have the same."""
    members: dict[tuple[str, str], tuple[set[tuple[int, Decimal]], Row]] = {}
    for key, prices, row in found.kept():
        if key in zones:
            members.setdefault(zones[key], (set(), row))[0].update(prices)
    for (zone, name), (seen, row) in members.items():
        counts = Counter(hour for hour, _ in seen)
        yield (
            {"zone": zone},
            name,
            tuple(each for each in sorted(seen) if counts[each[0]] == 1),
            row,
        )


def _body(
    grid: Grid,
    top: Row,
    layout: Layout,
    numbers: Numbers,
    found: Distinct[_Key, Prices],
    zones: _Zones,
) -> Iterator[Item]:
    header, labels, hours = top, labels_of(top), _hours(top)
    footers, nowhere = [], []
    yield from _unread_columns(grid, top, layout)
    for row in grid.rows():
        if row.number <= top.number:
            continue
        if _is_header(row, layout):
            if labels_of(row) != labels:
                yield from _unread_columns(grid, row, layout)
            header, labels, hours = row, labels_of(row), _hours(row)
            continue
        _check_one_day(row)
        if is_footer(row):
            footers.append(row.number)
            continue
        try:
            if meaning := layout.meaning(row, labels):
                key = meaning.node, meaning.name
                check_width(grid, row, header, max(hours.values()))
                found.add(key, _prices(row, hours, numbers), row, layout.heading)
                zones.update({key: meaning.of_zone} if meaning.of_zone else {})
            else:
                nowhere.append(row.number)
        except BadInput as error:
            yield grid.refusal(row, error)
    if footers:
        yield Note(f"{grid.name}: {lines(footers)}: passed over, as a remark or a total")
    if nowhere:
        why = "a resource is paid its zone's price, which may be above the market-wide one"
        yield Note(f"{grid.name}: {lines(nowhere)}: passed over; {why}")


def _unread_columns(grid: Grid, header: Row, layout: Layout) -> Iterator[Note]:
    for cell in header.filled:
        if folded(cell) not in layout.known and hour_of(folded(cell)) is None:
            yield Note(f"{grid.name}: the column {quoted(cell)} is not MISO's, and is not read")


def _check_one_day(row: Row) -> None:
    first = row.filled[0]
    if is_date(first) or re.match("(dayahead|realtime)market", _letters(first)):
        raise BadInput(f"row {row.number}", "a second report begins; keep each in its own file")


def check_width(grid: Grid, row: Row, header: Row, last_read: int) -> None:
    width = len(header.cells)
    if any(row.cells[width:]) or (grid.delimiter and len(row.cells) <= last_read):
        raise BadInput("", f"the line has {len(row.cells)} cells, but the header has {width}")


def _prices(row: Row, hours: dict[int, int], numbers: Numbers) -> Prices:
    return tuple(
        (hour, Decimal(price))
        for hour, place in hours.items()
        if (price := numbers.read(f"HE {hour}", row.at(place), "a price")) is not None
    )


def _hours(header: Row) -> dict[int, int]:
    """The place of each hour's column."""
    places = [
        (hour, place)
        for place, label in enumerate(labels_of(header))
        if (hour := hour_of(label)) is not None
    ]
    hours = dict(sorted(places))
    if len(hours) < len(places) or not all(1 <= hour <= HOURS for hour in hours):
        raise BadInput("header", "hours must be HE 1 to HE 24 in EST, each at most once")
    return hours


def _letters(text: str) -> str:
    return re.sub(r"[^a-z]", "", text.lower())


def _market(words: str) -> str:
    markets = [market for word, market in (("dayahead", "DA"), ("realtime", "RT")) if word in words]
    if len(markets) != 1:
        raise BadInput("title", 'a line above the header must say "Day Ahead" or "Realtime"')
    return markets[0]


def _day(titles: Sequence[Row], name: str, choices: Choices) -> str:
    # MISO's date starts a line. Another, such as the day of an export, follows a label.
    firsts = [row.filled[0] for row in titles]
    written = [cell for cell in firsts if is_date(cell) or re.fullmatch("[3-6][0-9]{4}", cell)]
    written = written or _DATE_IN_TEXT.findall(" ".join(" ".join(row.cells) for row in titles))
    try:
        ((day, swapped),) = {
            tuple(
                Dates(choice=order).stamp("", cell).day.isoformat()
                for order in ("month-first", "day-first")
            )
            for cell in written
        }
    except ValueError:
        problem = "the lines above the header must hold one date, as MM/DD/YYYY or YYYY-MM-DD"
        raise BadInput("date", problem) from None
    # A spreadsheet can swap day and month on saving. MISO's file name gives that away.
    named = _DAY_IN_NAME.match(PurePath(name).name.lower())
    if not named and day != swapped and choices.dates == "day-first":
        problem = "MISO writes the month first, but --dates says the day; write it as YYYY-MM-DD, "
        raise Unclear("date", problem + "or keep MISO's name for the file")
    expected = "-".join(named.groups()) if named else day
    if expected != day and (expected != swapped or choices.dates != "day-first"):
        problem = f"the file says {day}, read month first, but its name says {expected}"
        raise BadInput("date", problem + "; give --dates day-first" * (expected == swapped))
    return expected


def _firmness(market: str, words: str, layout: Layout) -> tuple[Firmness, str | None]:
    """How the prices rank, and what to tell the user of it."""
    if "exante" in words:
        return EX_ANTE, EX_ANTE_NOTE
    if "notsettlementquality" in words or (market == "RT" and not layout.real_time_settles):
        return INDICATIVE, "not of settlement quality, so it counts only where no better price does"
    if "prelim" in words or market == "DA" or "final" in words:
        return Firmness("prelim" in words), None
    advice = "put `final` in its name, as MISO does, if these are final"
    return PRELIMINARY, f"taken as preliminary; {advice}"
