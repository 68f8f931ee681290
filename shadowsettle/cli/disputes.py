"""`disputes`: open one from a reconciliation, update it, and list them."""

import getpass
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from shadowsettle.audit.disputes import Dispute, Disputes, dispute_named
from shadowsettle.audit.refusals import Refusals
from shadowsettle.book.address import LogAddress
from shadowsettle.book.catching_up import wait_or_warn
from shadowsettle.cli import log_options, options, output
from shadowsettle.cli.dispute_report import (
    deadlines_of,
    listing,
    tell_deadlines,
    write_history,
    write_list,
)
from shadowsettle.cli.intake import Intake
from shadowsettle.cli.output import Output
from shadowsettle.cli.terminal import say
from shadowsettle.ledger.settlement import PROVISIONAL
from shadowsettle.publishing.imports import Imports
from shadowsettle.publishing.rejections import read_refusals
from shadowsettle.readers.choices import Choices
from shadowsettle.reports.dispute_tables import deadlines_table
from shadowsettle.schemas.disputes import STATUSES, Status
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.fields import RUN_PATTERN
from shadowsettle.schemas.market_time import EST
from shadowsettle.service.dispute_statements import DisputeStatements, statement_to_dispute
from shadowsettle.service.disputing import (
    Changes,
    DisputeKeeper,
    with_our_run,
    with_published_statements,
    with_statements,
)
from shadowsettle.service.file_source import FileSource
from shadowsettle.service.log_source import LogSource
from shadowsettle.state.log import Log

_DOLLARS = options.Checked(
    "dollars", r"-?[0-9]{1,15}(\.[0-9]{1,2})?", "is not an amount, as 1250.50 is"
)
_OUR_RUN = options.Checked("code", f"{RUN_PATTERN}|{PROVISIONAL}", "is not a run, or `provisional`")
_MODES = {"opens": "--open", "updated": "--update", "shown": "--show", "due": "--due"}
_GO_WITH = {
    **dict.fromkeys(("code", "our_run", "charges", "resource"), ("--open",)),
    **dict.fromkeys(("reference", "note", "amount", "deadline", "by"), ("--open", "--update")),
}


@click.command()
@options.paths
@partial(log_options.paths_or_log, reads=False)
@click.option(
    "--open", "opens", is_flag=True, help="Open a dispute over what a statement differs by."
)
@click.option("--update", "updated", metavar="ID", help="Update the one with this id or reference.")
@click.option("--show", "shown", metavar="ID", help="Show its charge types and its history.")
@click.option("--due", is_flag=True, help="List only the deadlines that are near.")
@click.option("--day", type=options.DAY, help="The operating day.")
@click.option("--ao", help="The asset owner.")
@click.option(
    "--statement",
    "statement_paths",
    type=options.INPUT_PATH,
    multiple=True,
    help="The statement to dispute, or a later one that may repay. It may be repeated.  "
    "[default with --book: those in the book]",
)
@click.option(
    "--run", "code", type=options.RUN_CODE, help="The statement's.  [default: its latest]"
)
@click.option(
    "--our-run", type=_OUR_RUN, help="Ours, or `provisional`.  [default: the statement's]"
)
@click.option(
    "--charge",
    "charges",
    multiple=True,
    metavar="CODE",
    help="Dispute this charge type. It may be repeated.  [default: all that differ]",
)
@click.option("--resource", metavar="NODE", help="The resource that it is about.")
@click.option("--reference", help="MISO's number for it. Giving one marks a draft as filed.")
@click.option("--status", type=click.Choice(STATUSES), help="Set it, or list only those with it.")
@click.option("--note", help="Add this to its notes.")
@click.option("--amount", type=_DOLLARS, help="What is claimed.  [default: MISO's less ours]")
@click.option(
    "--deadline", type=options.DAY, help="The last day to file it.  [default: by MISO's rule]"
)
@click.option("--by", metavar="NAME", help="Who makes the change.  [default: your login name]")
@click.option("--today", type=options.DAY, help="The date to count from.  [default: today in EST]")
@click.option(
    "--ahead",
    type=click.IntRange(0, 365),
    default=14,
    show_default=True,
    help="A deadline is near if it falls in this many days.",
)
@output.options
@options.reading
def disputes(
    paths: tuple[Path, ...],
    address: LogAddress | None,
    opens: bool,
    updated: str | None,
    shown: str | None,
    due: bool,
    day: str | None,
    ao: str | None,
    statement_paths: tuple[Path, ...],
    status: Status | None,
    today: str | None,
    ahead: int,
    output: Output,
    choices: Choices,
    **named: Any,
) -> None:
    """List, open and update disputes with MISO.

    Each opening and update is an event in the log, and changes no amount. The list shows what later
    statements have repaid. A positive amount is what MISO has charged too much, or paid too little.
    """
    _check_usage(output, statement_paths)
    today = today or datetime.now(EST).date().isoformat()
    if opens or updated is not None:
        changes, address = _changes(status, named), address or _new_book()
        if opens and not (statement_paths or (address.book and day)):
            raise click.UsageError(f"give {'--day or ' * bool(address.book)}--statement")
        if not (opens or changes or statement_paths):
            raise click.UsageError(
                "give --reference, --status, --note, --amount, --deadline or --statement"
            )
        with log_options.appending(address, create=bool(address.book)) as log:
            statements, intake = _statements_of(log, address, statement_paths, choices)
            keeper = DisputeKeeper(log)
            if updated is None:
                saved = _open(keeper, statements, changes, today, day, ao, named)
            else:
                saved = _update(keeper, statements, changes, today, updated)
        output.write(listing([saved], output, today))
        if saved.repayment:
            say(saved.sentence())
    else:
        found, intake = _listed(paths, address, statement_paths, choices, day, ao)
        near = deadlines_of(found, address, today, ahead)
        near = [each for each in near if day in (None, each.day) and ao in (None, each.ao)]
        if shown is not None:
            write_history(dispute_named(found, shown), output, today)
        elif not due:
            write_list([each for each in found if status in (None, each.status)], output, today)
            tell_deadlines(near)
        elif near or output.kind != "table":
            output.write(deadlines_table(near))
        else:
            say(f"No deadline falls within {ahead} days of {today}.")
    intake.exit_if_any_refused()


