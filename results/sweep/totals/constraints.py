"""What one more MW on each network limit is worth over all days."""

import polars as pl

from ..run_tables.kinds import COUNT, NUMBER, TEXT, columns
from .kind import Days, Total


def _constraint_totals(days: Days) -> pl.LazyFrame:
    counts = days.scan("runs").filter("good").group_by(days.variant, maintain_order=True).agg(days=pl.len())
    limits = days.good("constraints").group_by(*days.variant, "kind", "id", "direction", maintain_order=True)
    sums = limits.agg(
        pl.col("hours_binding", "value").sum(), pl.col("max_shadow_price").max(), days_binding=pl.len()
    )
    joined = counts.with_row_index().join(
        sums, on=days.variant, nulls_equal=True, maintain_order="left_right"
    )
    return joined.sort("index", -pl.col("value"), maintain_order=True)


CONSTRAINT_TOTALS = Total(
    "constraint_totals",
    columns(TEXT, "kind id direction")
    | columns(COUNT, "days days_binding")
    | columns(NUMBER, "hours_binding value max_shadow_price"),
    _constraint_totals,
)
