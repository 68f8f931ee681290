"""Picks the two statements to compare, out of files that may hold several days, runs and owners."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

from shadowsettle.audit.statement import order_of_run
from shadowsettle.readers.items import Item, Note, Refusal
from shadowsettle.readers.reading import read_paths
from shadowsettle.readers.statements.lines import Line, StatementLines
from shadowsettle.reports.statement_changes import (
    StatementChanges,
    StatementWithLines,
    changes_between,
)
from shadowsettle.schemas.errors import BadInput
from shadowsettle.service.intake import Intake
from shadowsettle.service.statement_files import read_statements

_MOST_NAMED = 6
Runs = tuple[str, str]


def compare_files(
    earlier: Path,
    later: Path,
    intake: Intake,
    day: str | None = None,
    ao: str | None = None,
    runs: Runs | None = None,
) -> StatementChanges:
    """Each is a file, a zip or a folder. They must have one day and owner in common."""
    old, new = (_read([path], intake, day, ao, path.is_dir()) for path in (earlier, later))
    if not (common := _subjects(old) & _subjects(new)):
        same_day = {d for d, _ in _subjects(old)} & {d for d, _ in _subjects(new)}
        held = f"{earlier} has {_named(_subjects(old))}, and {later} has {_named(_subjects(new))}"
        raise BadInput(
            "", f"the statements are of different {'owners' if same_day else 'days'}: {held}"
        )
    subject, codes = _only(common), runs or (None, None)
    return changes_between(_of_run(old, subject, codes[0]), _of_run(new, subject, codes[1]))


def compare_runs(
    paths: Sequence[Path],
    intake: Intake,
    day: str | None = None,
    ao: str | None = None,
    runs: Runs | None = None,
) -> StatementChanges:
    """Two runs among all the statements in some files. By default they are the day's last two."""
    found = _read(paths, intake, day, ao, True)
    with_two = {each for each in _subjects(found) if len(_runs(found, each)) > 1}
    subject = _only(with_two or _subjects(found))
    if len(codes := runs or _runs(found, subject)[-2:]) < 2:
        raise BadInput("", f"there is only one statement for {_named([subject])}")
    old, new = (_of_run(found, subject, code, True) for code in codes)
    return changes_between(old, new)


def _read(
    paths: Sequence[Path], intake: Intake, day: str | None, ao: str | None, among_others: bool
) -> list[StatementWithLines]:
    def given(name: str, value: str | None) -> str:
        if not value:
            raise BadInput("", f"a table has no column `{name}`; give --{name}")
        return value

    items: list[Item] = []
    lines: list[Line] = []
    for item in read_paths(paths, choices=intake.choices):
        if isinstance(item, StatementLines):
            lines += item.lines
        if isinstance(item, Note | Refusal) or not among_others:
            items.append(item)
    quiet = Intake(on_refusal=intake.refuse)  # Its notes would be about what our rules read.
    for item in items:
        if type(item) is Note and not among_others:
            intake.say(f"note: {item.text}")
    statements = read_statements(
        items, quiet, lambda: given("day", day), lambda: given("ao", ao), among_others
    )
    by_heading = defaultdict(list)
    for line in lines:
        by_heading[line.heading.day or day, line.heading.run, line.heading.ao or ao].append(line)
    found = [
        StatementWithLines(each, by_heading[each.day, each.run, each.ao])
        for each in statements
        if day in (None, each.day) and ao in (None, each.ao)
    ]
    if not found:
        wanted = f" for {' '.join(filter(None, [day, ao]))}" * bool(day or ao)
        raise BadInput(
            "", f"no statement was found{wanted}" + (f" in {paths[0]}" if len(paths) == 1 else "")
        )
    return found


def _subjects(found: Sequence[StatementWithLines]) -> set[tuple[str, str]]:
    return {(each.day, each.ao) for each, _ in found}


def _runs(found: Sequence[StatementWithLines], subject: tuple[str, str]) -> list[str | None]:
    return sorted((e.run for e, _ in found if (e.day, e.ao) == subject), key=order_of_run)


def _only(subjects: set[tuple[str, str]]) -> tuple[str, str]:
    if len(subjects) > 1:
        flag = "--day" if len({day for day, _ in subjects}) > 1 else "--ao"
        raise BadInput("", f"give {flag}; there are statements for {_named(subjects)}")
    return min(subjects)


def _of_run(
    found: Sequence[StatementWithLines],
    subject: tuple[str, str],
    code: str | None,
    is_exact: bool = False,
) -> StatementWithLines:
    own = {e.statement.run: e for e in found if (e.statement.day, e.statement.ao) == subject}
    if code in own and (code or is_exact):
        return own[code]
    if not code and len(own) == 1:
        return next(iter(own.values()))
    there = ", ".join(each or "one with no run" for each in _runs(found, subject))
    problem = f"there is no {code} statement" if code else "give --runs"
    raise BadInput("", f"{problem} for {_named([subject])}; the statements are {there}")


def _named(subjects: Collection[tuple[str, str]]) -> str:
    more = len(subjects) - _MOST_NAMED
    return ", ".join(map(" ".join, sorted(subjects)[:_MOST_NAMED])) + f" and {more:,} more" * (
        more > 0
    )
