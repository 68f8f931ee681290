"""`init`: the first tables of a book, as examples or as drafts from statements."""

import shlex
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path

import click

from shadowsettle.cli import options
from shadowsettle.cli.intake import Intake
from shadowsettle.cli.terminal import plural, progress, say
from shadowsettle.readers.choices import Choices
from shadowsettle.readers.items import Note, Refusal
from shadowsettle.readers.reading import read_paths, total_size
from shadowsettle.readers.statements.drafts import contracts, nodes
from shadowsettle.readers.statements.drafts.evidence import Evidence
from shadowsettle.readers.statements.drafts.rows import MARK, DraftRow
from shadowsettle.readers.statements.lines import StatementLines
from shadowsettle.reports.sheets import Table, csv_bytes
from shadowsettle.schemas.codec import rejection

_BLANK = {
    "nodes.csv": b"Node,Kind,Owner,Asset,LBA,Zone,Region,From,To\r\n",
    "schedules.csv": b"Day,HE,Node,DA_SCHD (MWh)\r\n",
    "meters.csv": b"Day,HE,Node,RT_ACT_MTR (MWh)\r\n",
}
_HOW_TO_FILL = (
    "Name each node as MISO does. A load has Kind LZN and Asset LOAD. A generator has GND and "
    "GENRES, and a battery GND and ESR. Volumes are positive for load, and negative for output."
)
_NOT_STATED = (
    "A statement does not show an asset's LBA, Zone or Region, so they are blank. Nor does it show "
    "that units form a plant, or what an FTR cost. Nodes and schedules hold from the first day "
    "seen, with no end."
)


@click.command()
@click.argument("folder", metavar="[DIR]", type=options.FOLDER, required=False)
@click.option(
    "--from",
    "statements",
    metavar="STATEMENTS",
    type=options.INPUT_PATH,
    multiple=True,
    help="Draft from MISO's statements: a file, folder or zip. It may be repeated.",
)
@click.option("--blank", is_flag=True, help="Write only headings, for a book of your own.")
@options.reading
def init(folder: Path | None, statements: tuple[Path, ...], blank: bool, choices: Choices) -> None:
    """Write a small set of tables to start from.

    They hold one invented day of a generator, a load and a purchase at a hub. For a book of your
    own, use --blank, or --from for drafts of your nodes, contracts and FTRs; DIR may then be left
    out for this folder. If DIR has a file of the same name as any of them, nothing is written.
    """
    if blank and statements:
        raise click.UsageError("give either --blank or --from")
    if blank:
        _write(folder := folder or Path(), _BLANK)
        say(f"Wrote {plural(len(_BLANK), 'table')} to {folder}. {_HOW_TO_FILL} Then run:")
        say(f"  shadowsettle up {shlex.quote(str(folder))}")
    elif statements:
        _draft(folder or Path(), statements, Intake(choices))
    elif folder is None:
        raise click.UsageError("give the folder to write to")
    else:
        starter = files("shadowsettle").joinpath("starter")
        tables = {each.name: each.read_bytes() for each in starter.iterdir()}
        _write(folder, tables)
        say(f"Wrote {plural(len(tables), 'table')} to {folder}. To settle them:")
        say(f"  shadowsettle settle {shlex.quote(str(folder))} --run S7")
        say(
            "Every figure in them is invented. Start your own book in another folder, with --blank."
        )


def _draft(folder: Path, statements: Sequence[Path], intake: Intake) -> None:
    evidence = _read(statements, intake)
    schedules, rights = contracts.contract_rows(evidence)
    drafts = {
        "nodes.csv": (nodes.HEADINGS, nodes.node_rows(evidence, schedules)),
        "contracts.csv": (contracts.SCHEDULE_HEADINGS, schedules),
        "ftrs.csv": (contracts.RIGHT_HEADINGS, rights),
    }
    tables = {
        name: csv_bytes(Table(name, headings, [row.written(headings) for row in rows]))
        for name, (headings, rows) in drafts.items()
        if rows
    }
    if not tables:
        problem = "the statements name no asset, schedule or right"
        raise click.ClickException(problem if evidence.days else "no statement was found")
    _write(folder, tables)
    say(f"Drafted from the statements of {plural(len(evidence.days), 'operating day')}:")
    for name in tables:
        _list(folder / name, drafts[name][1])
    say(_NOT_STATED)
    if any(row.doubts for _, rows in drafts.values() for row in rows):
        say(f"A row is refused while its Kind starts with {MARK}. Check it, and delete that word.")
    intake.exit_if_any_refused()


def _read(paths: Sequence[Path], intake: Intake) -> Evidence:
    evidence = Evidence()
    with progress("Reading", total_size(paths)) as advance:
        for item in read_paths(paths, advance, intake.choices):
            if isinstance(item, StatementLines):
                for line in item.lines:
                    evidence.add(line)
            elif isinstance(item, Refusal):
                intake.refuse(rejection(item.source, item.error, item.data))
            elif isinstance(item, Note):
                say(f"note: {item.text}")
    for reason, source in evidence.unplaced.items():
        say(f"warning: {source}: nothing is drafted from {reason}", "yellow")
    return evidence


def _list(path: Path, rows: Sequence[DraftRow]) -> None:
    say(f"  {path}: {plural(len(rows), 'row')}, {sum(bool(r.doubts) for r in rows)} to confirm")
    for line, row in enumerate(rows, 2):
        if row.doubts:
            guess = f" ({kind}?)" if (kind := row.cells.get("Kind")) else ""
            say(f"    line {line}, {row.name}{guess}: {'; '.join(row.doubts)}", "yellow")


def _write(folder: Path, tables: Mapping[str, bytes]) -> None:
    paths = [folder / name for name in sorted(tables)]
    if taken := [path.name for path in paths if path.exists() or path.is_symlink()]:
        raise click.ClickException(f"{folder} already has {', '.join(taken)}; nothing was written")
    folder.mkdir(parents=True, exist_ok=True)
    for path in paths:
        with path.open("xb") as file:
            file.write(tables[path.name])
