"""`explain` and `reconcile` read the log, and need no worker."""

import re

from some_charges import only
from support import DAY, csv_rows, fact, run, sale


def test_the_log_explains_a_change_and_is_reconciled(rig):
    correction = fact({"RT_FIN": "12"}, hour=1, contract="SALE", revision=2)
    rig.publish([*sale(), run("S7"), correction, run("S14")])
    statement = rig.folder / "statement.csv"
    statement.write_text(f"day,run,ao,charge,amount\n{DAY},S7,NORTH,RT_NASSET_EN,310.00\n")

    with only(["RT_NASSET_EN"]):
        changes = rig.command("explain", "--day", DAY, "--since", "S7", "--charge", "RT_NASSET_EN")
        compared = rig.command("reconcile", "--statement", statement, "--format", "csv")

    cited = r"10 -> 12  \S+jsonl:5 \(import \w+, partition \d offset \d+\), revision 2\n"
    assert re.search(cited, changes.stdout)
    assert "moved NORTH RT_NASSET_EN by +60.00" in changes.stdout
    assert [(row["ours"], row["difference"]) for row in csv_rows(compared)] == [("300.00", "10.00")]
