"""Joint owners' statements add up exactly, and each shows only its own."""

import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import pytest
from importing import append_run, publish
from memory_log import MemoryLog
from some_charges import only
from support import DAY, apply_all, cli, csv_rows, fact, generator, run, write_events

from shadowsettle.ledger.ledger import Ledger
from shadowsettle.reports.joint_owners.splitting import split
from shadowsettle.schemas.market_time import days_from
from shadowsettle.service.joint_statements import joint_statements
from shadowsettle.service.settled_days import LogDays

DAYS = days_from(DAY, "2026-03-11")


@pytest.fixture(autouse=True)
def few_charges():
    with only(("DA_ASSET_EN", "DA_ADMIN", "DA_VIRT_EN")):
        yield


def share(owner, part, first="2026-01-01", name="GEN", **fields):
    return {
        "type": "share", "node": name, "joint_owner": owner, "share": part, "from": first, **fields,
    }  # fmt: skip


def sold(day, mwh="10", price="10", name="GEN", hour=1):
    return fact({"DA_SCHD": f"-{mwh}", "DA_LMP_EN": price}, day=day, hour=hour, node=name)


def plant(days=DAYS):
    """It is paid 100.00 a day."""
    fees = [fact({"ENERGY_MKT_RATE": "0"}, day=day) for day in days]
    return [generator("GEN"), *map(sold, days), *fees]


@pytest.fixture
def shares(tmp_path):
    def result(events, *arguments):
        path = write_events(tmp_path / "events.jsonl", events)
        return cli("shares", path, *arguments, "--format", "csv")

    return result


def amounts(result):
    assert result.exit_code == 0, result.stderr
    return {each["joint_owner"]: each["amount"] for each in csv_rows(result)}


def test_the_last_cent_goes_to_each_owner_in_turn(shares):
    events = [*plant(), *(share(owner, "1/3") for owner in "CAB")]
    # 2026-03-08 is 9,563 days after 2000-01-01, which leaves 2 of 3: the third owner is first.
    assert amounts(shares(events, "--to", DAY)) == {"A": "-33.33", "B": "-33.33", "C": "-33.34"}
    assert amounts(shares(events, "--to", DAYS[2])) == dict.fromkeys("ABC", "-100.00")


def test_shares_change_within_the_range(shares):
    later = [share("A", "0", DAYS[3]), share("C", 0.6, DAYS[3])]
    result = shares([*plant(), share("A", "60%"), share("B", "0.4"), *later])
    assert amounts(result) == {"A": "-180.00", "B": "-160.00", "C": "-60.00"}
    assert [each["share"] for each in csv_rows(result)] == [
        "60%; 0% from 2026-03-11", "40%", "0%; 60% from 2026-03-11",
    ]  # fmt: skip


def random_shares(rng, count):
    weights = [rng.randint(1, 9) for _ in range(count)]
    return [Fraction(each, sum(weights)) for each in weights]


def test_a_split_adds_up_stays_within_a_cent_and_mirrors_its_sign():
    rng = random.Random(18)
    for _ in range(500):
        held = dict(zip("ABCDE", random_shares(rng, rng.randint(1, 5)), strict=False))
        cents, day = rng.randint(-999, 999), rng.choice(DAYS)
        parts = split(cents, held, day)
        assert sum(parts.values()) == cents
        assert all(abs(parts[owner] - cents * held[owner]) < 1 for owner in held)
        assert split(-cents, held, day) == {owner: -each for owner, each in parts.items()}


def summed(result, *fields):
    assert result.exit_code == 0, result.stderr
    sums = Counter()
    for each in csv_rows(result):
        sums[tuple(map(each.get, fields))] += Decimal(each["amount"])
    return sums


@pytest.mark.parametrize("seed", range(3))
def test_all_joint_owners_add_up_to_the_report_whatever_the_range(seed, shares, tmp_path):
    rng, names = random.Random(seed), ("GEN", "GEN2")
    events = [generator(name) for name in names]
    for day in DAYS:
        events.append(fact({"ENERGY_MKT_RATE": f"0.0{rng.randint(100, 999)}"}, day=day))
        for name, hour in ((name, hour) for name in names for hour in (1, 2, 3)):
            price = f"{rng.randint(-20, 90)}.{rng.randint(0, 99)}"
            events.append(
                sold(day, f"{rng.randint(1, 99)}.{rng.randint(0, 999)}", price, name, hour)
            )
    for name in names:
        for first in ("2026-01-01", rng.choice(DAYS[1:])):
            parts = [*random_shares(rng, rng.randint(2, 4)), 0, 0][:4]
            owners = rng.sample("ABCD", 4)
            events += [share(o, str(p), first, name) for o, p in zip(owners, parts, strict=True)]
    whole = shares(events)
    report = cli("report", tmp_path / "events.jsonl", "--by", "node,charge", "--format", "csv")
    assert len(expected := summed(report, "node", "charge")) == 4
    assert summed(whole, "node", "charge") == expected
    fields = "joint_owner", "node", "charge"
    halves = summed(shares(events, "--to", DAYS[0]), *fields)
    halves.update(summed(shares(events, "--from", DAYS[1]), *fields))
    assert halves == summed(whole, *fields)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([share("A", "0.6"), share("B", "0.3")], "GEN add up to 90%, not 100%, from 2026-01-01 on"),
        ([share(owner, "33.33%") for owner in "ABC"], "99.99%, not 100%, from 2026-01-01 on; a s"),
        (
            [share("A", "1"), share("B", "1/3", DAYS[1], to=DAYS[2])],
            "GEN add up to 4/3, not 100%, from 2026-03-09 to 2026-03-10",
        ),
        ([share("A", "1", DAYS[1])], "GEN add up to 0%, not 100%, up to 2026-03-08"),
    ],
)
def test_shares_that_do_not_add_up_to_one_give_no_statement(given, words, shares):
    result = shares([*plant(), *given])
    assert (result.exit_code, result.stdout, words in result.stderr) == (1, "", True), result.stderr


