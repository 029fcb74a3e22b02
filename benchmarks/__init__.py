"""Speed and memory measurements.

Benchmarks and tests import the five folders as they lie in a checkout, so that an editor can follow them.
Importing this package makes each such name stand for the module of `clearrun` itself, and not for a copy.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType


class _InsideClearrun(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        ours = name.partition(".")[0] in ("runner", "cluster", "scenarios", "results", "clearing")
        return ModuleSpec(name, self) if ours else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(f"clearrun.{module.__name__}")


sys.meta_path.insert(0, _InsideClearrun())
