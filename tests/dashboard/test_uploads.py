"""No upload can take the dashboard's memory, its time or its turns."""

import gzip
import io
import multiprocessing
import os
import socket
import sys
import zipfile
from contextlib import ExitStack
from threading import Event

import pytest
from on_kafka.rig import eventually
from small_statements import xml
from support import DAY, run, sale, write_events
from two_owners import served

from shadowsettle.cli.serve import state_of_files
from shadowsettle.dashboard.routes import statements
from shadowsettle.dashboard.tokens import Keys, Token, Viewer, _digest
from shadowsettle.dashboard.uploads import admission, bounded_process
from shadowsettle.readers.choices import NO_CHOICES, Choices
from shadowsettle.readers.items import Refusal
from shadowsettle.readers.reading import read_bytes

pytestmark = pytest.mark.xdist_group("dashboard")
TARGET = f"/api/reconciliation?day={DAY}&ao=NORTH"
HEADER = ",".join(["charge", *(f"HE {hour}" for hour in range(1, 25))])


def table(rows):
    """Each row has 24 values."""
    return "\n".join([HEADER, *(f"C{n}" + ",1" * 24 for n in range(rows))]).encode()


def zipped(*files):
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as packed:
        for number, data in enumerate(files):
            packed.writestr(f"{number}.csv", data)
    return archive.getvalue()


def never_ending(upload, server):
    Event().wait()


def crashing(upload, server):
    os._exit(1)


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    path = write_events(tmp_path_factory.mktemp("desk") / "day.jsonl", [*sale(), run()])
    with state_of_files([path], NO_CHOICES) as state:
        yield state


@pytest.fixture
def client(state):
    keys = Keys([Token(Viewer(name, None), _digest(name)) for name in "abc"])
    with served(state, keys) as client:
        client.headers["Authorization"] = "Bearer a"
        yield client


def processes():
    """Other tests' workers come from a fork server."""
    return [each for each in multiprocessing.active_children() if each.name.startswith("Spawn")]


def refusal(client, data):
    response = client.post(TARGET, content=data)
    assert not processes()
    return response.status_code, response.json()["detail"]


def test_an_upload_is_limited_as_sent_as_unpacked_and_in_values(client, monkeypatch):
    monkeypatch.setattr(admission, "UPLOAD_BYTES", 1000)
    monkeypatch.setattr(statements, "UNPACKED_BYTES", 5000)
    monkeypatch.setattr(statements, "MOST_VALUES", 47)
    for data, cause in [
        (b"0" * 1001, "the file has more than the limit of 1,000 bytes"),
        (zipped(gzip.compress(b"0" * 5001)), "the archive unpacks to more than the limit of 5,000"),
        (gzip.compress(table(2)), "the file has more than the limit of 47 values"),
        (zipped(table(1), table(1)), "the file has more than the limit of 47 values"),
    ]:
        status, detail = refusal(client, data)
        assert (status, detail[: len(cause)]) == (413, cause)


def test_a_reader_stops_at_the_limit_on_values():
    def errors(data, most):
        items = read_bytes("miso", data, Choices(most_statement_values=most))
        return [str(each.error) for each in items if isinstance(each, Refusal)]

    assert errors(table(2), 48) == []
    # The bad row is never reached.
    assert errors(table(2) + b"\nC2,x", 47) == ["the file has more than the limit of 47 values"]
    two = xml({"DA_ASSET_EN": {"S7": "1.00"}, "DA_ADMIN": {"S7": "1.00"}}).encode()
    assert (len(errors(two, 2)), len(errors(two, 1))) == (0, 1)


@pytest.mark.skipif(sys.platform != "linux", reason="memory is bounded only on Linux")
def test_an_upload_with_no_values_is_killed_at_the_limit_on_memory(client, monkeypatch):
    """Five million XML elements pack into 20 kB, and would take a gigabyte."""
    monkeypatch.setattr(bounded_process, "MEMORY_BYTES", 250 * 2**20)
    status, detail = refusal(client, gzip.compress(b"<a>" + b"<b/>" * 5_000_000 + b"</a>", 1))
    assert (status, "limit of 250 MiB of memory" in detail) == (413, True)


def test_an_upload_is_killed_at_the_limit_on_time_and_a_crash_is_its_own(client, monkeypatch):
    monkeypatch.setattr(statements, "compare", crashing)
    assert refusal(client, b"") == (500, "the server failed; its log has the cause")
    monkeypatch.setattr(statements, "compare", never_ending)
    monkeypatch.setattr(bounded_process, "SECONDS", 0)
    status, detail = refusal(client, b"")
    assert (status, "limit of 0 seconds" in detail) == (413, True)


def test_uploads_take_turns_hold_up_no_other_question_and_end_with_their_client(
    client, monkeypatch
):
    def sent(token):
        connection = socket.create_connection((client.base_url.host, client.base_url.port))
        head = f"Host: localhost\r\nAuthorization: Bearer {token}\r\nContent-Length: 1"
        connection.sendall(f"POST {TARGET} HTTP/1.1\r\n{head}\r\n\r\n0".encode())
        return stack.enter_context(connection)

    async def body(request):
        data = await read_body(request)
        arrived.append(data)
        return data

    async def run_apart(job, context):
        started.append(context.viewer.name)
        return await bounded_process.run_apart(job, context)

    arrived, started, read_body = [], [], admission._body
    monkeypatch.setattr(admission, "_body", body)
    monkeypatch.setattr(statements, "run_apart", run_apart)
    monkeypatch.setattr(statements, "compare", never_ending)
    with ExitStack() as stack:
        connections = []
        for token in "aaaabc":
            connections.append(sent(token))
            eventually(lambda: len(arrived) == len(connections))
        assert client.post(TARGET, content=b"0").status_code == 503
        place = {"day": DAY, "ao": "NORTH", "charge": "RT_NASSET_EN"}
        assert client.get("/api/explanation", params=place).json()["published"] == "300.00"
        assert started == ["a", "b"]
        eventually(lambda: len(processes()) == 2)
        connections[4].close()
        eventually(lambda: started == ["a", "b", "c"])
    eventually(lambda: not processes())
