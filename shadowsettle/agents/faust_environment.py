"""Hides the variables that Faust reads as it is imported. They are meant for other programs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

_PREFIXES = ("FAUST_", "F_")
_NAMES = ("NO_CYTHON", "TYPEXPR_DEBUG", "DEVLOG")


@contextmanager
def faust_variables_hidden() -> Iterator[None]:
    names = [name for name in os.environ if name.startswith(_PREFIXES) or name in _NAMES]
    hidden = {name: os.environ.pop(name) for name in names}
    try:
        yield
    finally:
        os.environ.update(hidden)
