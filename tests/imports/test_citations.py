"""Explanations from the log name the file and row, but not to a reader who has a limited token."""

import pytest
from importing import append_run, publish
from memory_log import MemoryLog
from some_charges import only
from support import DAY, fact, sale

from shadowsettle.audit.changes import changes_between
from shadowsettle.audit.confidential_changes import confidential_changes
from shadowsettle.audit.explanation import explain
from shadowsettle.service.log_source import LogSource
from shadowsettle.state.provenance import Provenance, origin_header, position_only


def sources(step):
    return [step.source, *(each for child in step.children for each in sources(child))]


def test_a_limited_reader_gets_positions_and_no_name_of_a_file():
    log, name = MemoryLog(), "SOUTH (import abcd, partition 9 offset 9).xlsx"
    publish(log, name, sale())
    append_run(log, "S7")
    publish(log, name, [fact({"RT_FIN": "12"}, hour=1, contract="SALE")])
    append_run(log, "S14")
    with only(["RT_NASSET_EN"]):
        runs = [LogSource(log).snapshot(DAY, code) for code in ("S7", "S14")]
        whole, limited = (
            repr([sources(explain(runs[0], "NORTH", "RT_NASSET_EN", 1, is_limited)), changes])
            for is_limited, changes in (
                (False, changes_between(*runs)),
                (True, confidential_changes(*runs, "NORTH")),
            )
        )
    assert all(f"{name}:{line} (import " in whole for line in (1, 2, 3))
    assert ("SOUTH" in limited, "import" in limited) == (False, False)
    assert "'partition 0 offset 1'" in limited


def test_every_row_keeps_its_place():
    rows = ["a.csv:2", "a.csv:3", "a.csv:4", *["a.csv:4"] * 3, "a.csv:9", "b.json", "C:\\b[x]:1"]
    header = origin_header("a.csv", rows)
    assert b'["a.csv","2-4,4x3,9"]' in header
    provenance = Provenance("abcd", origin=header)
    cited = [provenance.cited("partition 0 offset 7", row) for row in range(len(rows))]
    assert cited == [f"{each} (import abcd, partition 0 offset 7)" for each in rows]
    assert position_only(cited[0] + ", revision 2") == "partition 0 offset 7, revision 2"


@pytest.mark.parametrize(
    "header", [b"", b"\xff", b"[]", b'{"rows":3}', b'{"rows":[["a","1-999999999999"]]}']
)
def test_an_origin_that_cannot_be_read_costs_only_the_name(header):
    cited = Provenance("abcd", origin=header).cited("partition 0 offset 7", 0)
    assert cited == "no file (import abcd, partition 0 offset 7)"
