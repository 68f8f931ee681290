"""The watch, the feed and exports, against the topics. No worker runs."""

import json
import signal
import subprocess
from contextlib import contextmanager

from mock_miso import INTERVAL, Market, reply, serving
from on_kafka.rig import PARTITIONS, SHADOWSETTLE, eventually
from support import DAY, contract, csv_rows, fact, node, run, write_events

from shadowsettle.schemas.amounts import Final, Position, RunRecord, checksum
from shadowsettle.schemas.codec import encode
from shadowsettle.streams.topics import partition_of


@contextmanager
def running(rig, *arguments, stop):
    """Yields a function that waits for some text on the command's standard error."""
    log = rig.folder / "command.log"
    with log.open("wb") as output:
        process = subprocess.Popen([*SHADOWSETTLE, *arguments, *rig.where], stderr=output)

    def has_said(text):
        assert process.poll() is None, log.read_text()
        return text in log.read_text()

    try:
        yield lambda text: eventually(lambda: has_said(text))
        process.send_signal(stop)
        assert process.wait(60) == (-stop if stop == signal.SIGKILL else 0), log.read_text()
        assert "Traceback" not in log.read_text()
    finally:
        process.kill()
        process.wait()


def rate(value):
    return fact({"ENERGY_MKT_RATE": value})


def test_a_watch_publishes_each_line_once_across_restarts(rig):
    (folder := rig.folder / "in").mkdir()
    watch = ("publish", "--watch", str(folder), "--wait", "0")
    first = [node("HUB"), rate("1"), b"{bad", run(), rate("2")]
    write_events(folder / "a.jsonl", first)
    with running(rig, *watch, stop=signal.SIGKILL) as wait_for:
        wait_for("Published 4 events")
    write_events(folder / "a.jsonl", [*first, rate("3")])
    with running(rig, *watch, stop=signal.SIGINT) as wait_for:
        wait_for("Published 1 event")
        write_events(folder / "b.jsonl", [rate("4"), rate("5")])
        wait_for("Published 2 events")
    events = [json.loads(each.value) for each in rig.events()]
    rows = [row for e in events if e["type"] != "node" for row in e.get("rows", [e])]
    assert [row.get("run") or row["values"]["ENERGY_MKT_RATE"] for row in rows] == [
        *("1", "S7", "2", "3", "4", "5")
    ]
    assert sum(event["type"] == "node" for event in events) == PARTITIONS
    assert len(rig.values(rig.cluster.rejected)) == 1
    imports = csv_rows(rig.command("imports", "--format", "csv"))
    assert sum(int(each["events"]) for each in imports) == 7
    assert {(each["via"], each["status"]) for each in imports} == {("watch", "standing")}


def test_the_feed_follows_the_book_and_repeats_nothing_across_restarts(rig):
    market, seen = Market(f"{DAY}T00:10"), set()

    def news():
        records = [r for r in rig.records(rig.cluster.events) if r.headers]
        frames = [json.loads(r.value) for r in records if (r.partition, r.offset) not in seen]
        seen.update((record.partition, record.offset) for record in records)
        prices = [frame for frame in frames if frame["type"] == "price"]
        assert all(frame["preliminary"] for frame in prices)
        return sorted(
            (frame["day"], row["hour"], row["interval"], row["node"], row["values"]["RT_LMP_EN"])
            for frame in prices
            for row in frame["rows"]
        )

    rig.publish([node("HUB"), node("OTHER", to="2026-01-31")])
    with serving(market.answer) as url:
        with running(rig, "feed", "--url", url, stop=signal.SIGTERM) as wait_for:
            wait_for("from Rolling")
        rows = news()
        assert (len(rows), len(set(rows)), {row[3] for row in rows}) == (291, 291, {"HUB"})
        assert rows[-2:] == [(DAY, 1, 1, "HUB", "30.00"), (DAY, 1, 2, "HUB", "30.00")]

        by_user = fact({"RT_LMP_EN": "99"}, hour=1, interval=2, node="HUB", preliminary=True)
        rig.publish([by_user, contract("IMPORT", "PHYS", seller="NORTH", source="TIE")])
        market.changed = {(f"{DAY}T00:05", "HUB"): "31.00", (f"{DAY}T00:10", "HUB"): "30.0"}
        market.now += INTERVAL
        assert rig.command("feed", "--url", url, "--once").exit_code == 0
    rows = news()
    assert [row for row in rows if row[3] == "HUB"] == [
        *((DAY, 1, 1, "HUB", "31.00"), (DAY, 1, 3, "HUB", "30.00"))
    ]
    assert (sum(row[3] == "TIE" for row in rows), len(rows)) == (292, 294)
    with serving(lambda request: reply(request, status=503)) as url:
        result = rig.command("feed", "--url", url, "--once")
    assert (result.exit_code, "Current: HTTP 503" in result.stderr) == (1, True)


def test_an_export_takes_published_runs_up_to_one_that_is_not_whole(rig):
    partition = partition_of(DAY, PARTITIONS)
    runs = [("S7", "10.00", "10.00", 1), ("S14", "7.50", "-2.50", 1), ("S55", "8.00", "0.50", 2)]
    with rig.producer() as producer:
        for code, amount, delta, count in [*runs, ("S105", "8.00", "0.00", 1)]:
            place = {"day": DAY, "run": code}
            figures = {"amount": amount, "delta": delta, "quality": "complete", "missing": ()}
            final = Final(id=code, ao="NORTH", charge="RT_MISC", hours=(), **place, **figures)
            closing = {"count": count, "checksum": checksum([final]), "warnings": (), "rules": ""}
            record = RunRecord(position=Position(partition=partition, offset=0), **place, **closing)
            for topic, value in ((rig.cluster.finals, final), (rig.cluster.runs, record)):
                producer.send(topic, encode(value), partition=partition).get()
    out = rig.folder / "out"
    result = rig.command("export", "--out", out, "--format", "json", "--day", DAY)
    assert (result.exit_code, result.stderr.count("left out")) == (1, 2)
    found = [json.loads(path.read_text()) for path in sorted(out.glob("statements/*"))]
    assert [(each["amount"], each["deltas"]) for each in found] == [
        ("7.50", {"S7": "10.00", "S14": "-2.50"}),
        ("10.00", {"S7": "10.00"}),
    ]


def test_a_watch_says_when_a_new_file_replaces_an_earlier_ones_values(rig):
    (folder := rig.folder / "in").mkdir()
    first = write_events(folder / "a.jsonl", [rate("1")])
    with running(rig, "publish", "--watch", str(folder), "--wait", "0", stop=signal.SIGINT) as wait:
        wait("Published 1 event")
        second = write_events(folder / "b.jsonl", [rate("2")])
        wait(f"warning: {second} replaces 1 value of {first}, as it was read later")
