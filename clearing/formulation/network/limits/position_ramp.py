"""A zone's net position, fixed exchanges included, changes by at most its ramp, MW, each period (32, 33)."""

import numpy as np
import scipy.sparse as sp

from ....arrays import floats
from ....market.session import Session
from ..linear import Ramp, Rows, changes


class PositionRamp(Ramp):
    kind = cause = "position_ramp"
    name, owned = "the ramp on the net position of {}", "zone {}'s net-position ramp"
    on = "outflow"

    def read(self, session: Session) -> Rows:
        zones, table = self.topology.zones, self.topology.by_zone(session.zones)
        up, down = (floats(table[name], np.inf)[:, None] for name in ("ramp_up", "ramp_down"))
        export = self.topology.export.reshape(len(zones), -1)
        return changes(zones, sp.eye_array(len(zones)), export, floats(table["previous_position"]), up, down)
