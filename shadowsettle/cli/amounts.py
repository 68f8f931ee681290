"""`amounts`: what the workers have published."""

import click

from shadowsettle.audit.refusals import Refusals
from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.refusals import refusals_on
from shadowsettle.cli.report import Report
from shadowsettle.cli.terminal import progress, say
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.service.published import published_runs, refused_runs
from shadowsettle.state.log import partitions_for
from shadowsettle.state.published_runs import PublishedRun


@click.command()
@log_options.log
@options.day_filter
@click.option("--run", "code", type=options.RUN_CODE, help="Only this run.")
@options.output_format
@options.hours
def amounts(
    address: LogAddress, day: str | None, code: str | None, output_format: str, hours: bool
) -> None:
    """Print the published final amounts, run by run."""
    runs = runs_on(address, day, code)
    with_estimates = bool(address.book) or any(f.estimates for run in runs for f in run.finals)
    report = Report(output_format, hours, with_estimates)
    for run in runs:
        if not run.fault:
            report.add(Settlement(run.record.day, run.record.run, run.finals, run.record.warnings))
    if runs:
        report.finish(refusals_on(address), is_of_a_log=True)
    else:
        report.finish(
            Refusals(),
            if_empty="No such run is published. Is one in the log, and is a worker running?",
        )
    if faulty := [run for run in runs if run.fault]:
        for run in faulty:
            say(f"left out: {run.record.day} {run.record.run}: {run.fault}", "red")
        raise click.exceptions.Exit(1)


def runs_on(address: LogAddress, day: str | None, code: str | None = None) -> list[PublishedRun]:
    """By day, and each day's in the order of its log."""
    runs: list[PublishedRun] = []
    with address.opened() as log, progress("Reading", log.partitions) as advance:
        for number in partitions_for(log, day):
            runs += published_runs(log, number, day, code)
            for each in refused_runs(log, number):
                if day in (None, each.day) and code in (None, each.run):
                    say(f"warning: {each.day} {each.run} was refused; see `refusals`", "yellow")
            advance(1)
    return sorted(runs, key=lambda run: run.record.day)
