"""What a watch takes from a folder, on a clock of the test's own."""

import json
import os
import signal
import sys

import pytest
from support import DAY, as_bytes, fact, run, write_events

from shadowsettle.cli import watch
from shadowsettle.cli.following import Stop
from shadowsettle.feeds import file_checkpoints
from shadowsettle.feeds.folder_watch import FolderWatch
from shadowsettle.readers import limits
from shadowsettle.readers.choices import Choices


class Log:
    """Keeps what is committed, as the broker does."""

    def __init__(self):
        self.events, self.rejected, self.kept_marks, self.open = [], [], [], []
        self.imports = []
        self.commits_left, self.transaction_bytes = -1, 2**22

    @property
    def committed(self):
        return len(self.events)

    def checkpoints(self):
        self.open = []
        return self.kept_marks

    def append(self, entry):
        self.open.append((self.events, json.loads(entry.data)))

    def begin_import(self, record):
        self.imports.append(record.source)

    def end_import(self, **fields):
        pass

    def reject(self, rejected):
        self.open.append((self.rejected, rejected.reason))

    def commit(self, checkpoint):
        if self.commits_left == 0:
            raise KeyboardInterrupt
        self.commits_left -= 1
        self.open.append((self.kept_marks, checkpoint))
        self.flush()

    def flush(self):
        for topic, value in self.open:
            topic.append(value)
        self.open = []


class DashboardState:
    def __init__(self, folder):
        self.folder, self.log, self.now, self.seen = folder, Log(), 0, 0
        self.restart()

    def restart(self, **answers):
        folder = FolderWatch(self.folder, 2)
        self.watcher = watch.Watcher(folder, self.log, Choices(**answers), Stop())

    def write(self, name, *rates, mode="wb"):
        with (self.folder / name).open(mode) as stream:
            stream.write(lines(*rates))
        return self.folder / name

    def after(self, seconds=2):
        """The events that are published now and some seconds later, each as its one value."""
        self.watcher.look(self.now)
        self.now += seconds
        self.watcher.look(self.now)
        new, self.seen = self.log.events[self.seen :], len(self.log.events)
        return [e.get("run") or e.get("values", {}).get("ENERGY_MKT_RATE", e) for e in new]


def lines(*rates):
    events = (fact({"ENERGY_MKT_RATE": each}) if isinstance(each, int) else each for each in rates)
    return b"".join(as_bytes(event) + b"\n" for event in events)


@pytest.fixture
def state(tmp_path):
    (tmp_path / "in").mkdir()
    return DashboardState(tmp_path / "in")


def test_files_go_by_name_once_they_are_quiet_and_never_again(state):
    state.write("b.jsonl", 3)
    state.write("a.jsonl", 1, 2)
    assert [state.after(1), state.after(1), state.after()] == [[], [1, 2, 3], []]
    state.write("a.jsonl", 1, 2)
    assert state.after() == []
    state.restart()
    assert state.after() == []
    assert [name[-7:] for name in state.log.imports] == ["a.jsonl", "b.jsonl"]


def test_a_file_that_grew_gives_its_new_lines_with_their_own_numbers(state):
    state.write("a.jsonl", 1, b"{bad", 2)
    assert state.after() == [1, 2]
    state.write("a.jsonl", b"{worse", 1, mode="ab")
    state.restart()
    assert state.after() == [1]
    assert [reason.split(": ")[0][-9:] for reason in state.log.rejected] == [
        "a.jsonl:2",
        "a.jsonl:4",
    ]


def test_a_changed_file_is_a_correction_and_so_is_changing_it_back(state, capsys):
    for rates in ([1, 2], [1, 30], [1, 2]):
        state.write("a.jsonl", *rates)
        assert state.after() == rates
    assert capsys.readouterr().err.count("as a correction") == 2


def test_a_copy_or_another_encoding_does_not_undo_a_correction(state, capsys):
    old = state.write("a.jsonl", 1)
    state.write("b.jsonl", 2)
    assert state.after() == [1, 2]
    state.write("copy of a.jsonl", 1)
    old.write_text(old.read_text(), "utf-16", newline="\r\n")
    assert state.after() == []
    assert "copy of a.jsonl: all of it was published as" in capsys.readouterr().err
    state.folder = state.folder.rename(state.folder.with_name("moved"))
    state.restart()
    assert state.after() == []


def test_a_rotated_file_gives_only_the_lines_that_were_not_seen(state):
    state.write("a.jsonl", 1)
    assert state.after() == [1]
    for late, fresh in ((2, 3), (4, 5)):
        state.write("a.jsonl", late, mode="ab").replace(state.folder / "a.1.jsonl")
        state.write("a.jsonl", fresh)
        assert state.after() == [late, fresh]


def test_a_new_name_that_changes_the_meaning_is_published(state):
    report = f"Realtime Market LMPs\n{DAY}\nNode,Type,Value,HE 1\nHUB,Hub,LMP,30\n"
    (state.folder / "rt_lmp_prelim.csv").write_text(report)
    assert [event["preliminary"] for event in state.after()] == [True]
    (state.folder / "rt_lmp_prelim.csv").rename(state.folder / "rt_lmp_final.csv")
    assert [event["preliminary"] for event in state.after()] == [False]


