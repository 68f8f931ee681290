"""Each owner's net as firm and estimated dollars, with its own range of past errors."""

from contextlib import closing, contextmanager
from datetime import datetime

import pytest
from small_history import CHARGES, THIRTEEN_DAYS, day, history, own_facts
from some_charges import only
from support import node
from two_owners import SECRETS, TOKENS, served
from two_worlds import feed

from shadowsettle.dashboard.state import DashboardState
from shadowsettle.dashboard.tokens import Keys, read_tokens
from shadowsettle.schemas.market_time import EST
from shadowsettle.service.backtest import Backtest
from shadowsettle.service.file_source import FileSource
from shadowsettle.service.intake import Intake

pytestmark = pytest.mark.xdist_group("dashboard")
FIELDS = ("amount", "firm_amount", "estimated_amount", "past_errors")


@contextmanager
def summaries(folder, southern_mwh):
    (folder / "tokens.toml").write_text(TOKENS)
    south = [own_facts(number, "CITY", southern_mwh) for number in range(12, 14)]
    events = [*history(THIRTEEN_DAYS), node("CITY", "LZN", owner="SOUTHCO"), *south]
    source = FileSource(Intake(), keeps_snapshots=True)
    with only(CHARGES), closing(DashboardState("book", source)) as state:
        feed(state, events)
        feed(state, source.estimator.events(datetime(2026, 4, 1, tzinfo=EST)))
        list(Backtest(source.ledger).update(state.store.past_errors, day(13)))
        with served(state, Keys(read_tokens(folder / "tokens.toml"))) as client:

            def ask(token, number):
                headers = {"Authorization": f"Bearer {SECRETS[token]}"}
                return client.get(
                    "/api/summary", params={"day": day(number)}, headers=headers
                ).json()

            yield ask


def split(net):
    return tuple(net[name] for name in FIELDS)


def test_the_net_is_split_and_a_limited_token_learns_nothing_of_others(tmp_path):
    with summaries(tmp_path, 200) as ask:
        north, market, settled = ask("north", 13), ask("market", 13), ask("north", 12)
    errors = {"days": 5, "low": "-3.00", "high": "5.00"}
    assert split(north["total"]) == ("3011.00", "3000.00", "11.00", errors)
    assert split(settled["total"]) == ("3011.00", "3011.00", "0.00", None)
    too_few = {"days": 1, "low": None, "high": None}
    assert split(market["owners"]["SOUTHCO"]) == ("6022.00", "6000.00", "22.00", too_few)
    assert split(market["total"]) == ("9033.00", "9000.00", "33.00", None)
    with summaries(tmp_path, 700) as ask:
        assert ask("north", 13) == north
