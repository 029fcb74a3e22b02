"""Each job makes its day anew, so a user's generator must make the same one each time."""

from ...clearing.tabular.faults import refusal
from ...scenarios.spec.schema import GENERATE
from ..pools.task import Outcome


def check_same_day(seen: dict[str, str], outcome: Outcome) -> None:
    """Refuse a day that differs from the one `seen` for another run, which it would be compared with."""
    if outcome.own_day is None:
        return
    run = outcome.run
    call = repr([run.session, *(value for key, value in run.varied.items() if key.startswith(GENERATE))])
    if seen.setdefault(call, outcome.own_day) != outcome.own_day:
        raise refusal(
            f"your generator made two different days for {run.session}, so its runs cannot be compared",
            "Draw every random number from the seed, and keep the rows in a fixed order",
        )
