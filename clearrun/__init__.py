"""Clear the European day-ahead power auction, one day or hundreds at once.

The names in `__all__` are the public Python API. Every table is a Polars frame. Only `sweep` imports Ray.
"""

# pyright: reportMissingImports=false, reportUnsupportedDunderAll=false
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

# A wheel holds `clearing`, `results` and the rest inside this package. In a checkout they lie beside it.
if not (Path(__file__).parent / "clearing").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

__all__ = [
    "InputError",
    "Result",
    "Session",
    "Settings",
    "Summary",
    "Sweep",
    "SweepError",
    "audit",
    "chart",
    "clear",
    "compare",
    "concentration",
    "explain",
    "generate",
    "make_session",
    "model",
    "open_sweep",
    "read_result",
    "read_session",
    "sweep",
    "what_if",
    "write_report",
    "write_result",
    "write_session",
]

if TYPE_CHECKING:
    from .runner.api import *
else:

    def __getattr__(name: str) -> object:
        """Load the API on first use, so that `clearrun --help` does not wait for Polars."""
        if name not in __all__:
            raise AttributeError(f"module 'clearrun' has no attribute {name!r}")
        return getattr(import_module("clearrun.runner.api"), name)

    def __dir__() -> list[str]:
        return list(__all__)
