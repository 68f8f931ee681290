"""Under `up`, editing a file is a correction."""

import random
import shutil

import pytest
from importing import Desk, append_run, energy, publish, refused, replay_differences, standing
from some_charges import only
from support import DAY, fact, hub_sale, run, sale

from shadowsettle.publishing.retracting import retract_import
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.errors import BadInput
from shadowsettle.service.log_source import LogSource
from shadowsettle.state.log import EVENTS, RUNS

NEXT = "2026-03-09"
HEADER = "Day,HE,Contract,RT_FIN"


@pytest.fixture
def desk(tmp_path):
    with only(["RT_NASSET_EN"]):
        yield Desk(tmp_path / "book")


def table(desk, name, *rows):
    """Each row is a day, an hour and a volume of the contract SALE."""
    return desk.write(name, HEADER, *(f"{day},{hour},SALE,{mw}" for day, hour, mw in rows))


def volumes(desk, day=DAY):
    return {hour: each.value for hour, each in standing(desk.log, day, "RT_FIN", "SALE").items()}


def volume(mw, **fields):
    return fact({"RT_FIN": mw}, **{"hour": 1, "contract": "SALE", **fields})


def test_an_edit_changes_deletes_and_moves_rows_and_can_be_retracted(desk):
    table(desk, "a.csv", (DAY, 2, 7))
    (first,) = table(desk, "b.csv", (DAY, 1, 10), (DAY, 2, 20), (DAY, 3, 30), (DAY, 4, 40))
    table(desk, "c.csv", (DAY, 4, 44))
    (edit,) = table(desk, "b.csv", (NEXT, 3, 30), (DAY, 4, "40.0"), (DAY, 1, 11))
    assert (edit.file, edit.days, edit.is_correction) == ("b.csv", [DAY, NEXT], True)
    assert (volumes(desk), volumes(desk, NEXT)) == ({1: "11", 2: "7", 4: "44"}, {3: "30"})
    with pytest.raises(BadInput, match=f"earlier version of b.csv. Retract {edit.import_id}"):
        retract_import(desk.log, first.import_id)

    assert retract_import(desk.log, edit.import_id).restored.import_id == first.import_id
    desk.restart()
    assert desk.look() == []
    assert (volumes(desk), volumes(desk, NEXT)) == ({1: "10", 2: "20", 3: "30", 4: "44"}, {})
    table(desk, "b.csv", (DAY, 1, 12))
    assert volumes(desk) == {1: "12", 2: "7", 4: "44"}
    retract_import(desk.log, first.import_id, all_versions=True)
    assert volumes(desk) == {2: "7", 4: "44"}


@pytest.mark.parametrize("seed", range(5))
def test_edits_and_retractions_agree_with_a_model(desk, seed):
    """In the model each value has the turn in which it was typed, and the latest wins."""
    rng, versions = random.Random(seed), {name: [] for name in ("a.csv", "b.csv")}
    places = [(day, hour) for day in (DAY, NEXT) for hour in (1, 2)]
    for turn in range(8):
        stack = versions[name := rng.choice(sorted(versions))]
        if stack and rng.random() < 0.25:
            retract_import(desk.log, stack.pop()[0])
        else:
            old = stack[-1][1] if stack else {}
            rows = {at: str(rng.randint(1, 2)) for at in rng.sample(places, rng.randint(1, 4))}
            new = {
                at: old[at] if old.get(at, "  ")[1] == mw else (turn, mw) for at, mw in rows.items()
            }
            lines = (f"{day},{hour},SALE,{mw},turn {turn}" for (day, hour), mw in rows.items())
            (found,) = desk.write(name, f"{HEADER},Note", *lines)
            stack.append((found.import_id, new))
        typed = sorted(
            (v, at) for each in versions.values() if each for at, v in each[-1][1].items()
        )
        found = {(day, h): mw for day in (DAY, NEXT) for h, mw in volumes(desk, day).items()}
        assert found == {at: mw for (_, mw), at in typed}


def test_an_edit_sends_only_its_days_and_rows_are_cited_where_they_now_are(desk):
    table(desk, "a.csv", (DAY, 1, 10), (NEXT, 1, 10))
    (edit,) = table(desk, "a.csv", (DAY, 1, 10), (NEXT, 2, 5), (NEXT, 1, 10))
    assert (edit.days, edit.events) == ([NEXT], 1)
    cited = standing(desk.log, NEXT, "RT_FIN", "SALE")[1].source
    assert cited.startswith(f"a.csv:4 (import {edit.import_id}, ")


