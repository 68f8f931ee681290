"""A book's cache of allocated amounts is never stale, and a report does not depend on it."""

import errno
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from book.running_up import done, schedule, small_book
from on_kafka.rig import eventually
from some_charges import only
from support import DAY, csv_rows

from shadowsettle.book import file_digests
from shadowsettle.book.cache_upkeep import CacheUpkeep
from shadowsettle.book.folder import Book
from shadowsettle.book.upkeep import kept_up
from shadowsettle.readers.choices import Choices
from shadowsettle.service import amount_cache
from shadowsettle.service.log_source import LogSource
from shadowsettle.service.settled_days import LogDays

LATER = "2026-03-20"


@pytest.fixture
def book(tmp_path):
    with only(["DA_ASSET_EN"]):
        done("up", folder := small_book(tmp_path / "desk"), "--once")
        yield Book(folder)


def report(book, by="day,ao"):
    rows = csv_rows(done("report", "--book", book.folder, "--by", by, "--format=csv"))
    return [(*(row[name] for name in by.split(",")), row["amount"]) for row in rows]


def cached(book):
    with closing(book.open_log()) as log:
        days = LogDays(log)
        return [day for day in days.days if days.is_cached(day)]


def save(book, name, text):
    """The folder is imported, and the cache is left as it was."""
    (book.folder / name).write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CacheUpkeep, "catch_up", lambda self: None)
        done("up", book.folder, "--once")


def test_after_up_no_day_is_read_from_the_log(book, monkeypatch):
    done("run", DAY, "S7", "--book", book.folder)
    save(book, "schedule.csv", schedule(110))
    done("up", book.folder, "--once")
    monkeypatch.setattr(LogSource, "_ledger_for", None)
    assert report(book, "hour,node") == [("2", "CITY", "2750.00")]
    with closing(book.open_log()) as log:
        days = LogDays(log)
        settlements = [*days.run_totals(DAY), days.latest_totals(DAY), days.latest(DAY)]
    assert [
        (s.run, str(f.amount), str(f.delta), len(f.hours)) for s in settlements for f in s.finals
    ] == [
        ("S7", "2500.00", "2500.00", 0),
        ("provisional", "2750.00", "250.00", 0),
        ("provisional", "2750.00", "250.00", 1),
    ]


def test_only_what_bears_on_a_day_outdates_it(book, monkeypatch):
    save(book, "later.csv", schedule(4, LATER))
    save(book, "later.csv", schedule(8, LATER))
    save(book, "sold.csv", "Node,Kind,Owner,From\nCITY,LZN,SOUTH,2026-03-15\n")
    assert cached(book) == [DAY]
    assert report(book) == [(DAY, "NORTH", "2500.00"), (LATER, "SOUTH", "200.00")]
    save(book, "sold.csv", "Node,Kind,Owner,From\nCITY,LZN,SOUTH,2026-03-01\n")
    assert report(book) == [(DAY, "SOUTH", "2500.00"), (LATER, "SOUTH", "200.00")]
    imports = csv_rows(done("imports", "--book", book.folder, "--format=csv"))
    done("retract", imports[-1]["import"], "--book", book.folder)
    assert report(book) == [(DAY, "NORTH", "2500.00"), (LATER, "SOUTH", "200.00")]
    assert cached(book) == [DAY, LATER]
    monkeypatch.setattr(amount_cache, "RULES_VERSION", "other rules")
    assert cached(book) == []


def test_an_older_log_that_has_grown_otherwise_is_not_taken_for_the_same(book, tmp_path):
    shutil.copytree(book.hidden, older := tmp_path / "older", ignore=lambda *_: ["amounts"])
    save(book, "more.csv", schedule(200))
    assert report(book) == [(DAY, "NORTH", "5000.00")]
    book.amounts.rename(older / "amounts")
    shutil.rmtree(book.hidden)
    older.rename(book.hidden)
    save(book, "more.csv", schedule(300))
    assert report(book) == [(DAY, "NORTH", "7500.00")]


def test_a_damaged_file_is_made_anew(book):
    sums = book.amounts / f"{DAY}.sums"
    whole = sums.read_bytes()
    for kept, added in ((50, b""), (-9, b"damaged!!"), (0, b"")):
        for path in book.amounts.iterdir():
            path.write_bytes(path.read_bytes()[:kept] + added)
        assert report(book) == [(DAY, "NORTH", "2500.00")]
        assert sums.read_bytes() == whole


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EROFS])
def test_a_report_is_made_where_nothing_can_be_kept(book, monkeypatch, number):
    def fail(path, data):
        if number == errno.ENOSPC:
            path.touch()
        raise OSError(number, "cannot be written")

    shutil.rmtree(book.amounts)
    monkeypatch.setattr(Path, "write_bytes", fail)
    result = done("report", "--book", book.folder, "--by=ao", "--format=csv")
    assert [row["amount"] for row in csv_rows(result)] == ["2500.00"]
    assert "the book cannot keep these amounts for next time" in result.stderr
    assert list(book.amounts.iterdir()) == []


def test_a_runs_published_amounts_stand_when_the_rules_have_changed(book):
    done("run", DAY, "S7", "--book", book.folder)
    with only(["DA_VIRT_EN"]):
        assert report(book, "charge,node") == [("DA_ASSET_EN", "", "2500.00")]


def test_a_file_that_is_edited_after_its_digest_was_kept_is_noticed(book, monkeypatch):
    monkeypatch.setattr(file_digests, "_SETTLED_NS", 0)
    assert "left out" not in done("report", "--book", book.folder).stderr
    assert b"schedule.csv" in book.file_digests.read_bytes()
    (book.folder / "schedule.csv").write_text(schedule(101))
    assert "left out: schedule.csv" in done("report", "--book", book.folder).stderr


def test_up_fills_the_cache_while_it_is_idle(book):
    shutil.rmtree(book.amounts)
    with kept_up(book, Choices(), lambda text, style: None) as upkeep:
        upkeep.start(upkeep.keep_amounts)
        eventually(lambda: cached(book) == [DAY])


def test_filling_the_cache_can_be_given_up_between_any_two_steps(book):
    class Busy(BaseException):
        pass

    def pause():
        steps.append(None)
        if len(steps) == 3:
            raise Busy

    shutil.rmtree(book.amounts)
    with closing(book.open_log()) as log:
        steps, cache = [], CacheUpkeep(log, pause)
        with pytest.raises(Busy):
            cache.catch_up()
        assert cached(book) == []
        cache.catch_up()
    assert cached(book) == [DAY]
