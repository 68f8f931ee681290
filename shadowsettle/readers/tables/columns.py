"""Recognises a header row, the kind of table under it, and the role of each column."""

import re
from collections.abc import Mapping
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from shadowsettle.readers.book_evidence import Known
from shadowsettle.readers.cell_dates import clock_in, is_date
from shadowsettle.readers.formats.grids import Row, folded
from shadowsettle.readers.tables import vocabulary
from shadowsettle.readers.tables.meanings import NAMES, Label, label_in, spelt_out, unit_in
from shadowsettle.readers.time_zones import ZONE_WORDS

NAMED, WIDE, UNKNOWN = "named", "wide", "unknown"
"""The roles of a determinant's own column, of an hour's, and of one that we cannot place."""
_HOUR = re.compile(
    r"(?P<word>HE|HB|HOUR ?ENDING|HOUR ?BEGINNING|HOUR|HR|H)?[ _.-]*"
    r"(?P<time>[0-9]{1,2}(?:\.0+)?|0?2 ?[*XB]|[0-9]{4}|[0-9]{1,2}:[0-9:]{2,5}(?: ?[AP]M)?)"
    rf"(?: ?\(?(?:(?P<zone>{'|'.join(ZONE_WORDS)})|(?P<unit>[KM]WH?|\$/MWH))\)?)?"
)
TOTAL = re.compile(r"(?i)\b(sub-?)?totals?\b")
_CP_NODE = re.compile(r"[A-Z][A-Z0-9_]+(\.[A-Z0-9_-]+)+")
"""How MISO spells most nodes. A hub need not be registered to have prices."""
_NUMBERED_METER = re.compile(r"METER(?:NO|ID)?([0-9]+|[A-F])((?:[KM]WH?)?)|M([0-9]+)([KM]WH?)")
_PIVOT_TITLE = re.compile(r"(?i)(sum|count|average|max|min) of ")
_SEPARATOR = re.compile(r"[\s:|/,()\[\]_-]")
_MOST_WORDS = 12
_holds_a_date = re.compile(r"[0-9][-/.][0-9]{1,2}[-/.][0-9]").search
_DATED = {"day", "timestamp", "interval_start", "interval_end", "hour_ending", "hour_beginning"}
_OF_OFFERS = {
    *("shape", "curve", "segment", "parameter", "price"),
    *vocabulary.PAIRS.values(),
    *vocabulary.OFFER_TERMS.values(),
}


class Kind(Enum):
    OFFERS = "offers"
    FACTS = "facts"
    CONTRACTS = "contracts"
    NODES = "nodes"
    SHARES = "shares"
    COSTS = "costs"


ROLES: dict[Kind, Mapping[str, str]] = {
    Kind.OFFERS: vocabulary.OFFERS,
    Kind.FACTS: dict.fromkeys(NAMES, NAMED) | vocabulary.FACTS,
    Kind.CONTRACTS: vocabulary.CONTRACTS,
    Kind.NODES: vocabulary.NODES,
    Kind.SHARES: vocabulary.SHARES,
    Kind.COSTS: vocabulary.COSTS,
}


_TELLING = {
    Kind.OFFERS: _OF_OFFERS,
    Kind.FACTS: {*ROLES[Kind.FACTS].values()},
    Kind.CONTRACTS: {"contract"},
    Kind.NODES: {"node", "asset"},
    Kind.SHARES: {"share"},
    Kind.COSTS: {"per_mwh"},
}
"""A header has one of these roles, or is not of the kind."""
_NEEDED = {
    Kind.OFFERS: [{*_DATED, "from"}],
    Kind.FACTS: [{*_DATED, "from", "month"}, {NAMED, WIDE, "value"}],
    Kind.CONTRACTS: [{"kind", "type", "from"}],
    Kind.NODES: [{"kind", "type", "from", "asset"}],
    Kind.SHARES: [{"share"}],
    Kind.COSTS: [{"per_mwh"}],
}
"""A whole header has a role of each set. One of the first set tells it from a title."""


class Column(NamedTuple):
    place: int
    heading: str
    role: str
    label: Label
    """For an hour's or a day's column, `core` is the role that its heading has."""
    time: str = ""
    """That hour or day."""
    names: tuple[tuple[str, str], ...] = ()
    """The node or the contract whose values it holds, with its coordinate."""
    meter: str = ""
    """The one of a node's meters whose readings it holds."""
    market: str = ""
    """DA or RT, if that is all that its heading says beside its node."""


