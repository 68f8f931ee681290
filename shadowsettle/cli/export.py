"""`export`: statements and summaries, as files."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

import click

from shadowsettle.audit.audience import OwnedNames
from shadowsettle.audit.refusals import Refusals
from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.doubts import Summary
from shadowsettle.cli.estimate_option import estimate_option
from shadowsettle.cli.intake import Intake
from shadowsettle.cli.terminal import plural, progress, say
from shadowsettle.ledger.entries import Entry
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.readers.choices import Choices
from shadowsettle.reports.exports import FORMATS, exports_of, write
from shadowsettle.reports.statement_lines import histories
from shadowsettle.schemas.errors import unknown
from shadowsettle.schemas.registrations import Contract, Node
from shadowsettle.service.file_source import FileSource


@click.command()
@options.paths
@log_options.paths_or_log
@click.option("--out", "folder", type=options.FOLDER, required=True, help="The folder to write to.")
@click.option(
    "--format",
    "kinds",
    type=click.Choice(list(FORMATS)),
    multiple=True,
    default=["xlsx"],
    show_default=True,
    help="Repeat it for several.",
)
@options.day_filter
@click.option(
    "--run", "code", type=options.RUN_CODE, help="Only this run. Files that lack it are given it."
)
@click.option(
    "--ao", "owners", multiple=True, help="Only this asset owner. Repeat it for a participant's."
)
@estimate_option
@options.reading
def export(
    paths: tuple[Path, ...],
    address: LogAddress | None,
    folder: Path,
    kinds: tuple[str, ...],
    day: str | None,
    code: str | None,
    owners: tuple[str, ...],
    estimates_at: datetime | None,
    choices: Choices,
) -> None:
    """Write each asset owner's statements, and a summary over the owners, for each run.

    The amounts are those of PATHS, settled as `settle` does, or the finals published in a log.
    """
    refusals, names = Refusals(), OwnedNames()
    intake, is_sound = Intake(choices, refusals.add), True
    log_options.refuse_paths_with_broker()
    if address:
        settlements, is_sound, refusals = _published(address, day)
    else:
        settlements = list(
            _settled(paths, FileSource(intake, estimates_at=estimates_at), code, names)
        )
    _check_owners(owners, settlements)
    names.add_owners(final.ao for each in settlements for final in each.finals)
    chosen = [
        (history, settlement)
        for history, settlement in zip(histories(settlements, owners), settlements, strict=True)
        if day in (None, history.day) and code in (None, history.run)
    ]
    if not chosen:
        raise click.ClickException("nothing to export: there is no such day or run")
    count, summary = 0, Summary()
    with progress("Writing", len(chosen)) as advance:
        for history, run in chosen:
            refused = refusals.bearing_on(run.day)
            for each in exports_of(history, refused, run.warnings, names, owners):
                for kind in set(kinds):
                    write(each, folder, kind)
                    count += 1
            summary.add(Settlement(run.day, run.run, history.runs[run.run], run.warnings))
            advance(1)
    say(f"Wrote {plural(count, 'file')} to {folder}.")
    summary.tell(refusals, is_of_a_log=not paths)
    intake.exit_if_any_refused()
    if not is_sound:
        raise click.exceptions.Exit(1)


def _settled(
    paths: Sequence[Path], source: FileSource, code: str | None, names: OwnedNames
) -> Iterator[Settlement]:
    def note(entry: Entry) -> None:
        if isinstance(entry.event, Node | Contract):
            names.add(entry.event)

    source.on_entry = note
    yield from source.read("Settling", paths)
    yield from source.run_every_day(code) if code else source.unsettled()


def _published(address: LogAddress, day: str | None) -> tuple[list[Settlement], bool, Refusals]:
    """The sound runs, and whether all were. A statement shows every run before its own."""
    from shadowsettle.cli.amounts import runs_on
    from shadowsettle.cli.refusals import refusals_on

    settlements, faults = [], dict[str, str]()
    for run in runs_on(address, day):
        record = run.record
        if fault := run.fault or faults.get(record.day):
            say(f"left out: {record.day} {record.run}: {fault}", "red")
            faults.setdefault(record.day, f"its statement would show {record.run}")
        else:
            settlements.append(Settlement(record.day, record.run, run.finals, record.warnings))
    return settlements, not faults, refusals_on(address)


def _check_owners(owners: Sequence[str], settlements: Sequence[Settlement]) -> None:
    """An owner may have no amounts, but a misspelt one would leave the summary short."""
    known = {final.ao for settlement in settlements for final in settlement.finals}
    absent = [ao for ao in owners if ao not in known]
    for ao in absent if known else ():
        say(f"warning: --ao has no amounts: {unknown('asset owner', ao, known)}", "yellow")
    if absent and len(absent) == len(owners):
        raise click.ClickException("nothing to export: no --ao has any amount")
