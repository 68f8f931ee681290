"""The `broker` and `demo` commands."""

import os
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path

from on_kafka.rig import SHADOWSETTLE, eventually
from support import cli, day_totals, run, sale, write_events

from shadowsettle.streams.broker.local_broker import free_port


@contextmanager
def broker_command(folder, port):
    command = [*SHADOWSETTLE, "broker", "--dir", str(folder), "--port", str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == f"Kafka is ready at 127.0.0.1:{port}\n"
            yield process
        finally:
            process.terminate()


def listening_addresses(port):
    """The addresses on which this machine listens on `port`, as Linux prints them."""
    tables = [path for path in map(Path, ("/proc/net/tcp", "/proc/net/tcp6")) if path.exists()]
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    return {row[1][:-5] for row in rows if row[1].endswith(f":{port:04X}") and row[3] == "0A"}


def test_the_broker_keeps_its_folder_and_its_data_and_stops_with_its_killed_parent(
    jars, tmp_path, monkeypatch
):
    monkeypatch.setattr("shadowsettle.streams.broker.local_broker._LOCK_SECONDS", 0)
    folder, events = tmp_path / "my broker", write_events(tmp_path / "a.jsonl", [*sale(), run()])
    first, second = free_port(), free_port()
    with broker_command(folder, first) as process:
        assert cli("publish", events, "--broker", f"127.0.0.1:{first}").exit_code == 0
        if Path("/proc/net/tcp").exists():
            assert listening_addresses(first) == {"0100007F"}
        settings = (folder / "server.properties").read_text()
        result = cli("broker", "--dir", folder, "--port", 0)
        assert (result.exit_code, "another broker is running" in result.stderr) == (1, True)
        assert (folder / "server.properties").read_text() == settings
        process.kill()
    eventually((folder / "data" / ".kafka_cleanshutdown").exists)
    eventually(lambda: not (folder / "data" / ".lock").exists())

    monkeypatch.undo()
    with broker_command(folder, second) as process:
        replayed = cli("replay", "--broker", f"127.0.0.1:{second}", "--format", "csv")
        assert day_totals(replayed) == [("S7", "300.00", "300.00")]
    assert process.returncode == 0
    assert (folder / "data" / ".kafka_cleanshutdown").exists()


def test_a_port_in_use_is_named(jars, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = cli("broker", "--dir", tmp_path, "--port", port)
    assert (result.exit_code, f"cannot listen on 127.0.0.1:{port}" in result.stderr) == (1, True)


def demo(*arguments, **environment):
    command = [*SHADOWSETTLE, "demo", "--exit", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done


def test_the_demo_settles_alike_on_kafka_and_without_it(broker, tmp_path):
    with ThreadPoolExecutor() as beside:
        without_kafka = beside.submit(demo, "--seconds", "0", KAFKA_HOME=str(tmp_path))
        streamed, alone = demo("--broker", broker, "--seconds", "3"), without_kafka.result()
    assert f"Kafka is at {broker}, with topics demo-" in streamed.stderr
    assert all("The dashboard is at http://127.0.0.1:" in each.stderr for each in (streamed, alone))
    assert "No broker, so the demo uses an embedded log" in alone.stderr

    clock, _, runs = streamed.stdout.partition("A week later")
    hourly = [line for line in clock.splitlines() if "EST provisional" in line]
    assert len({line.split("provisional")[1] for line in hourly}) > 5
    for output in (streamed, alone):
        earned = [line.split()[-1] for line in output.stdout.splitlines() if "DAMAP" in line]
        growing = [Decimal(each.replace(",", "")) for each in earned]
        assert (len(growing), growing) == (12, sorted(set(growing)))
    assert runs == alone.stdout.partition("A week later")[2]
    second_run = [line.split() for line in runs.partition("2026-10-01 S14")[2].splitlines()]
    moved = {cells[1] for cells in second_run if len(cells) >= 5 and cells[3][0] in "+-"}
    assert moved >= {"RT_NASSET_EN", "RT_ASSET_EN", "RT_RNU", "net"}
    assert moved.isdisjoint({"DA_ASSET_EN", "RT_ASM_NXE"})
