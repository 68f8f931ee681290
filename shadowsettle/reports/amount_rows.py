"""Amounts as rows: one for each hour, then one for the day."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from functools import lru_cache
from tempfile import SpooledTemporaryFile
from typing import NamedTuple, TextIO

from shadowsettle.audit.refusals import Refusals
from shadowsettle.engine.operations import CENT_PLACES
from shadowsettle.ledger.cell_texts import decimal_pieces, joined, texts
from shadowsettle.ledger.finals import OF_DAY, FirstFinals
from shadowsettle.reports.sheets import Cell, csv_cells
from shadowsettle.schemas.amounts import Final, HourAmount, Quality

_MOST_BYTES_IN_MEMORY = 32 * 2**20
_LINES_AT_ONCE = 10_000
_HOURS = texts([*(f",{hour}," for hour in range(OF_DAY)), ",,"])
_REFUSED = "\0"
"""Keeps the place of the `refused` cell. No name holds a control character."""


class AmountRow(NamedTuple):
    day: str
    run: str
    ao: str
    charge: str
    hour: int | None
    amount: Decimal
    delta: Decimal
    quality: Quality
    missing: tuple[str, ...]
    refused: tuple[str, ...]
    assumed: tuple[str, ...]
    estimates: tuple[str, ...]

    def cells(self) -> list[Cell]:
        """For COLUMNS."""
        return [*self[:8], " ".join(self.missing), "; ".join(self.refused), " ".join(self.assumed)]


COLUMNS = AmountRow._fields[:-1]
"""Those of every CSV of amounts. Some add `estimates`."""


def rows_of(finals: Iterable[Final]) -> Iterator[AmountRow]:
    for final in finals:
        for part in final.parts:
            hour = part.hour if isinstance(part, HourAmount) else None
            yield AmountRow(
                final.day,
                final.run,
                final.ao,
                final.charge,
                hour,
                part.amount,
                part.delta,
                part.quality,
                part.missing,
                (),
                part.assumed,
                part.estimates,
            )


class CsvWriter:
    """Holds rows back until all refusals are known. Those of many days wait on disk."""

    def __init__(self, with_estimates: bool = False) -> None:
        """The last column, `estimates`, is there only on request."""
        self._with_estimates = with_estimates
        self._held = SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115 - see `close`
        self._sizes: list[tuple[str, int]] = []
        self._header = _line(COLUMNS) + ",estimates" * with_estimates + "\n"

    def add(self, day: str, finals: Iterable[Final]) -> None:
        """The rows of `rows_of`. What a final's rows share is quoted only once."""
        if isinstance(finals, FirstFinals):
            for text in _first_lines(finals, self._last_cell):
                self._sizes.append((day, self._held.write(text.encode())))
            return
        for final in finals:
            head = _line((final.day, final.run, final.ao, final.charge))
            hours = [*(each.hour for each in final.hours), ""]
            lines = [
                f"{head},{hour},{part.amount!s},{part.delta!s},{part.quality},"
                f"{_names(part.missing) if part.missing else ''},{_REFUSED},"
                f"{_names(part.assumed) if part.assumed else ''}{self._last_cell(part.estimates)}\n"
                for hour, part in zip(hours, final.parts, strict=True)
            ]
            self._sizes.append((day, self._held.write("".join(lines).encode())))

    def _last_cell(self, estimates: tuple[str, ...]) -> str:
        return f",{_names(estimates) if estimates else ''}" if self._with_estimates else ""

    def write(self, stream: TextIO, refusals: Refusals) -> None:
        """Write the rows that wait, after the header if these are the first."""
        stream.write(self._header)
        refused = {day: refusals.bearing_on(day) for day in {day for day, _ in self._sizes}}
        cells = {day: _line([str(each)]) if each else "" for day, each in refused.items()}
        self._held.seek(0)
        for day, size in self._sizes:
            stream.write(self._held.read(size).decode().replace(_REFUSED, cells[day]))
        self._held.seek(0)
        self._header, self._sizes = "", []

    def close(self) -> None:
        self._held.close()


def _first_lines(finals: FirstFinals, last_cell: Callable[[tuple[str, ...]], str]) -> Iterator[str]:
    start = _line((finals.day, finals.run))
    cells = {name: _line([name]) for name in {name for key in finals.keys for name in key}}
    heads = texts([f"{start},{cells[ao]},{cells[charge]}" for ao, charge in finals.keys])
    tails = texts(
        [
            f",{quality},{_names(missing) if missing else ''},{_REFUSED},"
            f"{_names(assumed) if assumed else ''}{last_cell(estimates)}\n"
            for quality, missing, assumed, estimates in finals.grades
        ]
    )
    for first in range(0, len(finals.parts.hours), _LINES_AT_ONCE):
        numbers, hours, cents, grades = (x[first : first + _LINES_AT_ONCE] for x in finals.parts)
        amount = decimal_pieces(cents, CENT_PLACES)
        yield joined(
            [heads[numbers], _HOURS[hours], *amount, ",", *amount, tails[grades]], len(hours)
        )


@lru_cache(maxsize=256)
def _names(names: tuple[str, ...]) -> str:
    return _line([" ".join(names)])


def _line(cells: Iterable[Cell]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(csv_cells(cells))
    return line.getvalue()[:-1]
