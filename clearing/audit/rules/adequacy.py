"""Under flow-based coupling, no buyer at the cap goes short for a cheaper bid or a better share."""

import numpy as np

from ..columns import Flags, Numbers, ratio, total
from ..findings import Findings
from ..ledger import Ledger
from .limits import Network

_STEP = 1.0  # MW: how far any flow or position is moved in the search for a better dispatch
_CLEAR = 50.0  # MW: what another kind of limit must have to spare, for such steps to be safe
_GAIN = 0.01  # MW


def check_adequacy(ledger: Ledger, network: Network, found: Findings) -> None:
    """Only the hourly orders of single periods are moved, and only flow-based exchanges."""
    orders, lines, domain = ledger.orders, ledger.lines, network.domain
    plain = orders.ordinary & (orders.span == 1)
    taker = plain & (orders.sign > 0) & (orders.bid_at(orders.quantity) >= ledger.session.price_max)
    rejected = orders.quantity - orders.accepted

    def by_zone(mw: Numbers) -> Numbers:
        return total(orders.node, mw, ledger.nodes).reshape(-1, network.periods)

    unserved = by_zone(rejected * taker)
    coupled = np.isin(np.arange(len(ledger.zones)), np.r_[domain.start, domain.end])
    short = (unserved > _GAIN) & coupled[:, None]
    if not (short.any() and len(domain.ram)):
        return
    demand = by_zone(orders.quantity * taker)
    share = ratio(unserved, demand)
    spare = by_zone(np.where(orders.sign > 0, orders.accepted, rejected) * (plain & ~taker))
    absorbed = by_zone(np.where(orders.sign > 0, rejected, orders.accepted) * plain)
    imported = total(lines.receiver, lines.sent * (1 - lines.loss), ledger.nodes)
    imported = np.maximum(imported - total(lines.sender, lines.sent, ledger.nodes), 0).reshape(share.shape)
    free_zones, free_lines = _clear_of_limits(network)
    gain = np.zeros(share.shape)
    for zone, t in np.argwhere(short):
        sharing = np.clip((share[zone, t] - share[:, t]) * demand[:, t] / 2, 0, imported[:, t])
        ends = np.array([-absorbed[:, t], spare[:, t] + sharing]).clip(-_STEP, _STEP) * free_zones[:, t]
        gain[zone, t] = _more_imports(ledger, network, zone, t, ends, free_lines[:, t])
    problem = "leaves {} MW unserved at the price cap, though other bids could give way to them"
    found.forbid("adequacy", gain.ravel() > _GAIN, ledger.name, problem, unserved.ravel())


def _clear_of_limits(network: Network) -> tuple[Flags, Flags]:
    """By period, the zones and the lines that no limit but a branch holds back, then or in the next."""

    def near(*kinds: str) -> Flags:
        rows = [limits for limits in network.limits.values() if limits.kind in kinds]
        tight = np.any(np.broadcast_arrays(*(limits.limit - limits.used < _CLEAR for limits in rows)), axis=0)
        return np.asarray(tight | np.pad(tight[:, 1:], ((0, 0), (0, 1))))

    in_sets = (network.members != 0).T @ near("set_ramp", "set_limit")
    return ~near("position_ramp", "daily_ramp", "position_limit"), ~(near("capacity", "line_ramp") | in_sets)


def _more_imports(ledger: Ledger, network: Network, zone: int, t: int, ends: Numbers, free: Flags) -> float:
    """The most MW that a zone could gain, with each position moving between its two `ends`."""
    from scipy.optimize import linprog  # slow to import, and only a shortage needs it

    domain = network.domain
    flow = ledger.lines.flow.reshape(-1, network.periods)[domain.coupled, t]
    sent, step = np.maximum(np.r_[flow, -flow], 0), np.tile(_STEP * free[domain.coupled], 2)
    each = np.eye(len(ledger.zones))
    position = np.kron([1, -1], (each[domain.start] - each[domain.end]).T)
    rows = np.flatnonzero(domain.branch[1] == t)
    load, branch = np.kron([1, -1], domain.factors(rows)), domain.branch[0][rows]
    plain, patched = network.limits["branch", None], network.limits["patched_branch", None]
    held = patched.listed[branch, t]
    room = np.r_[(plain.limit - plain.used)[branch, t], (patched.limit - patched.used)[branch[held], t]]
    best = linprog(
        position[zone],
        np.vstack([load, np.maximum(load[held], 0), position, -position]),
        np.r_[np.maximum(room, 0), ends[1], -ends[0]],
        bounds=np.c_[-np.minimum(sent, step), step],
    )
    return -float(best.fun) if best.success else 0.0
