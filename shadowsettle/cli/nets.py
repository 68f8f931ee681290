"""Words each owner's net as firm dollars plus estimated dollars."""

from collections.abc import Iterator

from shadowsettle.cli.terminal import plural
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.reports.nets import FEWEST_DAYS, ErrorRange, Net, PastErrors, nets_of
from shadowsettle.schemas.numbers import EXACT


def net_lines(settlement: Settlement, errors: PastErrors) -> Iterator[str]:
    for ao, net in nets_of(settlement.finals).items():
        line = f"{ao}: net {net.amount:,f} = {net.firm:,f} firm + {net.estimated:,f} estimated."
        if net.is_incomplete:
            line += " It is incomplete: what could not be estimated is left out."
        if net.has_estimates:
            line += f" {_range(net, errors.range_before(settlement.day, ao))}"
        yield f"{settlement.day} {settlement.run} {line}"


def _range(net: Net, errors: ErrorRange) -> str:
    if errors.low is None or errors.high is None:
        return (
            "There is too little history for a range of errors: "
            f"{plural(errors.days, 'day')} could be tested, and it takes {FEWEST_DAYS}."
        )
    low, high = (EXACT.add(net.amount, each) for each in (errors.low, errors.high))
    return (
        f"On {errors.days} earlier days the real net was {errors.low:+,f} to {errors.high:+,f} "
        f"from the estimate, which here gives {low:,f} to {high:,f}."
    )
