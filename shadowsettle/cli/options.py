"""Options that several commands share."""

import re
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Any, get_args

import click

from shadowsettle.readers.choices import Choices, DateOrder, DecimalMark, Edge
from shadowsettle.readers.reading import with_survey
from shadowsettle.readers.time_zones import zone_named
from shadowsettle.schemas.fields import RUN_PATTERN
from shadowsettle.schemas.market_time import checked_day


class Checked(click.ParamType):
    def __init__(self, name: str, pattern: str, rule: str) -> None:
        self.name, self._pattern, self._rule = name, pattern, rule

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if not re.fullmatch(self._pattern, value):
            self.fail(f"{value!r} {self._rule}", param, ctx)
        return value


class _Servers(Checked):
    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if "@" in value:  # It is not quoted, since it may hold a password.
            self.fail("must be HOST:PORT; a user and password go in the SASL settings", param, ctx)
        return super().convert(value, param, ctx)


class _Day(click.ParamType):
    name = "day"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            return checked_day(value)
        except ValueError as error:
            self.fail(f"{value!r}: {error}", param, ctx)


class _Encoding(click.ParamType):
    name = "name"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        try:
            extends_ascii = b"a,1\n".decode(value, "replace") == "a,1\n"
        except (LookupError, ValueError):
            extends_ascii = False
        if not extends_ascii:
            self.fail(f"{value!r} is not a code page, such as cp1252 or cp1250", param, ctx)
        return value


class _Zone(click.ParamType):
    name = "zone"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if zone_named(value) is None:
            self.fail(f"{value!r} is not a zone, such as EST, CPT or America/Chicago", param, ctx)
        return value


DAY = _Day()
RUN_CODE = Checked("code", RUN_PATTERN, "is not S7, S14, S55, S105, or R and a number")
_SERVER = r"([\w.-]+|\[[0-9a-fA-F:]+\]):[0-9]{1,5}"
SERVERS = _Servers("host:port", rf"{_SERVER}(,{_SERVER})*", "is not HOST:PORT, or a list of them")
INPUT_PATH = click.Path(exists=True, allow_dash=True, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

paths = click.argument("paths", nargs=-1, type=INPUT_PATH)
broker = click.option(
    "--broker",
    "servers",
    type=SERVERS,
    envvar="SHADOWSETTLE_BROKER",
    show_envvar=True,
    help="Kafka's address.",
)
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
    envvar="SHADOWSETTLE_PARTITIONS",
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
yes = click.option(
    "--yes", is_flag=True, help="Append a run that draws a warning, without asking on a terminal."
)
day_filter = click.option("--day", type=DAY, help="Only this operating day.")

_ANSWERS = (
    ("--dates", click.Choice(get_args(DateOrder)), "How to read a date such as 03/04/2026."),
    ("--decimal", click.Choice(get_args(DecimalMark)), "The decimal mark, as in 1,024."),
    ("--encoding", _Encoding(), "The code page of text that is not Unicode.  [default: cp1252]"),
    ("--stamps", click.Choice(get_args(Edge)), "Which end of its interval a timestamp marks."),
    (
        "--weekly-stamps",
        click.Choice(get_args(Edge)),
        "The same for MISO's five-minute reports.  [weekly LMPs: start]",
    ),
    ("--minutes", click.Choice([5, 15, 60]), "How long a row's interval is."),
    ("--time-zone", _Zone(), "The zone of timestamps that state none, such as EST or CPT."),
    (
        "--meter-unit",
        click.Choice(["kW", "kWh", "MW", "MWh"], case_sensitive=False),
        "The unit of meter readings that state none.",
    ),
)
_JOINING_A_LOG = ("publish", "replay")
"""Their files are not the whole book, so they cannot tell which days of a term it holds."""


def reading(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the flags that settle what a file leaves open, and passes them on as `choices`."""

    @wraps(command)
    def with_choices(*arguments: Any, **named: Any) -> None:
        answers = {field.name: named.pop(field.name) for field in fields(Choices) if field.repr}
        joins_a_log = click.get_current_context().command.name in _JOINING_A_LOG
        choices = Choices(
            **answers, whole_terms=joins_a_log, ftr_participants=named.pop("ftr_participant")
        )
        if book := named.get("paths"):  # A statement is then read by what its book proves.
            choices = with_survey(choices, book)
        command(*arguments, choices=choices, **named)

    decorated: Callable[..., None] = click.option(
        "--ignore-column",
        multiple=True,
        metavar="HEADING",
        help="Pass over this column of any table. It may be repeated.",
    )(with_choices)
    decorated = click.option(
        "--ftr-participant",
        multiple=True,
        metavar="CODE[=OWNER]",
        help="Whose awards in MISO's auction results are yours.  [default: the book's owners]",
    )(decorated)
    for flag, kind, summary in reversed(_ANSWERS):
        decorated = click.option(flag, type=kind, help=summary)(decorated)
    return decorated
