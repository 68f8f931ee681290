"""What is published stands when the rules change or fail. The partition is worked in process."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from broken_rules import failing_on_13
from on_kafka.rig import PARTITIONS
from support import DAY, day_totals, fact, run, sale

from shadowsettle.engine import evaluation
from shadowsettle.streams.topics import partition_of

HOME = partition_of(DAY, PARTITIONS)
NEIGHBOUR = next(
    day for n in range(10, 30) if partition_of(day := f"2026-03-{n}", PARTITIONS) == HOME
)


@contextmanager
def old_release(rules):
    with ExitStack() as stack:
        for module in ("committer", "outputs", "takeover"):
            stack.enter_context(patch(f"shadowsettle.agents.{module}.RULES_VERSION", "old"))
        stack.enter_context(rules)
        yield


def one_too_many():
    """RT_FIN is 1 MW too high in every hour, so there are amounts that the true rules lack."""
    finished = evaluation._finished
    return patch.object(
        evaluation, "_finished", lambda d, c: finished(d, c + 1 if d.name == "RT_FIN" else c)
    )


def standing(rig, day=DAY):
    own = (each for each in rig.running_energy() if each["day"] == day)
    latest = {each["hour"]: (each["amount"], each["missing"]) for each in own}
    return {hour: each for hour, each in latest.items() if each != ("0.00", [])}


def energy(rig):
    finals = [each for each in rig.values(rig.cluster.finals) if each["charge"] == "RT_NASSET_EN"]
    return [(each["day"], each["run"], each["amount"], each["delta"]) for each in finals]


def test_published_runs_stand_and_the_next_delta_is_taken_against_them(rig):
    rig.publish([*sale(), fact({"RT_LMP_EN": "7"}, hour=2, node="HUB"), run("S7")])
    with old_release(one_too_many()):
        rig.work(HOME)
    assert standing(rig)[2] == ("7.00", [])
    rig.work(HOME)
    assert standing(rig) == {1: ("300.00", [])}
    rig.publish([run("S14")])
    rig.work(HOME)

    assert energy(rig) == [(DAY, "S7", "337.00", "337.00"), (DAY, "S14", "300.00", "-37.00")]
    assert [each["rules"] == "old" for each in rig.values(rig.cluster.runs)] == [True, False]
    verified = rig.command("replay", "--verify")
    assert verified.exit_code == 1
    assert f"differs: {DAY} S7 NORTH RT_NASSET_EN: published 337.00" in verified.stderr


@failing_on_13()
def test_a_failing_day_is_reported_once_and_recovers_with_its_data(rig):
    rig.publish([*sale(), *sale("1", hour=2)])
    rig.work(HOME)
    rig.publish([*sale("13"), run("S7"), *sale(day=NEIGHBOUR), run("S7", NEIGHBOUR)])
    rig.work(HOME)
    rig.publish([fact({"RT_FIN": None}, hour=2, contract="SALE")])
    rig.work(HOME, "rebuilt")

    of_run, of_day = rig.values(rig.cluster.rejected)
    assert (of_run["field"], f"{DAY} S7 is not settled" in of_run["reason"]) == ("run", True)
    assert (of_day["field"], of_day["source"]) == ("day", DAY)
    assert standing(rig) == dict.fromkeys((1, 2), ("0.00", ["RULE_FAILED"]))
    assert energy(rig) == [(NEIGHBOUR, "S7", "300.00", "300.00")]
    assert f"warning: {DAY} S7 was refused" in rig.command("amounts").stderr
    replayed = rig.command("replay", "--format", "csv")
    assert (replayed.exit_code, f"refused: {DAY} has no" in replayed.stderr) == (1, True)
    mended = rig.command("replay", "--corrections", rig.file(sale("2")), "--format", "csv")
    assert day_totals(mended) == [("what-if", "60.00", "60.00")]

    rig.publish(sale("12"))
    due = rig.command("calendar", "--today", "2026-03-15", "--to", DAY, "--append")
    assert "Appended 1 run " in due.stderr
    rig.work(HOME, "rebuilt again")
    assert standing(rig) == {1: ("360.00", [])}
    assert energy(rig)[1:] == [(DAY, "S7", "360.00", "360.00")]
    assert len(rig.records(rig.cluster.rejected)) == 2
    assert rig.command("replay", "--verify").exit_code == 0


def test_a_mended_rule_restores_the_running_amounts_and_publishes_no_old_run(rig):
    rig.publish([*sale("13"), run("S7"), *sale("12"), run("S14"), *sale("13"), run("R1")])
    with old_release(failing_on_13()):
        rig.work(HOME)
    rig.work(HOME)
    assert standing(rig) == {1: ("390.00", [])}
    assert energy(rig) == [(DAY, "S14", "360.00", "360.00")]

    rig.publish([run("R1")])
    rig.work(HOME)
    assert energy(rig)[1:] == [(DAY, "R1", "390.00", "30.00")]
    assert rig.command("replay", "--verify").exit_code == 0
    with failing_on_13():
        assert f"{DAY} R1: published, but now refused" in rig.command("replay", "--verify").stderr

    # Even with no record of the refusal, S7 does not come after the runs that overtook it.
    with (
        patch("shadowsettle.state.day_index.read_progress", return_value=None),
        patch("shadowsettle.state.integrity.ANCHORED_HEADER", "as the first release wrote runs"),
    ):
        rig.work(HOME, "rebuilt")
    assert [code for _, code, _, _ in energy(rig)] == ["S14", "R1"]
