"""`replay`: settle the log again, to check what was published or to try corrections."""

from collections.abc import Sequence
from pathlib import Path

import click

from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.intake import Intake
from shadowsettle.cli.report import Report
from shadowsettle.cli.terminal import plural, progress, say
from shadowsettle.ledger.failures import RuleFailed
from shadowsettle.ledger.settlement import Settlement
from shadowsettle.publishing.rejections import read_refusals
from shadowsettle.readers.choices import Choices
from shadowsettle.schemas.amounts import Rejected
from shadowsettle.service.published import published_runs
from shadowsettle.service.replay import Replay, Replayed, differences
from shadowsettle.service.what_if import moved_by, without_runs
from shadowsettle.state.log import partitions_for
from shadowsettle.state.published_runs import PublishedRun


@click.command()
@log_options.log
@options.day_filter
@click.option("--verify", is_flag=True, help="Exit 1 where a published run differs.")
@click.option(
    "--corrections",
    type=options.INPUT_PATH,
    multiple=True,
    help="Lay this file over the log, and show only the amounts that it moves.",
)
@options.output_format
@options.hours
@options.reading
def replay(
    address: LogAddress,
    day: str | None,
    verify: bool,
    corrections: tuple[Path, ...],
    output_format: str,
    hours: bool,
    choices: Choices,
) -> None:
    """Settle again from the log. Nothing is published."""
    refused_here: list[Rejected] = []
    intake, check = Intake(choices, refused_here.append), _Check(day)
    overlay = list(without_runs(intake.entries("Reading corrections", corrections), intake))
    settlements: list[Settlement] = []
    failures: list[RuleFailed] = []
    with address.opened() as log:
        numbers, again = partitions_for(log, day), Replay(log)
        refusals = read_refusals(log)
        with progress("Replaying", again.record_count(numbers)) as advance:
            # Published runs are read first, so the log is sure to hold each of them.
            published = {n: published_runs(log, n) if verify else [] for n in numbers}
            for number in numbers:
                replayed = again.partition(number, advance)
                check.add(published.pop(number), replayed)
                for rejected in replayed.rejected:
                    say(f"note: rejected in the log: {rejected.reason}")
                    if rejected.source not in refusals.sources_seen:  # No worker has yet.
                        refusals.add(rejected)
                if corrections:
                    ledger = replayed.partition.ledger
                    settlements += moved_by(overlay, ledger, replayed.next_offset, intake)
                else:
                    settlements += [run for _, run in replayed.runs]
                    settlements += replayed.partition.ledger.unsettled(failures.append)
    for failure in failures:
        if day in (None, failure.day):
            intake.refuse_day(failure)
    for rejected in refused_here:
        refusals.add(rejected)
    with_estimates = bool(address.book) or any(f.estimates for s in settlements for f in s.finals)
    report = Report(output_format, hours, with_estimates)
    for settlement in sorted(settlements, key=lambda each: each.day):
        if day in (None, settlement.day):
            report.add(settlement)
    report.finish(refusals, True, "The corrections move no amount." if corrections else None)
    if waiting := len(again.not_yet_forwarded()):
        say(f"warning: {plural(waiting, 'record')} left out until a worker forwards them", "yellow")
    if verify:
        check.conclude()
    intake.exit_if_any_refused()


class _Check:
    def __init__(self, day: str | None) -> None:
        self._day = day
        self._checked = self._unpublished = 0
        self._differences: list[str] = []

    def add(self, published: Sequence[PublishedRun], replayed: Replayed) -> None:
        wanted = [run for run in published if self._day in (None, run.record.day)]
        in_log = {(run.day, run.run) for _, run in replayed.runs if self._day in (None, run.day)}
        self._checked += len(wanted)
        self._unpublished += len(in_log - {(run.record.day, run.record.run) for run in wanted})
        self._differences += differences(wanted, replayed)

    def conclude(self) -> None:
        if self._unpublished:
            say(f"note: {plural(self._unpublished, 'run')} in the log not published yet")
        for difference in self._differences:
            say(f"differs: {difference}", "red")
        if self._differences:
            raise click.exceptions.Exit(1)
        say(f"Verified {plural(self._checked, 'published run')}: the log gives the same cents.")
