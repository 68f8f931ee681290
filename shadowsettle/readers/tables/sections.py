"""Finds the tables in a grid, and hands each to the reader of its kind."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from shadowsettle.readers import limits
from shadowsettle.readers.book_evidence import Known
from shadowsettle.readers.cell_dates import is_date
from shadowsettle.readers.cell_numbers import readings
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.formats.grids import Grid, Merged, Row, folded
from shadowsettle.readers.items import Item, Note
from shadowsettle.readers.repeats import lines
from shadowsettle.readers.tables import costs, facts, offers, registrations, shares
from shadowsettle.readers.tables.asset_kinds import KIND_WORDS
from shadowsettle.readers.tables.columns import Kind, columns_of, has_day_columns, kind_of
from shadowsettle.readers.tables.header_rows import is_header_row
from shadowsettle.readers.tables.row_days import RowDays
from shadowsettle.readers.tables.table import RefusedAt, Table
from shadowsettle.readers.time_zones import zone_in_title
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.errors import BadInput

_READERS = {
    Kind.FACTS: facts.read,
    Kind.OFFERS: offers.read,
    Kind.NODES: registrations.read,
    Kind.SHARES: shares.read,
    Kind.COSTS: costs.read,
    Kind.CONTRACTS: registrations.read,
}


@dataclass
class Section:
    kind: Kind
    titles: list[Row]
    header: Row
    rows: list[Row] = field(default_factory=list)

    def table(self, grid: Grid, choices: Choices) -> Table:
        return Table(grid, self.kind, self.titles, self.header, self.rows, choices)


def first_header(grid: Grid, known: Known) -> tuple[Row, Kind] | None:
    """Failing a whole header, one that lacks a column, so that the refusal can name it."""
    for is_strict in (True, False):
        for row in grid.head:
            if (is_strict or len(row.filled) > 2) and (kind := kind_of(row, known, is_strict)):
                return row, kind
            if is_strict and has_day_columns(row, known):
                return row, Kind.FACTS
    return None


def is_prose(grid: Grid) -> bool:
    """As a workbook's cover or its sheet of instructions is. One figure may be its version."""
    figures = 0
    for row in grid.rows():
        if _looks_like_data(row):
            return False
        if not _is_labelled(row):
            is_an_asset = len(row.filled) > 1 and any(folded(e) in KIND_WORDS for e in row.cells)
            figures += is_an_asset or any(map(readings, row.filled))
    return figures < 2


def read(grid: Grid, header: Row, kind: Kind, choices: Choices) -> Iterator[Item]:
    if grid.height > limits.TABLE_ROWS:
        raise limits.too_large("the table has", limits.TABLE_ROWS, "rows")
    sections, remarks = split(grid, header, kind, choices.known)
    for row in filter(_looks_like_data, sections[0].titles):
        if not is_header_row(row, sections[0].header, choices.known):
            yield grid.refusal(row, BadInput("", "looks like data, but stands above the header"))
    for each in sections:
        yield from read_section(grid, each, choices)
    if remarks:
        yield Note(f"{grid.name}: {lines(remarks)}: passed over, as a remark")


def read_section(grid: Grid, section: Section, choices: Choices) -> Iterator[Item]:
    try:
        table = section.table(grid, choices)
        events = _READERS[section.kind](table)
        table.check_doubts()
    except RefusedAt as stop:
        yield stop.refusal
    except BadInput as error:
        columns = columns_of(section.header, section.kind, choices.known)
        has_zone = bool(
            choices.time_zone or zone_in_title(" ".join(e.cells) for e in section.titles)
        )
        days = RowDays(columns, None, has_zone).of_all(section.rows)
        dated = BadInput(error.field, error.problem, days)
        yield RefusedAt(grid.refusal(section.header, dated)).refusal
    else:
        if not section.rows:
            table.note("the table has no rows")
        yield from table.remarks()
        yield from events


def split(grid: Grid, header: Row, kind: Kind, known: Known) -> tuple[list[Section], list[int]]:
    """Tables may be stacked. A header that repeats with no title above it is a page break."""
    titles = [row for row in grid.head if row.number < header.number]
    sections, remarks = [Section(kind, titles, header)], []
    for row in grid.rows():
        if row.number <= header.number:
            continue
        last = sections[-1]
        if _is_comment(row):
            remarks.append(row.number)
        elif not (own := kind_of(row, known) or _same_kind(row, last, known)) or (
            not last.rows and _is_lower_row(row, last, known)
        ):
            last.rows.append(row)
        else:
            titles = _cut_titles(last.rows, row, own, known)
            has_new_title = _words(titles) not in ([], _words(last.titles))
            if (
                has_new_title
                or _words([row]) != _words([last.header])
                or _has_lower_row(last, known)
            ):
                sections.append(Section(own, titles, row))
    return sections, remarks + [row.number for row in _cut_remarks(sections[-1].rows)]


def _same_kind(row: Row, last: Section, known: Known) -> Kind | None:
    """The next month's columns of days may stand below."""
    starts_alike = row.cells[0] == last.header.cells[0]
    return Kind.FACTS if starts_alike and has_day_columns(row, known) else None


def _is_lower_row(row: Row, section: Section, known: Known) -> bool:
    if section.kind is not Kind.FACTS or _words([row]) == _words([section.header]):
        return False
    return isinstance(row.filled[0], Merged) or is_header_row(row, section.header, known)


def _has_lower_row(section: Section, known: Known) -> bool:
    """Then the same header may stand over other nodes."""
    return bool(section.rows) and _is_lower_row(section.rows[0], section, known)


def _cut_titles(rows: list[Row], header: Row, kind: Kind, known: Known) -> list[Row]:
    """Takes the next table's titles, and the upper rows of its header, off the end of a table."""
    upper: list[Row] = []
    while rows and kind is Kind.FACTS and is_header_row(rows[-1], header, known):
        if any(map(readings, rows[-1].filled)):
            break
        upper.insert(0, rows.pop())
    return _cut_remarks(rows) + upper


def _words(rows: Sequence[Row]) -> list[tuple[int, str]]:
    return [(n, folded(cell)) for row in rows for n, cell in enumerate(row.cells) if cell]


def _cut_remarks(rows: list[Row]) -> list[Row]:
    """Takes the lines of words off the end of a table."""
    end = len(rows)
    while end and _is_remark(rows[end - 1]):
        end -= 1
    remarks, rows[end:] = rows[end:], []
    return remarks


def _is_remark(row: Row) -> bool:
    first, *rest = row.filled
    is_words = not is_date(first) and not readings(first) and not first[0].isdigit()
    if rest:
        is_caption = is_words and (first.endswith(":") or first.lower().startswith("sum of "))
        return is_caption and len(rest) == 1 and not _gives_a_determinant(row)
    return is_words or " row" in first.lower()


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith(("# ", "// ")) or not "".join(row.cells).strip("-=_ ")


def _is_labelled(row: Row) -> bool:
    return any(cell.endswith(":") for cell in row.cells) or _is_comment(row)


def _gives_a_determinant(row: Row) -> bool:
    is_named = any("_" in cell and cell.rstrip(":") in CATALOG.spellings for cell in row.cells)
    return is_named and any(map(readings, row.filled))


def _looks_like_data(row: Row) -> bool:
    cells = row.filled
    is_row = len(cells) > 2 and not _is_labelled(row) and any(map(readings, cells))
    return is_row or _gives_a_determinant(row)
