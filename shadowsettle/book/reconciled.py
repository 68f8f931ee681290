"""What `up` found when it compared each statement. If the file is lost, it compares them again."""

from collections.abc import Iterable

from pydantic import BaseModel, TypeAdapter, ValidationError

from shadowsettle.book.folder import Book, write_whole
from shadowsettle.reports.statement_summaries import StatementSummary


class Compared(BaseModel):
    imports: list[str]
    """Those that held the statements of one day and run."""
    summaries: list[StatementSummary]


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
