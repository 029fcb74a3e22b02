"""Every network limit. The model, the rents, the `constraints` table and all messages find them here."""

from dataclasses import dataclass
from typing import TypeVar

from clearrun.clearing.formulation.network.limit import Limit
from clearrun.clearing.formulation.network.limits.allocations import Allocations
from clearrun.clearing.formulation.network.limits.branches import Branches
from clearrun.clearing.formulation.network.limits.capacity import Capacity
from clearrun.clearing.formulation.network.limits.daily_ramp import DailyRamp
from clearrun.clearing.formulation.network.limits.line_ramp import LineRamp
from clearrun.clearing.formulation.network.limits.line_sets import SetLimit, SetRamp
from clearrun.clearing.formulation.network.limits.patched import PatchedBranches
from clearrun.clearing.formulation.network.limits.position_limit import PositionLimit
from clearrun.clearing.formulation.network.limits.position_ramp import PositionRamp
from clearrun.clearing.formulation.network.regions import REGION_ROWS
from clearrun.clearing.formulation.network.topology import Topology, read_topology
from clearrun.clearing.market.session import Session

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
