"""Settings from flags, the environment and a file, and the security that they give every client."""

import ast
import os
import ssl
from pathlib import Path

import click
import pytest
import trustme
from click.testing import CliRunner
from cryptography.hazmat.primitives import serialization as pem

import shadowsettle
from shadowsettle.cli import options
from shadowsettle.cli.main import main
from shadowsettle.cli.settings import with_settings
from shadowsettle.cli.settings_file import KEYS
from shadowsettle.streams.security import NONE, BadSecurity
from shadowsettle.streams.topics import Cluster

PASSWORD = "c0rrect horse"
BROKER = ("--broker", "127.0.0.1:0")
LOGIN = ("--sasl-mechanism", "scram-sha-512", "--sasl-user", "desk")
SOURCE = Path(shadowsettle.__file__).parent


@pytest.fixture(autouse=True)
def quick_trust(monkeypatch):
    """Reading the system's authorities takes a twentieth of a second each time."""
    monkeypatch.setattr(ssl.SSLContext, "load_default_certs", lambda *_: None)


@pytest.fixture
def write(tmp_path):
    def write_file(name, text):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return write_file


def probe(*arguments, **variables):
    """Runs a command that knows nothing of settings. `seen` is what it found."""
    seen = {}

    @click.command()
    @options.broker
    @options.prefix
    def command(servers, prefix):
        seen["cluster"] = Cluster(servers, prefix)
        seen["children"] = {k[13:]: v for k, v in os.environ.items() if k[:13] == "SHADOWSETTLE_"}

    env = {f"SHADOWSETTLE_{name.upper()}": str(value) for name, value in variables.items()}
    result = CliRunner().invoke(with_settings(command), list(map(str, arguments)), env=env)
    result.seen = seen
    return result


def cluster(*arguments, **variables):
    result = probe(*arguments, **variables)
    assert result.exit_code == 0, result.output
    return result.seen["cluster"]


def test_a_flag_comes_before_the_environment_and_that_before_the_file(write):
    file = write("s.toml", '\ufeffbroker = "127.0.0.1:0"\r\nprefix = "file"\r\nstate = "x"\r\n')
    assert cluster("--config", file) == Cluster("127.0.0.1:0", "file")
    assert cluster(config=file, prefix="variable").prefix == "variable"
    assert cluster("--prefix", "flag", config=file, prefix="variable").prefix == "flag"


def test_passwords_rank_in_the_same_order_and_a_path_is_taken_from_its_file(write):
    write("one", "of the file\r\n")
    file, flag = write("s.toml", 'sasl_password_file = "one"'), write("two", "of the flag ")

    def password(*arguments, **variables):
        return cluster(
            *BROKER, *LOGIN, *arguments, config=file, **variables
        ).security.login.password

    assert password() == "of the file"
    assert password(sasl_password="of the variable") == "of the variable"
    assert password("--sasl-password-file", flag, sasl_password="no") == "of the flag "


@pytest.mark.parametrize(
    ("arguments", "protocol"),
    [
        ((), "PLAINTEXT"),
        (("--tls",), "SSL"),
        (LOGIN, "SASL_SSL"),
        ((*LOGIN, "--no-tls"), "SASL_PLAINTEXT"),
    ],
)
def test_a_password_travels_without_tls_only_on_request(arguments, protocol):
    variables = {"sasl_password": PASSWORD} if len(arguments) > 1 else {}
    security = cluster(*BROKER, *arguments, **variables).security
    assert security.settings()["security_protocol"] == protocol
    assert not security.tls or (security.tls.check_hostname and security.tls.verify_mode == 2)


def test_security_reaches_child_processes_and_ends_with_the_command(write):
    seen = probe(*BROKER, *LOGIN, "--sasl-password-file", (file := write("p", PASSWORD))).seen
    assert seen["cluster"].security.login.user == "desk"
    assert Cluster("127.0.0.1:0").security == NONE
    assert seen["children"] == {
        "SASL_MECHANISM": "SCRAM-SHA-512",
        "SASL_USER": "desk",
        "SASL_PASSWORD_FILE": str(file),
    }
    assert "SHADOWSETTLE_SASL_USER" not in os.environ
    # As when the demo starts a broker of its own.
    assert probe(*LOGIN, sasl_password=PASSWORD, tls="true").seen["children"] == {}


