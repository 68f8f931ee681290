"""What the docs show is what the product does."""

import json
import re
import runpy
from hashlib import sha256
from pathlib import Path

import pytest
from support import apply_all, cli, csv_rows, run, sale

from shadowsettle.ledger.ledger import Ledger
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.amounts import checksum
from shadowsettle.schemas.registrations import Calendar

ROOT = Path(__file__).parent.parent


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1]


@pytest.mark.parametrize(
    "page", [f"docs/{each}.md" for each in ("events", "rights", "offers", "deployments")]
)
def test_the_example_of_events_settles_as_shown(page):
    result = cli("settle", "-", "--format", "csv", input=block(page, "jsonl"))
    shown = block(page, "csv").splitlines()
    width = shown[0].count(",") + 1  # An example may leave out the last columns.
    lines = [",".join(line.split(",")[:width]) for line in result.stdout.splitlines()]
    assert [line for line in lines if line in shown] == shown


def test_the_example_of_estimates_settles_as_shown():
    page = "docs/estimates.md"
    result = cli("settle", "-", "--estimate", "--format", "csv", input=block(page, "jsonl"))
    assert set(block(page, "csv").splitlines()) <= set(result.stdout.splitlines())


def test_the_example_of_a_miscellaneous_record_settles_as_shown():
    result = cli("settle", "-", "--format", "csv", input=block("docs/allocations.md", "jsonl"))
    (row,) = [row for row in csv_rows(result) if row["charge"] == "RT_MISC"]
    assert (row["amount"], row["quality"]) == ("12.00", "complete")


def test_the_calendar_shown_restates_the_defaults():
    shown = json.loads(block("docs/rights.md", "json"))
    bare = {"type": "calendar", "from": shown["from"]}
    assert Calendar.model_validate(shown).model_dump() == Calendar.model_validate(bare).model_dump()


def test_every_command_is_documented():
    commands = re.findall(r"^  (\w[\w-]+)  ", cli("--help").stdout, re.MULTILINE)
    assert "settle" in commands
    page = (ROOT / "docs/commands.md").read_text()
    assert [name for name in commands if not re.search(rf"`{name}[` ]", page)] == []


def test_the_reference_is_what_the_rules_now_generate():
    page = runpy.run_path(str(ROOT / "docs/write_reference.py"))["page"]()
    assert (ROOT / "docs/reference.md").read_text() == page, "run docs/write_reference.py"
    assert all(f"| `{name}` |" in page for name in CATALOG.names)


def test_the_checksum_can_be_worked_as_described():
    (settlement,) = apply_all(Ledger(), [*sale(), run()])
    described = [[settlement.finals[0].id, "300.00", "300.00", [[1, "300.00"]]]]
    text = json.dumps(described, separators=(",", ":"))
    assert checksum(settlement.finals) == sha256(text.encode()).hexdigest()
