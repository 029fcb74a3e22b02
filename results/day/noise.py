"""How large a difference the search, the days' blocks and any one day can cause by themselves.

To move a price by `p` against hourly curves that are `depth` MWh deep for each EUR/MWh costs
`depth * p**2 / 2` of welfare. So the euros that a run leaves open say how far its price can be off. The
depth is taken as the volume over the price.
"""

import polars as pl

from .proof import OPEN

_LEAST_PRICE = 10.0  # EUR/MWh: curves are not endlessly flat near zero
_LEAST_VOLUME = 1.0  # MWh


def stakes(runs: pl.DataFrame, baselines: pl.DataFrame, *, blocks: bool) -> pl.DataFrame:
    """By pair, the euros that its runs leave to the `search`, and that one forgoes for its `blocks`."""
    # Where a finished run has rejected losers, its gap is mostly what the design itself gives up.
    finished = pl.min_horizontal("gap", pl.when(pl.col("removed") > 0).then("asked_gap"))
    euros = (
        pl.when("timed_out").then(OPEN).otherwise(finished),
        pl.col("lost_opportunity") * blocks,
    )
    search, lumps = (each.fill_null(0).clip(0) for each in euros)
    ours, theirs = (side.select(search=search, blocks=lumps / 2) for side in (runs, baselines))
    return ours + theirs


def of_price(price: pl.Expr, volume: pl.Expr) -> pl.Expr:
    """Of the mean over days that have their `stakes`. A search may err one way each day; blocks do not."""
    scale = 2 * price.abs().clip(_LEAST_PRICE) / volume.clip(_LEAST_VOLUME)
    return (scale * pl.col("search")).sqrt().mean() + (scale * pl.col("blocks")).sum().sqrt() / pl.len()


def without_furthest(change: pl.Expr) -> pl.Expr:
    """The mean over the days, but for the one that moves most. Null for a single day."""
    return pl.when(pl.len() > 1).then((change.sum() - change.get(change.abs().arg_max())) / (pl.len() - 1))
