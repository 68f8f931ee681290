"""From `publish` through a worker to the topics."""

import json
import subprocess
from contextlib import closing

from on_kafka.rig import PARTITIONS, SHADOWSETTLE, Rig, eventually
from support import (
    DAY,
    as_bytes,
    cli,
    csv_rows,
    day_totals,
    energy,
    fact,
    hub_sale,
    run,
    sale,
    stored_aggregates,
)

from shadowsettle.rules.catalog import CATALOG, RULES_VERSION
from shadowsettle.simulator import SimulatedDay
from shadowsettle.state.store import Store
from shadowsettle.streams.topics import partition_of

HOME = partition_of(DAY, PARTITIONS)
ELSEWHERE = (HOME + 1) % PARTITIONS


def volume(mw, **fields):
    return fact({"RT_FIN": mw}, hour=1, contract="SALE", **fields)


def test_provisional_amounts_change_interval_by_interval(rig):
    worker = rig.start_worker()
    rig.publish([hub_sale(), volume("6")])
    rig.wait_for_workers()
    for interval in range(1, 13):
        rig.publish([fact({"RT_LMP_EN": 10 * interval}, hour=1, interval=interval, node="HUB")])
        rig.wait_for_workers()

    # Interval n adds 6 MW x 10n / 12 = 5n, so n intervals come to 5n(n + 1) / 2.
    amounts = rig.running_energy()
    assert [each["amount"] for each in amounts] == [f"{5 * n * (n + 1) // 2}.00" for n in range(13)]
    assert [each["missing"] for each in amounts] == [["RT_LMP_EN"]] * 12 + [[]]
    last_event = [each for each in rig.records(rig.cluster.events) if each.partition == HOME][-1]
    assert amounts[-1] == {
        "v": 1,
        "day": DAY,
        "ao": "NORTH",
        "charge": "RT_NASSET_EN",
        "hour": 1,
        "amount": "390.00",
        "quality": "complete",
        "missing": [],
        "assumed": [],
        "nodes": [
            {
                "node": "HUB",
                "volume": "6.000000",
                "amount": "390.000000",
                "quality": "complete",
                "missing": [],
                "assumed": [],
            }
        ],
        "position": {"partition": HOME, "offset": last_event.offset},
    }
    keys = {record.key for record in rig.records(rig.cluster.provisional)}
    hourly = ("RT_NASSET_EN", "RT_ADMIN", "RT_SCHD_24_ALC", "RT_FIN_CG", "RT_FIN_LS")
    hours = [*(f"{charge}/1" for charge in hourly), "RT_NI_DIST/day"]
    assert keys == {f"{DAY}/NORTH/{each}".encode() for each in hours}

    worker.terminate()
    assert worker.wait(30) == 0
    store = Store(rig.folder / "state" / rig.topics.identity / str(HOME), RULES_VERSION)
    (stored,) = energy(stored_aggregates(store, DAY))
    assert stored.model_dump(mode="json") == amounts[-1]
    store.close()
    log = rig.start_worker().log
    eventually(
        lambda: f"took partition {HOME} at offset {last_event.offset + 1}" in log.read_text()
    )


def test_finals_equal_settle_and_replay_on_the_same_events(rig):
    day = SimulatedDay("portfolio", 1, "2026-03-01")
    events = [*day.events(), *day.corrections(), day.run("S14")]
    rig.start_worker()
    rig.publish(events)
    rig.wait_for_workers()

    from_files = cli("settle", rig.file(events), "--format", "csv")
    assert {row["run"] for row in csv_rows(from_files) if row["delta"] != "0.00"} == {"S7", "S14"}
    assert rig.command("amounts", "--format", "csv").stdout == from_files.stdout
    replayed = rig.command("replay", "--verify", "--format", "csv")
    assert (replayed.exit_code, replayed.stdout) == (0, from_files.stdout)
    assert "Verified 2 published runs" in replayed.stderr

    daily = {charge.name for charge in CATALOG.charges if not charge.hourly}
    running = {r.key.decode(): json.loads(r.value) for r in rig.records(rig.cluster.provisional)}
    for row in csv_rows(rig.command("amounts", "--run", "S14", "--format", "csv")):
        if row["hour"] or row["charge"] in daily:
            key = "{day}/{ao}/{charge}/".format(**row) + (row["hour"] or "day")
            assert running[key]["amount"] == row["amount"]


def test_the_log_is_keyed_by_day_and_runs_are_stamped(rig):
    rig.publish(sale())
    assert rig.command("run", DAY, "S7").exit_code == 0
    records = rig.events()
    copies = [r for r in records if json.loads(r.value)["type"] == "contract"]
    assert sorted((r.partition, r.headers[0][0]) for r in copies) == [
        (partition, "shadowsettle-copy") for partition in range(PARTITIONS)
    ]
    with rig.producer() as producer:
        by_default = producer.send(rig.cluster.rejected, b"{}", DAY.encode()).get().partition
    assert {(r.key, r.partition) for r in records if r not in copies} == {
        (DAY.encode(), by_default)
    }
    (stamped,) = [r for r in records if json.loads(r.value)["type"] == "run"]
    after = json.loads(stamped.value)["after"]
    assert len(after) == PARTITIONS
    assert all(r.offset < after[r.partition] for r in records if r is not stamped)
    assert after[HOME] <= stamped.offset


