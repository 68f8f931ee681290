"""`reconcile`: where MISO's statement differs from our run, and why."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import click

from shadowsettle.audit.cause_totals import Totals
from shadowsettle.audit.reconciliation import Reconciliation, refused_of
from shadowsettle.audit.refusals import Refusals
from shadowsettle.audit.statement import Statement, order_of_run
from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.doubts import tell_reasons
from shadowsettle.cli.intake import Intake, only_day
from shadowsettle.cli.reconcile_report import print_by_cause, print_differences, sum_up, total_line
from shadowsettle.cli.refusals import refusals_on
from shadowsettle.cli.terminal import progress, say
from shadowsettle.publishing.imports import Imports
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.reading import read_paths
from shadowsettle.reports.dispute_workbook import by_cause_table, causes_table, dispute_workbook
from shadowsettle.reports.sheets import csv_bytes
from shadowsettle.rules.inputs.warnings import uncovered_day
from shadowsettle.schemas.codec import rejection
from shadowsettle.schemas.errors import BadInput
from shadowsettle.service.reconciling import NotOurs, compared, only_owner
from shadowsettle.service.source import Source
from shadowsettle.service.statement_files import read_statements, statement_files

_DOLLARS = options.Checked("dollars", r"[0-9]{1,15}(\.[0-9]{1,9})?", "is not an amount, as 0.50 is")


@click.command()
@options.paths
@click.option(
    "--statement",
    "statement_paths",
    type=options.INPUT_PATH,
    multiple=True,
    help="MISO's XML or a plain table, or a folder or zip of them. It may be repeated.  "
    "[default with --book: those in the book]",
)
@log_options.paths_or_log
@click.option("--day", type=options.DAY, help="Only this day; or the day of a table with none.")
@click.option("--ao", help="Only this owner; or the owner of a table with none.")
@click.option("--run", "code", type=options.RUN_CODE, help="Our run.  [default: the statement's]")
@click.option(
    "--tolerance", type=_DOLLARS, default="0", show_default=True, help="List only what is more."
)
@click.option(
    "--workbook",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the evidence and the deadline to this xlsx file.",
)
@click.option("--by-cause", is_flag=True, help="Print only the sums by cause, over all the days.")
@options.output_format
@options.reading
def reconcile(
    paths: tuple[Path, ...],
    statement_paths: tuple[Path, ...],
    address: LogAddress | None,
    day: str | None,
    ao: str | None,
    code: str | None,
    tolerance: str,
    workbook: Path | None,
    by_cause: bool,
    output_format: str,
    choices: Choices,
) -> None:
    """Compare a run, from files or from the log, with MISO's statement.

    It lists the charge types that differ, largest first, each with the deepest determinants that
    differ and what they are worth, and then the sums by cause. It exits 1 if it lists any. What we
    could not calculate is listed apart, and is no difference.
    """
    is_of_book = not statement_paths
    statement_paths = statement_paths or _in_the_book(address, day)
    if workbook and any(workbook.resolve() == p.resolve() for p in (*paths, *statement_paths)):
        raise click.BadParameter("would overwrite a file that is read", param_hint="--workbook")
    refusals = refusals_on(address) if address else Refusals()
    of_the_log = refusals.standing()
    intake = Intake(choices, refusals.add)
    source = click.get_current_context().with_resource(intake.opened(paths, address, day))
    statements = list(_read(statement_paths, choices, intake, source, day, ao, is_of_book))
    if not statements:
        raise click.ClickException("no statement was found" + " for that choice" * bool(day or ao))
    results: list[Reconciliation] = []
    with progress("Comparing", len(statements)) as advance:
        for each in sorted(statements, key=lambda each: (each.day, order_of_run(each.run))):
            try:
                results.append(compared(source, each, code or each.run, Decimal(tolerance)))
            except NotOurs as reason:
                _pass_over(each, str(reason))
            except BadInput as error:
                intake.refuse(rejection(each.title, error, b""))
            advance(1)
    results = [
        replace(each, refused=refusals.bearing_on(each.statement.day))
        for each in _without_empty_days(results)
    ]
    if not results:
        raise click.ClickException(
            "nothing was compared: no statement is of a day and an owner in the book"
        )
    _print(results, output_format, by_cause)
    for result in results:
        sum_up(result)
    for text in dict.fromkeys(t for each in results for t in uncovered_day(each.ours.book)):
        say(f"warning: {text}", "yellow")
    tell_reasons([each for each in refused_of(results).inputs if each in of_the_log.inputs])
    if len(results) > 1 and (output_format == "csv" or not Totals(results).by_cause()):
        say(total_line(results))
    if workbook:
        workbook.write_bytes(dispute_workbook(results))
        say(f"Wrote {workbook}.")
    intake.exit_if_any_refused()
    if any(result.differences for result in results):
        raise click.exceptions.Exit(1)


def _in_the_book(address: LogAddress | None, day: str | None) -> tuple[Path, ...]:
    if not (address and address.folder):
        raise click.UsageError("give --statement, or a --book that `up` has imported statements to")
    with address.opened() as log:
        return statement_files(address.folder, Imports(log), day, say)


def _read(
    paths: Sequence[Path],
    choices: Choices,
    intake: Intake,
    source: Source,
    day: str | None,
    ao: str | None,
    among_others: bool,
) -> Iterator[Statement]:
    def chosen_day() -> str:
        return day or only_day(source)

    def chosen_owner() -> str:
        return ao or _only_owner(source, chosen_day())

    items = read_paths(paths, choices=choices)
    for each in read_statements(items, intake, chosen_day, chosen_owner, among_others):
        if day in (None, each.day) and ao in (None, each.ao):
            yield each


def _only_owner(source: Source, day: str) -> str:
    try:
        return only_owner(source, day)
    except BadInput as error:
        raise click.UsageError(f"give --ao; {error.problem}") from None


def _without_empty_days(results: list[Reconciliation]) -> list[Reconciliation]:
    """A year's prices put a day in the book without making it one that the desk has settled."""
    if all(each.is_day_empty for each in results):
        return results
    for each in (each for each in results if each.is_day_empty):
        _pass_over(each.statement, "the book has only prices and rates for that day")
    return [each for each in results if not each.is_day_empty]


def _pass_over(statement: Statement, reason: str) -> None:
    say(f"warning: {statement.title} is passed over: {reason}", "yellow")


def _print(results: Sequence[Reconciliation], output_format: str, by_cause: bool) -> None:
    if output_format == "csv":
        table = by_cause_table(results) if by_cause else causes_table(results)
        sys.stdout.write(csv_bytes(table).decode().replace("\r\n", "\n"))
    else:
        if not by_cause:
            print_differences(results)
        print_by_cause(results)
    sys.stdout.flush()
