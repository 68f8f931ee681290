"""Whatever a record holds, its partition rejects it or takes it, and goes on."""

import json
from contextlib import closing
from random import Random

import pytest
from memory_log import MemoryLog
from support import as_bytes, energy, run, sale
from test_formats import lines

from shadowsettle.ledger.ledger import Ledger
from shadowsettle.ledger.partition import LogPartition
from shadowsettle.schemas.amounts import Position
from shadowsettle.schemas.codec import encode
from shadowsettle.state.log import Record
from shadowsettle.state.placement import COPY_HEADER, SOURCE_HEADER
from shadowsettle.state.store import Store

UNTOUCHED = "2031-05-05"
SOUND = [
    json.loads(line) for line in (*lines("events"), *lines("letters")[:6], lines("letters")[-1])
]
RAW = [
    b"null", b"true", b"0", b"-1", b"1.5", b"24", b"1e30", b"1e999999", b"1e-999999", b"NaN",
    b"-Infinity", b"9223372036854775807", b"9223372036854775808", b"9" * 5000, b"[]", b"{}",
    b"[[]]", b"[null]", b"[0,0]", b'{"":{}}', b'""', b'" "', b'"\\u0000"', b'"\\ud800"', b'"\xff"',
    b'"1/0"', b'"1/3"', b'"-0"', b'"%s"' % (b"9" * 30), b'"%s"' % (b"x" * 300), b'"a/b"', b'"S7"',
    b'"1901-01-01"', b'"9998-12-31"', b'"2026-02-28"', b'"2026-02-29"', b'"GEN"', b'"Y"',
    b"[" * 600 + b"1.5" + b"]" * 600, b'{"a":' * 2000 + b"1" + b"}" * 2000,
]  # fmt: skip
HEADERS = [
    *[(SOURCE_HEADER, value) for value in (None, b"", b"1:5", b"-1:2", b"\xff:1", b"9" * 30)],
    (COPY_HEADER, None),
]


def places(value):
    keys = value if isinstance(value, dict) else range(len(value))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def fuzzed(random):
    """A sound event with a part replaced, dropped or borrowed from another, or with bytes cut."""
    event = json.loads(json.dumps(random.choice(SOUND)))
    holder, key = random.choice(list(places(event)))
    donor, donated = random.choice(list(places(random.choice(SOUND))))
    match random.randrange(6):
        case 0:
            del holder[key]
        case 1:
            holder[key] = donor[donated]
        case 2 if isinstance(holder, dict):
            holder[str(donated)] = donor[donated]
        case 3:
            data, place = as_bytes(event), random.randrange(60)
            return data[:place] + random.randbytes(random.randrange(3)) + data[place + 1 :]
        case _:
            holder[key] = "HERE"
    return as_bytes(event).replace(b'"HERE"', random.choice(RAW))


@pytest.mark.parametrize("seed", [1])
def test_fuzzed_records_never_stop_a_partition(seed, tmp_path):
    random, count, refused = Random(seed), 3000, 0
    with closing(Store(tmp_path, "rules")) as store:
        partition = LogPartition(MemoryLog(), 0, Ledger(store))
        for offset in range(count):
            headers = [random.choice(HEADERS)] if random.random() < 0.05 else []
            outcome = partition.apply(Record(offset, fuzzed(random), headers))
            sums = [sent for each in outcome.runs for sent in each.sums]
            assert all(map(encode, [*outcome.rejected, *outcome.cross_day, *sums]))
            assert not outcome.failed_runs, outcome.rejected
            refused += bool(outcome.rejected)
        partition.ledger.provisional_changes(Position(partition=0, offset=count))
        assert not partition.ledger.failing
        partition.ledger.save()
        store.commit()

    with closing(Store(tmp_path, "rules")) as store:
        partition = LogPartition(MemoryLog(), 0, Ledger(store))
        own = [
            as_bytes(e).replace(b"SALE", b"OWN") for e in (*sale(day=UNTOUCHED), run(day=UNTOUCHED))
        ]
        *_, outcome = (partition.apply(Record(*each)) for each in enumerate(own, count))
    assert [str(each.amount) for each in energy(outcome.runs[0].settlement.finals)] == ["300.00"]
    assert count // 2 < refused < count * 0.95