class NotUtf8(str):
    """A header's name, as a client that takes bytes for it can write."""

    def encode(self, *arguments):
        return b"\xff\xfe"


def test_bad_records_are_rejected_and_the_stream_goes_on(rig):
    rig.publish([*sale(), volume("7", revision=1)])
    bad = [b"\xff\xfe", None, b"", volume("lots"), volume("8", revision=1), run("S9")]
    rig.send(HOME, *bad, key=DAY)
    rig.send(HOME, run(), headers=[(NotUtf8("name"), b"")], compression_type="gzip")
    rig.start_worker()
    rig.wait_for_workers()

    assert rig.final_totals() == [("S7", "210.00", "210.00")]
    rejected = rig.values(rig.cluster.rejected)
    assert [each["field"] for each in rejected] == [
        "",
        "",
        "",
        "values.RT_FIN",
        "values.RT_FIN",
        "run",
    ]
    offsets = [r.offset for r in rig.records(rig.cluster.events) if not r.headers]
    offsets = offsets[: len(bad)]
    for each, offset in zip(rejected, offsets, strict=True):
        assert each["position"] == {"partition": HOME, "offset": offset}
        assert each["reason"].startswith(f"partition {HOME} offset {offset}: ")
    assert json.loads(rejected[3]["event"]) == volume("lots")
    assert "Verified 1 published run" in rig.command("replay", "--verify").stderr


def test_publish_sends_what_it_refuses_to_the_rejected_topic(rig):
    path = rig.file([*sale(), volume("lots"), run()])
    result = rig.command("publish", path)
    (rejected,) = rig.values(rig.cluster.rejected)
    assert (result.exit_code, rejected["source"]) == (1, f"{path}:4")
    assert rejected["reason"] in result.stderr
    assert day_totals(rig.command("replay", "--format", "csv")) == [("S7", "300.00", "300.00")]


def test_events_from_an_open_pipe_reach_the_log(rig):
    command = [*SHADOWSETTLE, "publish", "-", *rig.where]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        process.stdin.write(as_bytes(volume(10**25)) + b"\n" + as_bytes(volume(2)) + b"\n")
        process.stdin.flush()
        eventually(lambda: rig.records(rig.cluster.events))
    logged = b"".join(record.value for record in rig.records(rig.cluster.events))
    assert (process.returncode, str(10**25).encode() in logged) == (0, True)


def test_a_new_provisional_topic_is_filled_again(rig):
    rig.publish(sale())
    worker = rig.start_worker()
    rig.wait_for_workers()
    worker.terminate()
    worker.wait()
    with rig.admin() as admin:
        admin.delete_topics([rig.cluster.provisional])
        eventually(lambda: rig.cluster.provisional not in admin.list_topics())
    with closing(Rig(rig.cluster.servers, rig.cluster.prefix, rig.folder)) as again:
        again.start_worker()
        (amount,) = eventually(again.running_energy)
    assert amount["amount"] == "300.00"


def test_records_on_a_wrong_partition_are_forwarded(rig):
    rig.send(ELSEWHERE, *sale())
    assert "3 records left out until a worker forwards" in rig.command("replay").stderr
    rig.start_worker()
    rig.wait_for_workers()
    rig.send(ELSEWHERE, run("S7"))
    rig.wait_for_workers()

    # A second forwarding of the first volume must not undo its correction.
    first = next(r for r in rig.records(rig.cluster.events) if r.headers and b"RT_FIN" in r.value)
    rig.publish([volume("20")])
    rig.send(HOME, first.value, headers=first.headers)
    rig.publish([run("S14")])
    rig.wait_for_workers()
    assert rig.final_totals() == [("S7", "300.00", "300.00"), ("S14", "600.00", "300.00")]
    verified = rig.command("replay", "--verify")
    assert (verified.exit_code, "left out" in verified.stderr) == (0, False)


def test_a_large_frame_of_two_days_is_split_and_loses_nothing(rig):
    days = [DAY, "2026-03-10"]
    rows = [
        {
            "day": day,
            "ao": f"OWNER{n % 2}",
            "node": f"NODE{n:0150}",
            "values": {"VIRT_ELMP_MWP": 0.01},
        }
        for day in days
        for n in range(4000)
    ]
    rig.publish([{"type": "determinant", "hour": 1, "rows": rows}, *(run(day=day) for day in days)])
    sizes = [len(record.value) for record in rig.records(rig.cluster.events)]
    assert 400_000 < max(sizes) <= 512 * 1024
    rig.start_worker()
    rig.wait_for_workers()
    assert rig.final_totals() == [("S7", "-20.00", "-20.00")] * 4