def _check_usage(output: Output, statement_paths: Sequence[Path]) -> None:
    log_options.refuse_paths_with_broker()
    context = click.get_current_context()
    typed = {
        each.name: each.opts[0]
        for each in context.command.params
        if context.get_parameter_source(str(each.name)) == ParameterSource.COMMANDLINE
    }
    if len(modes := [flag for name, flag in _MODES.items() if name in typed]) > 1:
        raise click.UsageError(f"give only one of {' and '.join(modes)}")
    for name, needed in _GO_WITH.items():
        if name in typed and not set(modes) & set(needed):
            raise click.UsageError(f"{typed[name]} needs {' or '.join(needed)}")
    if output.path and output.path.resolve() in {each.resolve() for each in statement_paths}:
        raise click.BadParameter("would overwrite a file that is read", param_hint="--out")


def _changes(status: Status | None, named: dict[str, Any]) -> Changes:
    amount, by = None if named["amount"] is None else Decimal(named["amount"]), named["by"]
    with suppress(OSError, KeyError, ImportError):  # A container's user may have no name.
        by = by or getpass.getuser()
    return Changes(named["reference"], status, named["note"] or None, amount, named["deadline"], by)


def _new_book() -> LogAddress:
    if not (folder := click.get_current_context().params["book"]):
        raise click.UsageError("a dispute is kept in a log: give --book or --broker, and no PATHS")
    return LogAddress(folder=folder)


def _statements_of(
    log: Log, address: LogAddress, paths: Sequence[Path], choices: Choices
) -> tuple[DisputeStatements, Intake]:
    refusals, book = read_refusals(log), address.book
    intake = Intake(book.choices() if book and not choices.answers() else choices, refusals.add)
    of_book = (book.folder, Imports(log)) if book else None
    return DisputeStatements(LogSource(log), intake, refusals, paths, of_book), intake


def _open(
    keeper: DisputeKeeper,
    statements: DisputeStatements,
    changes: Changes,
    today: str,
    day: str | None,
    ao: str | None,
    named: dict[str, Any],
) -> Dispute:
    found = statements.read(day, ao)
    statement = statement_to_dispute(found, named["code"])
    result = with_our_run(statements.source, statement, statements.refusals, named["our_run"])
    charges = [each.upper() for each in named["charges"]]
    dispute, warnings = keeper.open(result, changes, today, charges, named["resource"])
    over = " ".join(dispute.charges)
    say(f"Opened dispute {dispute.title} over {over}, against our {result.ours.run}.")
    for text in warnings:
        say(f"warning: {text}", "yellow")
    dispute = statements.record_later(keeper, dispute, found) or dispute
    if statements.paths and statements.book:
        of_book = replace(statements, paths=())
        dispute = of_book.record_later(keeper, dispute, of_book.read(dispute.day, None)) or dispute
    return dispute


def _update(
    keeper: DisputeKeeper, statements: DisputeStatements, changes: Changes, today: str, name: str
) -> Dispute:
    dispute = dispute_named(keeper.read(), name)
    if statements.paths:
        found = statements.read(dispute.day, dispute.opened.ao)
        if not (after := statements.record_later(keeper, dispute, found)):
            problem = f"no statement names a run after that of dispute {dispute.title}"
            raise BadInput("", f"{problem} and covers its charge types; nothing was changed")
        dispute = after
    warnings: Sequence[str] = ()
    if changes:
        dispute, warnings = keeper.update(dispute.id, changes, today)
    say(f"Updated dispute {dispute.title}.")
    for text in warnings:
        say(f"warning: {text}", "yellow")
    return dispute


def _listed(
    paths: Sequence[Path],
    address: LogAddress | None,
    statement_paths: Sequence[Path],
    choices: Choices,
    day: str | None,
    ao: str | None,
) -> tuple[list[Dispute], Intake]:
    def chosen(known: Disputes) -> list[Dispute]:
        if unknown := known.never_opened:
            say(f"warning: these are updated, but never opened: {' '.join(unknown)}", "yellow")
        return [each for each in known if day in (None, each.day) and ao in (None, each.opened.ao)]

    def repaid(found: list[Dispute], given: DisputeStatements) -> list[Dispute]:
        later = given.read(day, ao) if statement_paths else ()
        return with_statements(found, given.source, later, given.refusals)

    if address:
        with address.opened() as log:
            if address.book:
                wait_or_warn(address.book, log, say)
            given, intake = _statements_of(log, address, statement_paths, choices)
            found = repaid(chosen(DisputeKeeper(log).read()), given)
            later = with_published_statements(found, given.source, Imports(log), given.refusals)
            return list(later), intake
    refusals, known = Refusals(), Disputes()
    source = FileSource(intake := Intake(choices, refusals.add), keeps_snapshots=True)
    if statement_paths:
        source.on_entry = lambda entry: known.add(entry.event)
        for _ in source.read("Reading", paths):
            pass
    else:
        for entry in intake.entries("Reading", paths):
            known.add(entry.event)
    return repaid(
        chosen(known), DisputeStatements(source, intake, refusals, statement_paths)
    ), intake
