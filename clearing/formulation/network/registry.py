"""Every network limit. The model, the rents, the `constraints` table and all messages find them here."""

from dataclasses import dataclass
from typing import TypeVar

from ...market.session import Session
from .limit import Limit
from .limits.allocations import Allocations
from .limits.branches import Branches
from .limits.capacity import Capacity
from .limits.daily_ramp import DailyRamp
from .limits.line_ramp import LineRamp
from .limits.line_sets import SetLimit, SetRamp
from .limits.patched import PatchedBranches
from .limits.position_limit import PositionLimit
from .limits.position_ramp import PositionRamp
from .regions import REGION_ROWS
from .topology import Topology, read_topology

# Those with variables come first.
LIMITS: dict[str, type[Limit]] = {
    limit.kind: limit
    for limit in (
        Capacity,
        Allocations,
        Branches,
        PatchedBranches,
        SetLimit,
        PositionLimit,
        LineRamp,
        SetRamp,
        PositionRamp,
        DailyRamp,
    )
}
Kind = TypeVar("Kind", bound=Limit)


@dataclass(frozen=True, kw_only=True)
class Network(Topology):
    limits: dict[str, Limit]  # by kind

    @property
    def row_names(self) -> tuple[str, ...]:
        """Of the network's constraints in the model, the balances aside."""
        return (*self.limits, *REGION_ROWS)

    def limit(self, kind: type[Kind]) -> Kind:
        found = self.limits[kind.kind]
        assert isinstance(found, kind)
        return found


def read_network(session: Session, zones: list[str]) -> Network:
    topology = read_topology(session, zones)
    return Network(
        **vars(topology), limits={kind: limit(session, topology) for kind, limit in LIMITS.items()}
    )
