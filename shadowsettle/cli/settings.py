"""Gives every command that takes `--broker` a settings file, TLS and SASL.

The command need not know: any `Cluster` that it makes has the security.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, wraps
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from shadowsettle.cli.settings_file import config_option
from shadowsettle.schemas.errors import Unavailable
from shadowsettle.streams.security import MECHANISMS, BadSecurity, variable

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_OPTIONS: dict[str, tuple[click.ParamType, str]] = {
    "tls_ca": (_FILE, "The authorities to trust, in PEM.  [default: the system's]"),
    "tls_cert": (_FILE, "A client certificate, in PEM."),
    "tls_key": (_FILE, "Its key, unless the same file holds it."),
    "tls_key_password_file": (_FILE, f"Or set {variable('tls_key_password')}."),
    "sasl_mechanism": (click.Choice(MECHANISMS, case_sensitive=False), "Log in with SASL."),
    "sasl_user": (click.STRING, "The name to log in with."),
    "sasl_password_file": (_FILE, f"Or set {variable('sasl_password')}."),
}
_PASSWORDS = ("sasl_password", "tls_key_password")
_NOT_FOR_CHILDREN = ("config", "http_port", "partitions", "log_format")
"""The demo starts a worker of its own, which must not take these for itself."""

Settings = dict[str, str | None]


@cache
def with_settings(command: click.Command) -> click.Command:
    broker = next((each for each in command.params if "--broker" in each.opts), None)
    if broker and broker.name and command.callback:
        command.params += [config_option(), *_security_options()]
        command.callback = _securing(command.callback, broker.name)
    return command


def _security_options() -> Iterator[click.Option]:
    yield click.Option(
        ["--tls/--no-tls"],
        default=None,
        envvar=variable("tls"),
        help="Reach Kafka over TLS. Any other TLS or SASL setting turns it on.",
    )
    for name, (kind, summary) in _OPTIONS.items():
        flag = "--" + name.replace("_", "-")
        yield click.Option([flag], type=kind, envvar=variable(name), help=summary)


def _securing(callback: Callable[..., Any], broker_name: str) -> Callable[..., Any]:
    @wraps(callback)
    def run(**named: Any) -> Any:
        settings = _with_passwords({name: _text(named.pop(name)) for name in ("tls", *_OPTIONS)})
        if user := settings["sasl_user"]:  # The file is UTF-8, whatever the locale can hold.
            settings["sasl_user"] = os.fsdecode(user.encode(errors="surrogateescape"))
        # The demo's own broker has no security. A book may name a broker that has.
        if not (named[broker_name] or named.get("book")):
            settings = dict.fromkeys(settings)
        try:
            with _in_environment(settings | dict.fromkeys(_NOT_FOR_CHILDREN)):
                return callback(**named)
        except BadSecurity as error:
            raise click.UsageError(str(error)) from None
        except Unavailable as error:
            raise _explained(error, settings) from error.__cause__

    return run


def _text(value: object) -> str | None:
    return None if value is None else str(value.absolute() if isinstance(value, Path) else value)


def _with_passwords(settings: Settings) -> Settings:
    """A password's variable ranks below a flag that names its file, and above the settings file."""
    for name in _PASSWORDS:
        source = click.get_current_context().get_parameter_source(f"{name}_file")
        is_overruled = source == ParameterSource.COMMANDLINE
        settings[name] = None if is_overruled else os.environ.get(variable(name))
        if settings[name] and source == ParameterSource.DEFAULT_MAP:
            settings[f"{name}_file"] = None
    return settings


@contextmanager
def _in_environment(settings: Settings) -> Iterator[None]:
    before = {name: os.environ.get(variable(name)) for name in settings}
    _set_environment(settings)
    try:
        yield
    finally:
        _set_environment(before)


def _set_environment(settings: Mapping[str, str | None]) -> None:
    for name, value in settings.items():
        if value is None:
            os.environ.pop(variable(name), None)
        else:
            os.environ[variable(name)] = value


def _explained(error: Unavailable, settings: Settings) -> Unavailable:
    if "Unable to bootstrap" in str(error) and not settings["sasl_mechanism"]:
        return Unavailable(f"{error}. If it is up, it may need --tls or --sasl-mechanism")
    return error
