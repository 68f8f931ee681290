"""What the feed fetches and when, and how it takes a bad answer."""

import gzip
from datetime import datetime, timedelta
from threading import Event

import pytest
from mock_miso import HEADERS, INTERVAL, Market, reply, serving

from shadowsettle.feeds.download import FetchFailed
from shadowsettle.feeds.miso_api import fetch
from shadowsettle.feeds.price_feed import PriceFeed


class Bench:
    """A feed between a market and a dict, which has had its first poll."""

    def __init__(self, now):
        self.market, self.book = Market(now), {"HUB"}
        self.prices, self.warnings, self.faults, self.cached_at = {}, [], {}, {}
        self.feed = PriceFeed(self.fetch, self, self.publish, self.warnings.append)
        self.first = self.poll()

    def nodes(self, day):
        return frozenset(self.book)

    def fetch(self, window):
        self.asked.append(window)
        if window in self.faults:
            raise self.faults[window]
        return HEADERS, self.market.rows(window, self.cached_at.get(window))

    def publish(self, window, facts):
        for day, _, row in facts:
            self.prices[day, row["hour"], row["interval"], row["node"]] = row["values"]["RT_LMP_EN"]

    def poll(self, intervals=0):
        self.market.now += INTERVAL * intervals
        self.asked = []
        self.wait = self.feed.poll()
        return " ".join(self.asked)

    def count(self, day, node="HUB"):
        return sum((key[0], key[3]) == (day, node) for key in self.prices)


def test_it_catches_up_once_and_then_asks_only_for_the_latest_interval():
    bench = Bench("2026-03-08T10:10")
    assert bench.first == "Current Previous Rolling"
    assert [bench.poll(), bench.poll(1), bench.wait] == ["Current", "Current", 60]
    assert [bench.count(f"2026-03-0{day}") for day in (6, 7, 8)] == [1, 288, 10 * 12 + 3]
    assert ({key[3] for key in bench.prices}, bench.warnings) == ({"HUB"}, [])


def test_a_gap_is_filled():
    bench = Bench("2026-03-08T10:10")
    assert (bench.poll(2), bench.count("2026-03-08")) == ("Current Rolling", 10 * 12 + 4)


@pytest.mark.parametrize("intervals", [4, 5, 6, 200])
def test_an_outage_across_midnight_loses_nothing(intervals):
    bench = Bench("2026-03-08T23:40")
    bench.poll(intervals)
    assert (bench.count("2026-03-08"), bench.count("2026-03-09")) == (288, intervals - 4)
    assert (bench.feed.is_behind, bench.warnings) == (False, [])


def test_a_window_that_lags_is_asked_for_until_it_has_caught_up():
    bench = Bench("2026-03-08T23:40")
    bench.cached_at = dict.fromkeys(["Previous", "Rolling"], bench.market.now)
    bench.poll(6)
    assert (bench.count("2026-03-08"), bench.feed.is_behind) == (284, True)
    bench.cached_at = {}
    assert [bench.poll(), bench.poll()] == ["Current Previous Rolling", "Current"]
    assert (bench.count("2026-03-08"), bench.count("2026-03-09")) == (288, 2)


def test_what_miso_no_longer_serves_is_named():
    bench = Bench("2026-03-08T10:10")
    bench.poll(2 * 288)
    assert bench.count("2026-03-09") == 288
    assert "prices after 2026-03-08 10:10 and before 2026-03-09" in bench.warnings[0]


def test_a_change_to_an_earlier_price_is_found_on_the_hour():
    bench = Bench("2026-03-09T00:50")
    bench.market.changed = {("2026-03-09T00:05", "HUB"): "7", ("2026-03-08T12:00", "HUB"): "8"}
    assert [bench.poll(1), bench.poll(1)] == ["Current", "Current Previous Rolling"]
    changed = {key: price for key, price in bench.prices.items() if price != "30.00"}
    assert changed == {("2026-03-09", 1, 1, "HUB"): "7", ("2026-03-08", 12, 12, "HUB"): "8"}


