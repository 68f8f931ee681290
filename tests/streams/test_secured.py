"""Every kind of client through TLS and SASL, with no more rights than the docs list."""

import json
import logging
from contextlib import closing

import pytest
from forked import Forked
from kafka import KafkaAdminClient
from on_kafka.fixtures import no_broker
from on_kafka.rig import eventually
from on_kafka.secured import PASSWORD, Secured
from on_kafka.shortcuts import ONE_CHARGE_TYPE, done, get
from prometheus_client.parser import text_string_to_metric_families
from support import cli, day_totals, run, sale, write_events

from shadowsettle.schemas.errors import Unavailable

# Whatever the libraries would say at any level, to a file of its own.
TELL_ALL = """
import logging
logging.Logger.isEnabledFor = lambda logger, level: True
handle, everything = logging.Logger.handle, open({path!r}, "w", buffering=1)
def tell(logger, record):
    if logger.filter(record):
        print(record.name, record.getMessage(), file=everything)
    if record.levelno >= logger.getEffectiveLevel():
        handle(logger, record)
logging.Logger.handle = tell
"""


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    try:
        with Secured(tmp_path_factory.mktemp("secured")).running() as running:
            yield running
    except Unavailable as error:
        no_broker(error)


def figures(url):
    families = text_string_to_metric_families(get(url, "/metrics")[1])
    return {
        " ".join([each.name.removeprefix("shadowsettle_"), *each.labels.values()]): each.value
        for family in families
        for each in family.samples
    }


def lines(worker):
    return [json.loads(line) for line in worker.log.read_text().split("\n")[:-1]]


def said(worker, event):
    assert worker.poll() is None or event in ("stopped", "failed"), worker.log.read_text()
    return [line for line in lines(worker) if line.get("event") == event]


@pytest.fixture
def start_worker(tmp_path):
    started = []

    def start(*arguments, code=""):
        options = ["--state", tmp_path / "state", "--log-format", "json", *arguments]
        started.append(Forked(["worker", *options], tmp_path / f"{len(started)}.log", code))
        return started[-1]

    yield start
    for worker in started:
        worker.kill()
        worker.wait()


