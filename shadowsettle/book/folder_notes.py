"""Where a book's log and its folder differ, and example figures that count for real amounts."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

from shadowsettle.book.file_digests import FileDigests
from shadowsettle.book.folder import Book
from shadowsettle.feeds.folder_watch import FolderWatch
from shadowsettle.publishing.imports import Imports
from shadowsettle.schemas.errors import BadInput

_EXAMPLE_RATES = "determinants.csv"
_MOST_NAMED = 3


def not_imported(folder: Path, imports: Imports) -> Iterator[str]:
    known = {each.source: each.file.digest for each in imports.records.values() if each.file}
    (watch := FolderWatch(folder, 0)).look(0)
    names, digests = [], FileDigests(Book(folder))
    for path, stamp in watch.stamps().items():
        with suppress(BadInput):
            if stamp.size and known.get(path.name) != digests.of(path, stamp):
                names.append(path.name)
    digests.keep()
    if names:
        way_out = "`shadowsettle up` imports them; with --once it then exits"
        yield f"new or changed files are left out: {_listed(names)}. {way_out}."


def deleted(folder: Path, imports: Imports) -> Iterator[str]:
    if names := [name for name in imports.standing_files() if not (folder / name).exists()]:
        yield (
            f"these files are gone, but what they gave still counts: {_listed(names)}. "
            "`shadowsettle imports` has their ids, and `retract` takes one back."
        )


def example_rates(imports: Imports) -> Iterator[str]:
    """The market figures that `init` invents hold for every owner, and feed the estimates."""
    starter = files("shadowsettle").joinpath("starter").iterdir()
    examples = {sha256(each.read_bytes()).hexdigest(): each.name for each in starter}
    standing = imports.standing_files().values()
    found = {examples.get(each.file.digest): each for each in standing if each.file}
    if None in found and (rates := found.get(_EXAMPLE_RATES)):
        yield (
            f"{rates.source} has the invented rates of `init`'s example, and they count for your "
            f"own amounts too. Take them out with `shadowsettle retract {rates.import_id}`."
        )


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)
