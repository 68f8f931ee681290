"""Which public reports are fetched and when, and what of them reaches the log."""

from contextlib import closing, nullcontext
from datetime import datetime, timedelta
from threading import Event

import mock_reports as reports
import pytest
from mock_miso import Market, serving
from support import DAY, as_bytes, cli, contract, csv_rows, fact, generator, node, write_events

from shadowsettle.book.folder import Book
from shadowsettle.book.log import StorageFailed
from shadowsettle.feeds import miso_feeds
from shadowsettle.feeds.miso_feeds import FeedSettings, fetch_until
from shadowsettle.feeds.public_reports import fetcher
from shadowsettle.ledger.entries import parse_entry
from shadowsettle.publishing.importing import publish_import
from shadowsettle.readers.items import RawEvent
from shadowsettle.schemas.market_time import EST
from shadowsettle.state.log import EVENTS

DA, PRELIM, FINAL = (
    f"20260308_{n}.csv" for n in ("da_expost_lmp", "rt_lmp_prelim", "rt_lmp_final")
)
RATES, WEEKLY = "Market Settlements Rates Factors101742.xls", "20260316_5MIN_LMP.zip"
CITY = [node("CITY", "LZN", owner="NORTH"), fact({"DA_SCHD": "10"}, hour=2, node="CITY")]
PLANT = [generator("PLANT"), fact({"DA_SCHD": "-10"}, hour=2, node="PLANT")]
DA_PRICES = reports.lmps(DAY, "Day Ahead", {"CITY": "25", "HUB": "22"})


class Desk:
    """A book, a server and a clock. Each round is a new fetcher's, as after a restart."""

    def __init__(self, folder, log, server, url):
        self.folder, self.log, self.server, self.url = folder, log, server, url
        self.files, self.said = server.files, []
        self.now = datetime(2026, 3, 8, 12, tzinfo=EST)

    def publish(self, *events):
        items = [RawEvent("own.jsonl", as_bytes(each)) for each in events]
        return publish_import(self.log, "own.jsonl", items, "publish").import_id

    def fetcher(self, **options):
        say = lambda text, style: self.said.append(text)  # noqa: E731
        cache, clock = self.folder / "cache", lambda: self.now
        return fetcher.ReportFetcher(self.log, cache, say, self.url, clock=clock, **options)

    def round(self, word="", options=(), **later):
        """Returns the names asked for that hold the word."""
        self.now += timedelta(**later)
        self.server.asked.clear()
        self.said.clear()
        self.fetcher(**dict(options)).catch_up(lambda seconds: None)
        return [name for name in self.server.asked if word in name]

    def facts(self, name):
        """The day, key, value and firmness of each fact that was appended, the user's too."""
        records = (r for n in range(self.log.partitions) for r in self.log.read(EVENTS, n))
        return [
            (block.day, *key, value, not block.rank.is_preliminary)
            for record in records
            for block in parse_entry(record.value).blocks
            if block.determinant.name == name
            for key, value in zip(block.keys, block.values, strict=True)
        ]

    def retract(self, import_id):
        assert cli("retract", import_id, "--book", self.folder).exit_code == 0


@pytest.fixture
def desk(tmp_path):
    server = reports.ReportServer()
    log = Book(tmp_path).open_log(create=True, partitions=2)
    with serving(server.answer) as url, closing(log):
        yield Desk(tmp_path, log, server, url)


def test_prices_come_as_they_are_published_for_the_books_nodes_and_only_once(desk):
    desk.publish(*CITY)
    desk.files |= {DA: DA_PRICES, PRELIM: reports.lmps(DAY, "Realtime", {"CITY": "30"})}
    desk.files[FINAL] = reports.lmps(DAY, "Realtime", {"CITY": "31"})
    assert [desk.round("lmp"), desk.round("lmp")] == [[DA], []]
    assert desk.facts("DA_LMP_EN") == [(DAY, "CITY", "25", True)] * 24
    assert [desk.round("lmp", days=1), desk.round("lmp", days=3)] == [[PRELIM], [FINAL]]
    assert desk.facts("RT_LMP_EN") == [
        *[(DAY, "CITY", "30", False)] * 24,
        *[(DAY, "CITY", "31", True)] * 24,
    ]
    ends = desk.log.end_offsets(EVENTS)
    assert (desk.round("mcp", days=30), desk.log.end_offsets(EVENTS)) == ([], ends)
    for path in (desk.folder / "cache").iterdir():
        path.unlink()
    assert (desk.round("lmp"), desk.log.end_offsets(EVENTS)) == ([], ends)


