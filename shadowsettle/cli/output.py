"""`--format` and `--out`: a typed table on the terminal, or as CSV, JSON, xlsx or Parquet."""

import csv
import io
import sys
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import wraps
from pathlib import Path
from typing import IO, Any, NamedTuple

import click

from shadowsettle.cli.report import QUALITY_STYLES, TITLES, dollars, net, new_table, standard_output
from shadowsettle.cli.terminal import printable, say
from shadowsettle.reports.sheets import Cell, csv_cells, xlsx_bytes
from shadowsettle.reports.typed_tables import TypedTable

_FORMATS = ("table", "csv", "json", "xlsx", "parquet")
_UNBROKEN = ("month", "day", "date", "deadline", "run", "quality")
_GAP, _LEAST_FOR_TITLES = 3, 12
_BINARY = ("xlsx", "parquet")


class Output(NamedTuple):
    kind: str
    path: Path | None

    def write(self, table: TypedTable, totalled: Sequence[str] = ()) -> None:
        """Only the terminal's table ends in a row of totals, of the columns that are named."""
        if self.kind == "table":
            _print(table, totalled)
        elif self.path:
            # A failure half-way must not leave a file that passes for the whole table.
            draft = self.path.with_name(f".{self.path.name}.partial")
            try:
                with draft.open("wb") as file:
                    self._write(table, file)
                draft.replace(self.path)
            finally:
                draft.unlink(missing_ok=True)
            say(f"Wrote {self.path}.")
        else:
            self._write(table, click.get_binary_stream("stdout"))

    def _write(self, table: TypedTable, file: IO[bytes]) -> None:
        if self.kind == "csv":
            text = io.TextIOWrapper(file, "utf-8", "replace", newline="")
            try:
                writer = csv.writer(text, lineterminator="\n")
                writer.writerow(csv_cells(table.names))
                writer.writerows(map(csv_cells, table.rows))
            finally:
                text.detach()
        elif self.kind == "json":
            table.write_json(file)
        elif self.kind == "xlsx":
            file.write(xlsx_bytes([table.sheet()]))
        else:
            table.write_parquet(file)
        file.flush()


def options(command: Callable[..., None]) -> Callable[..., None]:
    """Passes them on as `output`."""

    @wraps(command)
    def with_output(*, kind: str | None, out: Path | None, **named: Any) -> None:
        kind = kind or (out.suffix[1:].lower() if out else "table")
        if out and kind not in _FORMATS[1:]:
            raise click.UsageError(
                "--out needs a --format or an ending: csv, json, xlsx or parquet"
            )
        if out and not out.parent.is_dir():
            raise click.BadParameter(f"there is no folder {out.parent}", param_hint="--out")
        # A table of accounts belongs in a book, whose readers pass over it.
        if out and not named.get("template") and _would_be_read(out.resolve(), named):
            problem = "would be among the files that are read, where it could pass for a statement"
            raise click.BadParameter(problem, param_hint="--out")
        if kind in _BINARY and not out and sys.stdout.isatty():
            raise click.UsageError(f"give --out, a file to write the {kind} to")
        command(output=Output(kind, out), **named)

    kind = click.option(
        "--format",
        "kind",
        type=click.Choice(_FORMATS),
        help="A table to read, or a file's format.  [default: table, or the ending of --out]",
    )
    out = click.option(
        "--out",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Write to this file, and not to standard output.",
    )
    return kind(out(with_output))


def _would_be_read(out: Path, named: Mapping[str, Any]) -> bool:
    read = {each.resolve() for each in (*named.get("paths", ()), named.get("book")) if each}
    return not read.isdisjoint((out, out.parent)) or (out.parent / ".shadowsettle").is_dir()


def _print(table: TypedTable, totalled: Sequence[str]) -> None:
    from rich.text import Text

    headings, rows = [_heading(name) for name in table.names], list(table.rows)
    texts = [[_text(cell) for cell in row] for row in rows]
    numeric = [h for h, each in zip(headings, table.fields, strict=True) if each.places is not None]
    shown = new_table(printable(table.title), *headings, numeric=numeric)
    # A code, a date or a number is never split. Titles go below the table if it has no room.
    widths = [
        max(len(word) for text in column for word in text.split() or [""])
        for column in zip(headings, *texts, strict=True)
    ]
    room = standard_output().width - sum(widths) - _GAP * len(widths) - 1
    shown.padding = (0, 1) if room >= 0 else (0, 0)
    for column, name, width in zip(shown.columns, table.names, widths, strict=True):
        column.no_wrap = False
        column.width = width if name in _UNBROKEN or column.justify == "right" else None
    coded = table.names.index("charge") if "charge" in table.names else None
    codes = [] if coded is None else [row[coded] for row in texts]
    titles = {code: TITLES[code] for code in codes if code in TITLES}
    if coded is not None and room < _LEAST_FOR_TITLES:
        shown.columns[coded].width = widths[coded]
    for row in texts:
        line = list(map(Text, row))
        if coded is not None and room >= _LEAST_FOR_TITLES and row[coded] in titles:
            line[coded].append(f" {titles[row[coded]]}", "dim")
        shown.add_row(*line)
    if totalled and len(rows) > 1:
        columns = dict(zip(table.names, zip(*rows, strict=True), strict=True))
        sums = {n: net([e for e in columns[n] if isinstance(e, Decimal)]) for n in totalled}
        cells = [_text(sums.get(name)) for name in table.names]
        if grades := [each for each in QUALITY_STYLES if each in columns.get("quality", ())]:
            cells[table.names.index("quality")] = grades[-1]
        shown.add_section()
        shown.add_row(cells[0] or "Total", *cells[1:], style="bold")
    standard_output().print(shown)
    for code, title in titles.items() if room < _LEAST_FOR_TITLES else ():
        standard_output().print(Text(f"{code}: {title}", "dim"))


def _heading(name: str) -> str:
    return (
        "Owner"
        if name == "ao"
        else name.replace("_", " ").capitalize().replace("Mwh", "MWh").replace("mwh", "MWh")
    )


def _text(cell: Cell) -> str:
    return (
        dollars(cell) if isinstance(cell, Decimal) else "" if cell is None else printable(str(cell))
    )
