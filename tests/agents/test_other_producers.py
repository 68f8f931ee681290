"""A file sent by another program, with its client's defaults, settles as `settle` settles it."""

import subprocess
import sys
from pathlib import Path

import pytest
from confluent_kafka import Producer
from on_kafka.console_producer import console_producer
from on_kafka.rig import eventually
from on_kafka.shortcuts import ONE_CHARGE_TYPE
from some_charges import only
from support import as_bytes, fact, hub_sale, run, sale

EXAMPLE = Path(__file__).parents[2] / "examples" / "produce_events.py"
DAYS = ["2026-03-02", "2026-03-03", "2026-03-04", "2026-03-05"]
SETTLED = [(day, "S7", "NORTH", "300.00") for day in DAYS] + [
    (DAYS[1], "S14", "NORTH", "0.00"),
    (DAYS[1], "S14", "SOUTH", "360.00"),
]
"""10 MW at 30 on each day. One day's sale then becomes SOUTH's, and 12 MW."""


def book():
    """The prices fill several of the console producer's batches, so that it changes partition."""
    facts = [each for day in DAYS for each in sale(day=day)[1:]]
    filler = [fact({"RT_LMP_EN": "1"}, day=DAYS[n % 4], node=f"N{n}") for n in range(600)]
    correction = fact({"RT_FIN": "12"}, day=DAYS[1], hour=1, contract="SALE")
    runs = [run("S7", day) for day in DAYS]
    return [hub_sale(), *facts, *filler, *runs, hub_sale("SOUTH"), correction, run("S14", DAYS[1])]


def key_of(event):
    return event.get("day", DAYS[0]).encode()


def console_with_keys(rig):
    lines = [key_of(each) + b"\t" + as_bytes(each) for each in book()[:-3]]
    options = "--reader-property", "parse.key=true"
    console_producer(rig.cluster.servers, rig.cluster.events, lines, *options)
    eventually(lambda: len(settled(rig)) == 4)
    rig.publish(book()[-3:-1])
    rig.command("run", DAYS[1], "S14")


def console_without_keys(rig):
    console_producer(rig.cluster.servers, rig.cluster.events, list(map(as_bytes, book())))


def librdkafka(rig):
    """Its partitioner is not Java's. Our own `run` follows at once, with its `after`."""
    producer = Producer({"bootstrap.servers": rig.cluster.servers})
    for some in (book()[:-3], book()[-3:-1]):
        for each in some:
            producer.produce(rig.cluster.events, as_bytes(each), key_of(each))
        assert producer.flush(60) == 0
    rig.command("run", DAYS[1], "S14")


def the_example(rig):
    subprocess.run([sys.executable, EXAMPLE, rig.file(book()), *rig.where], check=True)


def settled(rig):
    finals = rig.values(rig.cluster.finals)
    found = [(f["day"], f["run"], f["ao"], f["amount"]) for f in finals]
    return sorted(found, key=lambda each: (each[1] != "S7", each))


@pytest.mark.parametrize("send", [console_with_keys, console_without_keys, librdkafka, the_example])
def test_every_run_sees_what_was_sent_before_it(rig, jars, send):
    rig.start_worker(code=ONE_CHARGE_TYPE)
    send(rig)
    eventually(lambda: len(rig.records(rig.cluster.runs)) == 5)
    assert settled(rig) == SETTLED
    with only(["RT_NASSET_EN"]):
        assert "Verified 5 published runs" in rig.command("replay", "--verify").stderr
