"""A small book's files, and `up` in a process of its own."""

import re
import subprocess
import sys
from contextlib import contextmanager

import httpx2
from on_kafka.rig import eventually
from support import DAY, cli, csv_rows

NODES = "Node,Kind,Owner,From\nCITY,LZN,NORTH,2026-01-01\n"


def schedule(mw, day=DAY):
    """NORTH buys at $25, so DA_ASSET_EN is 25 x `mw`."""
    return f"Day,HE,Node,DA_SCHD,DA_LMP_EN\n{day},2,CITY,{mw},25\n"


def small_book(folder):
    folder.mkdir(exist_ok=True)
    (folder / "nodes.csv").write_text(NODES)
    (folder / "schedule.csv").write_text(schedule(100))
    return folder


def done(*arguments):
    result = cli(*arguments)
    assert result.exit_code == 0, result.stderr
    return result


def finals(*where, charge="DA_ASSET_EN", command="amounts"):
    rows = csv_rows(done(command, *where, "--format", "csv"))
    totals = (each for each in rows if each["charge"] == charge and not each["hour"])
    return [(each["run"], each["amount"], each["delta"]) for each in totals]


def imports(book):
    return csv_rows(done("imports", "--book", book, "--format", "csv"))


class Up:
    def __init__(self, process, output):
        self.process, self._output = process, output
        self.says("The dashboard is at")
        self.url = re.search(r"http://127\.0\.0\.1:\d+/", output.read_text())[0]

    def says(self, text, times=1):
        def has_said():
            said = self._output.read_text()
            assert self.process.poll() is None, said
            return said.count(text) >= times

        eventually(has_said)

    def get(self, route, **parameters):
        return httpx2.get(f"{self.url}api/{route}", params=parameters, trust_env=False)

    def shows(self, amount, charge="DA_ASSET_EN", day=DAY):
        def is_shown():
            answer = self.get("amounts", day=day)
            rows = answer.json() if answer.status_code == 200 else []
            found = [e for e in rows if (e["charge"], e["run"]) == (charge, "provisional")]
            return any(each["amount"] == amount for each in found)

        eventually(is_shown)


@contextmanager
def running_up(book, *arguments, output=None):
    output = output or book.with_name(f"{book.name}.out")
    command = [sys.executable, "-m", "shadowsettle", "up", book, "--port", "0", *arguments]
    with output.open("w") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file)
    try:
        yield Up(process, output)
    finally:
        process.kill()
        process.wait()
