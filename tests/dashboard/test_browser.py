"""Headless Chromium on `serve`, with a real broker and worker. The tests play one day in order."""

import os
import re
import shutil
import subprocess
from contextlib import closing
from types import SimpleNamespace
from uuid import uuid4

import pytest
from on_kafka.rig import PARTITIONS, SHADOWSETTLE, Rig
from playwright.sync_api import expect, sync_playwright
from support import DAY, csv_rows, fact, run
from two_owners import MARKUP, SECRETS, TOKENS, cleared, opening, sold

from shadowsettle.schemas.market_time import shifted
from shadowsettle.streams.topics import partition_of

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
SALE = '[data-at="RT_NASSET_EN 1"]'


@pytest.fixture(scope="module")
def browser():
    if not (program := next(filter(None, map(shutil.which, BROWSERS)), None)):
        if os.environ.get("CI"):
            pytest.fail("CI needs chromium on the PATH")
        pytest.skip("the dashboard's pages are NOT tested, for want of chromium on the PATH")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="module")
def state(browser, broker, tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    (tokens := folder / "tokens.toml").write_text(TOKENS)
    with closing(Rig(broker, f"test-{uuid4().hex[:8]}", folder)) as rig:
        command = [*SHADOWSETTLE, "serve", *rig.where, "--port", "0", "--tokens", tokens]
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, **output) as server:
            try:
                rig.start_worker()
                url = server.stdout.readline().removeprefix("The dashboard is at ").strip()
                state = SimpleNamespace(rig=rig, server=server, url=url, faults=[], urls=[])
                state.page = signed_in(browser, state, "market")
                yield state
            finally:
                server.kill()


def signed_in(browser, state, name):
    def on_console(message):
        if message.type == "error" and "Failed to load resource" not in message.text:
            state.faults.append(message.text)

    page = browser.new_page(viewport={"width": 1366, "height": 680})
    page.on("pageerror", lambda error: state.faults.append(error))
    page.on("console", on_console)
    page.on("request", lambda request: state.urls.append(request.url))
    page.goto(state.url)
    page.get_by_label("Access token").fill(SECRETS[name])
    page.keyboard.press("Enter")
    expect(page.locator(".connection")).to_contain_text("Live")
    return page


@pytest.fixture
def page(state):
    """A script's error, or anything that the content security policy blocks, fails the test."""
    yield state.page
    assert state.faults == []


def test_an_amount_appears_and_changes_without_a_reload(state, page):
    expect(page.get_by_text("No amounts yet")).to_be_visible()
    page.evaluate("window.isSamePage = true")
    state.rig.publish(opening())
    expect(page.locator(SALE)).to_have_text("300")
    expect(page.locator(".badge")).to_have_text("Provisional")
    expect(page.locator('[data-at="RT_RNU 2"]').get_by_label("incomplete")).to_have_text("!")
    page.locator(SALE).focus()

    state.rig.publish([run("S7")])
    expect(page.locator(".badge")).to_have_text("✓ Final S7")
    state.rig.publish([sold("12"), cleared("7000")])
    expect(page.locator(SALE)).to_have_text("360")
    expect(page.locator(".figure.net strong")).to_have_text("!14,260.00")
    expect(page.locator(".badge")).to_have_text("Provisional")
    expect(page.locator(SALE)).to_be_focused()
    assert page.evaluate("window.isSamePage")


def test_the_keyboard_leads_from_a_cell_to_its_input_and_markup_stays_text(state, page):
    page.locator('[data-at="DA_ASSET_EN day"]').focus()
    row = page.locator(".grid tbody th").all_inner_texts().index("RT_NASSET_EN")
    for key in ["ArrowRight", *["ArrowDown"] * row, "Enter"]:
        page.keyboard.press(key)
    page.locator(".parts").get_by_role("link", name="NORTH").press("Enter")
    expect(page.locator(".parts tbody th")).to_have_text([MARKUP])
    expect(page.locator(".intervals header h2")).to_have_text(f"Prices and volumes at {MARKUP}")
    expect(page.locator(".intervals tbody tr").last).to_have_text("01:0012.00036.00")

    contracted = page.locator("li", has=page.locator(":scope > .step b", has_text="RT_FIN"))
    leaf = contracted.locator(":scope > .about .source").first
    for _ in range(10):
        if not leaf.count():
            closed = page.locator('li:not(.idle) > a.step[aria-expanded="false"]').first
            path = closed.evaluate("step => step.parentElement.dataset.key")
            closed.press("ArrowRight")
            expect(page.locator(f'[data-key="{path}"] > ul')).to_be_visible()
    expect(leaf).to_have_text(re.compile(r"partition \d offset \d+"))
    assert (page.locator("img").count(), page.title()[:3]) == (0, "Why")

    page.reload()
    expect(leaf).to_be_visible()


