"""The 95 % interval of the mean of days that resemble their neighbours, and may be skewed.

`python -m benchmarks.intervals` measures its coverage and its width.
"""

import numpy as np
from numpy.typing import NDArray

FEWEST_DAYS, FEWEST_MOVED = 28, 20  # A day that is not zero has moved.
_MOST_MEMORY = 0.9


def degrees_of_freedom(days: int) -> int:
    """How many of the slowest cosine waves give the standard error."""
    return round(0.4 * float(days ** (2 / 3)))


def interval(values: NDArray[np.float64]) -> tuple[float, float] | None:
    """`values` are in date order. None where they are too few to say more than their own range does."""
    if len(values) < FEWEST_DAYS or np.count_nonzero(values) < FEWEST_MOVED:
        return None
    days, mean, lowest, highest = len(values), float(values.mean()), float(values.min()), float(values.max())
    if highest - lowest <= 1e-9 * abs(mean):
        return mean, mean

    from scipy.special import stdtrit  # SciPy is slow to load.

    centred, waves = values - mean, degrees_of_freedom(days)
    error, t = _standard_error(centred, waves), float(stdtrit(waves, 0.975))
    # The first term of the Edgeworth expansion of t. It only ever widens, on the side of the long tail.
    skewness = float((centred**3).mean() / (centred**2).mean() ** 1.5)
    lean = skewness * (2 * t**2 + 1) / (6 * days**0.5)
    below, above = error * (t - min(lean, 0)), error * (t + max(lean, 0))
    if (above >= highest - mean) if highest - mean >= mean - lowest else (below >= mean - lowest):
        return None
    return max(lowest, mean - below), min(highest, mean + above)


def _standard_error(centred: NDArray[np.float64], waves: int) -> float:
    """From the power of the slowest cosine waves, each scaled to frequency zero as in an AR(1) series."""
    from scipy.fft import dct

    days = len(centred)
    memory = centred[1:] @ centred[:-1] / (centred @ centred)
    memory = np.clip(memory + (1 + 3 * memory) / days, 0, _MOST_MEMORY)  # A short series understates it.
    frequencies = np.pi * np.arange(1, waves + 1) / days
    to_zero = (1 + memory**2 - 2 * memory * np.cos(frequencies)) / (1 - memory) ** 2
    power = dct(centred, norm="ortho")[1 : waves + 1] ** 2
    return float(np.sqrt((power * to_zero).mean() / days))