def test_an_edit_may_keep_its_revision_and_drop_a_registration(desk, tmp_path):
    publish(desk.log, "prices.jsonl", sale()[::2])
    desk.write("a.jsonl", hub_sale("SOUTH") | {"revision": 1}, volume("10", revision=1))
    append_run(desk.log, "S7")
    desk.log.work(tmp_path / "state")
    desk.write("a.jsonl", hub_sale("WEST") | {"revision": 1}, volume("11", revision=1))
    append_run(desk.log, "S14")
    desk.log.work(tmp_path / "state")
    desk.write("a.jsonl", volume("12", revision=1))
    append_run(desk.log, "S55")
    desk.log.work(tmp_path / "other state")
    finals = [(f["ao"], f["amount"]) for f in desk.log.values("amounts.final")]
    assert [each for each in finals if each[1] != "0.00"] == [
        ("SOUTH", "300.00"),
        ("WEST", "330.00"),
        ("NORTH", "360.00"),
    ]
    assert (refused(desk.log), replay_differences(desk.log)) == ([], [])


def test_a_run_in_the_middle_of_an_edit_sees_none_of_it(desk, tmp_path, monkeypatch):
    """On Kafka, another producer's record can land between those of one transaction."""
    publish(desk.log, "prices.jsonl", [*sale()[::2], sale(hour=2)[2]])
    desk.write("a.jsonl", volume("10", revision=1))
    commit = desk.log.commit

    def interleaved(messages, closing=None):
        monkeypatch.undo()
        for number, message in enumerate(messages, 1):
            commit([message])
            append_run(desk.log, f"R{number}")

    monkeypatch.setattr(desk.log, "commit", interleaved)
    desk.write("a.jsonl", volume("4", hour=2, revision=1), volume("7", revision=1))
    desk.log.work(tmp_path / "state")
    assert [amount for amount, _ in energy(desk.log).values()] == ["300.00"] * 2 + ["330.00"] * 2
    assert replay_differences(desk.log) == []


def test_an_unreadable_edit_leaves_the_last_good_version_until_it_is_mended(desk):
    table(desk, "a.csv", (DAY, 1, 10), (DAY, 2, 20))
    desk.write("a.csv", "\0 not a table")
    assert "a.csv cannot be read, so its last good version still stands." in desk.said
    assert (volumes(desk), refused(desk.log)) == ({1: "10", 2: "20"}, ["a.csv:1"])
    assert desk.statuses()[0] == ("a.csv", "standing")
    table(desk, "a.csv", (DAY, 1, 11), (DAY, 2, "2O"))
    assert (volumes(desk), refused(desk.log)) == ({1: "11", 2: "20"}, ["a.csv:3"])
    (mended,) = table(desk, "a.csv", (DAY, 1, 11))
    assert (volumes(desk), refused(desk.log)) == ({1: "11"}, [])
    retract_import(desk.log, mended.import_id)
    assert (volumes(desk), refused(desk.log)) == ({1: "11", 2: "20"}, ["a.csv:3"])


def test_a_conflict_that_the_worker_refused_is_dismissed_when_the_file_is_mended(desk, tmp_path):
    desk.write("a.jsonl", volume("10", revision=1))
    desk.write("b.jsonl", volume("11", revision=1))
    desk.log.work(tmp_path / "state")
    assert len(refused(desk.log)) == 1
    desk.write("b.jsonl", volume("11", revision=2))
    desk.log.work(tmp_path / "state")
    assert (volumes(desk), refused(desk.log)) == ({1: "11"}, [])


def test_a_file_that_conflicted_is_sent_again_once_the_other_is_retracted(desk, tmp_path):
    (first,) = desk.write("a.jsonl", volume("10", revision=1))
    desk.write("b.jsonl", volume("11", revision=1))
    desk.write("c.jsonl", volume("12", revision=1))
    desk.log.work(tmp_path / "state")
    assert desk.look() == []
    retract_import(desk.log, first.import_id)
    desk.restart()
    assert [each.file for each in desk.look()] == ["b.jsonl", "c.jsonl"]
    desk.log.work(tmp_path / "state")
    assert (desk.look(), volumes(desk), len(refused(desk.log))) == ([], {1: "11"}, 1)


