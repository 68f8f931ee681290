"""Every rule in this folder, as one graph."""

from importlib import import_module
from pkgutil import walk_packages

from shadowsettle import rules
from shadowsettle.engine.catalog import Catalog

RULES_VERSION = "MS-OP-029-r51/8"
"""Raise the last number whenever the same log could settle to other amounts."""

_NAMES = [found.name for found in walk_packages(rules.__path__, f"{rules.__name__}.")]
# By file name, so that moving a file to another folder does not reorder the graph.
_MODULES = [
    import_module(name)
    for name in sorted(_NAMES, key=lambda name: name.rpartition(".")[2])
    if name != __name__ and ".offer_checks" not in name
]
CATALOG = Catalog(
    # A family's template has a private name, and only its members are rules.
    each
    for module in _MODULES
    for name, each in vars(module).items()
    if not name.startswith("_")
)