def test_runs_are_compared_and_the_download_is_what_was_published(state, page):
    state.rig.publish([run("S14")])
    page.goto(f"{state.url}?view=changes&day={DAY}&ao=NORTH")
    expect(page.locator(".corrections header h2")).to_have_text("Corrections from S7 to S14")
    expect(page.locator(".runs tfoot td.number")).to_have_text(["200.00", "260.00", "+60.00"])
    expect(page.locator(".corrections summary")).to_have_text(
        [re.compile(r"RT_FIN \(SALE, HE 1\)10 → 12 .*jsonl:1 .*partition .*\+60\.00")]
    )

    page.goto(state.url)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    printed = state.rig.command("amounts", "--run", "S14", "--format", "csv")
    assert download.value.path().read_text() == printed.stdout
    assert len(csv_rows(printed)) > 4


def test_the_provisional_column_stays_live_while_two_runs_are_compared(state, page):
    page.goto(f"{state.url}?view=changes&day={DAY}&ao=NORTH&before=S7&after=S14")
    totals = page.locator(".runs tfoot td.number")
    expect(totals).to_have_text(["200.00", "260.00", "+60.00"])
    state.rig.publish([sold("15")])
    expect(totals).to_have_text(["200.00", "260.00", "350.00", "+60.00"])
    state.rig.publish([sold("12")])
    expect(totals).to_have_text(["200.00", "260.00", "+60.00"])


def test_a_day_is_explained_from_its_own_facts_among_another_days_in_its_partition(state, page):
    later = (shifted(DAY, n) for n in range(2, 99))
    other = next(d for d in later if partition_of(d, PARTITIONS) == partition_of(DAY, PARTITIONS))
    state.rig.publish([fact({"DA_SCHD": "-1", "DA_LMP_EN": "7"}, day=other, hour=2, node="CITY")])
    for day, amount in ((other, "7.00"), (DAY, "100.00")):
        page.goto(f"{state.url}?view=why&day={day}&ao=NORTH&charge=DA_ASSET_EN&hour=2")
        expect(page.locator(".steps .amount").first).to_have_text(f"\N{MINUS SIGN}{amount}")
        expect(page.get_by_role("alert")).to_have_count(0)


def test_a_statement_is_uploaded_and_its_workbook_downloaded(state, page):
    page.get_by_role("link", name="MISO statement").click()
    table = f"day,run,ao,charge,amount\n{DAY},S7,NORTH,RT_NASSET_EN,312.50\n"
    file = {"name": "<b>s7.csv", "mimeType": "text/csv", "buffer": table.encode()}
    page.locator("input[type=file]").set_input_files(file)
    expect(page.locator(".lead td.number")).to_have_text(["300.00", "312.50", "+12.50"])
    with page.expect_download() as download:
        page.get_by_role("button", name="Dispute workbook").click()
    assert download.value.suggested_filename == f"dispute-{DAY}.xlsx"
    assert download.value.path().read_bytes().startswith(b"PK")


def test_a_rejected_event_and_a_stopped_worker_need_attention(state, page):
    page.get_by_role("link", name="Needs attention").click()
    state.rig.send(0, fact({MARKUP: "1"}, node="SOUTHTOWN"))
    expect(page.locator(".rejected")).to_contain_text("<img src=x")
    expect(page.locator(".workers")).to_contain_text("The workers have settled all of the log")
    state.rig.workers[0].kill()
    state.rig.publish([sold("13")])
    # The day's partition waits, and so does partition 0, which holds the record of the import.
    expect(page.locator(".workers tbody tr")).to_have_count(2)


def test_one_owners_token_shows_nothing_of_the_other(browser, state):
    with closing(signed_in(browser, state, "north")) as page:
        for view in ("standing", "why", "changes", "attention"):
            page.goto(f"{state.url}?view={view}&day={DAY}")
            expect(page.locator(".panel").first).to_be_visible()
            expect(page.locator(".loading")).to_have_count(0)
            assert ("NORTH" in page.content(), "SOUTH" in page.content()) == (True, False)
        page.get_by_role("button", name="Sign out north").click()
        expect(page.get_by_label("Access token")).to_be_visible()


def test_a_lost_server_is_shown_and_no_token_reached_a_url_or_a_log(state, page):
    page.goto(f"{state.url}?day={DAY}")
    expect(page.locator(SALE)).to_have_text("360")
    state.server.terminate()
    expect(page.get_by_role("alert")).to_contain_text("may be stale")
    expect(page.locator(".connection")).to_contain_text("Disconnected")
    expect(page.locator(SALE)).to_have_text("360")
    logged = "".join(state.server.communicate())
    assert (state.server.returncode, "Traceback" in logged) == (0, False)
    assert all(url.removeprefix("blob:").startswith(state.url) for url in state.urls)
    assert [each for each in SECRETS.values() if each in logged + " ".join(state.urls)] == []
