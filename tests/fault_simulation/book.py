"""The events of a trial. No fact has a revision, so any change in their order changes an amount.

The three days are a whole market that closes its month, so runs wait for other days.
"""

from faults.workload import CODES, DAYS, Workload
from support import as_bytes, cli, csv_rows, fact, hub_sale, run, sale

CHARGES = ("RT_NASSET_EN", "FTR_HR_ALC", "FTR_MN_ALC")
_RUNS = 9


def events_of(random):
    events = [*Workload(0).opening, hub_sale()]
    events += [each for day in DAYS for each in sale(day=day)[1:]]
    codes = {day: iter((*CODES, *(f"R{n}" for n in range(1, _RUNS)))) for day in DAYS}
    for _ in range(_RUNS):
        events += [correction(random) for _ in range(random.randint(1, 5))]
        day = random.choice((*DAYS, DAYS[-1]))
        events.append(run(next(codes[day]), day))
    return [*events, correction(random)]


def correction(random):
    day, number = random.choice(DAYS), str(random.randint(1, 99))
    match random.randrange(8):
        case 0:
            return hub_sale(random.choice(["NORTH", "SOUTH", "WEST"]))
        case 1 | 2:
            return fact({"DA_LMP_CG": number}, day=day, hour=random.randint(1, 2), node="B")
        case _:
            return fact({"RT_FIN": number}, day=day, hour=1, contract="SALE")


def settled(events):
    """The rows that `settle` prints for them, read once and in order."""
    result = cli("settle", "-", "--format", "csv", input=b"\n".join(map(as_bytes, events)))
    assert result.exit_code == 0, result.stderr
    return csv_rows(result)
