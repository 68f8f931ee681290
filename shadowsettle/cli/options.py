"""Options that several commands share."""

import re
from functools import partial
from pathlib import Path

import click

from shadowsettle.schemas.fields import RUN_PATTERN
from shadowsettle.schemas.market_time import checked_day


class Checked(click.ParamType):
    def __init__(self, name: str, pattern: str, rule: str) -> None:
        self.name, self._pattern, self._rule = name, pattern, rule

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if not re.fullmatch(self._pattern, value):
            self.fail(f"{value!r} {self._rule}", param, ctx)
        return value


class _Day(click.ParamType):
    name = "day"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            return checked_day(value)
        except ValueError as error:
            self.fail(f"{value!r}: {error}", param, ctx)


DAY = _Day()
RUN_CODE = Checked("code", RUN_PATTERN, "is not S7, S14, S55, S105, or R and a number")
_SERVER = r"([\w.-]+|\[[0-9a-fA-F:]+\]):[0-9]{1,5}"
SERVERS = Checked("host:port", rf"{_SERVER}(,{_SERVER})*", "is not HOST:PORT, or a list of them")
INPUT_PATH = click.Path(exists=True, allow_dash=True, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

paths = click.argument("paths", nargs=-1, required=True, type=INPUT_PATH)
_broker = partial(
    click.option,
    "--broker",
    "servers",
    type=SERVERS,
    envvar="SHADOWSETTLE_BROKER",
    show_envvar=True,
    help="Kafka's address.",
)
broker, optional_broker = _broker(required=True), _broker()
TOPIC_PREFIX = Checked("name", r"[A-Za-z0-9._-]{1,200}", "may hold only letters, digits and ._-")
prefix = click.option(
    "--prefix",
    type=TOPIC_PREFIX,
    default="settlement",
    show_default=True,
    envvar="SHADOWSETTLE_PREFIX",
    show_envvar=True,
    help="How the topics' names start.",
)
partitions = click.option(
    "--partitions",
    type=click.IntRange(1, 1024),
    help="The partition count, if the topics have to be made.  [default: 8]",
)
output_format = click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "csv"]),
    default="table",
    show_default=True,
    help="A table to read, or CSV for programs.",
)
hours = click.option(
    "--hours", is_flag=True, help="Show each hour in the table, as CSV always does."
)
day_filter = click.option("--day", type=DAY, help="Only this operating day.")
