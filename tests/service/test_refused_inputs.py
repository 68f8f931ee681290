"""What is on the rejected topic keeps a day's nets from being complete, until it is dismissed."""

import json

from on_kafka.rig import PARTITIONS, eventually
from on_kafka.shortcuts import done
from support import DAY, csv_rows, fact, run, sale
from two_owners import served

from shadowsettle.dashboard.kafka_follower import following
from shadowsettle.streams.topics import partition_of


def test_a_refusal_marks_its_day_until_it_is_dismissed(rig, tmp_path):
    home = partition_of(DAY, PARTITIONS)
    path = rig.file([*sale(), run(), fact({"RT_FIN": "lots"}, hour=2, contract="SALE")])
    assert rig.command("publish", path).exit_code == 1
    rig.send(home, b"no JSON", fact({"RT_FIN": "x"}, day="2026-04-01", hour=1, contract="SALE"))

    def named(*command):
        (names,) = {row["refused"] for row in csv_rows(done(rig.command(*command, "--format=csv")))}
        return set(filter(None, names.split("; ")))

    before_any_worker = named("replay")
    rig.work(home)
    of_worker = next(
        e["source"] for e in rig.values(rig.cluster.rejected) if "no JSON" in e["event"]
    )
    assert named("amounts") == before_any_worker == {f"{path}:5", of_worker}
    done(rig.command("export", "--out", tmp_path, "--format=json"))
    summary = json.loads((tmp_path / f"summaries/{DAY}_S7.json").read_text())
    assert (summary["amount"], summary["quality"]) == ("300.00", "incomplete")
    (tmp_path / "miso.csv").write_text(f"day,ao,charge,amount\n{DAY},NORTH,RT_NASSET_EN,301\n")
    compared = rig.command("reconcile", "--statement", tmp_path / "miso.csv", "--format=csv")
    assert [of_worker in row["refused"] for row in csv_rows(compared)] == [True]

    with following(rig.topics) as state, served(state) as client:

        def net():
            return client.get("/api/summary", params={"day": DAY}).json().get("total", {})

        assert eventually(net)["quality"] == "incomplete"
        assert done(rig.command("refusals", "--dismiss", path)).stdout.startswith(f"{path}:5: ")
        assert named("amounts") == {of_worker}
        done(rig.command("refusals", "--day", DAY, "--dismiss-all"))
        eventually(lambda: net()["quality"] == "complete")
    assert named("replay", "--verify") == set()
    assert len(done(rig.command("refusals")).stdout.splitlines()) == 1  # That of April.
