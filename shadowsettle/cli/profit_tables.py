"""Profit and loss on the terminal, where one row of all its columns would not fit."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any

from rich.text import Text

from shadowsettle.cli.report import QUALITY_STYLES, dollars, net, new_table, standard_output
from shadowsettle.cli.terminal import printable
from shadowsettle.reports.allocation.parts import QUALITIES
from shadowsettle.reports.typed_tables import TypedTable

_Row = dict[str, Any]
_Columns = Mapping[str, Sequence[str]]
"""By heading, the fields that are added up under it."""
_ALWAYS = ("Cost", "Price", "Profit")
_OF_ALL: _Columns = {
    "Energy": ["energy"],
    "Reserves": ["reserves"],
    "Make-whole": ["make_whole"],
    "Other": ["capacity", "rights", "auction", "auction_offset"],
    "Charges": ["charges"],
    "Cost": ["cost"],
    "Profit": ["profit"],
}
_OF_STORAGE: _Columns = {
    "Charged MWh": ["charging_mwh"],
    "Charging": ["charging"],
    "Discharged MWh": ["discharging_mwh"],
    "Discharging": ["discharging"],
    "Spread per MWh": ["spread"],
}
_OF_FTRS: _Columns = {
    "Payments": ["rights"],
    "Charges": ["charges"],
    "Price": ["cost"],
    "Profit": ["profit"],
    "Billed for auction": ["auction"],
}


def print_profit(table: TypedTable) -> None:
    rows = [dict(zip(table.names, each, strict=True)) for each in table.rows]
    for (period, ao), group in groupby(rows, lambda e: (e.get("day") or e.get("month"), e["ao"])):
        own, whose = list(group), printable(f"{ao}, {period}" if period else ao)
        _print(f"Profit and loss of {whose}", own, _OF_ALL, has_total=True)
        storage = [each for each in own if each["charging"] is not None]
        _print(f"Storage of {whose}", storage, _OF_STORAGE, has_total=False)
        ftrs = [each for each in own if each["kind"] == "FTR"]
        _print(f"FTRs of {whose}", ftrs, _OF_FTRS, has_total=True)
    if rows:
        standard_output().print("A positive figure is income, and a negative one is paid out.")


def _print(title: str, rows: list[_Row], columns: _Columns, has_total: bool) -> None:
    """Beside a total, a column of nothing but zeros is left out."""
    if not rows:
        return
    shown = {
        heading: names
        for heading, names in columns.items()
        if heading in _ALWAYS or not has_total or any(_sum([each], names) for each in rows)
    }
    table = new_table(title, "Asset", *shown, "Quality", numeric=list(shown))
    table.padding, table.columns[-1].no_wrap = (0, 1, 0, 0), True

    def add(name: str, some: list[_Row], style: str = "") -> None:
        sums = (_sum(some, names) for names in shown.values())
        quality = max((each["quality"] for each in some), key=QUALITIES.index)
        figures = ("unknown" if each is None else dollars(each) for each in sums)
        table.add_row(Text(name), *figures, Text(quality, QUALITY_STYLES[quality]), style=style)

    for each in rows:
        add(name_of(each), [each])
    if has_total and len(rows) > 1:
        table.add_section()
        add("Total", rows, "bold")
    standard_output().print(table)


def name_of(row: _Row) -> str:
    if row["kind"] == "position":
        return printable(f"position at {row['node']}")
    return printable(" at ".join(filter(None, (row["contract"], row["node"]))) or "(the owner)")


def _sum(rows: list[_Row], names: Sequence[str]) -> Decimal | None:
    """It is unknown if any part is."""
    parts = [each[name] for each in rows for name in names]
    return None if None in parts else net(parts)
