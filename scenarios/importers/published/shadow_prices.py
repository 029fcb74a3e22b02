"""The shadow prices that explain one period's published prices as nearly as can be."""

from dataclasses import dataclass

import numpy as np

from ....clearing.arrays import Flags, Floats
from .routes import NEAR_MW, SAME_PRICE, Routes

_EXACTLY = 1e4  # the weight of a border's condition, against 1 for a zone's price
_NEARLY_ALL = 0.1  # the share of the misfit that may remain, if a further guess is to be taken


@dataclass(frozen=True)
class Fit:
    """`price` is `λ - shadow @ ptdf + residual` at each node of the region."""

    shadow: Floats  # by branch
    price: Floats  # by node: what the network sees, which is the zone's own price plus its `wedge`
    wedge: Floats  # by node: the shadow price of its export limit, less that of its import limit
    residual: Floats  # by node

    @property
    def misfit(self) -> float:
        return float(np.abs(self.residual).sum())


@dataclass(frozen=True, kw_only=True)
class Period:
    """What is known of one period."""

    routes: Routes
    index: int
    price: Floats  # by node; NaN at a hub
    ptdf: Floats  # by branch and node
    ram: Floats
    published: Floats  # by branch: its shadow price over alpha, or NaN
    at_limit: Flags  # by direction, export first, and node: its position is at its limit
    may_be_limited: Flags  # by node: it may have a limit that is published elsewhere

    def fit(self) -> Fit:
        """A limit that is not in the tables, or another alpha, is assumed only where that fits far better."""
        best = self._with_limits(rescaled=False)
        if np.nansum(self.published) and best.misfit > SAME_PRICE:
            other = self._with_limits(rescaled=True)
            return other if other.misfit < _NEARLY_ALL * best.misfit else best
        return best

    def _with_limits(self, *, rescaled: bool) -> Fit:
        best = self._fit(self.at_limit, rescaled)
        if self.may_be_limited.any() and best.misfit > SAME_PRICE:
            other = self._fit(self.at_limit | self.may_be_limited, rescaled)
            return other if np.abs(other.wedge - best.wedge).max() > 1 else best
        return best

    def _fit(self, at_limit: Flags, rescaled: bool) -> Fit:
        """Non-negative least squares. Its rows are the region's nodes, and the borders of hubs and limits."""
        from scipy.optimize import nnls

        routes, borders, nodes = self.routes, self.routes.borders, np.eye(len(self.price))
        is_hub, own = np.isnan(self.price), np.nan_to_num(self.price)
        fitted = routes.meshed & (routes.in_domain | ~routes.in_domain.any())
        # Columns of `sets` are the combinations of branches whose shadow prices are sought.
        known = np.nan_to_num(self.published)
        sets = np.eye(len(known))[:, self.ram - self.ptdf @ routes.inside[self.index] <= NEAR_MW]
        if known.any():
            sets, known = (known[:, None], 0 * known) if rescaled else (sets[:, :0], known)
        wedges = np.c_[nodes[:, at_limit[0]], -nodes[:, at_limit[1]]]
        tied = borders.incidence[:, is_hub | at_limit.any(axis=0)].any(axis=1)
        flow, lines = borders.flow[self.index, tied], np.eye(tied.sum())
        forward, backward = borders.forward[self.index, tied], borders.backward[self.index, tied]
        rents = np.c_[lines[:, forward - flow <= NEAR_MW], -lines[:, backward + flow <= NEAR_MW]]

        in_region = np.r_[nodes[fitted], np.zeros_like(borders.incidence[tied])]
        on_borders = _EXACTLY * np.r_[np.zeros((fitted.sum(), len(lines))), lines]
        of_price = in_region + on_borders @ borders.incidence[tied]
        positive = np.c_[in_region @ self.ptdf.T @ sets, of_price @ wedges, on_borders @ rents]
        free = np.c_[of_price[:, is_hub], -in_region.sum(axis=1)]
        target = -of_price @ own - in_region @ self.ptdf.T @ known
        solver, found = np.linalg.pinv(free), np.zeros(positive.shape[1])
        if positive.size:
            rest = np.eye(len(target)) - free @ solver
            found = nnls((rest @ positive).round(9), rest @ target, maxiter=100 * len(found))[0]
        *hub_prices, level = solver @ (target - positive @ found)
        shadow = known + sets @ found[: sets.shape[1]]
        shadow[shadow < SAME_PRICE] = 0.0
        wedge = wedges @ found[sets.shape[1] :][: wedges.shape[1]]
        wedge[np.abs(wedge) < SAME_PRICE] = 0.0
        price = own + wedge + nodes[:, is_hub] @ hub_prices
        residual = (price - level + shadow @ self.ptdf) * routes.meshed
        if routes.meshed.any():
            residual -= residual[routes.meshed].mean() * routes.meshed
        return Fit(shadow, price, wedge, residual)
