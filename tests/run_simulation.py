"""Plays seeded trials until enough faults have struck. docs/guarantees.md describes them.

python tests/run_simulation.py --faults 10000
python tests/run_simulation.py --only 17
"""

import argparse
import sys
from collections import Counter
from itertools import count
from time import monotonic

from fault_simulation.trial import Trial


def main():
    parser = argparse.ArgumentParser(description="Simulate faults on a log in memory.")
    parser.add_argument("--faults", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0, help="the first trial's")
    parser.add_argument("--only", type=int, help="play this seed alone, and list its faults")
    given, started = parser.parse_args(), monotonic()
    faults, outcomes, failed = Counter(), Counter(), []
    for seed in count(given.seed) if given.only is None else [given.only]:
        trial = Trial(seed).play()
        faults += trial.faults
        outcomes += trial.outcomes + Counter(trials=1)
        if given.only is not None:
            print(*trial.story, sep="\n")
        if trial.findings:
            failed.append(seed)
            print(f"seed {seed} failed:", *trial.findings[:3], sep="\n  ", flush=True)
        if faults.total() >= given.faults:
            break
    for name, times in (*sorted(faults.items()), *sorted(outcomes.items())):
        print(f"{times:7,}  {name}")
    print(f"{faults.total():,} faults in {monotonic() - started:.0f} s; failed seeds: {failed}")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
