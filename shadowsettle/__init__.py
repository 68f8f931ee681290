"""Event-sourced streaming shadow settlement for the MISO electricity market."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shadowsettle.api.results import Results, read

__all__ = ["Results", "read"]


def __getattr__(name: str) -> Any:
    """The rules take a second to import, which `--help` and `billing` should not pay."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from shadowsettle.api import results

    return getattr(results, name)
