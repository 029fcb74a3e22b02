"""Compare what buyers pay on small days of a Europe preset with what they pay at full size.

    python -m benchmarks.small_days europe-2017 --days 24

The days are spread evenly over the year, and each has a seed of its own. Exits 1 if any is off by over 5 %.
"""

import argparse
import datetime as dt
import sys

import numpy as np

import clearrun
from scenarios.generators.presets import PRESETS

TOLERANCE = 0.05
_FIRST_SEED = 101
_GAP = 1e6  # EUR, of a day's welfare of billions


def main() -> int:
    """Print each day's deviations, and then the mean and the worst at each scale."""
    years = {name: preset.year for name, preset in PRESETS.items() if preset.year}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("preset", choices=years)
    parser.add_argument("--days", type=int, default=12, help="how many (12)")
    parser.add_argument("--scales", type=float, nargs="+", default=[0.02, 0.01], help="(0.02 0.01)")
    parser.add_argument("--period-minutes", type=int, choices=(15, 30, 60), help="(the preset's own)")
    given = parser.parse_args()
    if given.days < 1:
        parser.error("give 1 day or more")
    length = {"period_minutes": given.period_minutes} if given.period_minutes else {}

    def paid(date: dt.date, seed: int, scale: float) -> float:
        day = clearrun.generate(given.preset, seed=seed, date=date, scale=scale, **length)
        result = clearrun.clear(day, gap=_GAP)
        if not result.good or result.summary.buyer_price is None:
            sys.exit(f"{date} with seed {seed} at scale {scale:g} has no good result.")
        return result.summary.buyer_price

    def row(deviations: np.ndarray) -> str:
        return "  ".join(
            f"{off:+.1%} at {scale:g}" for off, scale in zip(deviations, given.scales, strict=True)
        )

    off = np.zeros((given.days, len(given.scales)))
    for number in range(given.days):
        date = dt.date(years[given.preset], 1, 1) + dt.timedelta(int((number + 0.5) * 365 / given.days))
        seed = _FIRST_SEED + number
        full = paid(date, seed, 1)
        off[number] = [paid(date, seed, scale) / full - 1 for scale in given.scales]
        print(f"{date}, seed {seed}: {full:6.2f} EUR/MWh  {row(off[number])}", flush=True)
    worst = np.take_along_axis(off, np.abs(off).argmax(axis=0, keepdims=True), axis=0)[0]
    print(f"Synthetic days. Mean: {row(off.mean(axis=0))}. Worst: {row(worst)}.")
    return int(np.abs(worst).max() > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
