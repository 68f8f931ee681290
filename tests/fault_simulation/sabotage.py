"""Deliberate breaks of the product. The simulation must catch each."""

from dataclasses import replace
from unittest.mock import patch

from fault_simulation.billing_desk import EXAMPLE
from shadowsettle.agents.forwarder import Forwarder
from shadowsettle.agents.restoration import Restoration
from shadowsettle.state.anchors import Anchor


def lost_records_go_unnoticed():
    return patch.object(Anchor, "matches", lambda anchor, found: True)


def runs_do_not_wait_for_forwarded_records():
    return patch.object(Forwarder, "_is_overtaken", lambda *_: False)


def published_runs_are_forgotten():
    return patch.object(Restoration, "adopt_runs", lambda *_: None)


def billing_passes_over_ids_that_it_has():
    """That keeps the amounts of runs that were lost, and come again with others."""

    def post_unknown(ledger, runs, after):
        known = {name for (name,) in ledger.execute("SELECT id FROM postings")}
        for run in runs:
            new = tuple(each for each in run.finals if each.id not in known)
            EXAMPLE["post"](ledger, replace(run, finals=new), after)
            after = run.position

    return patch.dict(EXAMPLE, post_differences=post_unknown)
