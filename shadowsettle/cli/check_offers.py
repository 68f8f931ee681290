"""`check-offers`: where offers and bids break MISO's submission rules."""

import csv
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import click
from rich.text import Text

from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.intake import Intake
from shadowsettle.cli.report import new_table, standard_output
from shadowsettle.cli.terminal import plural, say
from shadowsettle.ledger.offer_log import OfferLog
from shadowsettle.publishing.imports import Imports
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.reading import with_survey
from shadowsettle.rules.offer_checks.failures import Failure
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.offers import Offered
from shadowsettle.service.statement_files import files_as_imported

_CSV_COLUMNS = (
    "rule", "section", "source", "node", "ao", "market", "day", "first_hour", "last_hour",
    "values", "requirement",
)  # fmt: skip
_STARTS_A_FORMULA = ("=", "+", "-", "@")
_MOST_SOURCES_SHOWN = 3


class _Found(NamedTuple):
    day: str
    failure: Failure
    sources: Sequence[str]


@click.command("check-offers")
@log_options.paths_or_book
@options.output_format
@options.reading
def check_offers(
    paths: tuple[Path, ...], address: LogAddress | None, output_format: str, choices: Choices
) -> None:
    """Check offers and bids against MISO's submission rules (BPM-002).

    PATHS are read as `settle` reads them. What is checked is the offer in effect in each hour,
    after defaults, overrides and corrections. Exits 1 if a rule is broken or an input refused.
    With --book, it reads the folder's files that have been imported and not retracted.
    """
    if address and address.book:
        paths = _standing_files(address, address.book.folder)
        choices = with_survey(address.book.choices(), paths)
    log, intake = OfferLog(), Intake(choices)
    lines: dict[int, tuple[int, str]] = {}
    count = 0
    for entry in intake.entries("Reading", paths):
        try:
            log.add(entry)
        except BadInput as error:
            intake.refuse_entry(entry, error)
        else:
            if isinstance(entry.event, Offered):
                count += 1
                lines[id(entry.event)] = count, entry.source
    found = [
        _Found(
            day, failure, [source for _, source in sorted(map(lines.__getitem__, failure.events))]
        )
        for day, failure in log.failures()
    ]
    if output_format == "csv":
        _print_csv(found)
    elif found:
        _print_table(found)
    sys.stdout.flush()
    if found:
        say(f"{plural(len(found), 'failure')} in {plural(count, 'offer')}.", "red")
    else:
        say(f"No failures in {plural(count, 'offer')}.")
    intake.exit_if_any_refused()
    if found:
        raise click.exceptions.Exit(1)


def _standing_files(address: LogAddress, folder: Path) -> tuple[Path, ...]:
    with address.opened() as log:
        return files_as_imported(folder, Imports(log).standing_files().values(), say)


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else "?" for each in text)


def _print_csv(found: Sequence[_Found]) -> None:
    """Hours take two columns, because a spreadsheet reads `1-3` as a date."""
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(_CSV_COLUMNS)
    for day, failure, sources in found:
        rule, (node, market, ao) = failure.rule, failure.bidder
        place = [_printable("; ".join(sources)), node, ao, market, day]
        hours = [str(failure.first_hour), str(failure.last_hour)]
        cells = [rule.name, rule.section, *place, *hours, failure.values, rule.requirement]
        writer.writerow(
            "'" + cell if cell.startswith(_STARTS_A_FORMULA) else cell for cell in cells
        )


def _print_table(found: Sequence[_Found]) -> None:
    table = new_table("", "Rule", "Offer", "Hours", "Values", "Source", numeric=["Hours"])
    table.columns[0].no_wrap = True
    for day, failure, sources in found:
        rule, (node, market, ao) = failure.rule, failure.bidder
        shown = sources[:_MOST_SOURCES_SHOWN]
        more = f" and {len(sources) - len(shown)} more" if len(sources) > len(shown) else ""
        offer = " ".join(filter(None, (ao, node, market, day)))
        cells = (rule.name, offer, failure.hours, failure.values, "; ".join(shown) + more)
        table.add_row(*(Text(_printable(cell)) for cell in cells))
    console = standard_output()
    console.print(table)
    for rule in dict.fromkeys(each.failure.rule for each in found):
        console.print(Text(f"{rule.name} (BPM-002 {rule.section}): {rule.requirement}"))