@lru_cache(maxsize=4096)
def _column(heading: str, kind: Kind) -> Column:
    hour = _HOUR.fullmatch(heading.upper())
    if hour and kind is Kind.FACTS:
        word, time = (hour["word"] or "").replace(" ", ""), hour["time"]
        plain = "timestamp" if clock_in(time) else "hour"
        role = vocabulary.TIMES[word] if word in ("HE", "HB") or len(word) > 4 else plain
        unit = unit_in(hour["unit"] or "")
        return Column(0, heading, WIDE, Label(role, unit, hour["zone"] or ""), time)
    if label := label_in(heading, ROLES[kind]):
        return Column(0, heading, ROLES[kind][label.core], label)
    if kind is Kind.SHARES and heading.strip() == "%":
        return Column(0, heading, "share", Label("SHARE", "PERCENT"))
    if kind is Kind.FACTS and (meter := _NUMBERED_METER.fullmatch(spelt_out(heading))):
        label = Label("METER", meter[2] or meter[4] or "")
        return Column(0, heading, NAMED, label, meter=f"Meter {meter[1] or meter[3]}")
    if kind is Kind.FACTS and is_date(heading):
        return Column(0, heading, WIDE, Label("day"), heading)
    return Column(0, heading, UNKNOWN, Label(""))


def column_of(heading: str, kind: Kind, known: Known) -> Column:
    """A heading that means nothing by itself may hold a name, as `ACME.GEN Meter (kWh)` does."""
    column = _column(str(heading), kind)
    if column.role != UNKNOWN or kind is not Kind.FACTS:
        return column
    for name, rest in _names_in(column.heading):
        names = known.named(name) or ((("node", name),) if _CP_NODE.fullmatch(name) else ())
        if names and spelt_out(rest) in ("DA", "RT"):
            return Column(
                0, column.heading, "value", Label("VALUE"), "", names, "", spelt_out(rest)
            )
        own = _column(rest if spelt_out(rest) else "Value", kind) if names else column
        if own.role in (NAMED, WIDE, "value", vocabulary.REMARK):
            return own._replace(heading=column.heading, names=names)
    return column


def _names_in(heading: str) -> list[tuple[str, str]]:
    """Each run of its words, the longest first, with what is left of the heading."""
    cuts = [found.start() for found in _SEPARATOR.finditer(heading)][:_MOST_WORDS]
    runs = [(a, b) for a in (0, *(n + 1 for n in cuts)) for b in (*cuts, len(heading)) if a < b]
    runs.sort(key=lambda run: run[0] - run[1])
    return [(heading[a:b], f"{heading[:a]} {heading[b:]}".strip(" :|/,_-")) for a, b in runs]


def columns_of(header: Row, kind: Kind, known: Known) -> list[Column]:
    return [
        column_of(cell, kind, known)._replace(place=place)
        for place, cell in enumerate(header.cells)
        if cell
    ]


def kind_of(row: Row, known: Known, is_strict: bool = True) -> Kind | None:
    """The kind whose headings the row has most of. Unless strict, it may lack needed ones."""
    if _holds_a_date(" ".join(row.cells)) or _PIVOT_TITLE.match(row.filled[0]):
        return None
    words = [cell for cell in row.filled if cell[0] not in "-0123456789"]
    if any(folded(cell) == "ROWLABELS" for cell in words):
        return Kind.FACTS
    sure = [k for k in Kind if any(_column(str(w), k).role in _NEEDED[k][0] for w in words)]
    if is_strict and not sure:
        return None
    ranks = {}
    for kind in Kind:
        roles = [each.role for each in columns_of(row, kind, known) if each.role != UNKNOWN]
        if len(roles) > 1 and {*roles} & _TELLING[kind] and not _is_title(kind, {*roles}):
            ranks[kind] = len(roles), all({*roles} & each for each in _NEEDED[kind])
    if not ranks or any(map(is_date, row.filled)):
        return None
    kind = max(ranks, key=ranks.__getitem__)
    return kind if kind in sure or not is_strict else None


def _is_title(kind: Kind, roles: set[str]) -> bool:
    """As `Month, 10, Year, 2026` and `Asset, Load` are."""
    if kind is Kind.NODES:
        return "node" not in roles and "owner" not in roles
    if kind in (Kind.SHARES, Kind.COSTS):
        return "node" not in roles and "joint_owner" not in roles
    is_of_terms = kind is Kind.FACTS and roles & {"from", "month"} and not roles & _DATED
    return bool(is_of_terms) and not roles & {NAMED, "value", "determinant", "node", "contract"}


def has_day_columns(row: Row, known: Known) -> bool:
    """It heads a table with a row for each hour and a column for each day."""
    columns = columns_of(row, Kind.FACTS, known)
    has_hours = any(each.role in ("hour", "hour_ending", "hour_beginning") for each in columns)
    return has_hours and any(each.label.core == "day" for each in columns if each.role == WIDE)
