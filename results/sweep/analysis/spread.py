"""How one figure differs between the two sides of a comparison, day by day."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearrun.results.day.proof import USUAL_GAP_EUROS, USUAL_GAP_SHARE
from clearrun.results.sweep.analysis import bootstrap
from clearrun.results.sweep.analysis.measures import DECLARED_WELFARE, WELFARE, Measure

# Fewer pairs are a list, and get no interval. Independent seeds are a sample sooner than days are.
FEWEST_DAYS, FEWEST_SEEDS = 20, 8


@dataclass(frozen=True, kw_only=True)
class Spread:
    """A row of the table `spread`. Differences are a run's figure less its baseline's."""

    days: int
    level: float  # the mean over the days; for a "largest", their largest
    baseline_level: float
    difference: float
    low: float | None  # the 95 % interval of `difference`; None for a list of days, and for a "largest"
    high: float | None
    block_days: float | None  # resampled together
    median: float
    p5: float
    p95: float
    up: int
    down: int
    same: int
    # The day that harms most, or that moves most where neither way is a harm. Unnamed if it does not move.
    worst: float | None
    worst_session: str | None
    worst_run: str | None
    furthest: float | None  # the day that moves most
    furthest_session: str | None
    # What `difference` could become if each run were improved by up to its `shortfall`.
    least: float | None
    most: float | None

    @property
    def moved(self) -> bool:
        return self.same < self.days


def paired(runs: pl.DataFrame, baselines: pl.DataFrame, measure: Measure) -> pl.DataFrame:
    """session, run, row, ours, theirs and change, for the pairs that have the figure on both sides."""
    both = runs.select("session", "run", "row", ours=measure.column).with_columns(
        theirs=baselines[measure.column]
    )
    change = pl.col("ours") - pl.col("theirs")
    return both.filter(change.is_finite()).with_columns(
        change=pl.when(change.abs() >= measure.noise).then(change).otherwise(0.0)
    )


def spread(runs: pl.DataFrame, baselines: pl.DataFrame, measure: Measure) -> Spread | None:
    """Of aligned runs in date order. None if no pair has the figure."""
    pairs = paired(runs, baselines, measure)
    if pairs.is_empty():
        return None
    ours, theirs, change = (pairs[name].to_numpy() for name in ("ours", "theirs", "change"))
    level, baseline = (float(side.max() if measure.largest else side.mean()) for side in (ours, theirs))
    blocks = None if measure.largest else _blocks(runs, len(change))
    low, high = bootstrap.interval(change, blocks) if blocks else (None, None)
    furthest = int(np.abs(change).argmax())
    worst = int((measure.harm * change).argmax()) if measure.harm else furthest
    p5, median, p95 = np.percentile(change, [5, 50, 95]).tolist()
    moved = bool(change.any())
    least, most = _allowed(runs, baselines, measure, float(change.mean()))
    return Spread(
        days=len(change),
        level=level,
        baseline_level=baseline,
        difference=level - baseline if measure.largest else float(change.mean()),
        low=low,
        high=high,
        block_days=len(change) / blocks if blocks else None,
        median=median,
        p5=p5,
        p95=p95,
        up=int((change > 0).sum()),
        down=int((change < 0).sum()),
        same=int((change == 0).sum()),
        worst=float(change[worst]) if moved else None,
        worst_session=pairs["session"][worst] if change[worst] else None,
        worst_run=pairs["run"][worst] if change[worst] else None,
        furthest=float(change[furthest]) if moved else None,
        furthest_session=pairs["session"][furthest] if moved else None,
        least=least,
        most=most,
    )


def _blocks(runs: pl.DataFrame, days: int) -> int | None:
    gaps = runs["date"].drop_nulls().unique().sort().diff().drop_nulls().dt.total_days().to_numpy()
    consecutive = bool(gaps.size and (gaps == 1).mean() >= 0.5)
    seeds = bool(runs["synthetic"].all()) and not consecutive
    if days < (FEWEST_SEEDS if seeds else FEWEST_DAYS):
        return None
    return bootstrap.block_count(days, consecutive=consecutive)


def _allowed(
    runs: pl.DataFrame, baselines: pl.DataFrame, measure: Measure, mean: float
) -> tuple[float | None, float | None]:
    """A shortfall bounds only the welfare that its run maximises, and leaves a proven run as it is."""
    if measure not in (WELFARE, DECLARED_WELFARE):
        return None, None
    shortfall = pl.col("shortfall")
    maximised = (pl.col("bound") - shortfall - pl.col(measure.column)).abs() <= 0.01
    bounded = (maximised | ~unproven()) & shortfall.is_not_null()
    if not all(side.select(bounded.fill_null(False).all()).item() for side in (runs, baselines)):
        return None, None
    ours, theirs = (side.select(shortfall.clip(0).mean()).item() for side in (runs, baselines))
    return mean - theirs, mean + ours


def unproven() -> pl.Expr:
    """`results.day.proof.unproven`, for a table of runs."""
    usual = (USUAL_GAP_SHARE * pl.col("bound").abs()).clip(USUAL_GAP_EUROS)
    return (pl.col("shortfall") > usual) & ~pl.col("proven")
