"""`charges`, `determinants` and `schema`: what the product knows, taken from its declarations."""

import csv
import sys
from collections.abc import Sequence
from pathlib import Path

import click
import orjson
from rich.text import Text

from shadowsettle.cli import options
from shadowsettle.cli.report import new_table, standard_output
from shadowsettle.cli.terminal import plural, say
from shadowsettle.files.reference_rows import (
    ChargeRow,
    DeterminantRow,
    charge_rows,
    determinant_rows,
)
from shadowsettle.schemas.json_schema import SCHEMA_NAMES, json_schemas


def _print(output_format: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if output_format == "csv":
        csv.writer(sys.stdout, lineterminator="\n").writerows([columns, *rows])
        return
    table = new_table("", *(name.replace("_", " ").capitalize() for name in columns))
    table.columns[0].no_wrap = True
    for row in rows:
        table.add_row(*map(Text, row))
    standard_output().print(table)


@click.command()
@options.output_format
def charges(output_format: str) -> None:
    """List the charge types, with their sections of MS-OP-029."""
    _print(output_format, ChargeRow._fields, charge_rows())


@click.command()
@options.output_format
def determinants(output_format: str) -> None:
    """List the determinants that can be given, and what the absence of each means."""
    _print(output_format, DeterminantRow._fields, determinant_rows())


@click.command()
@click.argument("name", type=click.Choice(SCHEMA_NAMES), required=False, metavar="[NAME]")
@click.option("--out", type=options.FOLDER, help="Write a NAME.schema.json file for each instead.")
def schema(name: str | None, out: Path | None) -> None:
    """Export JSON Schema for the events and amounts.

    Prints the schema of NAME, or one object that holds them all by name.
    """
    schemas = {each: found for each, found in json_schemas().items() if name in (None, each)}
    if out is None:
        click.echo(orjson.dumps(schemas[name] if name else schemas, option=orjson.OPT_INDENT_2))
        return
    out.mkdir(parents=True, exist_ok=True)
    for each, found in schemas.items():
        text = orjson.dumps(found, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)
        (out / f"{each}.schema.json").write_bytes(text)
    say(f"Wrote {plural(len(schemas), 'schema')} to {out}.")
