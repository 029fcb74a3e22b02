"""What must be said beside a mean change: its range, and whether it is a finding about the market."""

import polars as pl

from ...sweep.analysis.interval import interval
from ..shared.words import amount
from .study import Study

NOISE_NOTE = "Noise is what the runs' gaps, and in a case the days' blocks, can cause by themselves."


def span(study: Study, days: pl.DataFrame, unit: str) -> str:
    """To follow the mean of the `change` of `days`, which are in date order and name their `session`."""

    def between(*ends: float) -> str:
        low, high = (amount(end, unit, signed=True) for end in ends)
        return f"{low.removesuffix(f' {unit}') if high.endswith(f' {unit}') else low} to {high}"

    change = days["change"].to_numpy()
    if days.height == 1:
        return ""
    if (change != 0).sum() == 1:
        return f" on an average {study.day}, all of it from {days.filter(change != 0)['session'][0]}"
    if amount(change.min(), unit) == amount(change.max(), unit):
        return f" on every {study.day}"
    likely = f"likely range {between(*ends)}; " if (ends := interval(change)) else ""
    return f" on an average {study.day} ({likely}single {study.day}s {between(change.min(), change.max())})"


def caveat(
    study: Study, unit: str, change: float, noise: float | None, without: float | None, furthest: str | None
) -> str:
    """A further sentence, or nothing. `without` is the mean `change` but for the day `furthest`."""
    if noise is not None and abs(change) <= noise and noise > 0:
        subject = "The change" if without is None else "The mean change"
        return f" {subject} is within the noise of {amount(noise, unit)}, so it may be chance."
    if furthest and without is not None and without * change < change**2 / 2:
        others = amount(without, unit, signed=True)
        return f" That rests on one {study.day}: without {furthest}, the change is {others}."
    return ""
