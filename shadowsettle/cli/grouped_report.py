"""`shadowsettle report`: amounts summed by month, day, hour, owner, charge, node or contract."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from shadowsettle.cli import options, output, settled_days
from shadowsettle.cli.doubts import tell_reasons
from shadowsettle.cli.terminal import say
from shadowsettle.reports.typed_tables import TypedTable
from shadowsettle.schemas.errors import BadInput
from shadowsettle.service.grouped_amounts import FIELDS, Grouping, grouped_amounts
from shadowsettle.service.settled_days import LogDays, SettledDays

_FILTERS = {
    "owners": ("--ao", "this asset owner"),
    "charges": ("--charge", "this charge type"),
    "nodes": ("--node", "this node"),
    "contracts": ("--contract", "this contract"),
}


def _grouping(command: Callable[..., None]) -> Callable[..., None]:
    """Passes its options on as `grouping`."""

    @wraps(command)
    def checked(*, by: str, first_day: str | None, last_day: str | None, **named: Any) -> None:
        fields = [each.strip().lower() for each in by.split(",")]
        filters = {name: named.pop(name) for name in _FILTERS}
        try:
            grouping = Grouping(fields, first_day, last_day, **filters)
        except BadInput as error:
            raise click.BadParameter(error.problem, param_hint=f"--{error.field}") from None
        command(grouping=grouping, **named)

    declared = [
        click.option(
            "--by",
            metavar="FIELD,...",
            default="month,ao,charge",
            show_default=True,
            help=f"What to sum by: any of {', '.join(FIELDS)}.",
        ),
        click.option("--from", "first_day", type=options.DAY, help="The first operating day."),
        click.option("--to", "last_day", type=options.DAY, help="The last operating day."),
        *(
            click.option(flag, name, multiple=True, help=f"Only {what}. It may be repeated.")
            for name, (flag, what) in _FILTERS.items()
        ),
    ]
    decorated: Callable[..., None] = checked
    for option in reversed(declared):
        decorated = option(decorated)
    return decorated


@click.command()
@_grouping
@output.options
@settled_days.source
def report(days: SettledDays, grouping: Grouping, output: output.Output) -> None:
    """Sum each day's latest amounts, from PATHS, a book or a broker.

    Every charge type is allocated to nodes and contracts by the volume that drives it. No row is a
    total of others, and every grouping adds up to the same cents. What belongs to no node or hour
    is on a row where that field is empty.
    """
    warnings: list[str] = []
    table = grouped_amounts(days, grouping, warnings.append)
    if output.kind == "table":
        table = _for_terminal(table, grouping)
    output.write(table, [name for name in ("amount", "estimated") if name in table.names])
    for text in warnings:
        say(f"warning: {text}", "yellow")
    if isinstance(days, LogDays):
        if days.cache.failure:
            say(f"note: the book cannot keep these amounts for next time: {days.cache.failure}")
        tell_reasons(grouping.refused_in(days).inputs)


def _for_terminal(table: TypedTable, grouping: Grouping) -> TypedTable:
    """With one volume, the one that the rate is of, and without what other columns imply."""
    rows, estimated = list(table.rows), table.names.index("estimated")
    left_out = {"firm", "refused", "mwh" if grouping.has_one_charge_to_a_row else "billed_mwh"}
    if not any(row[estimated] for row in rows):
        left_out.add("estimated")
    kept = [place for place, name in enumerate(table.names) if name not in left_out]
    return TypedTable(
        table.title, [table.fields[n] for n in kept], [[row[n] for n in kept] for row in rows]
    )
