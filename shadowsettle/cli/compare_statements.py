"""`compare-statements`: what moved between two of MISO's own statements for a day."""

from pathlib import Path

import click

from shadowsettle.audit.repayments import total
from shadowsettle.book.address import LogAddress
from shadowsettle.book.catching_up import wait_or_warn
from shadowsettle.book.folder import Book
from shadowsettle.cli import log_options, options, output
from shadowsettle.cli.intake import Intake
from shadowsettle.cli.output import Output
from shadowsettle.cli.terminal import plural, say
from shadowsettle.publishing.imports import Imports
from shadowsettle.readers.choices import Choices
from shadowsettle.reports.statement_changes import StatementChanges
from shadowsettle.service.statement_files import statement_files
from shadowsettle.service.statement_pairs import Runs, compare_files, compare_runs


@click.command("compare-statements")
@click.argument("paths", nargs=-1, type=options.INPUT_PATH, metavar="[EARLIER [LATER]]")
@log_options.book
@click.option("--day", type=options.DAY, help="The operating day, if there are several or none.")
@click.option("--ao", help="The asset owner, if there are several or none.")
@click.option(
    "--runs",
    type=options.RUN_CODE,
    nargs=2,
    metavar="EARLIER LATER",
    help="Such as S7 S14.  [default in one folder: the day's last two]",
)
@output.options
@options.reading
def compare_statements(
    paths: tuple[Path, ...],
    book: Path | None,
    day: str | None,
    ao: str | None,
    runs: Runs | None,
    output: Output,
    choices: Choices,
) -> None:
    """Compare two of MISO's statements for a day. No run of ours is needed.

    Give two files, zips or folders, or else one folder or a --book that holds both. It lists the
    charge types and hours whose amounts moved, and the determinants that changed.
    """
    if bool(paths) == bool(book) or len(paths) > 2:
        raise click.UsageError("give two statements, or one folder, or --book")
    if runs and runs[0] == runs[1] and len(paths) != 2:
        raise click.BadParameter("must be two different runs", param_hint="--runs")
    intake = Intake(Book(book).choices() if book and not choices.answers() else choices)
    if len(paths) == 2:
        changes = compare_files(paths[0], paths[1], intake, day, ao, runs)
    else:
        changes = compare_runs(_files_of(book, day) if book else paths, intake, day, ao, runs)
    if output.kind == "table":
        _print(changes, output)
    else:
        output.write(changes.table())
    for text in changes.warnings:
        say(f"warning: {text}", "yellow")
    moved = plural(len({each.charge for each in changes.amounts}), "charge type")
    net, values = total(each.change for each in changes.amounts), len(changes.determinants)
    line = f"{changes.title}: {moved} moved, by {net:+,.2f} in all, and "
    line += f"{plural(values, 'value')} of determinants changed."
    say(line + " This is incomplete, as input was refused." * bool(intake.refused))
    intake.exit_if_any_refused()


def _files_of(folder: Path, day: str | None) -> tuple[Path, ...]:
    """A book that has no log yet is read as the folder of files that it is."""
    if not (book := Book(folder)).has_log:
        return (folder,)
    with LogAddress(folder=folder).opened() as log:
        wait_or_warn(book, log, say)
        return statement_files(folder, Imports(log), day, say)


def _print(changes: StatementChanges, output: Output) -> None:
    if changes.amounts:
        output.write(changes.amounts_table(), ["change"])
    if changes.determinants:
        output.write(changes.determinants_table())
