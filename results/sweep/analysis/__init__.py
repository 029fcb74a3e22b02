"""What a sweep's runs say when taken together. `Sweep.table` computes these tables when asked."""

from collections.abc import Callable

import polars as pl

from clearrun.results.sweep.analysis import league, pairs, sameness, zones
from clearrun.results.sweep.analysis.variants import Variants

__all__ = ["TABLES", "Variants"]

TABLES: dict[str, Callable[[Variants], pl.DataFrame]] = {
    "spread": pairs.spread_table,
    "league": league.league_table,
    "variants": sameness.variants_table,
    "zone_changes": zones.zone_changes,
}
