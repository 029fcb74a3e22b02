"""Opens a sweep's folder, with the tables that are computed from the stored ones. It writes nothing there."""

from pathlib import Path

import polars as pl

from ...clearing.overview import PrintsOverview, few
from .aggregate import can_gather, in_memory
from .manifest import read_manifest
from .schemas import ANALYSES
from .store import Store
from .tables import Tables


class Sweep(Tables, PrintsOverview):
    """A sweep's `folder`, opened for reading."""

    def scan(self, name: str) -> pl.LazyFrame:
        """A table, lazily. One that the sweep did not write has its columns and no rows."""
        if name not in ANALYSES:
            return super().scan(name)
        from . import analysis  # Slow to import.

        return analysis.TABLES[name](analysis.Variants(self)).lazy()

    def _overview(self) -> tuple[str, dict[str, str]]:
        asked = self.manifest
        kind = "synthetic " * asked.synthetic + "rebuilt " * asked.rebuilt
        return f"Sweep {asked.title or asked.name}{f', with {kind}days' * bool(kind)}", {
            "folder": str(self.folder),
            "runs": f"{asked.done:,} of {asked.planned:,} done, {asked.failed:,} failed",
            "cases": few(asked.cases) * (len(asked.cases) > 1),
            **{key: few([str(value) for value in values]) for key, values in asked.varied.items()},
            "tables": ", ".join(asked.tables),
        }


def open_as_written(folder: Path) -> Sweep:
    """Open a sweep's tables as they stand, though more runs may have ended since."""
    return Sweep(folder.absolute(), read_manifest(folder))


def open_sweep(folder: str | Path) -> Sweep:
    """Open a sweep with every run that has ended. Those of an unfinished one are gathered in memory."""
    folder = Path(folder).absolute()
    store, manifest = Store(folder), read_manifest(folder)
    if manifest.finished or not can_gather(store, manifest):
        return Sweep(folder, manifest)
    return Sweep(folder, *in_memory(store, manifest))
