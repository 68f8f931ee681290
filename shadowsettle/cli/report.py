"""Prints settlements as tables or CSV, and sums up on standard error what is incomplete."""

import sys
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from functools import reduce
from itertools import groupby

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from shadowsettle.cli.terminal import plural, say
from shadowsettle.files.amount_rows import CsvWriter, rows_of
from shadowsettle.ledger.day import Settlement
from shadowsettle.schemas.numbers import EXACT

QUALITY_STYLES = {"complete": "", "estimated": "yellow", "incomplete": "red"}
_MOST_WARNINGS = 20


def dollars(amount: Decimal, signed: bool = False) -> str:
    return format(amount, "+,f" if signed and amount else ",f")


def net(amounts: Sequence[Decimal]) -> Decimal:
    return reduce(EXACT.add, amounts, Decimal("0.00"))


def new_table(title: str, *columns: str, numeric: Sequence[str] = ()) -> Table:
    """Text that is too wide is folded, so that numbers stay whole."""
    table = Table(title=Text(title, "bold"), title_justify="left", box=box.SIMPLE_HEAD)
    for name in columns:
        is_number = name in numeric
        table.add_column(
            name, justify="right" if is_number else "left", overflow="fold", no_wrap=is_number
        )
    return table


def standard_output() -> Console:
    """A file or a pipe has no width to fit, and no table fits in fewer than 80 columns."""
    return Console(width=max(Console().width, 80) if sys.stdout.isatty() else 1000)


def settlement_table(settlement: Settlement, with_hours: bool = False) -> Table:
    columns = ["Owner", "Charge", "Hour", "Amount", "Delta", "Quality", "Missing"]
    rows = [row for row in rows_of(settlement.finals) if with_hours or row.hour is None]
    shown = [with_hours if name == "Hour" else True for name in columns]
    shown[-1] = any(row.missing for row in rows)
    names = [name for name, is_shown in zip(columns, shown, strict=True) if is_shown]
    table = new_table(f"{settlement.day} {settlement.run}", *names, numeric=columns[2:5])

    def add(*cells: Text | str, style: str = "") -> None:
        table.add_row(
            *(c for c, is_shown in zip(cells, shown, strict=True) if is_shown), style=style
        )

    for ao, group in groupby(rows, lambda row: row.ao):
        own = list(group)
        for row in own:
            add(
                Text(ao),
                row.charge,
                str(row.hour or "day"),
                dollars(row.amount),
                dollars(row.delta, signed=True),
                Text(row.quality, QUALITY_STYLES[row.quality]),
                " ".join(row.missing),
            )
        days = [row for row in own if row.hour is None]
        amount, delta = net([row.amount for row in days]), net([row.delta for row in days])
        worst = max((row.quality for row in days), key=list(QUALITY_STYLES).index)
        add(Text(ao), "net", "", dollars(amount), dollars(delta, True), worst, "", style="bold")
        table.add_section()
    return table


class Report:
    def __init__(self, output_format: str, with_hours: bool) -> None:
        self._csv = CsvWriter(sys.stdout) if output_format == "csv" else None
        self._with_hours = with_hours
        self._settlements: list[Settlement] = []

    def add(self, settlement: Settlement) -> None:
        self._settlements.append(settlement)

    def finish(self, if_empty: str | None = None) -> None:
        """Print everything. It waits until now so that no progress bar is drawn across it."""
        for settlement in self._settlements:
            if self._csv:
                self._csv.write(settlement.finals)
            elif settlement.finals:
                standard_output().print(settlement_table(settlement, self._with_hours))
        sys.stdout.flush()
        if not any(settlement.finals for settlement in self._settlements):
            say(if_empty or "No amounts: there is nothing to settle, or all of it is zero.")
        elif not self._csv:
            say("Dollars. A positive amount is a charge to the owner, a negative one a credit.")
        warnings = {f"{s.day}: {text}": None for s in self._settlements for text in s.warnings}
        for warning in list(warnings)[:_MOST_WARNINGS]:
            say(f"warning: {warning}", "yellow")
        if len(warnings) > _MOST_WARNINGS:
            say(f"warning: and {len(warnings) - _MOST_WARNINGS:,} more", "yellow")
        for settlement in self._settlements:
            _sum_up_missing(settlement)


def _sum_up_missing(settlement: Settlement) -> None:
    parts = [part for final in settlement.finals for part in final.hours or [final] if part.missing]
    if parts:
        counts = Counter(name for part in parts for name in part.missing)
        causes = ", ".join(f"{name} ({count:,})" for name, count in counts.most_common())
        amounts = plural(len(parts), "amount")
        say(f"incomplete: {settlement.day} {settlement.run}: {amounts}, missing {causes}", "yellow")
