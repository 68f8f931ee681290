"""`settle`: from files to amounts, with no broker."""

import sys
from datetime import datetime
from itertools import chain
from pathlib import Path

import click

from shadowsettle.audit.refusals import Refusals
from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.estimate_option import estimate_option
from shadowsettle.cli.event_warnings import EventWarnings
from shadowsettle.cli.intake import Intake
from shadowsettle.cli.report import Report
from shadowsettle.ledger.plan import charge_named, following, plan_of
from shadowsettle.publishing.rejections import read_refusals
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.reading import total_size
from shadowsettle.schemas.errors import BadInput
from shadowsettle.service.backtest import Backtest
from shadowsettle.service.file_source import FileSource


@click.command()
@log_options.paths_or_book
@click.option("--run", "code", type=options.RUN_CODE, help="Add this run for every day.")
@click.option(
    "--charge", "charges", multiple=True, help="Only this charge type. It may be repeated."
)
@estimate_option
@options.output_format
@options.hours
@options.reading
def settle(
    paths: tuple[Path, ...],
    address: LogAddress | None,
    code: str | None,
    charges: tuple[str, ...],
    estimates_at: datetime | None,
    output_format: str,
    hours: bool,
    choices: Choices,
) -> None:
    """Settle files, with no broker.

    PATHS are read in the order given, and a folder's files by name; `-` is standard input. Each
    run is printed. A day with no run, or with changes after its last, is printed as provisional.
    With --book it settles the book's log, with the estimates that `up` made, and changes nothing.
    """
    if charges:
        try:
            plan = plan_of([charge_named(name).name for name in charges])
        except BadInput as error:
            raise click.BadParameter(error.problem, param_hint="--charge") from None
        click.get_current_context().with_resource(following(plan))
    log = address and click.get_current_context().with_resource(address.opened())
    refusals = read_refusals(log) if log else Refusals()
    intake = Intake(choices, refusals.add)
    report = Report(output_format, hours, with_estimates=bool(estimates_at or log))
    # A pipe may never end, so a run from one is printed with the refusals so far.
    is_live = total_size(paths) is None and not sys.stdout.isatty()
    source, warnings = FileSource(intake, estimates_at=estimates_at), EventWarnings(is_live=is_live)
    if not log:  # Its events drew their warnings when they were imported.
        source.on_entry = warnings.admits
    for settlement in source.read_log(log) if log else source.read("Settling", paths):
        report.add(settlement)
        if is_live:
            report.print_waiting(refusals)
    if code:
        for day in source.days_with_new_facts:
            warnings.warn_if_repeated(day, code)
    warnings.finish()
    for settlement in chain(source.run_every_day(code) if code else (), source.unsettled()):
        report.add(settlement)
    report.finish(
        refusals,
        is_of_a_log=bool(log),
        errors_for=Backtest(source.ledger, estimator=source.estimator).errors_for,
    )
    intake.exit_if_any_refused()
