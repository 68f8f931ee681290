"""The demo's screen: running totals per asset owner and charge type."""

from collections import defaultdict
from decimal import Decimal

from rich.table import Table
from rich.text import Text

from shadowsettle.cli.report import dollars, net, new_table
from shadowsettle.schemas.amounts import Provisional


class Board:
    def __init__(self) -> None:
        self._hours: dict[tuple[str, str], dict[int | None, Provisional]] = defaultdict(dict)

    @property
    def is_empty(self) -> bool:
        return not self._hours

    def update(self, amount: Provisional) -> None:
        self._hours[amount.ao, amount.charge][amount.hour] = amount

    def table(self, title: str, hour: int) -> Table:
        columns = ("Owner", "Charge", f"Hour {hour}", "Day so far", "Hours awaiting data")
        table = new_table(title, *columns, numeric=columns[2:])
        for (ao, charge), hours in sorted(self._hours.items()):
            table.add_row(
                Text(ao),
                charge,
                dollars(hours[hour].amount) if hour in hours else "",
                dollars(net([each.amount for each in hours.values()])),
                str(sum(each.quality == "incomplete" for each in hours.values()) or ""),
            )
        return table

    def line(self) -> str:
        """The net amount of each owner, for output that cannot be redrawn."""
        amounts: dict[str, list[Decimal]] = defaultdict(list)
        for (ao, _), hours in sorted(self._hours.items()):
            amounts[ao] += [each.amount for each in hours.values()]
        return "   ".join(f"{ao} {dollars(net(own)):>12}" for ao, own in amounts.items())
