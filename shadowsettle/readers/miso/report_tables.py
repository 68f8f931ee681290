"""What the readers of MISO's public reports share: a header found by its words, and its rows."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import TypeVar

from shadowsettle.readers.cell_dates import Dates, days_in, is_date
from shadowsettle.readers.cell_numbers import Numbers, readings
from shadowsettle.readers.choices import Choices, Unclear
from shadowsettle.readers.formats.grids import Grid, Merged, Row, folded, name_in
from shadowsettle.readers.items import Item, Note, RawEvent, framed
from shadowsettle.readers.miso.daily_reports import check_width
from shadowsettle.readers.miso.report_dates import issue_number, month_first_dates, named_date
from shadowsettle.readers.miso.spellings import respelt
from shadowsettle.readers.report_days import Found, ReportDay, Use, listed
from shadowsettle.schemas.errors import BadInput, quoted
from shadowsettle.schemas.market_time import HOURS

HOUR_LABELS = tuple(f"HE{hour}" for hour in range(1, HOURS + 1))
_HOUR = re.compile(r"(?:HE|HR|HOUR)0?([0-9]{1,2})")
_DATE_IN_TEXT = re.compile(r"\b(?:\d\d?[/.]\d\d?[/.]\d{4}|\d{4}-\d\d-\d\d)\b", re.ASCII)
_ZONE = re.compile(r"(?:(?:reserve ?)?zone ?)?0*([1-9][0-9]?)", re.IGNORECASE)
Fact = tuple[dict[str, object], Row]
"""A row of a frame, and the row of the report that gave it."""
Parsed = TypeVar("Parsed")


def labels_in(row: Row) -> list[str]:
    """Folded, and with `HR01` or `HOUR1` as `HE1`."""
    labels = map(folded, row.cells)
    return [f"HE{hour[1]}" if (hour := _HOUR.fullmatch(each)) else each for each in labels]


def header_with(grid: Grid, *headings: str) -> Row | None:
    wanted = set(map(folded, headings))
    return next((row for row in grid.head if wanted <= set(map(folded, row.cells))), None)


def zone_in(cell: str) -> str | None:
    return f"Zone {found[1]}" if (found := _ZONE.fullmatch(cell)) else None


def differs(title: str, problem: str) -> BadInput:
    return BadInput("header", f"this is not the known layout of MISO's {title}: {problem}")


class ReportTable:
    """The rows below a header. Titles, repeated headers and disclaimers are passed over."""

    def __init__(self, grid: Grid, header: Row, title: str, choices: Choices) -> None:
        self.grid, self.header, self.title, self.choices = grid, header, title, choices
        self.labels = labels_in(header)
        self.numbers = Numbers.of(grid, choices)
        self.titles = [row for row in grid.head if row.number < header.number]
        self.ends_in_words = False
        """Its last line is a disclaimer, so it was not cut short. It is set by reading `rows`."""

    def expect(self, required: Sequence[str], optional: Sequence[str] = ()) -> None:
        """Raises BadInput unless these are its columns, in any order."""
        known = {folded(each) for each in (*required, *optional)}
        pairs = [pair for pair in zip(self.header.cells, self.labels, strict=True) if pair[1]]
        if lacking := [each for each in required if folded(each) not in self.labels]:
            raise differs(self.title, f"it has no column {listed(lacking)}")
        if extra := [quoted(cell) for cell, label in pairs if label not in known]:
            raise differs(self.title, f"the column {listed(extra)} is not known")
        if twice := {quoted(cell) for cell, label in pairs if self.labels.count(label) > 1}:
            raise differs(self.title, f"the column {listed(twice)} comes twice")

    def has(self, heading: str) -> bool:
        return folded(heading) in self.labels

    def place(self, heading: str) -> int:
        return self.labels.index(folded(heading))

    def cell(self, row: Row, heading: str) -> str:
        return row.at(self.place(heading))

    def node(self, row: Row, heading: str) -> str:
        """As the book spells it."""
        return self.choices.known.spelling("node", name_in(heading, self.cell(row, heading)))

    def number(self, row: Row, heading: str) -> str | None:
        place = self.place(heading)
        return self.numbers.read(self.header.cells[place], row.at(place))

    def hourly(self, row: Row) -> list[str | None]:
        """The 24 figures of a row, with None for a blank."""
        read, headings = self.numbers.read, self.header.cells
        return [read(headings[place], row.at(place)) for place in self._hour_places]

    @cached_property
    def _hour_places(self) -> list[int]:
        return list(map(self.place, HOUR_LABELS))

    @cached_property
    def rows(self) -> list[Row]:
        above = [row.cells for row in (*self.titles, self.header)]
        below = [row for row in self.grid.rows() if row.number > self.header.number]
        self.ends_in_words = bool(below) and _is_words(below[-1])
        return [row for row in below if not _is_words(row) and row.cells not in above]

    def check_width(self, row: Row) -> None:
        last = max(place for place, label in enumerate(self.labels) if label)
        check_width(self.grid, row, self.header, last)

    def dates(self, *headings: str, are_months: bool = False) -> Dates:
        places = list(map(self.place, headings))
        cells = {row.at(place) for row in self.rows for place in places}
        return month_first_dates(self.grid, cells, self.choices, are_months)

    @cached_property
    def title_texts(self) -> list[str]:
        return [" ".join(row.filled) for row in self.titles]

    def market_day(self) -> str:
        """That of a daily report, from its title or its name. They must agree."""
        dated = [text for text in self.title_texts if _DATE_IN_TEXT.search(text)]
        stated = [each for each in dated if re.search("(market|operating) da", each.lower())]
        stated = stated or [each for each in dated if is_date(each)]
        cells = {cell for text in stated for cell in _market_dates(text)}
        dates = month_first_dates(self.grid, cells, self.choices)
        days = {dates.day("Market Date", cell) for cell in cells}
        if issue_number(self.grid):
            days.add(named_date(self.grid))
        if len(days) > 1:
            raise BadInput("Market Date", f"the title and the file's name differ: {listed(days)}")
        if not days:
            raise BadInput("Market Date", "is required, in a title or as YYYYMMDD_ in the name")
        return days.pop()

    def days_in_titles(self) -> set[str]:
        cells = (cell for text in self.title_texts for cell in _DATE_IN_TEXT.findall(text))
        return {day for cell in cells for day in days_in(cell, "month-first")}

    def by_day(
        self,
        day_of: Callable[[Row], str | None],
        read_day: Callable[[str, list[Row]], Iterable[Item]],
        use: Use = Use.RECENT,
    ) -> Iterator[Found]:
        """Offers each day, to be read if the book wants it. A row with no day is passed over."""
        days: dict[str, list[Row]] = defaultdict(list)
        for row in self.rows:
            try:
                if day := day_of(row):
                    days[day].append(row)
            except Unclear:
                raise
            except BadInput as error:
                yield self.grid.refusal(row, error)
        if not self.rows:
            yield Note(f"{self.grid.name}: the report has no rows")
        for day in sorted(days):
            yield ReportDay(self.grid.name, day, partial(read_day, day, days[day]), use)

    def frames(self, outer: dict[str, object], facts: Sequence[Fact]) -> Iterator[RawEvent]:
        """Zones and nodes take the book's spelling, without a note for each day."""
        rows, places = [each for each, _ in facts], [self.grid.place(row) for _, row in facts]
        events = respelt("", framed(self.grid.name, outer, rows, places), self.choices.known)
        return (each for each in events if isinstance(each, RawEvent))