def test_a_later_node_is_served_from_the_cache_unless_that_is_damaged(desk):
    desk.publish(*CITY)
    desk.files[DA] = reports.lmps(DAY, "Day Ahead", {"CITY": "25", "HUB": "22", "TIE": "21"})
    desk.round()
    desk.publish(fact({"DA_VSCHD": "5"}, hour=1, node="HUB", ao="NORTH"), node("TYPO"))
    assert desk.round("lmp") == []
    assert "warning: MISO's da_expost_lmp has no price for the node 'TYPO'" in desk.said
    (desk.folder / "cache" / DA).write_bytes(desk.files[DA].replace(b"21", b"99"))
    desk.publish(node("TIE"))
    assert desk.round("lmp") == [DA]
    found = [each[1:3] for each in desk.facts("DA_LMP_EN")]
    assert found == [("CITY", "25")] * 24 + [("HUB", "22")] * 24 + [("TIE", "21")] * 24


def test_a_users_figure_stands_until_the_user_takes_it_back(desk):
    desk.publish(*CITY)
    own = desk.publish(fact({"DA_LMP_EN": "40"}, hour=2, node="CITY"))
    desk.files[DA] = DA_PRICES
    desk.round()
    assert [each[2] for each in desk.facts("DA_LMP_EN")] == ["40", *["25"] * 23]
    desk.retract(own)
    assert desk.round("lmp") == []
    assert [each[2] for each in desk.facts("DA_LMP_EN")] == ["40", *["25"] * 24]


def test_what_the_user_has_given_is_not_asked_for(desk):
    prices = dict.fromkeys(("DA_LMP_EN", "DA_LMP_CG", "DA_LMP_LS"), "1")
    desk.publish(*CITY, fact(prices, node="CITY"), fact(prices, node="CITY", day="2026-03-01"))
    assert desk.round("lmp") == []


def test_a_retracted_report_is_not_appended_again(desk):
    desk.publish(*CITY)
    desk.files[DA] = DA_PRICES
    desk.round()
    listed = csv_rows(cli("imports", "--book", desk.folder, "--format", "csv"))
    (fetched,) = (row for row in listed if row["source"] == f"{desk.url}/{DA}")
    desk.retract(fetched["import"])
    desk.publish(node("HUB"))
    desk.round()
    assert len(desk.facts("DA_LMP_EN")) == 24


def test_a_later_issue_adds_its_revisions_and_earlier_days_but_keeps_off_a_correction(desk):
    desk.publish(*CITY)
    first = {"2025-06-01": 9, "2026-02-27": 1, "2026-02-28": 2}
    desk.files["20260306_ms_rsg_srw.xlsx"] = reports.rsg_rates(first)
    assert desk.round("rsg") == ["20260307_ms_rsg_srw.xlsx", "20260306_ms_rsg_srw.xlsx"]
    desk.publish(fact({"MISO_DDC_RATE": "7"}, day="2026-03-01"))
    later = first | {"2026-02-28": 3, "2026-03-01": 4}
    desk.files["20260308_ms_rsg_srw.xlsx"] = reports.rsg_rates(later)
    assert desk.round("rsg", days=1) == ["20260308_ms_rsg_srw.xlsx"]
    assert sorted(each[:2] for each in desk.facts("MISO_DDC_RATE")) == [
        *[("2026-02-27", "1")] * 24,
        *[("2026-02-28", "2")] * 24,
        *[("2026-02-28", "3")] * 24,
        ("2026-03-01", "7"),
    ]


