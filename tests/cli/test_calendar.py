"""`calendar` lists what falls due. The dates are counted by hand."""

import pytest
from support import DAY, as_bytes, cli, csv_rows, fact, generator, run, write_events

from shadowsettle.ledger.due_dates import DueDates
from shadowsettle.ledger.entries import read_entry

NEW_YEAR = "2022-01-01"


def listed(*arguments):
    result = cli("calendar", *arguments, "--format", "csv")
    assert result.exit_code == 0, result.stderr
    return [tuple(row.values()) for row in csv_rows(result)]


def test_a_day_has_four_runs_and_a_deadline():
    assert listed(
        "--from", NEW_YEAR, "--to", NEW_YEAR, "--today", "2022-01-15", "--ahead", 365
    ) == [
        ("2022-01-08", NEW_YEAR, "S7", "due"),
        ("2022-01-15", NEW_YEAR, "S14", "due"),
        ("2022-02-25", NEW_YEAR, "S55", "upcoming"),
        ("2022-04-16", NEW_YEAR, "S105", "upcoming"),
        ("2022-05-01", NEW_YEAR, "dispute deadline", "upcoming"),
    ]


def test_runs_that_were_made_or_overtaken_are_not_due(tmp_path):
    days = [f"2022-01-0{number}" for number in (1, 2, 3)]
    facts = [fact({"NBPT": "30"}, day=day) for day in days]
    path = write_events(tmp_path / "log", [*facts, run("S14", days[0]), run("R1", days[1])])
    assert listed(path, "--today", "2022-01-16", "--ahead", 0) == [
        ("2022-01-09", days[1], "S7", "due"),
        ("2022-01-10", days[2], "S7", "due"),
        ("2022-01-16", days[1], "S14", "due"),
    ]
    assert {row[1] for row in listed(path, "--today", "2022-03-01", "--from", days[2])} == {days[2]}


@pytest.mark.parametrize(
    ("resettled_on", "today", "deadlines"),
    [
        ("2022-03-01", "2022-05-01", ["2022-05-01"]),
        ("2022-03-01", "2022-05-02", []),
        ("2022-04-30", "2022-05-02", ["2022-05-15"]),
    ],
)
def test_a_late_resettlement_reopens_disputes_for_fifteen_days(resettled_on, today, deadlines):
    found = DueDates()
    found.note(read_entry(as_bytes(run("S105", NEW_YEAR))), "2022-06-01")
    found.note(read_entry(as_bytes(run("R1", NEW_YEAR))), resettled_on)
    assert [each.date for each in found.until("2022-12-31", today)] == deadlines


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "give PATHS, --broker, --book or --from"),
        (["--from", NEW_YEAR, "--append"], "--append needs --broker"),
        (["--broker", "127.0.0.1:1", "--append", "--today", "9000-01-01"], "in the future"),
        (["--from", NEW_YEAR, "--changed"], "--changed needs PATHS, --broker or --book"),
        (["--from", "2022-02-01", "--to", NEW_YEAR], "--to must not be before --from"),
    ],
)
def test_wrong_usage_is_explained(arguments, cause):
    result = cli("calendar", *arguments, env={"SHADOWSETTLE_BROKER": None})
    assert (result.exit_code, cause in result.stderr) == (2, True)


def test_it_reads_a_table_with_the_options_of_settle(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text("day,hour,node,RT_LMP_EN\n03/04/2022,1,HUB,20\n")
    assert "--dates" in cli("calendar", path).stderr
    rows = listed(path, "--dates", "day-first", "--today", "2022-04-10", "--ahead", 0)
    assert rows == [("2022-04-10", "2022-04-03", "S7", "due")]


PRICE, UNIT = fact({"NBPT": "30"}), generator("GEN1")


@pytest.mark.parametrize(
    ("after_the_run", "changed"),
    [
        ([], []),
        ([PRICE], [(DAY, "S7", "facts", "R1")]),
        ([PRICE, run()], [(DAY, "S7", "facts", "R1")]),
        ([PRICE, run("R1")], []),
        ([run("R1"), PRICE, UNIT | {"owner": "SOUTH"}], [(DAY, "R1", "facts registrations", "R2")]),
        ([UNIT | {"revision": 2}, generator("GEN2", to="2026-03-07")], []),
        ([PRICE | {"day": "2026-03-09"}], []),
    ],
)
def test_it_lists_the_days_that_changed_since_their_last_run(tmp_path, after_the_run, changed):
    path = write_events(tmp_path / "log", [UNIT, PRICE, run(), *after_the_run])
    assert listed(path, "--changed") == changed


def test_changed_days_are_no_rows_of_the_calendars_csv(tmp_path):
    path = write_events(tmp_path / "log", [PRICE, run(), PRICE])
    when = ["--today", "2026-03-22", "--ahead", 0]
    assert listed(path, *when) == [("2026-03-22", DAY, "S14", "due")]
    assert f"since the last run: {DAY}" in cli("calendar", path, *when, "--format", "csv").stderr
    assert "Changed since the last run" in cli("calendar", path, *when).stdout


@pytest.mark.parametrize(("astray", "has_after"), [(0, True), (2, False)])
def test_a_workers_copy_is_no_new_change(rig, astray, has_after):
    day = next(d for n in range(10, 28) if rig.topics.partitions_for(d := f"2026-03-{n}") == [1])
    price, clock = PRICE | {"day": day}, iter(range(10**12, 10**13))

    def send(partition, event, source=None):
        headers = [("shadowsettle-source", b"%d:%d" % source)] if source else []
        place = {"partition": partition, "timestamp_ms": next(clock), "headers": headers}
        return partition, producer.send(rig.cluster.events, as_bytes(event), **place).get().offset

    def changed():
        return [row[2] for row in listed(*rig.where, "--changed")]

    with rig.producer() as producer:
        originals = [send(astray, price), send(astray, UNIT)]
        after = {"after": [2 * (n == astray) for n in range(3)]} if has_after else {}
        first_run = send(1, run(day=day) | after)
        send(1, price, originals[0])
        send(1, UNIT, originals[1])
        send(1, fact({"NO_SUCH_NAME": "1"}, day=day))
        assert changed() == []
        send(astray, price)
        send(1, run(day=day) | {"after": [9, 9, 9]}, first_run)
        assert changed() == ["facts"]