def _market_dates(title: str) -> list[str]:
    """A line may give the day of publication too."""
    parts = re.split(r"(?i)(?=publish|market da|operating da)", title)
    kept = (each for each in parts if not each.lower().startswith("publish"))
    return [cell for each in kept for cell in _DATE_IN_TEXT.findall(each)]


def _is_words(row: Row) -> bool:
    """A sentence, which commas may have split into cells, or a mark such as `*END*`."""
    first = next(filter(None, row.cells))
    if first[0].isdigit():
        return False
    cells = [cell for cell in row.filled if not isinstance(cell, Merged)] or [first]
    has_figures = any(readings(cell) or is_date(cell) for cell in cells)
    return first.count(" ") > 5 or (not has_figures and (first.count(" ") > 2 or len(cells) == 1))


def distinct_rows(
    table: ReportTable,
    day: str,
    rows: Iterable[Row],
    parse: Callable[[Row], tuple[object, Parsed]],
) -> tuple[list[tuple[Parsed, Row]], list[Item]]:
    """What the rows hold, once for each key, and the refusals. Two that differ are left out."""
    first: dict[object, tuple[Parsed, Row]] = {}
    spoilt = set()
    refusals: list[Item] = []
    for row in rows:
        try:
            table.check_width(row)
            key, parsed = parse(row)
            earlier, other = first.setdefault(key, (parsed, row))
            if earlier != parsed:
                spoilt.add(key)
                raise BadInput("", f"differs from row {other.number}, so neither is used")
        except BadInput as error:
            refusals.append(table.grid.refusal(row, error.on(day) if day else error))
    return [each for key, each in first.items() if key not in spoilt], refusals
