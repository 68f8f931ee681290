"""`imports` and `retract` as a user runs them, and what other commands make of their records."""

from contextlib import closing

import pytest
from importing import Desk, standing
from some_charges import only
from support import DAY, cli, csv_rows, day_totals, fact, run, sale, write_events

from shadowsettle.book.embedded_worker import EmbeddedWorker
from shadowsettle.book.folder import Book
from shadowsettle.publishing.retracting import retract_import
from shadowsettle.streams.kafka_log import KafkaLog

WRONG = "Day,HE,Contract,RT_FIN\n2026-03-08,2,SALE,0\n2026-03-08,1,SALE,100\n2026-03-09,1,SALE,x\n"


@pytest.fixture(autouse=True)
def _in_a_book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "book").mkdir()
    with only(["RT_NASSET_EN"]):
        yield


def on_book(*arguments):
    return cli(*arguments, "--book", "book")


def work(folder):
    book = Book(folder)
    with closing(book.open_log()) as log, closing(EmbeddedWorker(log, book.state)) as worker:
        while worker.step():
            pass


def listed():
    return csv_rows(on_book("imports", "--format", "csv"))


def test_a_wrong_file_is_listed_explained_and_taken_back(tmp_path):
    write_events(tmp_path / "sale.jsonl", sale())
    (tmp_path / "=wrong.csv").write_text(WRONG)
    on_book("publish", "sale.jsonl", "=wrong.csv")
    on_book("run", DAY, "S7")
    first, wrong = listed()
    columns = ("source", "days", "events", "refusals", "status", "via")
    assert [first[each] for each in columns] == ["sale.jsonl", DAY, "3", "0", "standing", "publish"]
    assert [wrong[each] for each in columns[:4]] == ["'=wrong.csv", DAY, "1", "1"]

    assert f"the facts of {DAY}" in on_book("retract", wrong["import"][:5].upper()).stderr
    again = on_book("retract", wrong["import"])
    assert (again.exit_code, "retracted already" in again.stderr) == (0, True)
    assert "retracted" in on_book("imports").stdout
    on_book("run", DAY, "S14")
    work(tmp_path / "book")
    amounts = [("S7", "3000.00", "3000.00"), ("S14", "300.00", "-2700.00")]
    assert day_totals(on_book("amounts", "--format", "csv")) == amounts
    assert on_book("replay", "--verify").exit_code == 0
    asked = ("explain", "--day", DAY, "--ao", "NORTH", "--charge", "RT_NASSET_EN", "--hour", 1)
    said = " ".join(on_book(*asked, "--run", "S7", "--depth", 20).stdout.split())
    assert f"=wrong.csv:3 (import {wrong['import']}, partition 0 offset" in said


def test_what_cannot_be_retracted_is_said(tmp_path):
    on_book("publish", write_events(tmp_path / "day.jsonl", [*sale(), run()]).name)
    on_book("publish", write_events(tmp_path / "run.jsonl", [run("S14")]).name)
    with_run, only_run = (row["import"] for row in listed())
    mistyped = on_book("retract", "0" + with_run[1:])
    assert mistyped.exit_code == 2
    assert f"the nearest known one is {with_run} (day.jsonl)" in mistyped.stderr
    assert f"it could be {with_run} (day.jsonl)" in on_book("retract", "day.jsonl").stderr
    refused = on_book("retract", only_run)
    assert (refused.exit_code, "nothing but runs" in refused.stderr) == (1, True)
    assert f"stay as they were made: {DAY} S7" in on_book("retract", with_run).stderr


def edited_and_retracted(desk):
    """The sale is 10 MW, then 11 by an edit, and a retracted 100."""
    registration, volume, prices = sale()
    desk.write("a.jsonl", registration, prices, volume | {"revision": 1}, run())
    desk.write("a.jsonl", registration, prices, sale("11")[1] | {"revision": 1}, run())
    (wrong,) = desk.write("b.jsonl", fact({"RT_FIN": "100"}, hour=1, contract="SALE"), run("S14"))
    retract_import(desk.log, wrong.import_id)
    desk.write("c.jsonl", run("S55"))
    desk.watcher.close()
    return [
        ("S7", "300.00", "300.00"),
        ("S14", "3000.00", "2700.00"),
        ("S55", "330.00", "-2670.00"),
    ]


def test_a_backup_and_the_printed_events_keep_edits_and_retractions(tmp_path):
    with closing(Book(tmp_path / "book").open_log(create=True, partitions=2)) as log:
        amounts = edited_and_retracted(Desk(tmp_path / "book", log))
    (tmp_path / "events.jsonl").write_text(on_book("events").stdout)
    assert day_totals(cli("settle", "events.jsonl", "--format", "csv")) == amounts
    (tmp_path / "copy").mkdir()
    cli("publish", "events.jsonl", "--book", "copy")
    work(tmp_path / "copy")
    assert day_totals(cli("amounts", "--book", "copy", "--format", "csv")) == amounts

    before = listed()
    on_book("backup", "saved")
    (tmp_path / "book" / ".shadowsettle").rename(tmp_path / "old")
    on_book("restore", "saved")
    with closing(Book(tmp_path / "book").open_log()) as log:
        desk = Desk(tmp_path / "book", log)
        assert (desk.look(), listed()) == ([], before)
        desk.watcher.close()


def test_edits_and_retractions_on_kafka(rig, tmp_path):
    with closing(KafkaLog(rig.topics)) as log:
        amounts = edited_and_retracted(Desk(tmp_path / "book", log))
        rig.work(log.partition_of(DAY))
        assert standing(log, DAY, "RT_FIN", "SALE", "S14")[1].source.startswith("b.jsonl:1 (import")
    assert rig.final_totals() == amounts
    statuses = [row["status"] for row in csv_rows(rig.command("imports", "--format", "csv"))]
    assert statuses == ["replaced", "standing", "retracted", "standing"]
