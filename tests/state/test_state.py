"""The RocksDB state."""

import gc
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest
from rocksdict import Options, Rdict
from support import (
    DAY,
    apply_all,
    as_bytes,
    energy,
    fact,
    run,
    running_changes,
    sale,
    stored_aggregates,
    totals,
)

from shadowsettle.ledger.entries import read_entry
from shadowsettle.ledger.ledger import Ledger
from shadowsettle.rules.catalog import CATALOG
from shadowsettle.schemas.amounts import Position
from shadowsettle.schemas.errors import BadInput, Unavailable
from shadowsettle.state.database import Damaged
from shadowsettle.state.day_cache import MEGABYTE, DayCache
from shadowsettle.state.store import Store


def stored(folder, events, rules="rules", memory_mb=256):
    store = Store(folder, rules)
    ledger = Ledger(store, DayCache(memory_mb))
    apply_all(ledger, events)
    ledger.provisional_changes(Position(partition=0, offset=6))
    store.positions.events = 7
    ledger.save()
    store.commit()
    return store, ledger


def in_memory(ledger):
    return [name for _, name in ledger._cache._days]


def test_aggregates_and_the_offset_are_written_together_or_not_at_all(tmp_path):
    store, ledger = stored(tmp_path, sale(mw="10"))
    apply_all(ledger, sale(mw="20"))
    ledger.provisional_changes(Position(partition=0, offset=9))
    store.positions.events = 10
    store.close()

    store = Store(tmp_path, "rules")
    (aggregate,) = energy(stored_aggregates(store, "2026-03-08"))
    assert (store.positions.events, str(aggregate.amount)) == (7, "300.00")
    assert [(node.node, str(node.volume)) for node in aggregate.nodes] == [("HUB", "10.000000")]


def test_a_day_that_left_memory_comes_back_whole(tmp_path):
    def revised(mw, revision):
        return fact({"RT_FIN": mw}, day="2026-03-01", hour=1, contract="SALE", revision=revision)

    days = [event for number in range(1, 10) for event in sale(day=f"2026-03-0{number}")]
    first = [*sale(day="2026-03-01"), revised("7", 3), revised("8", 2), run("S7", "2026-03-01")]
    _, ledger = stored(tmp_path, [*first, *days[3:]], memory_mb=0)
    assert in_memory(ledger) == ["2026-03-09"]
    with pytest.raises(BadInput, match="conflict"):
        apply_all(ledger, [revised("9", 2)])
    (again,) = apply_all(ledger, [run("S7", "2026-03-01"), run("S14", "2026-03-01")])
    assert totals(again) == {("NORTH", "RT_NASSET_EN"): "210.00"}
    assert (again.run, str(again.finals[0].delta)) == ("S14", "0.00")


def test_state_of_other_rules_is_rebuilt(tmp_path):
    stored(tmp_path, sale())[0].close()
    store = Store(tmp_path, "newer rules")
    assert (store.positions.events, store.days(), list(store.registrations())) == (0, [], [])


def test_state_of_a_later_format_is_refused_and_left_alone(tmp_path):
    stored(tmp_path, sale())[0].close()
    with Rdict(str(tmp_path), Options(raw_mode=True)) as db:
        db[b"format"] = b"4"
    with pytest.raises(Unavailable, match="later release"):
        Store(tmp_path, "newer rules")
    with Rdict(str(tmp_path), Options(raw_mode=True)) as db:
        assert b"day/2026-03-08" in db


def test_two_workers_cannot_share_a_state_folder(tmp_path):
    store, _ = stored(tmp_path, [])
    with pytest.raises(Unavailable, match="folder of its own"):
        Store(tmp_path, "rules")
    store.close()


def filled(folder, lives=3):
    """Each closing leaves a table file. Returns the facts."""
    random, facts = Random(1), []
    for _ in range(lives):
        with closing(Store(folder, "rules")) as store:
            for offset in range(len(facts), len(facts) + 50):
                facts.append(random.randbytes(300))
                store.put_segments("day", offset, facts[-1:], offset)
            store.positions.events = len(facts)
            store.commit()
    return facts


def flip(file, share):
    data = bytearray(file.read_bytes())
    data[int(len(data) * share)] ^= 0xFF
    file.write_bytes(data)


