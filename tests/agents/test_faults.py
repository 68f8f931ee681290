"""The short set of faults, and proof that its checker can fail. run_faults.py is the long one."""

import ast
import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest
from faults import checker, history
from faults.brokers import Brokers
from faults.kinds import FAULTS, kill, pause
from faults.network import CUTS, Network, NoNamespaces, enter
from faults.trial import Broken, Trial
from faults.workload import Workload
from kafka.admin import ConfigResource
from on_kafka.rig import Rig, eventually

from shadowsettle.streams.topics import open_topics

WORKLOAD = Workload(1)
FINALS, RUNNING = "amounts.final", "amounts.provisional"


def play(trial, *rounds):
    for seed, (fault, way) in enumerate(rounds):
        trial.play(FAULTS.get(fault, fault), way, seed)


def in_a_run(fault, step):
    return partial(fault, step=step, cargo="runs")


def kinds_of(findings):
    return {finding.partition(":")[0] for finding in findings}


@pytest.fixture(scope="module")
def after_kills(broker, tmp_path_factory):
    with Trial(broker, tmp_path_factory.mktemp("kills"), WORKLOAD) as trial:
        play(
            trial,
            (in_a_run(kill, "sent"), "malformed"),
            (in_a_run(kill, "committed"), "wrong partition"),
            ("stale state", "repeated"),
            ("corrupt state", "reordered"),
        )
    return trial


def test_killed_workers_and_spoiled_state(after_kills):
    assert len(after_kills.history.records["runs"]) == 8
    assert "INFO deferred 2026-02-28" in after_kills.said()


def test_workers_that_join_pause_leave_and_fill_their_disk(broker, tmp_path):
    with Trial(broker, tmp_path, WORKLOAD) as trial:
        play(
            trial,
            ("join", "no key"),
            (in_a_run(pause, "sent"), "transactional"),
            ("leave", "gzip"),
            ("full disk", "snappy"),
        )
    assert "will be taken again" in trial.said()


def test_three_brokers_outlast_the_loss_of_one(jars, tmp_path):
    with Brokers(tmp_path, 3) as brokers:
        with Trial(brokers.started().servers, tmp_path / "trial", WORKLOAD, brokers) as trial:
            play(trial, ("one broker of three lost", "lz4"))
        rig = Rig(brokers.servers, trial.prefix, tmp_path)
        try:
            assert rig.topics.risks == ()
            with rig.admin() as admin:
                (topic,) = admin.describe_topics([rig.cluster.finals])
                unsafe = {"min.insync.replicas": "1"}
                admin.alter_configs([ConfigResource("topic", rig.cluster.finals, unsafe)])
            assert {len(each["replica_nodes"]) for each in topic["partitions"]} == {3}
            eventually(lambda: open_topics(rig.cluster, create=False).risks)
            log = rig.start_worker().log
            eventually(lambda: "amounts.final takes writes to one copy" in log.read_text())
        finally:
            rig.close()


def test_a_busy_worker_outlasts_a_restart_of_its_only_broker(jars, tmp_path):
    with (
        Brokers(tmp_path, 1) as brokers,
        Trial(brokers.started().servers, tmp_path / "trial", WORKLOAD, brokers) as trial,
    ):
        play(trial, ("broker restarted", "zstd"), ("wiped state", "repeated"))
    assert "restored 2026-02-28 from the log" in trial.said()


def udp_socket(address, namespace=None):
    if namespace:
        enter(namespace)
    end = socket.socket(type=socket.SOCK_DGRAM)
    end.bind((address, 0))
    end.settimeout(30)
    return end


@pytest.mark.parametrize("how", CUTS)
def test_a_cut_loses_packets_until_it_is_healed(how):
    with ExitStack() as stack, ThreadPoolExecutor(1) as inside:
        try:
            network = stack.enter_context(Network())
        except NoNamespaces as error:
            pytest.skip(str(error))
        broker = stack.enter_context(udp_socket(network.broker))
        worker = stack.enter_context(
            inside.submit(udp_socket, network.worker, network.name).result()
        )
        ways = {"worker": (worker, broker), "broker": (broker, worker)}
        for change, packet in ((network.cut, b"cut"), (network.heal, b"healed")):
            change(how)
            for sender, receiver in ways.values():
                sender.sendto(packet, receiver.getsockname())
        lost = {name for name, (_, receiver) in ways.items() if receiver.recv(10) == b"healed"}
    assert lost == set(CUTS[how])
    for kind in ("netns", "link"):
        assert network.name not in subprocess.check_output(["ip", kind], text=True)


@pytest.mark.parametrize(
    ("sabotage", "fault", "expected"),
    [
        ("commit_in_two_transactions", in_a_run(kill, "sent"), {"doubled", "not whole"}),
        ("ignore_published_runs", in_a_run(kill, "committed"), {"doubled", "deltas"}),
    ],
    ids=["finals committed before their run record", "published runs not looked for"],
)
def test_a_broken_commit_path_is_caught(broker, tmp_path, sabotage, fault, expected):
    with (
        Trial(broker, tmp_path, WORKLOAD, sabotage=sabotage) as trial,
        pytest.raises(Broken) as error,
    ):
        play(trial, *[(fault, "gzip")] * 2)  # A day is restored only when it is next touched.
    assert kinds_of(error.value.findings) >= expected


def edited(**fields):
    return lambda records: [
        *records[:-1],
        records[-1]._replace(value=json.dumps(json.loads(records[-1].value) | fields)),
    ]


def without_forwards(records):
    return [each for each in records if "shadowsettle-source" not in each.headers]


@pytest.mark.parametrize(
    ("topic", "spoil", "expected"),
    [
        (FINALS, lambda records: records[1:], {"not whole", "finals"}),
        (FINALS, edited(amount="0.01"), {"not whole", "deltas", "finals"}),
        (FINALS, edited(quality="estimated"), {"finals"}),
        ("runs", lambda records: records[1:], {"not whole"}),
        ("runs", lambda records: records * 2, {"doubled"}),
        (RUNNING, edited(amount="0.01"), {"provisional"}),
        (RUNNING, lambda records: [*records, records[-1]], {"old news"}),
        ("rejected", lambda records: records[1:], {"rejected"}),
        ("rejected", lambda records: records * 2, {"rejected"}),
        ("events", without_forwards, {"forwarded"}),
    ],
)
def test_each_check_can_fail(after_kills, topic, spoil, expected):
    records = after_kills.history.records
    found = checker.findings(records | {topic: spoil(records[topic])}, after_kills.rows)
    assert kinds_of(found) >= expected


@pytest.mark.parametrize("module", [checker, history])
def test_the_checker_shares_no_code_with_the_product(module):
    nodes = list(ast.walk(ast.parse(Path(module.__file__).read_text())))
    names = [each.module for each in nodes if isinstance(each, ast.ImportFrom)]
    names += [name.name for each in nodes if isinstance(each, ast.Import) for name in each.names]
    assert {name.partition(".")[0] for name in names} <= {
        *sys.stdlib_module_names,
        "confluent_kafka",
    }