def test_a_monitored_worker_and_every_role_work_through_tls_and_sasl(
    secured, start_worker, tmp_path
):
    folder, everything = secured.folder, tmp_path / "everything.log"
    (folder / "worker.toml").write_text(
        f'broker = "{secured.at["LOGIN"]}"\npartitions = 1\nhttp_port = 0\ntls_ca = "ca.pem"\n'
        'sasl_mechanism = "PLAIN"\nsasl_user = "worker"\nsasl_password_file = "password"\n'
    )
    code = ONE_CHARGE_TYPE + TELL_ALL.format(path=str(everything))
    worker = start_worker("--config", folder / "worker.toml", code=code)
    url = eventually(lambda: said(worker, "serving"))[0]["message"].split()[-1]
    assert url.startswith("http://127.0.0.1:")
    eventually(lambda: get(url, "/readyz") == (200, "ok\n"))
    assert (get(url, "/healthz")[0], get(url, "/")[0]) == (200, 404)

    # Only the worker can see the conflict. The sale of hour 2 has no price.
    conflict = [{**sale(mw=mw)[1], "revision": 1} for mw in ("10", "11")]
    events = write_events(tmp_path / "e.jsonl", [*sale(), *conflict, sale(hour=2)[1], run()])
    done(cli("publish", events, *secured.login("publisher", "SCRAM-SHA-512")))
    (published,) = eventually(lambda: said(worker, "published"))
    assert (published["day"], published["run"], published["level"]) == ("2026-03-08", "S7", "INFO")
    # Beside these nine, the log has a record of the import for each of its transactions.
    eventually(lambda: figures(url)["records_total"] > 9 and figures(url)["lag_offsets 0"] == 0)
    found = figures(url)
    assert [found[name] for name in ("rejections_total", "runs_total", "ready")] == [1, 1, 1]
    assert (found["finals_total incomplete"], found["finals_total complete"]) == (1, 0)
    assert found["latency_seconds_count"] == found["latency_seconds_bucket 300.0"]
    assert found["latency_seconds_count"] == found["records_total"]

    worker.terminate()
    assert worker.wait(60) == 0
    assert [line["event"] for line in lines(worker)[-2:]] == ["stopping", "stopped"]
    with closing(KafkaAdminClient(bootstrap_servers=secured.open_at)) as admin:
        assert [group["group_state"] for group in admin.list_groups()] == ["Empty"]
    told = everything.read_text()
    assert "aiokafka" in told and "'sasl_plain_password': <secret>" in told
    assert PASSWORD not in told + worker.log.read_text()

    by_certificate = ["--broker", secured.at["MUTUAL"], "--tls-ca", folder / "ca.pem"]
    by_certificate += ["--tls-cert", folder / "client.pem"]
    done(cli("backup", tmp_path / "backup", *by_certificate))
    refusal = cli("run", "2026-03-08", "S14", *by_certificate)
    assert refusal.exit_code == 1 and "AuthorizationFailed" in refusal.stderr
    with closing(KafkaAdminClient(bootstrap_servers=secured.open_at)) as admin:
        admin.delete_topics([name for name in admin.list_topics() if name[0] != "_"])
        eventually(lambda: all(name[0] == "_" for name in admin.list_topics()))
    done(cli("restore", tmp_path / "backup", *secured.login("restorer", "SCRAM-SHA-256")))
    result = cli("amounts", "--format", "csv", *secured.login("reader", "SCRAM-SHA-256", "BARE"))
    assert day_totals(done(result)) == [("S7", "300.00", "300.00")]


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])
def test_a_wrong_password_is_named_and_never_shown(secured, mechanism, caplog):
    caplog.set_level(logging.DEBUG)
    wrong = {"SHADOWSETTLE_SASL_PASSWORD": f"not {PASSWORD}"}
    result = cli("amounts", *secured.login("reader", mechanism)[:-2], env=wrong)
    assert result.exit_code == 1
    assert f"refused the password of user 'reader' under {mechanism}" in result.stderr
    assert PASSWORD not in result.output + caplog.text


@pytest.mark.parametrize(
    ("listener", "arguments", "cause"),
    [
        ("LOGIN", "--tls-ca other-ca.pem", "has a certificate that is not trusted"),
        ("MUTUAL", "--tls-ca ca.pem", "wants a client certificate that it trusts"),
        ("MUTUAL", "--tls-ca ca.pem --tls-cert other-client.pem", "wants a client certificate"),
        ("BARE", "--tls", "does not use TLS on this port"),
        ("BARE", "--no-tls {login}", "does not offer PLAIN"),
        ("LOGIN", "--no-tls {login}", "may need TLS on this port"),
        ("MUTUAL", "--tls-ca ca.pem --tls-cert client.pem {login}", "does not use SASL"),
    ],
)
def test_a_refusal_names_its_cause_at_the_first_attempt(
    secured, monkeypatch, listener, arguments, cause
):
    monkeypatch.chdir(secured.folder)
    login = "--sasl-mechanism PLAIN --sasl-user reader --sasl-password-file password"
    arguments = arguments.format(login=login).split()
    result = cli("amounts", "--broker", secured.at[listener], *arguments)
    assert result.exit_code == 1 and cause in result.stderr


def test_a_certificate_for_another_name_stops_a_worker_with_a_line_of_json(secured, start_worker):
    arguments = secured.login("worker", "PLAIN")
    arguments[1] = arguments[1].replace("127.0.0.1", "localhost")
    worker = start_worker(*arguments)
    assert worker.wait(60) == 1
    (line,) = lines(worker)
    assert line["event"] == "failed" and "not valid for 'localhost'" in line["message"]
