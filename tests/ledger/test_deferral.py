"""However the partitions take turns, and whenever they restart, runs get the sums that files do."""

from random import Random

import pytest
from memory_log import MemoryLog
from small_periods import NODES, SmallPeriod
from support import apply_all, as_bytes, contract, fact, run, running_changes

from shadowsettle.ledger.entries import read_entry
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.ledger.partition import LogPartition
from shadowsettle.rules.catalog import RULES_VERSION
from shadowsettle.schemas.codec import encode
from shadowsettle.state.log import Record
from shadowsettle.state.placement import COPY_HEADER
from shadowsettle.state.store import Store
from shadowsettle.streams.topics import partition_of

PARTITIONS = 3
FIRST, EARLIER, LAST, NEXT = "2026-02-26", "2026-02-27", "2026-02-28", "2026-03-01"


class Log:
    """Partitions as lists, each read by a worker that is stepped by hand."""

    def __init__(self, folder):
        self.folder, self.records = folder, [[] for _ in range(PARTITIONS)]
        self.workers = [self.started(number) for number in range(PARTITIONS)]
        self.runs, self.rejected, self.warnings = {}, [], set()

    def started(self, number):
        store = Store(self.folder / str(number), RULES_VERSION)
        return store, LogPartition(MemoryLog(PARTITIONS), number, Ledger(store))

    def restart(self, number):
        self.workers[number][0].close()
        self.workers[number] = self.started(number)

    def publish(self, event, is_stamped=True):
        if event["type"] == "run" and is_stamped:
            event = {**event, "after": list(map(len, self.records))}
        if "day" in event:
            self.append(partition_of(event["day"], PARTITIONS), as_bytes(event))
        for number in () if "day" in event else range(PARTITIONS):
            self.append(number, as_bytes(event), [(COPY_HEADER, b"1")])

    def append(self, number, data, headers=()):
        self.records[number].append(Record(len(self.records[number]), data, headers))

    def behind(self):
        positions = [store.positions.events for store, _ in self.workers]
        return [n for n, position in enumerate(positions) if position < len(self.records[n])]

    def step(self, number):
        store, partition = self.workers[number]
        outcome = partition.apply(self.records[number][store.positions.events])
        for message in [*(sums for each in outcome.runs for sums in each.sums), *outcome.cross_day]:
            self.append(partition_of(message.day, PARTITIONS), encode(message))
        for each in outcome.runs:
            key = each.settlement.day, each.settlement.run
            assert self.runs.setdefault(key, each.settlement.finals) is each.settlement.finals
            self.warnings.update(each.settlement.warnings)
        self.rejected += outcome.rejected
        store.positions.events += 1
        partition.ledger.save()
        store.commit()

    def catch_up(self, numbers=range(PARTITIONS)):
        while behind := [number for number in self.behind() if number in numbers]:
            self.step(behind[0])


@pytest.fixture
def log(tmp_path):
    log = Log(tmp_path)
    yield log
    for store, _ in log.workers:
        store.close()


def from_files(events):
    return {(each.day, each.run): each.finals for each in apply_all(Ledger(), events)}


def hour_24(day):
    """A real-time commitment, so that RT_RSG_DIST1 reads the load of the next day's first hour."""
    limits = dict.fromkeys(("RT_MAX_DSP", "NDL_ECON_MAX", "AC_ECON_MAX"), "60")
    limits |= dict.fromkeys(("RT_MIN_DSP", "NDL_ECON_MIN", "AC_ECON_MIN"), "0")
    output = {"RT_ACT_MTR": "-5", "NXE": "5", "RT_DSP_TARG_EN": "5", "RT_RSG_ELIGIBILITY": "Y"}
    costs = {"RT_RSG_PC": "900", "RT_RSG_ENER_REV": "0"}
    return [
        fact(limits | output | costs, day=day, hour=24, node="GEN1"),
        fact({"RT_ACT_MTR": "5"}, day=day, hour=24, node="TOWN1"),
        fact({"UNL_CAP_REQ": "0"}, day=day),
    ]


