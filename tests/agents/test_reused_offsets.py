"""A worker must not take its own second copy of a lost record for the first."""

import pytest
from fault_simulation.faulty_log import FaultyLog
from memory_log import work_off
from some_charges import only
from support import run, sale

from shadowsettle.state.anchors import LogChanged
from shadowsettle.state.log import FINALS, RUNS


def test_a_run_whose_record_is_lost_after_a_takeover_is_not_published_again(tmp_path):
    log = FaultyLog("log", 1, lambda step: None)  # Like Kafka, it shows an open transaction.
    log.transaction_bytes = 2**30
    with only(["RT_NASSET_EN"]):
        log.publish([*sale(), run()])
        log.work(tmp_path / "first")
        with log.taken(tmp_path / "second") as committer:
            work_off(log, 0, committer)
            log.truncate(RUNS, 0, 0)
            log.publish(sale(mw="12"))
            with pytest.raises(LogChanged, match="runs partition 0 has lost records"):
                work_off(log, 0, committer)
    assert len(log.values(FINALS)) == 1