def test_a_program_that_is_no_command_gets_its_security_from_the_environment(monkeypatch):
    for name, value in {"MECHANISM": "plain", "USER": "billing", "PASSWORD": PASSWORD}.items():
        monkeypatch.setenv(f"SHADOWSETTLE_SASL_{name}", value)
    settings = Cluster("127.0.0.1:0").security.settings()
    assert (settings["security_protocol"], settings["sasl_mechanism"]) == ("SASL_SSL", "PLAIN")
    monkeypatch.setenv("SHADOWSETTLE_TLS", "perhaps")
    with pytest.raises(BadSecurity, match="SHADOWSETTLE_TLS must be true or false"):
        Cluster("127.0.0.1:0")


def test_no_repr_shows_the_password():
    found = cluster(*BROKER, *LOGIN, sasl_password=PASSWORD)
    assert found.security.settings()["sasl_plain_password"] == PASSWORD
    assert PASSWORD not in f"{found} {found!r} {found.security.settings()}"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f'sasl_password = "{PASSWORD}"', "must hold no password; use sasl_password_file"),
        (f"sasl_password = {PASSWORD}", "is not TOML: Invalid value (at line 1, column 17)"),
        (f'sasl-user = "{PASSWORD}"', "the nearest known one is sasl_user"),
        (f'tls = "{PASSWORD}"', "tls must be true or false"),
        ("partitions = true", "partitions must be a whole number"),
        ('broker = ["a:1"]', "broker must be text in quotes"),
        (f'broker = "desk:{PASSWORD}@127.0.0.1:0"', "go in the SASL settings"),
        ('tls_ca = "absent.pem"', "absent.pem' does not exist"),
        ("tls = true".encode("utf-16"), "is not UTF-8"),
    ],
)
def test_a_bad_settings_file_is_refused_without_quoting_a_secret(write, text, cause):
    result = probe("--config", write("s.toml", text))
    assert result.exit_code == 2 and cause in result.stderr
    assert PASSWORD not in result.output


def test_security_that_cannot_work_is_refused_before_any_connection(write):
    secret, latin = write("secret", PASSWORD), write("latin", f"{PASSWORD}é".encode("cp1252"))
    for result, cause in [
        (probe(*BROKER, *LOGIN), "SASL needs"),
        (probe(*BROKER, sasl_password=PASSWORD), "SASL needs"),
        (probe(*BROKER, *LOGIN, sasl_password="x", sasl_password_file=secret), "not both"),
        (probe(*BROKER, *LOGIN, sasl_password_file=latin), "as one line of UTF-8"),
        (probe(*BROKER, f"--sasl-password={PASSWORD}"), "No such option"),
        (probe(*BROKER, "--tls-key", secret), "needs --tls-cert"),
        (probe(*BROKER, "--tls-ca", secret), "holds no certificate in PEM"),
    ]:
        assert result.exit_code == 2 and cause in result.stderr
        assert PASSWORD not in result.output


def test_an_encrypted_key_needs_its_password(write):
    issued = trustme.CA().issue_cert("desk")
    key = pem.load_pem_private_key(issued.private_key_pem.bytes(), None).private_bytes(
        pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.BestAvailableEncryption(PASSWORD.encode())
    )
    files = (
        "--tls-cert",
        write("c", issued.cert_chain_pems[0].bytes()),
        "--tls-key",
        write("k", key),
    )
    assert cluster(*BROKER, *files, tls_key_password=PASSWORD).security.tls
    assert "an encrypted key needs its password" in probe(*BROKER, *files).stderr


def test_every_command_with_a_broker_takes_the_settings_and_every_setting_is_taken():
    commands = [main.get_command(None, name) for name in main.list_commands(None)]
    variables = set()
    for command in commands:
        flags = {flag for each in command.params for flag in each.opts}
        assert ("--broker" in flags) == ({"--config", "--tls", "--sasl-user"} <= flags)
        assert not [flag for flag in flags if flag.endswith("password")]
        variables |= {each.envvar for each in command.params}
    assert {f"SHADOWSETTLE_{key.upper()}" for key in KEYS} <= variables


def unsecured_clients(source):
    """The lines that build a Kafka client without the cluster's settings."""
    clients = ("KafkaConsumer", "KafkaProducer", "KafkaAdminClient", "create_conn")
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call) and ast.unparse(call.func).endswith(clients):
            spread = [ast.unparse(each.value) for each in call.keywords if each.arg is None]
            if not any(s.endswith((".client_settings()", "security.settings()")) for s in spread):
                yield call.lineno


def test_no_client_is_built_without_the_security_settings():
    assert list(unsecured_clients("kafka.KafkaProducer(bootstrap_servers=servers)")) == [1]
    sources = {path: path.read_text() for path in SOURCE.rglob("*.py")}
    found = [
        path.name
        for path, source in sources.items()
        if "Kafka" in source
        for _ in unsecured_clients(source)
    ]
    assert found == ["local_broker.py"]  # It waits for its own broker, which has no security.
