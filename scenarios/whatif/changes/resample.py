"""`resample`: the same bids in periods of another length."""

import math
from typing import Annotated

from pydantic import AfterValidator

from ....clearing.market.session import Session
from ....clearing.tabular.faults import refusal
from ...spec.values import Number
from ..change import Change
from ..structure.resampling import longer, shorter

_DAY = 1440


def _divides_a_day(minutes: float) -> float:
    if minutes < 1 or minutes % 1 or _DAY % minutes:
        raise ValueError("Give whole minutes that divide the day, such as 15, 30 or 60")
    return minutes


class Resample(Change):
    """Change the length of the periods.

    Shorter periods repeat each row, and a flexible order becomes an exclusive group that keeps its length.
    Prices then stay, unless a ramp binds, which now limits each short step, or a store or a lossy line can
    burn power by taking turns. Longer periods average quantities and take the tightest limit. A branch
    whose PTDFs change within the period holds with each set of them.
    """

    resample: Annotated[Number, AfterValidator(_divides_a_day)]
    """Minutes."""

    def apply(self, session: Session) -> Session:
        old, new = session.period_minutes, int(self.resample)
        if (length := session.periods * old) % new:
            fitting = [str(minutes) for minutes in sorted({15, 30, 60, old}) if length % minutes == 0]
            raise refusal(
                f"`resample`: periods of {new} minutes do not divide the session's {length:,}",
                f"Give a length that does, such as {' or '.join(fitting)}",
            )
        common = math.gcd(old, new)
        if common < old:
            session = shorter(session, old // common)
        return longer(session, new // common) if common < new else session
