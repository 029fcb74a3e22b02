"""Measure the 95 % interval of a sweep's mean on synthetic daily series whose true mean is known.

    python -m benchmarks.intervals

Prints a Markdown table. Each cell has the share of the intervals that hold the true mean, and their median
width over that of the middle 95 % of the samples' means. In brackets is the share of samples that get one.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.signal import lfilter

from results.sweep.analysis.interval import FEWEST_DAYS, interval

Samples = NDArray[np.float64]  # a series in each row
Shape = Callable[[Samples, np.random.Generator], Samples]
Method = Callable[[Samples], tuple[float, float] | None]
LENGTHS = (FEWEST_DAYS, 60, 333)
_WARM_UP = 60


def _skewed(normal: Samples, _: np.random.Generator) -> Samples:
    return np.exp(normal - 0.5)


# Each is a normal series with this autocorrelation, and what is made of it. All have a mean of 1.
SERIES: dict[str, tuple[float, Shape]] = {
    "Normal, independent": (0, lambda normal, _: 1 + normal),
    "Normal, autocorrelation 0.6": (0.6, lambda normal, _: 1 + normal),
    "Log-normal, independent": (0, _skewed),
    "Log-normal, 0.6": (0.6, _skewed),
    "Log-normal, 0.85": (0.85, _skewed),
    "Heavy tails (t with 2.5 degrees of freedom), 0.3": (
        0.3,
        lambda normal, rng: 1 + normal / np.sqrt(rng.chisquare(2.5, normal.shape) / 2.5),
    ),
    "Zero but for spikes on a tenth of the days, 0.6": (
        0.6,
        lambda normal, rng: (normal > 1.28155) * rng.exponential(10, normal.shape),
    ),
}


def student(days: Samples) -> tuple[float, float]:
    """The textbook interval, for comparison."""
    half = stats.t.ppf(0.975, len(days) - 1) * days.std(ddof=1) / np.sqrt(len(days))
    return days.mean() - half, days.mean() + half


def measure(
    series: str, days: int, method: Method = interval, samples: int = 2000
) -> tuple[float, float, float]:
    """The share of samples with an interval; of those, the share that cover; and the relative width."""
    rng, (memory, shape) = np.random.default_rng(days), SERIES[series]
    shocks = rng.normal(size=(samples, _WARM_UP + days))
    drawn = shape(lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)[:, _WARM_UP:], rng)
    ends = np.array([found for sample in drawn if (found := method(sample))]).reshape(-1, 2)
    if not len(ends):
        return 0.0, np.nan, np.nan
    covered = (ends[:, 0] <= 1) & (ends[:, 1] >= 1)
    needed = np.ptp(np.percentile(drawn.mean(axis=1), [2.5, 97.5]))
    return len(ends) / samples, float(covered.mean()), float(np.median(np.ptp(ends, axis=1)) / needed)


def _cell(series: str, days: int, method: Method) -> str:
    given, covered, width = measure(series, days, method)
    if given < 0.01:
        return "none"
    return f"{100 * covered:.0f} %, {width:.1f}" + f" ({100 * given:.0f} %)" * (given < 0.995)


def main() -> None:
    print("| Series |", " | ".join(f"{days} days" for days in LENGTHS), "| Student's t, 333 days |")
    print("|---" + "|---:" * (len(LENGTHS) + 1) + "|")
    for series in SERIES:
        cells = [*(_cell(series, days, interval) for days in LENGTHS), _cell(series, 333, student)]
        print("|", " | ".join([series, *cells]), "|")


if __name__ == "__main__":
    main()
