"""`shadowsettle profit`: profit and loss for each asset and right."""

import click

from shadowsettle.cli import output, settled_days
from shadowsettle.cli.day_range import day_range, tell_doubts
from shadowsettle.cli.profit_tables import name_of, print_profit
from shadowsettle.reports.typed_tables import TypedTable
from shadowsettle.service.grouped_amounts import Grouping
from shadowsettle.service.profit_and_loss import profit_and_loss
from shadowsettle.service.settled_days import SettledDays

_MOST_NAMED = 10


@click.command()
@day_range
@click.option("--by", type=click.Choice(["month", "day"]), help="Give rows for each month or day.")
@output.options
@settled_days.source
def profit(days: SettledDays, span: Grouping, by: str | None, output: output.Output) -> None:
    """Show each asset's profit and loss, from PATHS, a book or a broker.

    A positive figure is income, which is the reverse of MISO's sign. A resource's cost is the one
    that you give, or else comes from its offers. Where it is unknown, so is the profit.
    """
    warnings: list[str] = []
    table = profit_and_loss(days, span.first_day, span.last_day, by, warnings.append)
    if output.kind == "table":
        print_profit(table)
    else:
        output.write(table)
    tell_doubts(table, [*warnings, *_unknown_costs(table)], days, span)


def _unknown_costs(table: TypedTable) -> list[str]:
    """One line for an asset, of its first period."""
    lacks: dict[str, object] = {}
    for row in (dict(zip(table.names, each, strict=True)) for each in table.rows):
        if row["cost_lacks"]:
            lacks.setdefault(name_of(row), row["cost_lacks"])
    lines = [f"the cost of {name} is unknown on {why}" for name, why in lacks.items()]
    more = len(lines) - _MOST_NAMED
    return lines[:_MOST_NAMED] + [f"{more:,} more costs are unknown"] * (more > 0)
