"""The options that `invoice`, `accrual`, `adjustments` and `journal` share."""

import re
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import click

from shadowsettle.cli import options
from shadowsettle.cli.log_options import Command
from shadowsettle.ledger.due_dates import RunDates
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.errors import BadInput, unknown
from shadowsettle.schemas.market_time import days_from
from shadowsettle.service.adjustments import days_of_closed_month
from shadowsettle.service.invoices import FEES

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_RESETTLEMENT = re.compile(r"([^.:]+)(?:\.\.([^:]+))?:([^=]+)=(.+)")


def _run_dates(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> RunDates:
    dates: dict[tuple[str, str], str] = {}
    for text in texts:
        if not (found := _RESETTLEMENT.fullmatch(text)):
            raise click.BadParameter(f"{text!r} is not written as 2026-03-08:R1=2026-09-04")
        texts_of_days = (found[1], found[2] or found[1], found[4])
        first, last, date = (options.DAY.convert(each, option, context) for each in texts_of_days)
        code = options.RUN_CODE.convert(found[3], option, context)
        if last < first:
            raise click.BadParameter(f"the range {first}..{last} is reversed")
        for day in days_from(first, last):
            if dates.setdefault((day, code), date) != date:
                raise click.BadParameter(f"{code} of {day} is given two dates")
    try:
        return RunDates(dates)
    except BadInput as error:
        raise click.BadParameter(str(error)) from None


def _fees(_: click.Context, __: click.Parameter, names: Sequence[str]) -> Sequence[str]:
    known = [each.name for each in CATALOG.charges]
    for name in (chosen := [each.strip().upper() for text in names for each in text.split(",")]):
        if name not in known:
            raise click.BadParameter(unknown("charge type", name, known))
    return chosen or FEES


resettlements = click.option(
    "--resettlement",
    "run_dates",
    multiple=True,
    metavar="DAY[..DAY]:CODE=DATE",
    callback=_run_dates,
    help="The date of MISO's statement of an R run, which the calendar lacks. It may be repeated.",
)
owners = click.option(
    "--ao", "owners", multiple=True, help="Only this asset owner. It may be repeated."
)
fees = click.option(
    "--fees",
    multiple=True,
    metavar="CHARGE,...",
    callback=_fees,
    help=f"The charge types on the invoice of fees.  [default: {','.join(FEES)}]",
)
week_ends = click.option(
    "--week-ends",
    type=click.Choice(WEEKDAYS, case_sensitive=False),
    default="friday",
    show_default=True,
    metavar="WEEKDAY",
    envvar="SHADOWSETTLE_WEEK_ENDS",
    show_envvar=True,
    help="The weekday on which MISO's invoices end.",
)
detail = click.option(
    "--detail", is_flag=True, help="Show every row in the table, as the other formats always do."
)


def closed_month(is_required: bool) -> Callable[[Command], Command]:
    """Adds `--month` and `--closed`, and checks them before the source is read."""
    month = click.option(
        "--month", required=is_required, metavar="YYYY-MM", help="The month that was closed."
    )
    closed = click.option(
        "--closed", required=is_required, type=options.DAY, help="The day on which it was closed."
    )
    return lambda command: month(closed(checking(_check_month)(command)))


def checking(check: Callable[..., None]) -> Callable[[Command], Command]:
    """`check` gets the options first, so wrong usage is found before the source is read."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def checked(**named: Any) -> None:
            check(**named)
            command(**named)

        return checked

    return decorate


def _check_month(month: str | None, closed: str | None, **_: object) -> None:
    if (month is None) != (closed is None):
        raise click.UsageError("give --month and --closed together")
    if month is not None and closed:
        try:
            days_of_closed_month(month, closed)
        except BadInput as error:
            raise click.UsageError(str(error)) from None