def test_a_new_node_gets_its_past_and_an_unknown_one_a_single_warning():
    bench = Bench("2026-03-08T00:10")
    bench.book |= {"TIE", "TYPO"}
    assert [bench.poll(), bench.poll()] == ["Current Previous Rolling", "Current"]
    assert (bench.count("2026-03-07", "TIE"), bench.count("2026-03-08", "TIE")) == (288, 2)
    assert bench.warnings == ["MISO's feed has no price for the node 'TYPO'"]


def test_it_backs_off_and_heeds_the_server():
    bench, waits = Bench("2026-03-08T10:10"), []
    for asked in (0, 0, 0, 0, 0, 0, 2000, 10**9):
        bench.faults = {"Current": FetchFailed("HTTP 503", asked)}
        waits.append((bench.poll(), bench.wait)[1])
    assert waits == [60, 120, 240, 480, 900, 900, 2000, 3600]
    bench.faults = {}
    assert (bench.poll(3), bench.wait) == ("Current Rolling", 60)


def test_a_failing_window_backs_off_alone():
    bench = Bench("2026-03-08T10:10")
    bench.faults = {"Rolling": FetchFailed("it timed out")}
    asked = [bench.poll(2), *(bench.poll() for _ in range(7))]
    assert [number for number, each in enumerate(asked) if "Rolling" in each] == [0, 1, 3, 7]
    assert ("2026-03-08", 11, 4, "HUB") in bench.prices


def test_a_bad_price_is_told_once_and_is_not_zero():
    bench = Bench("2026-03-08T10:10")
    bench.market.changed = {("2026-03-08T10:15", node): "n/a" for node in ("HUB", "OTHER")}
    bench.poll(1)
    bench.poll()
    (warning,) = bench.warnings
    assert "LMP: must be a price, not 'n/a'" in warning
    assert ("2026-03-08", 11, 3, "HUB") not in bench.prices


def test_a_feed_that_stands_still_is_told_of():
    bench = Bench("2026-03-08T10:10")
    for _ in range(25):
        bench.poll()
    assert bench.warnings == ["MISO has had no interval after 2026-03-08 10:10 EST"]


def test_a_window_is_fetched_and_unpacked():
    with serving(Market("2026-03-08T10:10", ["HUB"]).answer) as url:
        row = ["2026-03-08T10:10:00", "HUB", "30.00", "0.10", "-2.00"]
        assert fetch(url, "Current") == (HEADERS, [row])


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        ({"status": 503}, "HTTP 503"),
        ({"status": 302, "headers": {"Location": "/elsewhere"}}, "HTTP 302 Found, to /elsewhere"),
        ({"body": b"<html>"}, "not a table of prices: not valid JSON"),
        ({"body": b'{"error": "no data"}'}, "not a table of prices: headers: must name"),
        ({"body": b"{", "headers": {"Content-Length": 9}}, "payload is not completed"),
        ({"body": b" " * 1001}, "more than the limit of 1,000 bytes"),
        (
            {"body": gzip.compress(b" " * 100_000), "headers": {"Content-Encoding": "gzip"}},
            "more than the limit of 1,000 bytes",
        ),
    ],
)
def test_a_bad_answer_is_a_failure_that_names_its_cause(answer, reason):
    server = serving(lambda request: reply(request, **answer))
    with server as url, pytest.raises(FetchFailed, match=reason):
        fetch(url, "Current", (60, 1000))


def test_an_answer_that_drips_for_ever_times_out():
    is_over = Event()

    def drip(request):
        reply(request, headers={"Content-Length": 10**6})
        while not is_over.wait(0.01):
            request.wfile.write(b" ")

    with serving(drip) as url, pytest.raises(FetchFailed, match="timed out"):
        fetch(url, "Current", (0.2, 10**6))
    is_over.set()


def test_retry_after_is_read_as_seconds_or_as_a_date():
    def wait_for(header):
        server = serving(lambda request: reply(request, b"", 429, {"Retry-After": header}))
        with server as url, pytest.raises(FetchFailed) as failure:
            fetch(url, "Current")
        return failure.value.wait_seconds

    assert [wait_for("120"), wait_for("soon")] == [120, 0]
    assert wait_for(f"{datetime.now() + timedelta(3):%a, %d %b %Y %H:%M:%S} GMT") > 86_400
