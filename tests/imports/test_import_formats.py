"""The records of imports, and the state that holds them, are still read as they were written."""

import json
from base64 import b64decode
from pathlib import Path

from importing import Desk, append_run, energy
from memory_log import MemoryLog
from rocksdict import Options, Rdict
from some_charges import only
from support import DAY, apply_all, run, totals

from shadowsettle.ledger.ledger import Ledger
from shadowsettle.state.log import Message
from shadowsettle.state.store import Store

SAMPLES = Path(__file__).parent.parent / "formats" / "v1-imports"


def lines(name):
    return [json.loads(line) for line in (SAMPLES / name).read_bytes().splitlines()]


def test_the_log_is_read_and_its_file_is_not_imported_again(tmp_path):
    log = MemoryLog()
    for each in lines("events.jsonl"):
        headers = [(name, value.encode()) for name, value in each["headers"]]
        log.commit([Message("events", 0, each["key"], each["value"].encode(), headers)])
    desk = Desk(tmp_path / "book", log)
    assert desk.write("sale.csv", "Day,HE,Contract,RT_FIN", f"{DAY},1,SALE,11") == []
    assert [status for _, status in desk.statuses()] == [
        "standing",
        "replaced",
        "standing",
        "retracted",
    ]
    append_run(log, "S7")
    with only(["RT_NASSET_EN"]):
        log.work(tmp_path / "state")
    assert energy(log) == {(DAY, "S7"): ("330.00", "330.00")}


def test_the_state_is_read(tmp_path):
    with Rdict(str(tmp_path), Options(raw_mode=True)) as db:
        for key, value in lines("state.jsonl"):
            db[key.encode()] = b64decode(value)
    with only(["RT_NASSET_EN"]):
        (settled,) = apply_all(Ledger(store := Store(tmp_path, "sample")), [run()])
    store.close()
    assert totals(settled) == {("NORTH", "RT_NASSET_EN"): "330.00"}