def test_a_line_that_is_finished_later_repeats_nothing(state):
    path = state.folder / "a.jsonl"
    path.write_bytes(lines(1, 25)[:-4])
    assert (state.after(), len(state.log.rejected)) == ([1], 1)
    path.write_bytes(b"")
    assert state.after() == []
    path.write_bytes(lines(1, 25))
    assert state.after() == [25]


def test_a_run_waits_for_an_earlier_file_that_is_still_growing(state):
    write_events(state.folder / "b.jsonl", [run()])
    for rate in range(5):
        state.write("a.jsonl", rate, mode="ab")
        assert state.after(1) == []
    assert state.after() == [0, 1, 2, 3, 4, "S7"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who has a file open")
def test_a_writer_that_stalls_is_waited_for_and_only_its_whole_lines_are_taken(state, capsys):
    state.write("c.jsonl", 9)
    with (
        (state.folder / "a.csv").open("wb", buffering=0) as report,
        (state.folder / "b.jsonl").open("wb", buffering=0) as log,
    ):
        report.write(f"Day Ahead\n{DAY}\nNode,Type,Value,HE 1\nHUB,Hub,LMP,3".encode())
        log.write(lines(1, 2)[:-9])
        assert [state.after(31), state.after(1)] == [[], [1, 9]]
        log.write(lines(2)[-9:])
        assert state.after(0) == [2]
        log.seek(0)
        log.write(lines(7))
        assert state.after(60) == []
        report.write(b"5\n")
    *rates, frame = state.after()
    assert (frame["rows"][0]["values"], rates) == ({"DA_LMP_EN": "35"}, [7, 2])
    assert (capsys.readouterr().err.count("still being written"), state.log.rejected) == (1, [])


def test_a_file_that_changes_while_it_is_read_is_read_again(state, monkeypatch):
    def read_then_change(*arguments, **named):
        monkeypatch.undo()
        yield from file_checkpoints.read_paths(*arguments, **named)
        state.write("a.jsonl", 20)

    state.write("a.jsonl", 1)
    monkeypatch.setattr(file_checkpoints, "read_paths", read_then_change)
    assert [state.after(), state.after()] == [[], [20]]


@pytest.mark.parametrize("commits", range(6))
def test_a_stop_within_a_file_neither_loses_nor_repeats(state, commits):
    state.log.transaction_bytes = 1
    state.write("a.jsonl", 1, b"{bad", run(), 2)
    state.log.commits_left = commits
    with pytest.raises(KeyboardInterrupt):
        state.after()
    state.log.commits_left = -1
    state.restart()
    assert (state.after(), len(state.log.rejected)) == ([1, "S7", 2], 1)


def test_bad_and_unfinished_files_are_passed_and_the_watch_goes_on(state, capsys, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    (state.folder / "a.bin").write_bytes(b"\x89PNG\x00\x01")
    state.write("big.jsonl", *range(100))
    os.mkfifo(state.folder / "pipe")
    for name in ("c.jsonl.part", "~$c.xlsx", ".c.jsonl", "c.TMP", "notes.md"):
        state.write(name, 5)
    state.write("z.jsonl", 1)
    assert [state.after(), state.after()] == [[1], []]
    told = capsys.readouterr().err
    assert (told.count("refused:"), told.count("passed over")) == (2, 2)
    assert "big.jsonl: a watched file has more than the limit of 1,000 bytes" in told
    (state.folder / "c.jsonl.part").rename(state.folder / "c.jsonl")
    state.restart()
    assert state.after() == [5]
    # A file that cannot be opened has no mark, so each start refuses it again.
    assert ["big.jsonl" in each for each in state.log.rejected] == [False, True, True]


def test_a_table_is_read_by_the_files_beside_it_and_by_those_that_come_later(state):
    def nodes():
        return [row["node"] for event in state.after() for row in event.get("rows", ())]

    (state.folder / "a meters.csv").write_text(f"Date,HE,Mill,Town\n{DAY},1,1,2\n")
    assert (nodes(), len(state.log.rejected)) == ([], 1)
    (state.folder / "b.csv").write_text(f"Date,HE,Node,DA_SCHD\n{DAY},1,town,1\n")
    (state.folder / "c.csv").write_text("Node,Type,Owner\nMILL,Load,A\nTOWN,Load,A\n")
    assert nodes() == ["TOWN", "MILL", "TOWN"]
    state.restart()
    assert (nodes(), len(state.log.rejected)) == ([], 1)


def test_other_flags_have_only_a_refused_file_read_again(state, monkeypatch):
    (state.folder / "bad.csv").write_text("no table")
    state.write("good.jsonl", 1)
    state.after()
    names = []
    monkeypatch.setattr(
        file_checkpoints, "read_paths", lambda paths, choices: names.extend(paths) or []
    )
    state.restart(dates="day-first")
    state.after()
    assert [path.name for path in names] == ["bad.csv"]


def test_a_folder_that_goes_away_is_waited_for(state, capsys):
    state.folder.rmdir()
    assert state.after() == []
    state.folder.mkdir()
    state.write("a.jsonl", 1)
    assert (state.after(), capsys.readouterr().err.count("still watching")) == ([1], 1)


def test_a_signal_lets_a_commit_finish_unless_it_comes_twice():
    for signals, expected in ((1, ["committed"]), (2, [])):
        stop, done = Stop(), []
        with pytest.raises(KeyboardInterrupt), stop.held():
            for _ in range(signals):
                stop.ask(signal.SIGTERM, None)
            done.append("committed")
        assert done == expected
