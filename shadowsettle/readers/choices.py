"""The user's answers to what a file leaves open."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self

from shadowsettle.readers import book_evidence
from shadowsettle.readers.book_evidence import Known
from shadowsettle.schemas.errors import BadInput

DateOrder = book_evidence.DateOrder
Edge = Literal["start", "end"]
DecimalMark = Literal["point", "comma"]
_REPEATED = ("ignore_column", "ftr_participants")


class Unclear(BadInput):
    """A doubt that hangs over a whole table, not over one row."""


class Doubtful(Unclear):
    """A doubt that leaves the other rows sound. It refuses the table only if many rows have it."""


@dataclass(frozen=True)
class Choices:
    """None is no answer. What a file itself states or proves beats an answer."""

    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    """The code page of a text file that is not Unicode."""
    stamps: Edge | None = None
    minutes: int | None = None
    """The length of a row's interval: 5, 15 or 60."""
    time_zone: str | None = None
    meter_unit: str | None = None
    """kW, kWh, MW or MWh."""
    weekly_stamps: Edge | None = None
    """Apart from `stamps`, so that an answer for a meter does not move MISO's prices."""
    ignore_column: tuple[str, ...] = ()
    # A watch stores the `repr`, so the rest stay out of it.
    known: Known = field(default_factory=Known, repr=False, compare=False)
    """What the rest of the book proves. An answer beats it."""
    whole_terms: bool = field(default=True, repr=False)
    """A rate for a term is given for all its days, and not only for those that the book holds."""
    only_days: tuple[str, str] | None = field(default=None, repr=False)
    """The first and last day that are wanted. A reader may pass over the others, if it can."""
    most_statement_values: int | None = field(default=None, repr=False)
    """The amounts and determinants that one statement file may hold."""
    history_days: int = field(default=0, repr=False)
    """So many of a public report's latest days are read for estimates, held by the book or not."""
    ftr_participants: tuple[str, ...] = field(default=(), repr=False)
    """Whose awards in an FTR auction are the book's: each is `CODE`, or `CODE=OWNER`."""

    def answers(self) -> dict[str, Any]:
        """Those that the user gave, as JSON can hold them."""
        given = {each.name: getattr(self, each.name) for each in fields(self) if each.repr}
        given |= {name: list(getattr(self, name)) for name in _REPEATED}
        return {name: answer for name, answer in given.items() if answer}

    @classmethod
    def of_answers(cls, answers: Mapping[str, Any]) -> Self:
        repeated: dict[str, Any] = {name: tuple(answers.get(name, ())) for name in _REPEATED}
        return cls(**{**answers, **repeated})


NO_CHOICES = Choices()
