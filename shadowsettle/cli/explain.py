"""`explain`: the tree behind an amount, or what changed between two runs."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import groupby
from pathlib import Path

import click
from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from shadowsettle.audit import explanation
from shadowsettle.audit.changes import Change, Moved, changes_between
from shadowsettle.audit.tree_lines import Line, Outline, equations, heading, quality
from shadowsettle.book.address import LogAddress
from shadowsettle.cli import log_options, options
from shadowsettle.cli.estimate_option import estimate_option
from shadowsettle.cli.intake import Intake, only_day
from shadowsettle.cli.report import QUALITY_STYLES, dollars, net, standard_output
from shadowsettle.cli.terminal import printable
from shadowsettle.ledger.plan import charge_named
from shadowsettle.ledger.settlement import PROVISIONAL
from shadowsettle.readers.choices import Choices
from shadowsettle.rules.scopes import AO
from shadowsettle.schemas.errors import BadInput
from shadowsettle.schemas.fields import RUN_PATTERN

_RUN = options.Checked(
    "code", f"{RUN_PATTERN}|{PROVISIONAL}", f"is not S7, S14, S55, S105, R1... or {PROVISIONAL}"
)
_MOST_LISTED = 24


@click.command()
@options.paths
@log_options.paths_or_log
@click.option("--day", type=options.DAY, help="The operating day, if there are several.")
@click.option("--run", "code", type=_RUN, help="A run, or provisional.  [default: the last run]")
@click.option("--ao", help="The asset owner.")
@click.option("--charge", help="The charge type, such as RT_ASSET_EN.")
@click.option("--hour", type=click.IntRange(1, 24), help="The hour ending.  [default: the day]")
@click.option("--since", type=options.RUN_CODE, help="Show what changed since this run instead.")
@click.option("--depth", type=click.IntRange(0), help="Open only this many levels.")
@click.option("--full", is_flag=True, help="Also open zeros and flags, and cut no list short.")
@estimate_option
@options.reading
def explain(
    paths: tuple[Path, ...],
    address: LogAddress | None,
    day: str | None,
    code: str | None,
    ao: str | None,
    charge: str | None,
    hour: int | None,
    since: str | None,
    depth: int | None,
    full: bool,
    estimates_at: datetime | None,
    choices: Choices,
) -> None:
    """Show why an amount is what it is, from files or from the log.

    It prints each formula with its values put in and its section of MISO's guide, down to the
    facts and where they came from. With --since, it prints the facts that changed and the amounts
    that each one moved; --ao, --charge and --hour then only narrow the list.
    """
    if not since and not (ao and charge):
        raise click.UsageError("give --ao and --charge, or --since")
    intake, console = Intake(choices), standard_output()
    try:
        charge = charge and charge_named(charge).name
        opened = intake.opened(paths, address, day, estimates_at)
        source = click.get_current_context().with_resource(opened)
        day = day or only_day(source)
        if since and since not in source.runs_of(day):
            raise BadInput("since", f"{day} has had no {since}")
        is_last = since and source.runs_of(day)[-1] == since
        snapshot = source.as_if_run(day, code or (PROVISIONAL if is_last else None))
        if since:
            earlier = source.as_if_run(day, since)
            if (ao,) not in earlier.evaluation.layout.rows[AO]:
                explanation.require_owner(snapshot, ao)
            changes = changes_between(earlier, snapshot, ao)
            _show(console, 0, Text(f"{day}: from {since} to {snapshot.run}", "bold"))
            _print_changes(console, changes, charge, hour, None if full else _MOST_LISTED)
        elif ao and charge:
            root = explanation.explain(snapshot, ao, charge, hour)
            _show(console, 0, Text(f"{day} {snapshot.run}", "bold"))
            _print_tree(console, Outline(depth, full).lines(root))
    except BadInput as error:
        raise click.BadParameter(error.problem, param_hint=f"--{error.field}") from None
    intake.exit_if_any_refused()


def _show(console: Console, depth: int, text: Text) -> None:
    text.plain = printable(text.plain)
    if console.is_terminal:
        console.print(Padding.indent(text, min(2 * depth, console.width // 2)))
    else:
        click.echo("  " * depth + text.plain)


def _print_tree(console: Console, lines: Iterable[Line]) -> None:
    for line in lines:
        depth, step, note = line
        parts = [
            (heading(step), "bold"),
            (f"[{step.section}]" if step.section else "", "dim"),
            (quality(step), QUALITY_STYLES[step.quality]),
            (step.source, "cyan"),
            (f"({note})" if note else "", "dim"),
        ]
        _show(console, depth, Text("  ").join(Text(*part) for part in parts if part[0]))
        for text in equations(line):
            _show(console, depth + 1, Text(f"= {text}"))


def _print_changes(
    console: Console,
    changes: Sequence[Change],
    charge: str | None,
    hour: int | None,
    most: int | None,
) -> None:
    deltas = []
    for change in changes:
        moved = [m for m in change.moved if charge in (None, m.charge) and hour in (None, m.hour)]
        if not moved and (charge or hour):
            continue
        deltas += [each.delta for each in moved if each.hour == hour]
        _show(
            console,
            0,
            Text.assemble((change.what, "bold"), (f"  {change.source}".rstrip(), "cyan")),
        )
        is_many = len(change.facts) > 1
        facts = [
            f"{fact.where}: " * is_many + f"{fact.before} -> {fact.after}  {fact.source}"
            for fact in change.facts
        ]
        for lines in (facts, _moved_lines(moved) or ["moved no amount"]):
            for line in lines[:most]:
                _show(console, 1, Text(line.rstrip()))
            if more := len(lines) - len(lines[:most]):
                _show(console, 1, Text(f"and {more:,} more; --full lists them", "dim"))
    _show(console, 0, Text(f"In all: {dollars(net(deltas), signed=True)}", "bold"))


def _moved_lines(moved: Sequence[Moved]) -> list[str]:
    lines = []
    for (ao, charge), group in groupby(moved, lambda each: each[:2]):
        deltas = {each.hour: each.delta for each in group}
        day = deltas.pop(None) if None in deltas else net(list(deltas.values()))
        hours = ", ".join(f"HE {hour} {dollars(each, True)}" for hour, each in deltas.items())
        lines.append(f"moved {ao} {charge} by {dollars(day, True)}" + (hours and f" ({hours})"))
    return lines
