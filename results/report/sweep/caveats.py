"""What must be said of a change that is no finding about the market."""

from ..shared.words import amount
from .study import Study

NOISE_NOTE = "Noise is what the runs' gaps, and in a case the days' blocks, can cause by themselves."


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
