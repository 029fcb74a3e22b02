"""Reads the tables that a sweep has stored. It writes nothing."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from ...clearing.tabular.faults import refusal
from .. import upgrade
from .aggregate import can_gather, in_memory
from .damage import DAMAGED, is_damaged
from .manifest import Manifest, read_manifest
from .schemas import ANALYSES, SCHEMAS, label_schema
from .store import Store


@dataclass(frozen=True, repr=False)
class Tables:
    """What the analyses are computed from."""

    folder: Path
    manifest: Manifest
    _gathered: dict[str, bytes] = field(default_factory=dict, compare=False)  # read in place of their files

    @property
    def labels(self) -> list[str]:
        """The columns that name a run, without its id."""
        return list(label_schema(self.manifest.varied))[:-1]

    def scan(self, name: str) -> pl.LazyFrame:
        """A table, lazily. One that the sweep did not write has its columns and no rows."""
        if name not in SCHEMAS:
            cure = f"Ask for one of {', '.join([*SCHEMAS, *ANALYSES])}"
            raise refusal(f"A sweep has no table {name!r}", cure)
        schema, stored = label_schema(self.manifest.varied) | SCHEMAS[name], self.as_stored(name)
        return pl.LazyFrame(schema=schema) if stored is None else upgrade.sweep_table(name, stored, schema)

    def of_cases(self, name: str) -> pl.LazyFrame:
        """The same without the runs of `deviations`, which are summed up by themselves."""
        tried = list(self.manifest.deviations)
        return self.scan(name).filter(~pl.col("case").is_in(tried)) if tried else self.scan(name)

    def as_stored(self, name: str) -> pl.LazyFrame | None:
        """A table with the columns of the release that wrote it, or None if it wrote none."""
        path = self.folder / f"{name}.parquet"
        if name not in self._gathered and is_damaged(self.folder, self.manifest, name):
            self._gather(name, path)
        if name in self._gathered or (self.manifest.aggregated and path.is_file()):
            return pl.scan_parquet(self._gathered.get(name, path), glob=False, hive_partitioning=False)
        return None

    def _gather(self, name: str, path: Path) -> None:
        """Build a damaged table again, in memory. Raises `InputError` if its runs are not all stored."""
        store, manifest = Store(self.folder), read_manifest(self.folder)
        if not is_damaged(self.folder, manifest, name):
            return  # A later command has written it.
        if not can_gather(store, manifest):
            problem = f"this table is {DAMAGED}, and run-store lacks the runs to build it again"
            raise refusal(problem, "Restore it, or run the sweep again", path)
        self._gathered.update(in_memory(store, manifest, name)[1])
        cure = "The stored runs are read in its place. `clearrun report` writes it again"
        warnings.warn(f"{path} is {DAMAGED}. {cure}.", stacklevel=2)

    def table(self, name: str) -> pl.DataFrame:
        """A table, in memory."""
        return self.scan(name).collect()

    @property
    def runs(self) -> pl.DataFrame:
        """A row for each run that has ended."""
        return self.table("runs")
