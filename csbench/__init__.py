"""Compare sparse-recovery solvers fairly, and solve Ax = y sparsely with proof.

`__init__.pyi` lists the public names. Each is imported on first use, so the command starts at once.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from typing import Any

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


class _MovedModules:
    """Finds old import paths, after the ordinary finders have found nothing."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        aliases: Any = name.startswith("csbench") and import_module("csbench.aliases")
        return ModuleSpec(name, aliases) if aliases and name in aliases.MOVED else None


sys.meta_path.append(_MovedModules())
