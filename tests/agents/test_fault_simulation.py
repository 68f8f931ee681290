"""A short set of the seeded simulation, and breaks of the product that it must catch."""

import pytest
from fault_simulation import sabotage
from fault_simulation.trial import Trial


@pytest.mark.parametrize("seed", range(6))
def test_no_fault_gives_a_wrong_final_or_a_wrong_bill(seed):
    trial = Trial(seed).play()
    assert trial.findings == [], f"python tests/run_simulation.py --only {seed}"
    assert trial.faults.total() > 10


def test_a_seed_replays():
    first, second = Trial(6).play(), Trial(6).play()
    assert (first.story, first.log.records) == (second.story, second.log.records)


@pytest.mark.parametrize(
    ("broken", "finding"),
    [
        (sabotage.lost_records_go_unnoticed, "wrong final"),
        (sabotage.runs_do_not_wait_for_forwarded_records, "wrong final"),
        (sabotage.published_runs_are_forgotten, "doubled"),
        (sabotage.billing_passes_over_ids_that_it_has, "wrong bill"),
    ],
)
def test_a_deliberate_break_is_caught(broken, finding):
    with broken():
        found = (each for seed in range(40) for each in Trial(seed).play().findings)
        assert any(each.startswith(finding) for each in found)