def test_a_resource_gets_its_zone_and_that_zones_prices(desk):
    desk.publish(*PLANT, generator("PLACED", zone="2"))
    desk.files["20260102_cpnode_reszone.xlsx"] = reports.reserve_zones({"PLANT": 2, "PLACED": 1})
    desk.files["20260308_da_expost_str_mcp.xlsx"] = reports.short_term_prices(DAY, 5)
    desk.files[hourly := "202603_rt_expost_str_mcp.xlsx"] = reports.short_term_prices(
        "2026-03-07", 6, "Final"
    )
    assert hourly in desk.round(days=1)
    assert desk.facts("PCT_CPN_IN_ZN") == [(DAY, "PLANT", "2", "100", False)]
    assert desk.facts("ZONE_DA_STR_MCP") == [(DAY, "2", "5", True)] * 24
    desk.files[hourly] = reports.short_term_prices(DAY, 6, "Final")
    assert [desk.round(hourly, hours=n) for n in (23, 1, 24)] == [[], [hourly], []]
    assert desk.facts("ZONE_RT_STR_MCP") == [(DAY, "2", "6", False)] * 24
    desk.publish(generator("PLANT", zone="1"))
    assert [desk.round("reszone"), desk.round("reszone")] == [[], []]
    assert desk.facts("PCT_CPN_IN_ZN")[1:] == [(DAY, "PLANT", "2", None, False)]
    assert desk.facts("ZONE_DA_STR_MCP")[24:] == [(DAY, "1", "99", True)] * 24


def test_an_ftr_needs_only_day_ahead_prices_and_rates_on_the_days_of_its_term(desk):
    term = {"from": DAY, "to": "2026-03-31", "mw": "1"}
    right = desk.publish(contract("F", "FTR", buyer="NORTH", source="HUB", sink="CITY", **term))
    assert desk.round(hours=2) == ["20260309_da_expost_lmp.csv", DA, RATES]
    assert sum("Download Market Settlements Rates Factors" in each for each in desk.said) == 1
    desk.retract(right)
    desk.publish(node("HUB"))
    assert desk.round(days=1) == []


def test_a_past_day_comes_from_its_months_zip(desk):
    desk.publish(*CITY, fact({"DA_SCHD": "1"}, hour=1, node="CITY", day="2026-03-02"))
    days = ("2026-03-01", "2026-03-02", DAY)
    month = {
        f"{day.replace('-', '')}_da_expost_lmp.csv": reports.lmps(day, "Day Ahead", {"CITY": "25"})
        for day in days
    }
    desk.files["202603_da_expost_lmp_csv.zip"] = reports.zipped(month)
    assert desk.round("da_expost_lmp", days=90)[2:] == ["202603_da_expost_lmp_csv.zip"]
    assert sorted(each[0] for each in desk.facts("DA_LMP_EN")) == sorted(days[1:] * 24)
    desk.publish(fact({"DA_SCHD": "1"}, hour=1, node="CITY", day=days[0]))
    assert (desk.round("da_expost_lmp"), len(desk.facts("DA_LMP_EN"))) == ([], 72)


def test_weekly_prices_are_held_back_while_their_stamps_contradict_the_hourly_ones(desk):
    desk.publish(*PLANT, fact({"RT_LMP_EN": "77"}, hour=3, node="PLANT"))
    hourly = reports.lmps(DAY, "Realtime", {"PLANT": "?"})
    desk.files[FINAL] = hourly.replace(
        b",?" * 24, b"".join(b",%d" % (12 * h) for h in range(1, 25))
    )
    desk.files[WEEKLY] = reports.weekly_lmps(DAY, "PLANT", lambda hour: 12 * hour, late_minutes=5)
    assert (desk.round("5MIN", days=9), len(desk.facts("RT_LMP_EN"))) == ([WEEKLY], 24)
    assert any("try --weekly-stamps end" in each for each in desk.said)
    assert desk.round("5MIN", {"weekly_stamps": "end"}) == []
    five_minute = [each[2] for each in desk.facts("RT_LMP_EN")[24:]]
    assert five_minute == [str(12 * h) for h in range(1, 25) if h != 3 for _ in range(12)]


def without_length(request):
    request.send_response(200)
    request.end_headers()
    request.wfile.write(DA_PRICES[: DA_PRICES.rindex(b"HUB")])


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (b"\n<!DOCTYPE html><p>Down", "is a web page"),
        (as_bytes(fact({"DA_LMP_EN": "1"}, node="CITY")), "is a web page"),
        (b"", "is empty"),
        (b"Service unavailable\n", "it cannot be read"),
        (DA_PRICES[: DA_PRICES.index(b"OTHER")], "holds no figure"),
        (DA_PRICES[: DA_PRICES.index(b"\nCITY,Hub,MCC") - 1], "in the middle of a line"),
        ({"body": DA_PRICES[:900], "headers": {"Content-Length": 999}}, "not completed"),
        (without_length, "does not state its length"),
        (DA_PRICES.replace(b"03/08", b"03/07"), "but its name says"),
        ({"status": 302, "headers": {"Location": "/login"}}, "HTTP 302"),
    ],
    ids=range(10),
)
def test_a_bad_answer_is_not_kept_or_taken_as_data(desk, answer, reason):
    desk.publish(*CITY)
    desk.files[DA] = answer
    desk.round()
    assert reason in desk.said[0] and desk.facts("DA_LMP_EN") == []
    assert not (desk.folder / "cache" / DA).exists()
    desk.files[DA] = DA_PRICES
    assert [desk.round("lmp", minutes=1), desk.round("lmp", minutes=1)] == [[], [DA]]
    assert len(desk.facts("DA_LMP_EN")) == 24