def test_a_fault_on_other_days_is_only_a_warning(shares):
    result = shares([*plant([DAY]), share("A", "1"), share("B", "1/2", "2026-06-01")])
    assert amounts(result) == {"A": "-100.00"}
    assert "outside this range, the shares of GEN add up to 150%" in result.stderr


def test_one_owners_statement_shows_nothing_of_the_others(tmp_path):
    other = [
        generator("HIDDEN"),
        sold(DAY, "7", name="HIDDEN"),
        share("RIVAL", "0.9", name="HIDDEN"),
    ]
    virtual = fact({"DA_VSCHD": "5"}, hour=1, node="GEN", ao="TRADER")
    events = [*plant([DAY]), *other, virtual, share("[b]=A", "0.27"), share("RIVAL", "0.73")]
    path = write_events(tmp_path / "a.jsonl", events)
    for kind in ("table", "csv", "json"):
        result = cli("shares", path, "--owner", "[b]=A", "--format", kind)
        assert ("-27.00" in result.stdout, "[b]=A" in result.stdout) == (True, True)
        secrets = ("RIVAL", "HIDDEN", "73", "100.00", "VIRT")
        assert [each for each in secrets if each in result.output] == []
    assert "unknown joint owner 'Z'" in cli("shares", path, "--owner", "Z").stderr


def test_a_missing_rate_makes_each_owners_part_incomplete(shares):
    rows = csv_rows(shares([generator("GEN"), sold(DAY), share("A", "1/2"), share("B", "1/2")]))
    assert [e["quality"] for e in rows if e["charge"] == "DA_ADMIN"] == ["incomplete"] * 2


def test_shares_and_costs_leave_a_day_as_it_was_run():
    apply_all(ledger := Ledger(), [*plant([DAY]), run()])
    cost = {"type": "cost", "node": "GEN", "from": DAY, "per_mwh": "9"}
    apply_all(ledger, [share("A", "1"), cost])
    assert ledger.stands_as_run(DAY)
    (later,) = apply_all(ledger, [run("S14")])
    assert [(str(e.amount), str(e.delta)) for e in later.finals] == [("-100.00", "0.00")]


def of_log(log):
    return {row[0]: str(row[3]) for row in joint_statements(LogDays(log)).rows}


def test_a_logs_shares_count_after_the_run_and_the_highest_revision_wins():
    log = MemoryLog(3)
    publish(log, "day", plant([DAY]))
    append_run(log, "S7")
    publish(log, "new", [share("A", "0.7", revision=2), share("B", "0.3", revision=2)])
    publish(log, "old", [share("A", "0.5", revision=1), share("B", "0.5", revision=1)])
    assert of_log(log) == {"A": "-70.00", "B": "-30.00"}


def test_a_books_shares_can_be_edited_and_retracted(tmp_path):
    book, heading = tmp_path / "book", "Node,Joint owner,Share,From\n"
    book.mkdir()
    write_events(book / "day.jsonl", plant([DAY]))

    def after_saving(name, rows):
        (book / name).write_text(heading + rows)
        assert cli("up", book, "--once").exit_code == 0
        return amounts(cli("shares", "--book", book, "--format", "csv"))

    first = after_saving("shares.csv", "GEN,A,1/2,2026-01-01\nGEN,B,1/2,2026-01-01\n")
    assert first == {"A": "-50.00", "B": "-50.00"}
    edited = after_saving("shares.csv", "GEN,A,3/4,2026-01-01\nGEN,C,1/4,2026-01-01\n")
    assert edited == {"A": "-75.00", "C": "-25.00"}
    assert after_saving("sale.csv", f"GEN,A,1,{DAY}\nGEN,C,0,{DAY}\n") == {"A": "-100.00"}
    imports = csv_rows(cli("imports", "--book", book, "--format", "csv"))
    (sale,) = [each for each in imports if "sale.csv" in each["source"]]
    assert cli("retract", sale["import"], "--book", book).exit_code == 0
    assert amounts(cli("shares", "--book", book, "--format", "csv")) == edited
