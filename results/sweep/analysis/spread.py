"""How one figure differs between the two sides of a comparison, day by day."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ....clearing.designs.conventional import CONVENTIONAL
from ...day import noise
from .interval import degrees_of_freedom, interval
from .measures import (
    BUYER_PRICE,
    DECLARED_WELFARE,
    PAYMENTS,
    REVENUE,
    WELFARE,
    Measure,
)


@dataclass(frozen=True, kw_only=True)
class Spread:
    """A row of the table `spread`. Differences are a run's figure less its baseline's."""

    days: int
    level: float
    baseline_level: float
    difference: float
    low: float | None
    high: float | None
    block_days: float | None
    median: float
    p5: float
    p95: float
    up: int
    down: int
    same: int
    worst: float | None
    worst_session: str | None
    worst_run: str | None
    furthest: float | None
    furthest_session: str | None
    least: float | None
    most: float | None
    without_furthest: float | None
    noise: float | None

    @property
    def moved(self) -> bool:
        return self.same < self.days


def _known(runs: pl.DataFrame, baselines: pl.DataFrame, measure: Measure) -> tuple[np.ndarray, ...]:
    """The places of the pairs that have the figure on both sides; then ours, theirs and the change."""
    ours, theirs = (side[measure.column].to_numpy() for side in (runs, baselines))
    places = np.flatnonzero(np.isfinite(ours - theirs))
    change = (ours - theirs)[places]
    return places, ours[places], theirs[places], np.where(np.abs(change) < measure.noise, 0.0, change)


def paired(runs: pl.DataFrame, baselines: pl.DataFrame, measure: Measure) -> pl.DataFrame:
    """session, row, ours, theirs and change, for the pairs that have the figure on both sides."""
    places, ours, theirs, change = _known(runs, baselines, measure)
    named = {name: runs[name].gather(places) for name in ("session", "row")}
    return pl.DataFrame({**named, "ours": ours, "theirs": theirs, "change": change})


def spread(
    runs: pl.DataFrame, baselines: pl.DataFrame, measure: Measure, *, blocks: bool = False
) -> Spread | None:
    """Of aligned runs in date order; `blocks` counts theirs as noise. None if no pair has the figure."""
    places, ours, theirs, change = _known(runs, baselines, measure)
    if not places.size:
        return None
    level, baseline = (float(side.max() if measure.largest else side.mean()) for side in (ours, theirs))
    low, high = (None if measure.largest else interval(change)) or (None, None)
    furthest = int(np.abs(change).argmax())
    worst = int((measure.harm * change).argmax()) if measure.harm else furthest
    p5, median, p95 = np.percentile(change, [5, 50, 95]).tolist()
    moved = bool(change.any())
    ends = allowed(runs, baselines, measure)
    least, most = (float(end.mean()) for end in ends) if ends else (None, None)
    return Spread(
        days=len(change),
        level=level,
        baseline_level=baseline,
        difference=level - baseline if measure.largest else float(change.mean()),
        low=low,
        high=high,
        block_days=None if low is None else len(change) / degrees_of_freedom(len(change)),
        median=median,
        p5=p5,
        p95=p95,
        up=int((change > 0).sum()),
        down=int((change < 0).sum()),
        same=int((change == 0).sum()),
        worst=float(change[worst]) if moved else None,
        worst_session=runs["session"][int(places[worst])] if change[worst] else None,
        worst_run=runs["run"][int(places[worst])] if change[worst] else None,
        furthest=float(change[furthest]) if moved else None,
        furthest_session=runs["session"][int(places[furthest])] if moved else None,
        least=least,
        most=most,
        without_furthest=None
        if measure.largest
        else pl.DataFrame({"change": change}).select(noise.without_furthest(pl.col("change"))).item(),
        noise=_noise(runs, baselines, places, measure, blocks),
    )


def _noise(
    runs: pl.DataFrame, baselines: pl.DataFrame, places: np.ndarray, measure: Measure, blocks: bool
) -> float | None:
    price = noise.of_price(pl.col("buyer_price").fill_null(0), pl.col("volume"))
    if measure in (WELFARE, DECLARED_WELFARE):
        found = pl.col("search").mean()
    elif measure is BUYER_PRICE:
        found = price
    elif measure in (PAYMENTS, REVENUE):
        found = price * pl.col("volume").mean()
    else:
        return None
    days = noise.stakes(runs, baselines, blocks=blocks).hstack(baselines.select("buyer_price", "volume"))
    return float(days[places].select(found).item())


def is_tied(runs: pl.DataFrame, baselines: pl.DataFrame) -> bool:
    """Whether the gaps of aligned runs allow their mean welfares at declared cost to be the same."""
    change = (runs[DECLARED_WELFARE.column] - baselines[DECLARED_WELFARE.column]).to_numpy()
    ours, theirs = (side["open"].fill_null(0).to_numpy().clip(0) for side in (runs, baselines))
    least, most = allowed(runs, baselines, DECLARED_WELFARE) or (change - theirs, change + ours)
    return bool(least.mean() - WELFARE.noise <= 0 <= most.mean() + WELFARE.noise)


def allowed(
    runs: pl.DataFrame, baselines: pl.DataFrame, measure: Measure
) -> tuple[np.ndarray, np.ndarray] | None:
    """The least and the most that each pair's difference could become.

    A gap bounds only the welfare that its run maximises, and leaves a proven run as it is.
    """
    if measure not in (WELFARE, DECLARED_WELFARE):
        return None
    for side in (runs, baselines):
        # Without units the two welfares are one.
        maximised = (side["maximised"] == measure.column) | (side["units"] == 0)
        if side["open"].has_nulls() or not (maximised | ~side["unproven"]).all():
            return None
    change = (runs[measure.column] - baselines[measure.column]).to_numpy()
    ours, theirs = (side["open"].to_numpy().clip(0) for side in (runs, baselines))
    least, most = change - theirs, change + ours
    # Whatever the conventional design could gain, the optimum beside it could too.
    paired = (
        runs["paired"] & baselines["paired"] & (runs["input_hash"] == baselines["input_hash"])
    ).fill_null(False)
    paired &= (runs["maximised"] == baselines["maximised"]) & (runs["maximised"] == measure.column) | (
        runs["units"] == 0
    )
    above, below = ((paired & (side["design"] == CONVENTIONAL.name)).to_numpy() for side in (baselines, runs))
    least = np.where(above & ~below, np.maximum(least, np.minimum(change, 0)), least)
    most = np.where(below & ~above, np.minimum(most, np.maximum(change, 0)), most)
    return least, most
