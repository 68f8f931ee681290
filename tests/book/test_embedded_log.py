"""The embedded log keeps the promises that the commit path needs of a log."""

import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from some_charges import only
from support import apply_all, as_bytes, cli, run, sale

from shadowsettle.book import log as book_log
from shadowsettle.book.embedded_worker import EmbeddedWorker
from shadowsettle.book.folder import Book
from shadowsettle.book.log import Fenced, StorageFailed
from shadowsettle.ledger.entries import read_entry
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.publishing.publisher import Publisher
from shadowsettle.service.published import published_runs
from shadowsettle.state.log import EVENTS, PROVISIONAL_AMOUNTS, RUNS, Message

FORMATS = Path(__file__).parent.parent / "formats"


@pytest.fixture
def log(tmp_path):
    with closing(Book(tmp_path).open_log(create=True, partitions=2)) as opened:
        yield opened


def message(value, topic=EVENTS, partition=0, key="k", headers=()):
    return Message(topic, partition, key, value, headers)


def values(log, topic=EVENTS, partition=0):
    return [each.value for each in log.read(topic, partition)]


def test_records_come_back_as_they_were_given(log):
    headers = [("a", bytes(range(256))), ("é", b""), ("a", b"again")]
    with closing(log.appender()) as writer:
        given = [message(b"\xff\0"), message(b"", partition=1), message(b"2", headers=headers)]
        closed = writer.commit(given, lambda offsets: [message(b"%d" % sum(offsets), RUNS)])
    assert (closed, log.end_offsets(EVENTS), values(log, RUNS)) == ([0, 0, 1, 0], [2, 1], [b"1"])
    assert values(log) == [b"\xff\0", b"2"]
    assert log.record_at(EVENTS, 0, 1)[:4] == (1, b"2", headers, b"k")
    assert log.record_at(EVENTS, 0, 2) is None


def test_a_commit_is_unseen_until_it_ends_and_a_failed_one_leaves_nothing(log):
    def look_and_fail(offsets):
        assert (offsets, values(log), log.end_offsets(EVENTS)) == ([0], [], [0, 0])
        raise KeyboardInterrupt

    with closing(log.appender()) as writer:
        with pytest.raises(KeyboardInterrupt):
            writer.commit([message(b"lost")], look_and_fail)
        assert writer.commit([message(b"kept")]) == [0]
    assert values(log) == [b"kept"]


def test_a_new_writer_fences_only_the_last_of_its_name(log):
    with closing(log.writer(0)) as old, closing(log.writer(1)) as other, closing(log.writer(0)):
        with pytest.raises(Fenced):
            old.commit([message(b"old")])
        other.commit([message(b"other")])
    assert values(log) == [b"other"]


def test_a_full_disk_refuses_the_commit_and_a_later_one_succeeds(log):
    with closing(log.appender()) as writer:
        writer._connection.rows("PRAGMA max_page_count = 20")
        with pytest.raises(StorageFailed, match="disk is full"):
            writer.commit([message(b"first"), message(b"x" * 200_000)])
        assert writer.commit([message(b"second")]) == [0]
    assert values(log) == [b"second"]


def test_processes_that_append_at_once_lose_and_repeat_nothing(log, tmp_path):
    code = """if True:
        import pathlib, sys
        from shadowsettle.book.folder import Book
        from shadowsettle.state.log import Message
        writer = Book(pathlib.Path(sys.argv[1])).open_log().appender()
        for n in range(40):
            writer.commit([Message("events", 0, "k", f"{sys.argv[2]}{n}".encode())] * 2)"""
    writers = [subprocess.Popen([sys.executable, "-c", code, tmp_path, name]) for name in "ab"]
    assert [each.wait() for each in writers] == [0, 0]
    found = [each.decode() for each in values(log)]
    assert found[::2] == found[1::2]
    for name in "ab":
        assert [each for each in found[::2] if name in each] == [f"{name}{n}" for n in range(40)]


def test_compaction_keeps_the_last_of_each_key_and_all_that_is_recent(log, monkeypatch):
    monkeypatch.setattr(book_log, "_PAGE_RECORDS", 2)
    keyed = [("a", b"1"), ("b", b"2"), ("a", b"3")]
    with closing(log.appender()) as writer:
        for topic in (PROVISIONAL_AMOUNTS, EVENTS):
            writer.commit(message(value, topic, key=key) for key, value in keyed)
        writer.commit([message(b"4", PROVISIONAL_AMOUNTS, partition=1, key="b")])
    log.compact()
    assert values(log, PROVISIONAL_AMOUNTS) == [b"1", b"2", b"3"]
    log.compact(lag_seconds=0)
    kept = [each[:2] for each in log.read(PROVISIONAL_AMOUNTS, 0)]
    assert (kept, values(log)) == ([(1, b"2"), (2, b"3")], [b"1", b"2", b"3"])


def test_a_frozen_log_does_not_show_later_commits(log):
    with closing(log.appender()) as writer:
        with log.frozen():
            assert values(log) == []
            writer.commit([message(b"later")])
            assert values(log) == []
        assert values(log) == [b"later"]


@pytest.mark.parametrize("seed", range(4))
def test_workers_that_are_dropped_at_any_step_publish_each_run_once(tmp_path, seed):
    chance, book = random.Random(seed), Book(tmp_path)
    days, events = [f"2026-03-{n}" for n in (28, 29, 30, 31)], []
    for code in ("S7", "S14"):
        for day in days:
            events += [*sale(str(chance.randrange(1, 99)), day=day), run(code, day)]
    with only(["RT_NASSET_EN"]), closing(book.open_log(True, 1 + seed % 3)) as log:
        for event in events:
            with Publisher(log) as publisher:
                publisher.append(read_entry(as_bytes(event)))
            if chance.random() < 0.4:
                with closing(EmbeddedWorker(log, book.state)) as worker:
                    for _ in range(chance.randrange(6)):
                        worker.step()
                log.compact(lag_seconds=0)
                if chance.random() < 0.3:
                    shutil.rmtree(book.state)
        with closing(EmbeddedWorker(log, book.state)) as worker:
            while worker.step():
                pass
        found = [run for n in range(log.partitions) for run in published_runs(log, n)]
        expected = apply_all(Ledger(), events)
    assert sorted((r.record.day, r.record.run, list(r.finals)) for r in found) == sorted(
        (each.day, each.run, list(each.finals)) for each in expected
    )


def test_a_damaged_or_newer_log_is_refused_with_the_way_out(log, tmp_path):
    log.close()
    path = Book(tmp_path).log_file
    with closing(sqlite3.connect(path)) as raw:
        raw.execute("PRAGMA user_version = 2")
    assert "upgrade shadowsettle" in cli("amounts", "--book", tmp_path).stderr
    path.write_bytes(b"not a database" * 100)
    result = cli("amounts", "--book", tmp_path)
    assert result.exit_code == 1 and "is damaged" in result.stderr


def test_a_backup_of_kafka_opens_as_a_book(tmp_path):
    assert cli("restore", FORMATS / "backup-v1", "--book", tmp_path).exit_code == 0
    assert "Verified 1 published run" in cli("replay", "--verify", "--book", tmp_path).stderr
    again = cli("restore", FORMATS / "backup-v1", "--book", tmp_path)
    assert again.exit_code == 1 and "has a log already" in again.stderr