def test_what_is_not_published_is_asked_for_ever_more_rarely(desk):
    desk.publish(*CITY)
    # It was due at 14:00 on the day before. Each wait is a quarter of 22, 28 and then 35 hours.
    assert [hour for hour in range(1, 25) if desk.round(DA, hours=hour > 1)] == [1, 7, 14, 23]
    assert not any(DA in each for each in desk.said)


def test_a_failing_server_is_left_alone_for_as_long_as_it_asks(desk):
    desk.publish(*CITY)
    desk.files[DA] = {"status": 429, "headers": {"Retry-After": 7200}}
    assert [desk.round(), desk.round(minutes=119)] == [[DA], []]
    desk.files[DA] = {"status": 503}
    assert [minute for minute in range(1, 30) if desk.round(DA, minutes=1)] == [1, 5, 13, 29]


def test_a_step_makes_one_request_and_then_asks_for_a_pause(desk):
    desk.publish(*CITY)
    stepped = desk.fetcher()
    assert [(stepped.step(), len(desk.server.asked)) for _ in range(3)] == [(2, 1), (2, 2), (2, 3)]


def answering(desk, market):
    return lambda request: (desk.server if "." in request.path else market).answer(request)


def test_the_command_brings_a_book_to_its_amounts(desk, monkeypatch):
    monkeypatch.setattr(fetcher, "PAUSE_SECONDS", 0)
    events = [*CITY, fact({"RT_ACT_MTR": "12"}, hour=2, node="CITY")]
    cli("publish", write_events(desk.folder / "own.jsonl", events), "--book", desk.folder)
    desk.files |= {DA: DA_PRICES, FINAL: reports.lmps(DAY, "Realtime", {"CITY": "31"})}
    desk.files[RATES] = reports.admin_rates("2026-03", 0.09, 0.01)
    with serving(answering(desk, Market(f"{DAY}T00:10", ["CITY"]))) as url:
        flags = ["--book", desk.folder, "--url", url, "--reports-url", url, "--reports", "--once"]
        assert cli("feed", *flags).exit_code == 0
        ends, again = desk.log.end_offsets(EVENTS), cli("feed", *flags)
    assert desk.log.end_offsets(EVENTS) == ends and "not published yet" in again.stderr
    logged = desk.folder / "log.jsonl"
    logged.write_text(cli("events", "--book", desk.folder).stdout)
    rows = csv_rows(cli("settle", logged, "--run", "S7", "--format", "csv"))
    totals = {r["charge"]: r["amount"] for r in rows if r["day"] == DAY and r["hour"] == "2"}
    # 10 MWh at $25 and at 9 cents, and 2 more at $31.
    assert [totals[n] for n in ("DA_ASSET_EN", "DA_ADMIN", "RT_ASSET_EN")] == [
        "250.00",
        "0.90",
        "62.00",
    ]


def test_a_broker_needs_a_folder_for_the_reports():
    result = cli("feed", "--broker", "127.0.0.1:9", "--reports")
    assert result.exit_code == 2 and "give --cache" in result.stderr


def test_the_thread_outlasts_a_failing_log_and_stops_when_asked(desk, monkeypatch):
    monkeypatch.setattr(miso_feeds, "POLL_SECONDS", 0)
    desk.publish(*CITY)
    desk.files[DA] = DA_PRICES
    stop, said = Event(), []

    def opened():
        if not said:
            raise StorageFailed("the disk is full")
        return nullcontext(desk.log)

    def say(text, style):
        said.append(text)
        if DA in text:
            stop.set()

    with serving(answering(desk, Market(f"{DAY}T00:10", ["CITY"]))) as url:
        fetch_until(stop, opened, FeedSettings(desk.folder / "cache", url, url), say)
    assert "the disk is full" in said[0] and "prices from Current" in said[1]
    assert len(desk.facts("DA_LMP_EN")) == 24