def test_a_moved_folder_and_a_renamed_file_keep_their_imports(desk, tmp_path):
    table(desk, "a.csv", (DAY, 1, 10), (DAY, 2, 20))
    table(desk, "b.csv", (DAY, 1, 11))
    moved = Desk(shutil.copytree(desk.folder, tmp_path / "moved"), desk.log)
    assert moved.look() == []
    (moved.folder / "a.csv").rename(moved.folder / "z.csv")
    moved.look()
    assert volumes(moved) == {1: "11", 2: "20"}
    table(moved, "z.csv", (DAY, 1, 10))
    assert volumes(moved) == {1: "11"}


def test_deleting_a_file_retracts_nothing_and_clutter_is_passed_over(desk):
    (found,) = table(desk, "a.csv", (DAY, 1, 10))
    (desk.folder / ".shadowsettle").mkdir()
    assert (
        table(desk, ".shadowsettle/b.csv", (DAY, 1, 1)) + table(desk, "~$a.csv", (DAY, 1, 2)) == []
    )
    (desk.folder / "a.csv").unlink()
    for _ in range(3):
        desk.look(5)
    assert (volumes(desk), len(desk.said)) == ({1: "10"}, 2)
    assert "a.csv is gone, but what it gave still counts" in desk.said[1]
    assert f"shadowsettle retract {found.import_id} --book" in desk.said[1]


@pytest.mark.parametrize("commits", range(3))
@pytest.mark.parametrize("is_written", [False, True])
def test_a_failure_at_any_commit_neither_loses_nor_doubles(
    desk, tmp_path, monkeypatch, commits, is_written
):
    commit, left = desk.log.commit, iter(range(commits, -1, -1))

    def failing(messages, closing=None):
        if next(left):
            return commit(messages, closing)
        if is_written:
            commit(messages, closing)
        raise OSError

    monkeypatch.setattr(desk.log, "commit", failing)
    with pytest.raises(OSError):
        desk.write("a.jsonl", *sale(), run(), volume("12"), run("S14"), volume("13"))
    monkeypatch.undo()
    if commits % 2:
        desk.restart()
    desk.look()
    assert [e["type"] for e in desk.log.values(EVENTS)].count("run") == 2
    (record,) = desk.watcher.imports.records.values()
    assert (record.events, record.finished) == (7, True)
    desk.log.work(tmp_path / "state")
    assert [amount for amount, _ in energy(desk.log).values()] == ["300.00", "360.00"]
    assert volumes(desk) == {1: "13"}


def test_lines_and_a_run_added_to_a_file_are_sent_once(desk, tmp_path):
    desk.write("a.jsonl", *sale(), run())
    (edit,) = desk.write("a.jsonl", *sale(), run(), volume("12"), run("S14"))
    desk.log.work(tmp_path / "state")
    assert (edit.events, [each["run"] for each in desk.log.values(RUNS)]) == (2, ["S7", "S14"])
    assert energy(desk.log)[DAY, "S14"] == ("360.00", "60.00")


@pytest.mark.parametrize("term", ["2026-03-01,2026-03-31", "2026-03-01,"])
def test_rates_reach_the_days_that_come_after_them_and_open_no_others(desk, term):
    def rate(day, code="provisional"):
        snapshot = LogSource(desk.log).snapshot(day, code)
        facts = snapshot.standing(CATALOG.determinants["ENERGY_MKT_RATE"], [()])
        return [each.value for each in facts.values()]

    desk.write("rates.csv", "From,To,ENERGY_MKT_RATE", f"{term},0.09")
    table(desk, "a.csv", (DAY, 1, 10))
    desk.restart()
    desk.write("b.jsonl", volume("1", day=NEXT), run(day=NEXT))
    desk.write("c.jsonl", fact({"ENERGY_MKT_RATE": "0.5"}, day="2026-03-10"))
    assert [rate(DAY), rate(NEXT, "S7"), rate("2026-03-10")] == [["0.09"], ["0.09"], ["0.5"]]
    assert (sorted(desk.watcher.imports.days()), refused(desk.log)) == (
        [DAY, NEXT, "2026-03-10"],
        [],
    )
    assert desk.statuses().count(("rates.csv", "standing")) == 1


def test_a_file_that_replaces_the_values_of_another_is_pointed_out(desk):
    table(desk, "a.csv", (DAY, 1, 10))
    table(desk, "b.csv", (DAY, 1, 11))
    assert [text for text in desk.said if "a.csv" in text and "b.csv" in text]


def test_a_statement_is_reported_with_its_day_and_run(desk):
    (found,) = desk.write("s.csv", "day,run,ao,charge,amount", f"{DAY},S7,NORTH,RT_NASSET_EN,300")
    assert found.statements == [(DAY, "S7")]
