"""A zone's net position, fixed exchanges included, stays within its limits, MW."""

import scipy.sparse as sp

from ....market.session import Session
from ..linear import LinearLimit, Rows, in_each_period, levels


class PositionLimit(LinearLimit):
    kind = cause = "position_limit"
    name, owned = "the limit on the net position of {}", "zone {}'s position limit"
    on, directions = "outflow", ("export", "import")

    def read(self, session: Session) -> Rows:
        zones, export = self.topology.zones, self.topology.export
        table = session.position_limits.select("zone", "period", "max_export", "max_import")
        limits = in_each_period(table, zones, session.periods)
        return levels(zones, sp.eye_array(len(export)), export.reshape(len(zones), -1), *limits)
