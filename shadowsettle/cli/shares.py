"""`shadowsettle shares`: a statement for each joint owner of an asset."""

from itertools import groupby
from operator import itemgetter

import click

from shadowsettle.cli import output, settled_days
from shadowsettle.cli.day_range import day_range, tell_doubts
from shadowsettle.cli.report import standard_output
from shadowsettle.reports.typed_tables import TypedTable
from shadowsettle.service.grouped_amounts import Grouping
from shadowsettle.service.joint_statements import joint_statements
from shadowsettle.service.settled_days import SettledDays


@click.command()
@day_range
@click.option("--owner", metavar="NAME", help="Only this joint owner's statement.")
@output.options
@settled_days.source
def shares(days: SettledDays, span: Grouping, owner: str | None, output: output.Output) -> None:
    """Split jointly owned assets' amounts among their owners, from PATHS, a book or a broker.

    Give the shares in a table of Node, Joint owner, Share, From and To. The parts add up to each
    asset's cents, and a positive amount is a charge.
    """
    warnings: list[str] = []
    table = joint_statements(days, span.first_day, span.last_day, owner, warnings.append)
    if output.kind == "table":
        chosen = span.days_in(days)
        _print(table, output, " to ".join(dict.fromkeys(chosen[:1] + chosen[-1:])))
    else:
        output.write(table)
    tell_doubts(table, warnings, days, span)


def _print(table: TypedTable, output: output.Output, period: str) -> None:
    """A table for each owner and asset, whose title holds the columns at either end."""
    for (owner, node, share), rows in groupby(table.rows, itemgetter(0, 1, -1)):
        title = f"{owner}'s share of {node}, {period}: {share}"
        own = TypedTable(title, table.fields[2:-1], [each[2:-1] for each in rows])
        output.write(own, ["amount"])
    if table.rows:
        standard_output().print("A positive amount is a charge, and a negative one a credit.")
