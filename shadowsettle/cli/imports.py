"""`imports` and `retract`: list what came into the log, and take an import back."""

from collections.abc import Sequence

import click

from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.report import print_rows
from shadowsettle.cli.terminal import plural, printable, say
from shadowsettle.publishing.import_refusals import ImportRefusals
from shadowsettle.publishing.imports import Imports
from shadowsettle.publishing.retracting import UnknownImport, retract_import
from shadowsettle.reports.sheets import csv_cells
from shadowsettle.schemas.imports import ImportRecord, spans_of
from shadowsettle.schemas.market_time import EST

_COLUMNS = (
    "import", "time", "source", "days", "events", "refusals", "status",
    "replaced_by", "via", "runs",
)  # fmt: skip
_IN_TABLE = 7
_MOST_IN_TABLE = 3


@click.command()
@log_options.log
@click.option("--day", type=options.DAY, help="Only those with facts of this operating day.")
@options.output_format
def imports(address: LogAddress, day: str | None, output_format: str) -> None:
    """List what was imported, when and from where, the oldest first.

    Each file or download that is published is one import, and so is each edit of a file that `up`
    follows. Times are in EST.
    """
    with address.opened() as log:
        found, of_workers = Imports(log), ImportRefusals(log).counts_of_workers()
    is_csv, rows = output_format == "csv", []
    for each in found.records.values():
        if day and not any(first <= day <= last for first, last in each.days):
            continue
        time, status, later = each.at.astimezone(EST), found.status(each), found.replaced_by(each)
        replaced_by = later.import_id if later and status == "replaced" else ""
        row = (
            each.import_id,
            time.isoformat(timespec="seconds") if is_csv else f"{time:%Y-%m-%d %H:%M}",
            each.source,
            " ".join(_spans(each.days, "/")) if is_csv else _listed(_spans(each.days)),
            str(each.events),
            str(each.refusals + of_workers[each.import_id]),
            f"{status} by {replaced_by}" if replaced_by and not is_csv else status,
            replaced_by,
            each.via,
            " ".join(map("/".join, each.runs)),
        )
        rows.append(csv_cells(row) if is_csv else list(map(printable, row[:_IN_TABLE])))
    if rows or is_csv:
        print_rows("Imports", _COLUMNS if is_csv else _COLUMNS[:_IN_TABLE], rows, output_format)
    else:
        say(f"No import has facts of {day}." if day else "Nothing has been imported.")


@click.command()
@click.argument("name", metavar="IMPORT")
@log_options.log_as_it_is
@click.option("--all-versions", is_flag=True, help="Take back every version of an edited file.")
def retract(name: str, address: LogAddress, all_versions: bool) -> None:
    """Take an import back, so that what stood before it stands again.

    IMPORT is an id that `imports` lists, or its first four or more characters. Nothing is deleted:
    runs that were made stay as they are, and each day's next run shows the delta.
    """
    with log_options.appending(address) as log:
        try:
            asked, retracted, restored = retract_import(log, name, all_versions)
        except UnknownImport as error:
            raise click.BadParameter(str(error), param_hint="IMPORT") from None
    if not retracted:
        say(
            f"Import {asked.import_id} ({asked.source}) is retracted already. Nothing was appended."
        )
        return
    ids = ", ".join(each.import_id for each in retracted)
    say(f"Retracted {ids} ({asked.source}): {_content(retracted)}.")
    if restored:
        say(f"The version before it stands again: import {restored.import_id}.")
    if runs := [" ".join(run) for each in retracted for run in each.runs]:
        say(f"warning: the runs that it held stay as they were made: {_listed(runs)}", "yellow")
    if not all(each.finished for each in retracted):
        advice = "If it is still being published, stop that, and retract it again."
        say(f"warning: the import had not finished. {advice}", "yellow")
    say("Runs that were made do not change. Each day's next run shows the delta.")


def _content(records: Sequence[ImportRecord]) -> str:
    days = _spans(spans_of({day for each in records for day in each.every_day}))
    parts = [f"the facts of {_listed(days)}"] * bool(days)
    if count := sum(each.registrations for each in records):
        parts.append(plural(count, "registration"))
    return " and ".join(parts) or "it held no facts"


def _spans(spans: Sequence[tuple[str, str]], through: str = " to ") -> list[str]:
    return [first if first == last else f"{first}{through}{last}" for first, last in spans]


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_IN_TABLE
    return ", ".join(names[:_MOST_IN_TABLE]) + f" and {more:,} more" * (more > 0)
