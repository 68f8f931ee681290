"""What `up` found when it compared each statement. If the file is lost, it compares them again."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Self

from pydantic import BaseModel, TypeAdapter, ValidationError

from shadowsettle.audit.disputes import FoundDifference
from shadowsettle.audit.reconciliation import Reconciliation
from shadowsettle.audit.statement import order_of_run
from shadowsettle.book.folder import Book, write_whole
from shadowsettle.reports.statement_summaries import StatementSummary


class Differences(BaseModel):
    kinds: list[str]
    """Of DA, FTR and RT, those that the statement has."""
    by_charge: dict[str, Decimal]

    @classmethod
    def of(cls, result: Reconciliation) -> Self:
        kinds = sorted({name.partition("_")[0] for name in result.charges})
        return cls(kinds=kinds, by_charge={e.charge: e.difference for e in result.differences})


class Compared(BaseModel):
    imports: list[str]
    """Those that held the statements of one day and run."""
    summaries: list[StatementSummary]
    differences: dict[str, Differences] = {}
    """By owner. An earlier release did not write them."""


_FILE = TypeAdapter(dict[str, Compared])


class ReconciledFile:
    def __init__(self, book: Book) -> None:
        self._path = book.hidden / "reconciled.json"
        try:
            self._found = _FILE.validate_json(self._path.read_bytes())
        except (FileNotFoundError, ValidationError):
            self._found = {}

    @property
    def summaries(self) -> list[StatementSummary]:
        return [each for compared in self._found.values() for each in compared.summaries]

    def differences(self) -> Iterator[FoundDifference]:
        """For each day, owner and charge type, on the latest statement that covers it."""
        standing: dict[tuple[str, str], dict[str, FoundDifference]] = {}
        found = [(s, c.differences.get(s.ao)) for c in self._found.values() for s in c.summaries]
        for each, details in sorted(found, key=lambda pair: order_of_run(pair[0].statement_run)):
            charges = standing.setdefault((each.day, each.ao), {})
            for name in set(charges) - set(each.not_calculated):
                if not details or name.partition("_")[0] in details.kinds:
                    del charges[name]
            for name in each.differing:
                alone = each.difference if len(each.differing) == 1 else None
                amount = details.by_charge[name] if details else alone
                place = each.day, each.statement_run, each.ao, name
                charges[name] = FoundDifference(*place, amount, each.deadline)
        for charges in standing.values():
            yield from charges.values()

    def get(self, key: tuple[str, str | None]) -> Compared | None:
        return self._found.get(_name(key))

    def put(self, key: tuple[str, str | None], compared: Compared) -> None:
        self._write(self._found | {_name(key): compared})

    def keep_only(self, keys: Iterable[tuple[str, str | None]]) -> None:
        if not self._found.keys() <= (names := set(map(_name, keys))):
            self._write({name: each for name, each in self._found.items() if name in names})

    def _write(self, found: dict[str, Compared]) -> None:
        write_whole(self._path, _FILE.dump_json(found, indent=1))
        self._found = found


def _name(key: tuple[str, str | None]) -> str:
    return "/".join(filter(None, key))
