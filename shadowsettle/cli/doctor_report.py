"""Prints what `doctor` found, as a table or as CSV."""

import csv
import sys
from collections.abc import Iterator, Sequence
from itertools import groupby

from shadowsettle.cli.doubts import with_spans
from shadowsettle.cli.report import new_table, standard_output
from shadowsettle.cli.terminal import plural, printable
from shadowsettle.reports.doctor.findings import Finding
from shadowsettle.reports.sheets import Cell, csv_cells
from shadowsettle.schemas.market_time import HOURS, hour_spans

_COLUMNS = (
    "status", "dollars", "dollars_partial", "basis", "mwh", "what", "action", "due", "last_due",
    "days", "hours", "owners", "assets", "charges", "inputs",
)  # fmt: skip
_STYLES = {"refused": "red", "missing": "red", "assumed": "yellow", "estimated": "yellow"}
_TITLES = {"approximate": "To make amounts more exact", "pending": "Pending"}
_MOST_NAMES = 8
_TEXT_WIDTH = 100


def print_csv(findings: Sequence[Finding]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerows([_COLUMNS, *(csv_cells(_cells(each)) for each in findings)])


def _cells(found: Finding) -> list[Cell]:
    due = [each.isoformat(timespec="minutes") for each in found.due] if found.due else ["", ""]
    lists = (found.owners, found.assets, found.charges, found.inputs)
    return [
        *(found.status, found.dollars, "Y" * found.is_partial, "; ".join(found.basis), found.mwh),
        *(found.what, found.action, *due),
        " ".join(with_spans(found.days)),
        " ".join(map(str, found.hours)),
        *map(" ".join, lists),
    ]


def print_tables(findings: Sequence[Finding], with_inputs: bool) -> None:
    from rich.text import Text

    for title, group in groupby(findings, lambda each: _TITLES.get(each.status, "To supply now")):
        table = new_table(title, "At stake", "Status", "What, and where", numeric=["At stake"])
        table.columns[-1].max_width = _TEXT_WIDTH
        for each in group:
            text = Text(printable(f"{each.what}."))
            text.stylize("bold")
            text.append(printable("".join(f"\n{e}" for e in _details(each, with_inputs))))
            status = Text(each.status, _STYLES.get(each.status, ""))
            table.add_row(_stake(each), status, text, end_section=True)
        standard_output().print(table)


def _stake(found: Finding) -> str:
    lines = ["unknown" if found.dollars is None else f"${found.dollars:,f}"]
    lines += ["or more"] * found.is_partial
    if found.mwh is not None:
        lines.append(f"{found.mwh:,f}".rstrip("0").rstrip(".") + " MWh")
    return "\n".join(lines)


def _details(found: Finding, with_inputs: bool) -> Iterator[str]:
    if found.due:
        first, last = (f"{each:%Y-%m-%d %H:%M}".removesuffix(" 23:59") for each in found.due)
        zone = " EST" * (":" in last)
        yield f"Due {first}{zone}." if first == last else f"Due from {first} to {last}{zone}."
    yield found.action
    if found.days:
        when = _some(with_spans(found.days), "day")
        if len(found.hours) < HOURS:
            when += f", {hour_spans(found.hours)}"
        who = _some(found.assets, "asset") or _some(found.owners, "owner")
        yield f"For {who} on {when}." if who else f"On {when}."
    if found.charges:
        yield f"Charge types: {_some(found.charges, 'charge type', most=2 * _MOST_NAMES)}."
    if found.basis:
        yield f"The dollars are {', and '.join(found.basis)}."
    if with_inputs and found.inputs:
        yield f"Inputs: {', '.join(with_spans(found.inputs))}."


def _some(names: Sequence[str], noun: str, most: int = _MOST_NAMES) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {plural(more, f'more {noun}')}" if more > 0 else "")
