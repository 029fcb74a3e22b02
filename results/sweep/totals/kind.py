"""A table that sums one of a sweep's tables over its days."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from ..run_tables.kinds import Schema
from ..tables import Tables


class Days:
    """What a total is made from."""

    def __init__(self, sweep: Tables) -> None:
        self._sweep, self.curves = sweep, sweep.manifest.curves
        self.variant = ["group", *sweep.labels[1:]]  # the columns that the runs of one total share

    def scan(self, name: str) -> pl.LazyFrame:
        return self._sweep.of_cases(name)

    def good_runs(self) -> pl.LazyFrame:
        """`run`, `group` and `period_minutes` of each run that counts."""
        return self.scan("runs").filter("good").select("run", "group", "period_minutes")

    def along_curves(self, name: str) -> pl.LazyFrame:
        """As `good`. The points of a curve keep only the sessions that all of them cleared."""
        curve = pl.col("case").replace({case: point["curve"] for case, point in self.curves.items()})
        runs = self.scan("runs").filter("good").with_columns(curve=curve)
        same = ["curve", *(key for key in self.variant if key != "case")]
        whole = runs.filter(pl.len().over(*same, "session") == pl.col("case").n_unique().over(same))
        return self.good(name).join(whole.select("run"), on="run", maintain_order="left")

    def good(self, name: str) -> pl.LazyFrame:
        """A table's rows of good runs, with the columns of `good_runs`."""
        return self.scan(name).join(self.good_runs(), on="run", maintain_order="left")


@dataclass(frozen=True)
class Total:
    """A row for each variant and thing. Its columns are `Days.variant`, then those of `schema`."""

    name: str
    schema: Schema
    rows: Callable[[Days], pl.LazyFrame]

    def of(self, sweep: Tables) -> pl.DataFrame:
        """The table, over the sweep's good runs."""
        days = Days(sweep)
        own = (pl.col(name).cast(dtype) for name, dtype in self.schema.items())
        return self.rows(days).select(*days.variant, *own).collect()
