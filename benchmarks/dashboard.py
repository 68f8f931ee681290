"""The dashboard's first explanation of a day that it has already settled."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from time import perf_counter, sleep
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

import orjson

from benchmarks.amounts import Disagreement
from benchmarks.bench import Bench
from benchmarks.inputs import DAY
from benchmarks.measuring import SHADOWSETTLE, Measured, Result, Timed, in_turn, timed

_QUESTION = urlencode({"day": DAY, "ao": "AO001", "charge": "RT_ASSET_EN", "hour": 18})
_ANSWER_SECONDS = 300


def first_explanation(bench: Bench) -> Iterator[Result]:
    parse = partial(timed, bench.parse, bench.new_file())
    ours, parsing = in_turn(bench.repeats, partial(_asked, bench), parse)
    yield Result.of_times("The dashboard's first explanation", ours, "orjson", parsing, at_most=1.5)


def _asked(bench: Bench) -> Timed:
    output = bench.new_file()
    server = Measured([*SHADOWSETTLE, "serve", bench.inputs.json(), "--port=0"], output)
    try:
        url = f"{address_of(server, output)}/api/explanation?{_QUESTION}"
        opener = build_opener(ProxyHandler({}))
        start = perf_counter()
        with opener.open(url, timeout=_ANSWER_SECONDS) as response:
            answer = response.read()
        seconds = perf_counter() - start
    finally:
        server.stop()
    if not orjson.loads(answer)["agrees"]:
        raise Disagreement("the explanation does not give the run's amount")
    return Timed(seconds, server.ended().peak_mb)


def address_of(server: Measured, output: Path) -> str:
    """It prints this once the day is settled."""
    while not (found := re.search(r"(http://[0-9.]+:[0-9]+)\S*\n", output.read_text())):
        server.require_running()
        sleep(0.05)
    return found[1]
