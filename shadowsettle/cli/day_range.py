"""`--from` and `--to`, and what standard error says of a table that covers their days."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import click

from shadowsettle.cli import options
from shadowsettle.cli.doubts import tell_reasons
from shadowsettle.cli.terminal import plural, say
from shadowsettle.reports.typed_tables import TypedTable
from shadowsettle.schemas.errors import BadInput
from shadowsettle.service.grouped_amounts import Grouping
from shadowsettle.service.settled_days import LogDays, SettledDays


def day_range(command: Callable[..., None]) -> Callable[..., None]:
    """Passes them on as `span`."""

    @wraps(command)
    def checked(*, first_day: str | None, last_day: str | None, **named: Any) -> None:
        try:
            span = Grouping((), first_day, last_day)
        except BadInput as error:
            raise click.BadParameter(error.problem, param_hint=f"--{error.field}") from None
        command(span=span, **named)

    first = click.option("--from", "first_day", type=options.DAY, help="The first operating day.")
    last = click.option("--to", "last_day", type=options.DAY, help="The last operating day.")
    return first(last(checked))


def tell_doubts(
    table: TypedTable, warnings: Sequence[str], days: SettledDays, span: Grouping
) -> None:
    """The table's rows must be a list."""
    for text in warnings:
        say(f"warning: {text}", "yellow")
    quality = table.names.index("quality")
    if count := sum(row[quality] == "incomplete" for row in table.rows):
        where = "`shadowsettle doctor` lists the inputs that settlement lacks"
        say(f"incomplete: {plural(count, 'row')}; {where}", "yellow")
    if isinstance(days, LogDays):
        tell_reasons(span.refused_in(days).inputs)