def tangled(random):
    """Four days whose facts, corrections and runs come in any order. Neighbours need each other."""
    events = SmallPeriod(random.random(), FIRST, NEXT).events
    registrations = [event for event in events if "day" not in event]
    rest = [event for event in events if "day" in event]
    for day in (FIRST, EARLIER, LAST, NEXT):
        meter = {"RT_ACT_MTR": -random.randint(1, 99), "DA_LMP_CG": -random.randint(1, 30)}
        rest += [*hour_24(day), fact(meter, day=day, hour=1, node="GEN2"), run("S14", day)]
    random.shuffle(rest)
    return [*registrations, *rest, run("R1", EARLIER), run("S105", LAST), run("S105", LAST)]


@pytest.mark.parametrize("seed", range(4))
def test_runs_are_the_same_in_any_schedule(seed, log):
    random = Random(seed)
    events = tangled(random)
    for event in events:
        log.publish(event)
        while log.behind() and random.random() < 0.5:
            log.step(random.choice(log.behind()))
    while behind := log.behind():
        log.step(number := random.choice(behind))
        if random.random() < 0.02:
            log.restart(number)
    assert (log.runs, log.rejected) == (from_files(events), [])


def test_a_day_whose_own_run_is_deferred_answers_only_afterwards(log):
    events = SmallPeriod(1, FIRST, LAST).events
    for event in events:
        log.publish(event)
    slow = partition_of(FIRST, PARTITIONS)
    others = set(range(PARTITIONS)) - {slow}
    for numbers in (others, [slow], others):
        log.catch_up(numbers)
    assert {day for day, _ in log.runs} == {EARLIER}
    log.catch_up()
    assert log.runs == from_files(events)


def test_a_registration_behind_a_deferred_run_counts_only_for_the_next(log):
    events = SmallPeriod(1, LAST, LAST).events
    events += [
        contract("NEW", "FTR", buyer="WEST", source="GEN1", sink="TIE", mw=9),
        run("R1", LAST),
    ]
    for event in events:
        log.publish(event)
    log.catch_up()
    with_west = [code for (_, code), finals in log.runs.items() if finals[-1].ao == "WEST"]
    assert (with_west, log.runs) == (["R1"], from_files(events))


def test_the_next_days_first_hour_is_taken_as_it_stood_when_the_run_was_appended(log):
    facts = [each for each in SmallPeriod(1, FIRST, EARLIER).events if each["type"] != "run"]
    before = [*facts, *hour_24(FIRST), run("S7", FIRST)]
    late = fact({"RT_ACT_MTR": "-1"}, day=EARLIER, hour=1, node="GEN1")
    events = [*before, late, {**late, "node": "GEN2"}, run("S14", FIRST)]
    for event in events:
        log.publish(event)
    log.catch_up([partition_of(EARLIER, PARTITIONS)])
    log.catch_up()
    assert log.runs == from_files(events)
    moved = {final.charge for final in log.runs[FIRST, "S14"] if final.delta}
    assert "RT_RSG_DIST1" in moved


def test_the_day_befores_last_target_is_taken_as_it_stood_when_the_run_was_appended(log):
    def ended_at(target):
        return fact({"RT_DSP_TARG_EN": target}, day=FIRST, hour=24, node="GEN1")

    held = {
        "RT_DSP_TARG_EN": 60,
        "NXE": 60,
        "EXE": 0,
        "RT_RAMP_RATE": "0.5",
        "RR_FCT": 1,
        "DAMAP_EN_CON": -90,
    }
    held |= {"DA_MAP_FL": "Y", "DAMAP_ELIG_RMVL_FL": "Y"}
    events = [NODES["GEN1"], ended_at(60), fact(held, day=EARLIER, hour=1, node="GEN1")]
    events += [run("S7", EARLIER), ended_at(120), run("S14", EARLIER)]
    for event in events:
        log.publish(event)
    log.catch_up([partition_of(FIRST, PARTITIONS)])
    log.catch_up()
    # From 120, the first interval is 30 MW off: a mean of 2.5 in a room of 5, so a factor of 0.5.
    paid = [f for finals in log.runs.values() for f in finals if f.charge == "RT_PV_MWP"]
    assert [(final.amount, final.quality) for final in paid] == [
        (-90, "complete"),
        (-45, "complete"),
    ]


def test_a_run_with_no_stamp_takes_what_has_arrived_and_names_the_rest(log):
    home = partition_of(LAST, PARTITIONS)
    for event in SmallPeriod(1, FIRST, LAST).events:
        log.publish(event, is_stamped=False)
        log.catch_up([home])
    elsewhere = {day for day in (FIRST, EARLIER) if partition_of(day, PARTITIONS) != home}
    allocation = next(final for final in log.runs[LAST, "S7"] if final.charge == "FTR_MN_ALC")
    assert set(allocation.missing) & {FIRST, EARLIER} == elsewhere != set()
    assert any("no `after`" in each for each in log.warnings)


