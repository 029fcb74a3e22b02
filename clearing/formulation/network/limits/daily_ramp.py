"""A zone's net export over the day differs from the day before's by at most its daily ramp, MWh (34, 35)."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ....arrays import floats
from ....market.session import Session
from ..limit import DAY
from ..linear import Ramp, Rows, levels


class DailyRamp(Ramp):
    kind, cause = "daily_ramp", "position_ramp"
    name, owned = "the daily energy ramp of {}", "zone {}'s daily ramp"
    on = "outflow"

    def read(self, session: Session) -> Rows:
        zones, table = self.topology.zones, self.topology.by_zone(session.zones)
        up, down = (floats(table[name], np.inf)[:, None] for name in ("daily_ramp_up", "daily_ramp_down"))
        export = self.topology.export.reshape(len(zones), -1).sum(axis=1)
        known = export - floats(table["previous_energy"]) / session.hours
        day = sp.kron(sp.eye_array(len(zones)), np.ones((1, session.periods)), format="csr")
        rows = levels(zones, day, known[:, None], up, down)
        return replace(rows, period=np.full(len(rows.ids), DAY), scale=session.hours)
