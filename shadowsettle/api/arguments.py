"""Checks the arguments of the Python API, as the command line checks its options."""

import os
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any, TypedDict, get_args

from shadowsettle.readers.choices import Choices, DateOrder, DecimalMark, Edge
from shadowsettle.readers.time_zones import zone_named
from shadowsettle.schemas.errors import BadInput, quoted, unknown
from shadowsettle.schemas.market_time import checked_day

PathLike = str | os.PathLike[str]
DayLike = str | date
_ALLOWED: dict[str, tuple[object, ...]] = {
    "dates": get_args(DateOrder),
    "decimal": get_args(DecimalMark),
    "stamps": get_args(Edge),
    "weekly_stamps": get_args(Edge),
    "minutes": (5, 15, 60),
    "meter_unit": ("kW", "kWh", "MW", "MWh"),
}


class Reading(TypedDict, total=False):
    """The commands' flags for what a file leaves open."""

    dates: DateOrder
    decimal: DecimalMark
    encoding: str
    stamps: Edge
    weekly_stamps: Edge
    minutes: int
    time_zone: str
    meter_unit: str
    ignore_column: Iterable[str]
    ftr_participants: Iterable[str]


def choices_of(reading: Mapping[str, Any]) -> Choices:
    answers = dict(reading)
    for name, answer in reading.items():
        if name not in Reading.__annotations__:
            raise TypeError(unknown("argument", name, Reading.__annotations__))
        if name in _ALLOWED and answer not in _ALLOWED[name]:
            raise BadInput(name, f"must be one of {', '.join(map(str, _ALLOWED[name]))}")
        if name == "time_zone" and zone_named(answer) is None:
            raise BadInput(name, f"{quoted(answer)} is not a zone, such as EST or America/Chicago")
        if name in ("ignore_column", "ftr_participants"):
            answers[name] = names_of(answer)
    return Choices.of_answers(answers)


def paths_of(given: Iterable[PathLike]) -> list[Path]:
    paths = [Path(each) for each in given]
    for path in paths:
        if not (path.is_file() or path.is_dir()):
            raise FileNotFoundError(f"there is no file or folder {path}")
    return paths


def names_of(given: str | Iterable[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def day_of(given: DayLike, argument: str = "day") -> str:
    text = str(given.date() if isinstance(given, datetime) else given)
    try:
        return checked_day(text)
    except ValueError as error:
        raise BadInput(argument, f"{quoted(text)} {error}") from None