def test_a_conflict_behind_a_deferred_run_is_still_rejected(log):
    price = {"day": LAST, "hour": 1, "node": "GEN1", "revision": 1}
    for event in (
        fact({"DA_LMP_CG": "1"}, **price),
        run("S7", LAST),
        fact({"DA_LMP_CG": "2"}, **price),
    ):
        log.publish(event)
    log.catch_up()
    assert [(each.position.offset, "conflict" in each.reason) for each in log.rejected] == [
        (2, True)
    ]


@pytest.mark.parametrize("waiting", [[], [run("S7", LAST)]])
def test_a_conflict_on_one_day_leaves_a_frames_other_days(log, waiting):
    price = fact({"DA_LMP_CG": "1"}, day=LAST, hour=1, node="GEN1", revision=1)
    other = {"day": EARLIER, "ao": "NORTH", "values": {"FTR_TXN_RECORD": "5"}}
    rows = [{**price, "values": {"DA_LMP_CG": "2"}}, other]
    frame = {"type": "determinant", "day": LAST, "rows": rows}
    for event in (price, *waiting, frame, run("S7", EARLIER)):
        log.publish(event)
    log.catch_up()
    assert ([final.amount for final in log.runs[EARLIER, "S7"]], len(log.rejected)) == ([5], 1)


@pytest.mark.parametrize("day", ["1901-01-01", "9998-12-31"])
def test_the_first_and_last_days_have_no_neighbour_to_write_to(log, day):
    for event in (fact({"WHOLE_MARKET": "Y"}, day=day), run("S7", day)):
        log.publish(event)
    log.catch_up()
    assert (list(log.runs), log.rejected) == ([(day, "S7")], [])


def test_an_absurd_sum_is_rejected_before_a_run_can_build_on_it(log):
    values = {"DAY_SHORTFALL": [{"of": ["NORTH"], "value": "9" * 2000}]}
    log.publish({"type": "sums", "day": LAST, "source": FIRST, "offset": 0, "values": values})
    log.catch_up()
    assert [each.field for each in log.rejected] == ["values"]


def test_a_replay_shows_a_whole_market_day_that_has_had_no_run():
    partition = LogPartition(MemoryLog(), 0, Ledger(), answers=False)
    for offset, day in enumerate((EARLIER, LAST), 100):
        partition.apply(Record(offset, as_bytes(fact({"WHOLE_MARKET": "Y"}, day=day))))
    assert [each.day for each in partition.ledger.unsettled()] == [EARLIER, LAST]


def test_a_day_with_a_run_and_no_facts_follows_registrations_after_a_restart(log):
    def bought(cost):
        term = {"from": NEXT, "to": "2026-03-31", "auction": "monthly", "cost": cost}
        return contract("F", "FTR", buyer="NORTH", source="A", sink="B", **term)

    home = partition_of(NEXT, PARTITIONS)
    for event in (bought(8000), run("S7", NEXT)):
        log.publish(event)
    log.catch_up()
    log.restart(home)
    log.publish(bought(5000))
    log.catch_up()
    running = running_changes(log.workers[home][1].ledger)
    assert [(each.charge, each.amount) for each in running] == [("FTR_MO_TXN", 5000)]


def test_a_stamp_for_other_partitions_is_rejected(log):
    log.publish({**run("S7", LAST), "after": [0]}, is_stamped=False)
    log.catch_up()
    assert (log.runs, [each.field for each in log.rejected]) == ({}, ["after"])


def test_sums_are_written_as_the_docs_describe():
    ledger = Ledger()
    (settlement,) = apply_all(ledger, SmallPeriod(1, FIRST, FIRST).events)
    cross_day = [read_entry(encode(each)).event for each in ledger.sums_to_send(settlement, 7)]
    assert [(each.day, each.source, each.offset) for each in cross_day] == [
        (day, FIRST, 7) for day in (LAST, "2026-12-31", "2026-02-25")
    ]
    assert ["EAST", "SO"] in [each.of for each in cross_day[0].values["DAY_WITHDRAWALS"]]
