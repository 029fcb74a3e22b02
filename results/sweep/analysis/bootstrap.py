"""The 95 % interval of a mean, by a seeded, studentised bootstrap of blocks of days."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_SEED = 2017
_RESAMPLES = 1999
_FEWEST_BLOCKS, _MOST_BLOCKS = 5, 100


def block_count(days: int, *, consecutive: bool) -> int:
    """Consecutive days stay together, for about a week in a month, and a month in a year."""
    blocks = max(_FEWEST_BLOCKS, round(math.sqrt(days / 2))) if consecutive else days
    return min(days, _MOST_BLOCKS, blocks)


def interval(values: Array, blocks: int) -> tuple[float, float]:
    """`values` are in date order. The ends never pass the lowest and the highest of them."""
    lowest, highest = float(values.min()), float(values.max())
    starts = np.arange(blocks) * len(values) // blocks
    sizes = np.diff(starts, append=len(values)).astype(float)
    sums = np.add.reduceat(values - values.mean(), starts)
    error = float(_mean_and_error(sums, sizes)[1])
    if error <= 1e-12 * max(-lowest, highest):  # The blocks are all alike.
        return float(values.mean()), float(values.mean())

    from scipy.stats import bootstrap  # It takes a second to load.

    def pivot(sums: Array, sizes: Array, axis: int) -> Array:
        mean, spread = _mean_and_error(sums, sizes)
        return mean / np.maximum(spread, 1e-9 * error)

    found = bootstrap(
        (sums, sizes),
        pivot,
        paired=True,
        method="percentile",
        n_resamples=_RESAMPLES,
        rng=np.random.default_rng(_SEED),
    )
    high, low = (float(values.mean() - end * error) for end in found.confidence_interval)
    return max(lowest, low), min(highest, high)


def _mean_and_error(sums: Array, sizes: Array) -> tuple[Array, Array]:
    """Of the days in the blocks along the last axis."""
    days, blocks = sizes.sum(axis=-1), sums.shape[-1]
    mean = sums.sum(axis=-1) / days
    squares = ((sums - mean[..., None] * sizes) ** 2).sum(axis=-1)
    return mean, np.sqrt(squares * blocks / (blocks - 1)) / days
