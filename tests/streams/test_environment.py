"""Variables that are meant for other programs, and a Docker engine that cannot pull."""

import json
import os
import subprocess
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from on_kafka.rig import eventually
from on_kafka.shortcuts import ONE_CHARGE_TYPE
from support import run, sale

FAUSTS = {
    "APP_VERSION": "1.2.3",
    "BROKER_CONSUMER_URL": "nonsense://",
    "BROKER_URL": "nonsense://",
    "FAUST_LOOP": "nonsense",
    "F_WEB_PORT": "nonsense",
    "DJANGO_SETTINGS_MODULE": "nonsense",
    **dict.fromkeys(("NO_CYTHON", "DEVLOG", "TYPEXPR_DEBUG"), "1"),
}
SPYING_WORKER = f"""
import os, sys
read = type(os.environ).__getitem__

def spy(environment, name):
    value, frame = read(environment, name), sys._getframe(1)
    while frame.f_globals["__name__"] in ("os", "collections.abc"):
        frame = frame.f_back
    if frame.f_globals["__name__"].partition(".")[0] in ("faust", "mode"):
        print("Faust has read", name, file=sys.stderr)
    return value

type(os.environ).__getitem__ = spy
{ONE_CHARGE_TYPE}
from shadowsettle.cli.main import main
main()
"""


def test_faust_sees_none_of_its_variables(rig, monkeypatch):
    rig.publish([*sale(), run()])
    for name, value in (FAUSTS | {"PYTHONPATH": os.pathsep.join(sys.path)}).items():
        monkeypatch.setenv(name, value)
    worker = rig.start_worker(program=[sys.executable, "-c", SPYING_WORKER])
    eventually(lambda: worker.poll() or rig.records(rig.cluster.runs))
    assert rig.final_totals() == [("S7", "300.00", "300.00")]
    assert "Faust has read" not in worker.log.read_text()


class OfflineDocker(BaseHTTPRequestHandler):
    """An engine that runs, has no image, and cannot reach a registry."""

    def do_GET(self):
        is_there = self.path.endswith(("/_ping", "/version"))
        body = b"OK" if self.path.endswith("/_ping") else b'{"ApiVersion": "1.44"}'
        self.answer(200 if is_there else 404, body if is_there else self.error("No such image"))

    def do_POST(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if "/images/create" not in self.path:
            self.answer(404, self.error("No such image"))
        elif self.server.hangs_up:
            self.close_connection = True
        else:
            self.answer(500, self.error("the registry does not answer"))

    def error(self, text):
        return json.dumps({"message": text}).encode()

    def answer(self, status, body):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


@pytest.mark.parametrize("hangs_up", [False, True])
def test_java_is_used_if_docker_cannot_pull(tmp_path, hangs_up):
    code = """
import contextlib, types
from shadowsettle.streams.broker import any_broker
any_broker.local_broker = lambda *_: contextlib.nullcontext(types.SimpleNamespace(servers="Java's"))
with any_broker.any_broker(None, print) as servers:
    print(servers)
"""
    with ThreadingHTTPServer(("127.0.0.1", 0), OfflineDocker) as engine:
        engine.hangs_up = hangs_up
        Thread(target=engine.serve_forever, args=[0.01], daemon=True).start()
        # A process of its own has neither this user's Docker settings nor testcontainers' state.
        environment = {
            "DOCKER_HOST": f"tcp://127.0.0.1:{engine.server_port}",
            "HOME": str(tmp_path),
            "PYTHONPATH": os.pathsep.join(sys.path),
        }
        command = [sys.executable, "-c", code]
        result = subprocess.run(command, env=environment, capture_output=True, text=True)
        engine.shutdown()
    assert result.returncode == 0, result.stderr
    assert "Docker could not start Kafka, so Java is tried" in result.stdout
    assert result.stdout.endswith("Java's\n")
