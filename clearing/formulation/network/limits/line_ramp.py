"""A line's flow changes by at most its ramp, MW, into each period (28, 29)."""

import numpy as np
import scipy.sparse as sp

from ....market.session import Session
from ..linear import Ramp, Rows, changes


class LineRamp(Ramp):
    kind = cause = "line_ramp"
    name, owned = "the ramp of line {}", "line {}'s ramp"

    def read(self, session: Session) -> Rows:
        lines = self.topology.lines
        each, nothing = sp.eye_array(len(lines.ids)), np.zeros(lines.loss.shape)
        return changes(lines.ids, each, nothing, lines.previous, lines.ramp_up, lines.ramp_down)

    def in_conflict(self, number: int) -> tuple[str, int]:
        words, period = super().in_conflict(number)
        return words + " from its previous_flow" * (period == 0), period
