"""The settings file. Its key `tls_ca` stands for `SHADOWSETTLE_TLS_CA`, and so on."""

import tomllib
from pathlib import Path
from typing import Any

import click

from shadowsettle.schemas.errors import unknown
from shadowsettle.streams.security import variable

KEYS: dict[str, type] = {
    "broker": str,
    "prefix": str,
    "partitions": int,
    "tls": bool,
    "tls_ca": Path,
    "tls_cert": Path,
    "tls_key": Path,
    "tls_key_password_file": Path,
    "sasl_mechanism": str,
    "sasl_user": str,
    "sasl_password_file": Path,
    "state": Path,
    "session_timeout": int,
    "memory": int,
    "http_host": str,
    "http_port": int,
    "log_format": str,
    "week_ends": str,
}
_KINDS = {
    str: "text in quotes",
    Path: "a path in quotes",
    int: "a whole number",
    bool: "true or false",
}


def config_option() -> click.Option:
    return click.Option(
        ["--config"],
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        envvar=variable("config"),
        show_envvar=True,
        is_eager=True,
        expose_value=False,
        callback=_take_as_defaults,
        help="A TOML file of settings. Flags and the environment come before it.",
    )


def _take_as_defaults(ctx: click.Context, _: click.Parameter, path: Path | None) -> None:
    """A command passes over the settings that it does not have."""
    if path:
        names = {str(each.envvar): each.name or "" for each in ctx.command.params}
        found = {variable(key): value for key, value in _read(path).items()}
        ctx.default_map = {names[each]: value for each, value in found.items() if each in names}


def _read(path: Path) -> dict[str, Any]:
    """No message quotes a value, which could be a password in the wrong place."""
    try:
        found = tomllib.loads(path.read_bytes().decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise click.BadParameter(f"{path} is not UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise click.BadParameter(f"{path} is not TOML: {error}") from None
    return {key: _value(path, key, value) for key, value in found.items()}


def _value(path: Path, key: str, value: object) -> object:
    if f"{key}_file" in KEYS:
        raise click.BadParameter(
            f"{path} must hold no password; use {key}_file, or {variable(key)}"
        )
    if key not in KEYS:
        raise click.BadParameter(f"{path}: {unknown('setting', key, KEYS)}")
    kind = KEYS[key]
    if type(value) is not (str if kind is Path else kind) or "\0" in str(value):
        raise click.BadParameter(f"{path}: {key} must be {_KINDS[kind]}")
    return str(path.parent / str(value)) if kind is Path else value
