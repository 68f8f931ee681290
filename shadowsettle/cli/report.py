"""Prints settlements as tables or CSV. Rich is imported only for a table."""

from __future__ import annotations

import csv
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import reduce
from itertools import groupby
from typing import TYPE_CHECKING

from shadowsettle.audit.refusals import NONE_REFUSED, Refusals, Refused
from shadowsettle.cli.doubts import Summary, with_spans
from shadowsettle.cli.nets import ErrorsFor, NetLines
from shadowsettle.cli.terminal import printable, say
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.reports.amount_rows import AmountRow, CsvWriter, rows_of
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.numbers import EXACT

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

WIDTH = 120
TITLES = {charge.name: charge.title for charge in CATALOG.charges}
_MOST_NAMED = 3
_LONGEST_UNFOLDED = 24
QUALITY_STYLES = {"complete": "", "estimated": "yellow", "incomplete": "red"}


def dollars(amount: Decimal, signed: bool = False) -> str:
    return format(amount, "+,f" if signed and amount else ",f")


def net(amounts: Sequence[Decimal]) -> Decimal:
    return reduce(EXACT.add, amounts, Decimal("0.00"))


def new_table(title: str, *columns: str, numeric: Sequence[str] = ()) -> Table:
    """Text that is too wide is folded, so that numbers stay whole."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(title=Text(title, "bold"), title_justify="left", box=box.SIMPLE_HEAD)
    for name in columns:
        is_number = name in numeric
        table.add_column(
            name, justify="right" if is_number else "left", overflow="fold", no_wrap=is_number
        )
    return table


def standard_output() -> Console:
    """No table fits in fewer than 80 columns, and none is wider than 120."""
    from rich.console import Console

    return Console(width=min(max(Console().width, 80), WIDTH) if sys.stdout.isatty() else WIDTH)


def print_rows(
    title: str, columns: Sequence[str], rows: Sequence[Sequence[str]], output_format: str
) -> None:
    """For our own text only: no cell is guarded against a spreadsheet."""
    if output_format == "csv":
        csv.writer(sys.stdout, lineterminator="\n").writerows([columns, *rows])
        return
    from rich.text import Text

    table = new_table(title, *(name.replace("_", " ").capitalize() for name in columns))
    table.columns[0].no_wrap = True
    for row in rows:
        table.add_row(*map(Text, row))
    standard_output().print(table)


def settlement_table(
    settlement: Settlement, with_hours: bool = False, refused: Refused = NONE_REFUSED
) -> Table:
    from rich.text import Text

    numeric = ["Hour"] * with_hours + ["Amount", "Delta"]
    title = f"{settlement.day} {settlement.run}"
    table = new_table(title, "Owner", "Charge", *numeric, "Quality", "Title", numeric=numeric)
    table.columns[1].no_wrap = table.columns[-2].no_wrap = True
    rows = [row for row in rows_of(settlement.finals) if with_hours or row.hour is None]
    table.columns[0].no_wrap = all(len(row.ao) <= _LONGEST_UNFOLDED for row in rows)
    for ao, group in groupby(rows, lambda row: row.ao):
        own = list(group)
        for row in own:
            table.add_row(
                Text(ao),
                row.charge,
                *[str(row.hour or "day")] * with_hours,
                dollars(row.amount),
                dollars(row.delta, signed=True),
                Text(row.quality, QUALITY_STYLES[row.quality]),
                Text("\n").join(_described(row)),
            )
        days = [row for row in own if row.hour is None]
        amount, delta = net([row.amount for row in days]), net([row.delta for row in days])
        worst = max((row.quality for row in days), key=list(QUALITY_STYLES).index)
        figures = *[""] * with_hours, dollars(amount), dollars(delta, signed=True)
        quality, lacks = refused.net_quality(worst), Text(refused_text(refused))
        table.add_row(Text(ao), "net", *figures, quality, lacks, style="bold")
        table.add_section()
    return table


def _described(row: AmountRow) -> Iterator[Text]:
    """Its title, and under that the first few inputs that it lacks or assumes."""
    from rich.text import Text

    if row.hour is None:
        yield Text(TITLES.get(row.charge, ""))
    for verb, names in (("missing", with_spans(row.missing)), ("assumed", row.assumed)):
        if names:
            more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
            yield Text(f"{verb} {' '.join(names[:_MOST_NAMED])}{more}", "dim")


def refused_text(refused: Refused) -> str:
    return printable(f"refused: {refused}") if refused else ""


class Report:
    """Runs wait to be printed, since an input that is refused last may bear on any of them."""

    def __init__(self, output_format: str, with_hours: bool, with_estimates: bool = False) -> None:
        self._csv = CsvWriter(with_estimates) if output_format == "csv" else None
        self._with_hours = with_hours
        self._waiting: list[Settlement] = []
        self._summary = Summary(with_estimates, is_brief=not self._csv)
        self._nets = NetLines() if with_estimates and not self._csv else None
        self._has_amounts = False

    def add(self, settlement: Settlement) -> None:
        self._summary.add(settlement)
        if self._nets:
            self._nets.add(settlement)
        finals = settlement.finals
        self._has_amounts |= bool(finals)
        if self._csv:
            self._csv.add(settlement.day, finals)
        elif finals:
            if not self._with_hours:  # They are most of a run's memory.
                finals = [final.model_copy(update={"hours": ()}) for final in finals]
            self._waiting.append(replace(settlement, finals=finals, sums={}))

    def print_waiting(self, refusals: Refusals) -> None:
        if self._csv:
            self._csv.write(sys.stdout, refusals)
        for each in self._waiting:
            refused = refusals.bearing_on(each.day)
            standard_output().print(settlement_table(each, self._with_hours, refused))
        self._waiting.clear()
        sys.stdout.flush()

    def finish(
        self,
        refusals: Refusals,
        is_of_a_log: bool = False,
        if_empty: str | None = None,
        errors_for: ErrorsFor | None = None,
    ) -> None:
        self.print_waiting(refusals)
        if self._nets and errors_for:
            self._nets.print(errors_for, refusals)
        if self._csv:
            self._csv.close()
        if not self._has_amounts:
            say(if_empty or "No amounts: there is nothing to settle, or all of it is zero.")
        elif not self._csv:
            say("Dollars. A positive amount is a charge to the owner, a negative one a credit.")
        self._summary.tell(refusals, is_of_a_log)
