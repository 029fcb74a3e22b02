"""How much more rent the network could earn at given prices, within all its limits.

The variables are changes from the result's flows, so each limit allows just the room that it has left.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..columns import Codes, Numbers
from ..ledger import Ledger
from ..rules.limits import Network
from ..tolerances import MW, euros
from .optimum import search

_NO_SPREAD = 1e-4  # EUR/MWh: a result need not count a change that gains less
_ROUNDING = 2e-6  # EUR/MWh on each line: a change that gains less is not made here
_FAR = 1e6  # MW: a flow that would change by this much has no bound
_BRANCHES_AT_ONCE = 12  # in each period


def forgone_rent(ledger: Ledger, prices: Numbers) -> tuple[float, float, bool]:
    """The gain in euros, how far off a stated one may be, and whether it grows without bound."""
    lines = ledger.lines
    burns = (lines.loss > 0).any() and prices.min() < 0
    if not lines.ids or (np.abs(prices - ledger.dual).max() <= 1e-9 and not burns):
        return 0.0, 0.0, False  # the checks of the shadow prices have shown the flows to be best at the duals
    moves = _Moves(ledger, Network(ledger))
    gain, count = -(moves.export.T @ prices) - moves.tariff, len(moves.cell)
    x = moves.best(gain - _ROUNDING * (np.arange(len(gain)) < count))
    forgone, moved = (float(amount) * ledger.session.hours for amount in (gain @ x, x[:count].sum()))
    slack = float(euros(0)) + 1e-8 * forgone + 1.1 * _NO_SPREAD * moved
    doubt = 1.1 * moves.gap * ledger.session.hours + forgone * ledger.summary.choices_cut_short
    return forgone, slack + doubt, bool(x.max(initial=0) > 0.3 * _FAR or doubt > slack)


def _matrix(rows: Codes, columns: Codes, values: Any, height: int, width: int) -> Any:
    return sp.csr_array((np.broadcast_to(values, len(rows)), (rows, columns)), shape=(height, width))


class _Moves:
    """The columns send more, or less, one way on a line in a period. Then come the changes in the flows
    over long-term allocations, and in the share that those take of each area and period."""

    def __init__(self, ledger: Ledger, network: Network) -> None:
        self.ledger, self.network, self.until = ledger, network, ledger.search_until()
        self.gap = 0.0  # the most that a longer search could add to the last solve
        lines, domain, size = ledger.lines, network.domain, len(ledger.lines.flow)
        self.now = np.maximum([lines.flow, -lines.flow], 0)  # by way, forward first
        capacity = np.array([lines.capacity_forward, lines.capacity_backward])
        self.most = np.maximum(capacity, 0)
        room = np.array([self.most - self.now, self.now - np.maximum(-capacity[::-1], 0)])
        less, back, self.cell = np.nonzero(room > 0)
        step, way, move = 1.0 - 2 * less, 1.0 - 2 * back, np.arange(len(less))

        self.allocated = np.flatnonzero(domain.lta_forward + domain.lta_backward)
        self.area = (domain.line_area[:, None] * network.periods + np.arange(network.periods)).ravel()
        shared = np.unique(self.area[self.allocated])
        self.width = width = len(move) + len(self.allocated) + len(shared)
        share, far = domain.share.ravel()[shared], np.full(len(self.allocated), _FAR)
        self.lower = np.r_[0.0 * move, -far, np.minimum(-share, 0)]
        self.upper = np.r_[np.minimum(room[room > 0], _FAR), far, np.maximum(1 - share, 0)]
        self.tariff = np.r_[lines.tariff[self.cell] * step, np.zeros(width - len(move))]

        self.sent = [_matrix(self.cell, move, step * (way == sign), size, width) for sign in (1, -1)]
        self.flow = self.sent[0] - self.sent[1]
        self.lta = _matrix(self.allocated, len(move) + np.arange(len(self.allocated)), 1.0, size, width)
        self.share = _matrix(shared, np.arange(width - len(shared), width), 1.0, domain.share.size, width)
        start, end = (
            _matrix(n, np.arange(size), 1.0, ledger.nodes, size) for n in (lines.from_node, lines.to_node)
        )
        arrives = sp.diags_array(1 - lines.loss)
        self.export = (start - end @ arrives) @ self.sent[0] + (end - start @ arrives) @ self.sent[1]
        self.position = (start - end) @ sp.diags_array(1.0 * lines.flow_based) @ (self.flow - self.lta)

    def best(self, gain: Numbers) -> Numbers:
        """Branches enter once they are broken, and a lossy line gets a binary once it runs both ways."""
        domain, lines = self.network.domain, self.ledger.lines
        always = [*self._level_rows(), *self._allocation_rows(), self._patched_rows()]
        row, zone = np.nonzero(domain.ptdf)
        node, count = zone * self.network.periods + domain.branch[1][row], len(domain.ram)
        ptdf = _matrix(row, node, domain.ptdf[row, zone], count, self.ledger.nodes)
        area = domain.branch_area * self.network.periods + domain.branch[1]
        taken = sp.diags_array(domain.ram) @ self.share[area]
        room = self._room("branch", None).reshape(-1, self.network.periods)[domain.branch]
        entered, burning = _first_by_period(room, domain.branch[1]), np.zeros(0, dtype=np.int64)
        x, new = np.zeros(self.width), 0
        while True:
            branches = (ptdf[entered] @ self.position + taken[entered], room[entered])
            x = self._solve(gain, [*always, branches], burning, x, new)
            excess = ptdf @ (self.position @ x) + taken @ x - room
            excess[entered] = 0
            broken = np.flatnonzero(excess > MW)
            both = np.minimum(*(now + sent @ x for now, sent in zip(self.now, self.sent, strict=True)))
            turned = np.setdiff1d(np.flatnonzero((both > MW) & (lines.loss > 0)), burning)
            if not len(broken) + len(turned):
                return x
            worst = _first_by_period(room[broken] / (room + excess)[broken], domain.branch[1][broken])
            entered, burning = np.r_[entered, broken[worst]], np.r_[burning, turned]
            new = len(worst)

    def _solve(
        self, gain: Numbers, limits: list[tuple[Any, Numbers]], burning: Codes, before: Numbers, new: int
    ) -> Numbers:
        """After the first solve, what no row ties to the last `new` rows or to a binary stays as `before`."""
        (forward, backward), now, most = self.sent, self.now[:, burning], self.most[:, burning]
        blocks = [
            [sp.vstack([rows for rows, _ in limits], format="csr"), None],
            [forward[burning], sp.diags_array(-most[0])],
            [backward[burning], sp.diags_array(most[1])],
        ]
        matrix, binary = sp.block_array(blocks, format="csr"), np.ones(len(burning))
        room = np.concatenate([*(room for _, room in limits), -now[0], most[1] - now[1]])
        x, tied = np.r_[before, 0 * binary], np.ones(sum(matrix.shape), dtype=bool)
        if changed := new + 2 * len(burning):
            piece = connected_components(sp.block_array([[None, matrix.T], [matrix, None]]), directed=False)[
                1
            ]
            tied = np.isin(piece, piece[-changed:])
        columns, rows = map(np.flatnonzero, np.split(tied, [len(x)]))
        x[columns], self.gap = search(
            np.r_[gain, 0 * binary][columns],
            (np.r_[self.lower, 0 * binary][columns], np.r_[self.upper, binary][columns]),
            matrix[rows][:, columns],
            room[rows],
            columns >= self.width,
            self.until,
        )
        return np.asarray(x[: self.width])

    def _room(self, kind: str, direction: str | None) -> Numbers:
        limits = self.network.limits[kind, direction]
        return np.maximum(limits.limit - limits.used, 0).ravel()

    def _level_rows(self) -> Iterator[tuple[Any, Numbers]]:
        """The ramps, and the limits on positions and on sets of lines."""
        count, hours = self.network.periods, self.ledger.session.hours
        sets = sp.kron(sp.csr_array(self.network.members), sp.eye_array(count), format="csr") @ self.flow

        change = sp.eye_array(count) - sp.eye_array(count, k=-1)
        levels = {  # what each kind limits, and how it weighs the periods
            "line_ramp": (self.flow, change),
            "set_ramp": (sets, change),
            "position_ramp": (self.export, change),
            "daily_ramp": (self.export, np.full((1, count), hours)),
            "position_limit": (self.export, sp.eye_array(count)),
            "set_limit": (sets, sp.eye_array(count)),
        }
        for kind, direction in self.network.limits:
            room = self._room(kind, direction)
            if kind in levels and len(limited := np.flatnonzero(np.isfinite(room))):
                level, weights = levels[kind]
                used = sp.kron(sp.eye_array(level.shape[0] // count), weights, format="csr")[limited] @ level
                yield used if direction in ("up", "export", "forward") else -used, room[limited]

    def _allocation_rows(self) -> Iterator[tuple[Any, Numbers]]:
        domain, cells = self.network.domain, self.allocated
        for sign, way, lta in ((1, "forward", domain.lta_forward), (-1, "backward", domain.lta_backward)):
            allowed = sp.diags_array(lta.ravel()[cells]) @ self.share[self.area[cells]]
            yield sign * self.lta[cells] - allowed, self._room("lta", way)[cells]

    def _patched_rows(self) -> tuple[Any, Numbers]:
        """A patched branch counts each flow that loads it, and none that relieves it."""
        domain, count = self.network.domain, self.network.periods
        rows = np.flatnonzero(self.network.limits["patched_branch", None].listed[domain.branch])
        factor, cells = domain.factors(rows), domain.coupled * count + domain.branch[1][rows, None]
        row, size = np.repeat(np.arange(len(rows)), len(domain.coupled)), len(self.area)
        forward, backward = (
            _matrix(row, cells.ravel(), np.maximum(sign * factor, 0).ravel(), len(rows), size)
            for sign in (1, -1)
        )
        room = self._room("patched_branch", None).reshape(-1, count)[domain.branch][rows]
        return forward @ self.sent[0] + backward @ self.sent[1], room


def _first_by_period(key: Numbers, period: Codes) -> Codes:
    """The places of the few least keys in each period."""
    order = np.lexsort([key, period])
    return order[np.arange(len(order)) - np.searchsorted(period[order], period[order]) < _BRANCHES_AT_ONCE]
