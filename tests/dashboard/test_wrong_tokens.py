"""Wrong tokens are answered ever more slowly, and a right one never waits for them."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Event

import anyio
import pytest
from on_kafka.rig import eventually
from two_owners import SECRETS, TOKENS, served

from shadowsettle.dashboard import wrong_tokens
from shadowsettle.dashboard.state import DashboardState
from shadowsettle.dashboard.tokens import Keys, read_tokens
from shadowsettle.dashboard.wrong_tokens import WrongTokens
from shadowsettle.service.file_source import FileSource
from shadowsettle.service.intake import Intake

pytestmark = pytest.mark.xdist_group("dashboard")


@pytest.fixture
def delays(monkeypatch):
    async def sleep(seconds):
        found.append(seconds)

    found = []
    monkeypatch.setattr(wrong_tokens, "sleep", sleep)
    return found


def send(tries, *addresses):
    async def hold_each():
        for address in addresses:
            await tries.hold(address)

    anyio.run(hold_each)


def test_the_delay_doubles_for_one_address_or_ipv6_network_and_is_forgotten(delays, monkeypatch):
    tries = WrongTokens()
    send(tries, *(f"2001:db8::{n}" for n in range(12)), "2001:db8:1::1", "192.0.2.1")
    assert delays == [0.25, 0.5, 1, 2, 4, 8, 8]
    later = wrong_tokens.monotonic() + 601
    monkeypatch.setattr(wrong_tokens, "monotonic", lambda: later)
    send(tries, "2001:db8::1")
    assert len(delays) == 7


def test_only_the_latest_addresses_are_remembered(delays, monkeypatch):
    monkeypatch.setattr(wrong_tokens, "MOST_ADDRESSES", 2)
    send(WrongTokens(), *["192.0.2.1"] * 5, "192.0.2.2", "192.0.2.1", "192.0.2.3", "192.0.2.1")
    assert delays == [0.25, 0.5]
    send(WrongTokens(), *["192.0.2.1"] * 5, "192.0.2.2", "192.0.2.3", "192.0.2.1")
    assert len(delays) == 2


def test_a_right_token_from_the_same_address_is_answered_while_wrong_ones_wait(
    tmp_path, monkeypatch
):
    async def sleep(seconds):
        waiting.append(seconds)
        await anyio.to_thread.run_sync(released.wait)

    def status(secret=None):
        headers = {"Authorization": f"Bearer {secret}"} if secret else {}
        return client.get("/api/status", headers=headers).status_code

    waiting, released = [], Event()
    monkeypatch.setattr(wrong_tokens, "sleep", sleep)
    monkeypatch.setattr(wrong_tokens, "MOST_HELD", 2)
    (tmp_path / "tokens.toml").write_text(TOKENS)
    with (
        closing(DashboardState("files", FileSource(Intake()))) as state,
        served(state, Keys(read_tokens(tmp_path / "tokens.toml"))) as client,
        ThreadPoolExecutor() as pool,
    ):
        try:
            assert [status("wrong") for _ in range(5)] == [401] * 5
            held = [pool.submit(status, "wrong") for _ in range(2)]
            eventually(lambda: len(waiting) == 2, 20)
            assert [status("wrong"), status(SECRETS["north"]), status()] == [429, 200, 401]
            assert not any(each.done() for each in held)
        finally:
            released.set()
        assert [each.result() for each in held] == [401, 401]
        assert (status("wrong"), len(waiting)) == (401, 3)