def test_a_damaged_block_is_not_taken_for_the_end_of_a_days_facts(tmp_path):
    filled(tmp_path)
    flip(max(tmp_path.glob("*.sst")), 0.5)
    with closing(Store(tmp_path, "rules")) as store, pytest.raises(Damaged, match="cannot read"):
        list(store.segments("day"))
    with closing(Store(tmp_path, "rules")) as store:
        assert (store.positions.events, "checksum" in store.was_damaged) == (0, True)
    with closing(Store(tmp_path, "rules")) as store:
        assert store.was_damaged is None


@pytest.mark.parametrize("pattern", ["CURRENT", "MANIFEST-*", "*.sst"])
@pytest.mark.parametrize("spoil", [Path.unlink, lambda file: file.write_bytes(b"rubbish")])
def test_state_that_cannot_be_opened_is_emptied(tmp_path, pattern, spoil):
    filled(tmp_path)
    spoil(max(tmp_path.glob(pattern)))
    with closing(Store(tmp_path, "rules")) as store:
        assert (store.positions.events, list(store.segments("day"))) == (0, [])


def test_state_that_lost_writes_from_its_middle_is_emptied(tmp_path):
    """As when RocksDB's manifest loses its end, and with it a table, but newer writes survive."""
    filled(tmp_path, lives=1)
    with Rdict(str(tmp_path), Options(raw_mode=True)) as db:
        db[b"seal/%020d" % 9] = b""
    with closing(Store(tmp_path, "rules")) as store:
        assert (store.positions.events, "lost some of its writes" in store.was_damaged) == (0, True)


def test_one_budget_covers_all_ledgers_and_days_that_leave_lose_nothing(tmp_path):
    cache, names = DayCache(budget_mb=2), [f"2026-03-{n:02}" for n in range(1, 9)]
    ledgers = [Ledger(Store(tmp_path / each, "rules"), cache) for each in "ab"]
    prices = [{"node": f"N{n}", "values": {"DA_LMP_EN": "1"}} for n in range(1000)]
    for mw, expected in (("10", "300.00"), ("11", "330.00")):
        for day, ledger in zip(names, ledgers * 4, strict=True):
            apply_all(ledger, [*sale(mw, day=day), fact({}, day=day, hour=2, rows=prices)])
            changes = energy(running_changes(ledger))
            assert [(each.day, str(each.amount)) for each in changes] == [(day, expected)]
            assert cache.nbytes <= 2 * MEGABYTE or len(cache._days) == 1
    assert len(cache._days) < len(names)


def test_a_day_that_came_a_fact_at_a_time_is_merged_and_keeps_what_each_run_saw(tmp_path):
    store = Store(tmp_path, "rules")
    ledger = Ledger(store, keeps_snapshots=True)
    apply_all(ledger, [*sale(), run("S7")])
    for mw in range(11, 31):
        entry = read_entry(as_bytes(fact({"RT_FIN": str(mw)}, hour=1, contract="SALE")))
        ledger.apply(replace(entry, source=f"line {mw}"))
        ledger.save()
    assert len(list(store.segments(DAY))) == 21
    (settlement,) = apply_all(ledger, [run("S14")])
    ledger.save()
    store.commit()
    ledger.forget()
    assert (len(list(store.segments(DAY))), totals(settlement)["NORTH", "RT_NASSET_EN"]) == (
        1,
        "900.00",
    )
    volume = CATALOG.determinants["RT_FIN"]
    seen = [ledger.snapshot(DAY, code).standing(volume, [("SALE",)]) for code in ("S7", "S14")]
    assert [fact[:2] for each in seen for fact in each.values()] == [("10", ""), ("30", "line 30")]


def test_scratch_space_takes_a_private_folder_only_when_it_must_and_removes_it(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    ledger = Ledger(cache=DayCache(0))
    apply_all(ledger, [*sale(), run(), *sale(day="2026-03-20"), run(day="2026-03-20")])
    assert list(tmp_path.iterdir()) == []
    monkeypatch.setattr("shadowsettle.state.store._MOST_SCRATCH_BYTES_STAGED", 0)
    (settlement,) = apply_all(ledger, [*sale("12"), run("S14")])
    (folder,) = tmp_path.iterdir()
    assert (str(energy(settlement.finals)[0].delta), folder.stat().st_mode & 0o777) == (
        "60.00",
        0o700,
    )
    del ledger
    gc.collect()
    assert not folder.exists()
