"""What a sweep's runs say when taken together. `Sweep.table` computes these tables when asked."""

from collections.abc import Callable

import polars as pl

from ..totals import TOTALS
from ..totals.kind import Total
from . import arrangements, deviations, league, pairs, rebuilt, sameness, zones
from .variants import Variants

__all__ = ["TABLES", "Variants"]


def _of_sweep(total: Total) -> Callable[[Variants], pl.DataFrame]:
    return lambda study: total.of(study.sweep)


TABLES: dict[str, Callable[[Variants], pl.DataFrame]] = {
    "spread": pairs.spread_table,
    "league": league.league_table,
    "variants": sameness.variants_table,
    "zone_changes": zones.zone_changes,
    "sensitivity": rebuilt.sensitivity_table,
    "who_pays": arrangements.who_pays_table,
    "deviations": deviations.deviations_table,
    "strategies": deviations.strategies_table,
    **{name: _of_sweep(total) for name, total in TOTALS.items()},
}
