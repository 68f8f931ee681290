"""Words each owner's net as firm dollars plus estimated dollars."""

from collections.abc import Callable, Set

import click

from shadowsettle.audit.refusals import Refusals
from shadowsettle.cli.terminal import plural, printable
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.reports.nets import FEWEST_DAYS, ErrorRange, Net, PastErrors, nets_of
from shadowsettle.schemas.numbers import EXACT

ErrorsFor = Callable[[Set[tuple[str, str]]], PastErrors]
"""From some days and owners, the errors that their ranges rest on."""


class NetLines:
    def __init__(self) -> None:
        self._nets: list[tuple[str, str, str, Net]] = []

    def add(self, settlement: Settlement) -> None:
        nets = nets_of(settlement.finals)
        self._nets += [(settlement.day, settlement.run, ao, net) for ao, net in nets.items()]

    def print(self, errors_for: ErrorsFor, refusals: Refusals) -> None:
        errors = errors_for({(day, ao) for day, _, ao, net in self._nets if net.has_estimates})
        for day, run, ao, net in self._nets:
            rest = f"{'-' if net.estimated < 0 else '+'} {net.estimated.copy_abs():,f}"
            line = f"net {net.amount:,f} = {net.firm:,f} firm {rest} estimated."
            if net.is_incomplete:
                line += " It is incomplete: what is still to come, or has no estimate, is left out."
            if refusals.bearing_on(day):
                line += " It may lack what was refused."
            if net.has_estimates:
                line += f" {_range(net, errors.range_before(day, ao))}"
            click.echo(printable(f"{day} {run} {ao}: {line}"))


def _range(net: Net, errors: ErrorRange) -> str:
    if errors.low is None or errors.high is None:
        return (
            "There is too little history for a range of errors: "
            f"{plural(errors.days, 'day')} could be tested, and it takes {FEWEST_DAYS}. "
            "A day is tested once it and a day a week before it have MISO's figures."
        )
    low, high = (EXACT.add(net.amount, each) for each in (errors.low, errors.high))
    return (
        f"On {errors.days} earlier days the real net was {errors.low:+,f} to {errors.high:+,f} "
        f"from the estimate, which here gives {low:,f} to {high:,f}."
    )
