"""The priced model with units' incomes, by strong duality (Madani and Van Vyve, 2015, arXiv 1410.4468).

An income is a price times an output, which is not linear. But at any prices, what the orders and lines earn
adds up to the welfare. So let each be credited with at least the best that it could earn, which is convex in
the prices, and let the credits add up to no more than the welfare. Then each does earn its best, so the
prices support the dispatch, and a unit's income is its credit plus its bids.

Only blocks and units need binaries. A curtailable block that is cut may be credited too little, so then the
model is only a bound.
"""

import numpy as np
import scipy.sparse as sp

from ....arrays import Floats, Ints
from .monotone import ROUNDING, idles_apart, ramped
from .priced_model import PricedModel, Term

_SLACK = 1e-3  # EUR/h by which rounding may put the credits above the welfare
_SCALE = 1e-2  # of the row that sums them, whose terms are too large for the solver's tolerance


class IncomeModel(PricedModel):
    """For days that are monotone but for units' gradients, and have no tariffs."""

    def forbid_losses(self) -> None:
        pieces, book = self.pieces, self.problem.book
        low, high = pieces.price_range
        price = self._columns(book.nodes, low, high)
        self._judge_families(price, low, high)
        start = pieces.start[pieces.first]
        at_lowest = low @ start - self.problem.curves.cost(np.arange(book.nodes), start).sum()
        credits = [
            *self._curve_credits(price, low),
            *self._line_credits(price),
            self._block_credits(price, low, high),
            *self._unit_credits(price, low, high),
            (price, -self.program.row_lower[: book.nodes]),
        ]
        excess = self.program.cost.copy()
        for columns, weights in credits:
            np.add.at(excess, columns, weights)
        most = _SLACK - self._constant - at_lowest
        self._rows(sp.csr_array(_SCALE * excess[None]), -np.inf, _SCALE * most)

    def _curve_credits(self, price: Ints, low: Floats) -> list[Term]:
        """As its price climbs, a curve's orders earn its net supply more for each euro."""
        rising = self.pieces.only(self.pieces.rise > 0)
        climb = self._columns(len(rising))
        climbed = self._summed(rising.curve, len(price), (climb, rising.rise))
        self._rows(self._terms((price, 1.0)) - climbed, low, low)
        sloped = rising.width > 0
        square = self._half_squares(climb[sloped], rising.only(sloped))
        return [(climb, rising.rise * rising.start), (square, (rising.rise * rising.width)[sloped])]

    def _line_credits(self, price: Ints) -> list[Term]:
        """A line earns its spread on its whole capacity. One without a limit has no spread."""
        flows = np.setdiff1d(self.problem.ways, 0)
        limits = self.program.upper[flows], -self.program.lower[flows]
        up, down = (self._columns(len(flows), 0.0, np.where(np.isinf(mw), 0, np.inf)) for mw in limits)
        spread = self._at_prices(self.program.matrix[: len(price)][:, flows].T, price)
        self._rows(spread - self._terms((up, 1.0), (down, -1.0)), 0.0, 0.0)
        return [(way, np.where(np.isinf(mw), 0, mw)) for way, mw in zip((up, down), limits, strict=True)]

    def _block_credits(self, price: Ints, low: Floats, high: Floats) -> Term:
        """A block earns its ratio times its margin."""
        supply, asked, worst, best = self._margins(low, high)
        ratio, gain = self.problem.at("block_ratio"), self._columns(len(asked), -np.inf, np.inf)
        self._rows(self._terms((gain, 1.0), (ratio, -worst)), 0.0, np.inf)
        rest = self._terms((gain, 1.0), (ratio, -best)) - self._at_prices(supply, price)
        self._rows(rest, -asked - best, np.inf)
        return gain, 1.0

    def _unit_credits(self, price: Ints, low: Floats, high: Floats) -> list[Term]:
        """An *offer* is a sub-order while its unit is on, or a stop order while it is off."""
        problem, units, count = self.problem, self.problem.book.units, len(self.problem.book.units.ids)
        on = problem.switches[len(problem.book.blocks.ids) :]
        on, off = np.where(on > 0, on, self._columns(1, 1.0)), self._columns(count)
        self._rows(self._terms((on, 1.0), (off, 1.0)), 1.0, 1.0)
        usable = units.step_price <= high[units.step_node] + ROUNDING
        usable |= (units.step_minimum > 0) | ramped(units)[units.step_unit]
        tied = np.flatnonzero(usable & (self.program.upper[on] > 0)[units.step_unit])
        step = np.r_[tied, np.flatnonzero(units.step_stop)]
        unit, node, bid = units.step_unit[step], units.step_node[step], units.step_price[step]
        while_on = np.arange(len(step)) < len(tied)
        switch = np.where(while_on, on[unit], off[unit])
        least, most = units.step_minimum[step] * while_on, units.step_quantity[step]

        sold, credit = self._columns(len(step), 0.0, most), self._columns(len(step), -np.inf, np.inf)
        offered = self._summed(step, len(units.step_unit), (sold, 1.0))
        self._rows(offered - self._terms((problem.at("step"), 1.0)), 0.0, 0.0)
        self._rows(self._terms((sold, 1.0), (switch, -most)), -np.inf, 0.0)
        self._rows(self._terms((sold, 1.0), (switch, -least))[least > 0], 0.0, np.inf)

        # The envelope of (price - bid) * sold. It adds nothing to a whole choice, but much to a relaxed one.
        paid = self._while(switch, node, price, low, high)
        steered = while_on & ramped(units)[unit]
        for end, under, over in ((low[node], least, most), (high[node], most, least)):
            for mw, rows, bounds in ((under, steered, (0.0, np.inf)), (over, slice(None), (-np.inf, 0.0))):
                terms = self._terms((credit, 1.0), (sold, bid - end), (paid, -mw), (switch, mw * end))
                self._rows(terms[rows], *bounds)

        best, shadow = credit.copy(), self._gradient_prices()
        best[steered] = self._columns(int(steered.sum()), -np.inf, np.inf)
        slot = units.step_slot[step]
        for mw in (least, most):
            held = [
                (columns[slot + later] * steered, sign * (1 - 2 * later) * mw)
                for sign, columns in zip((1, -1), shadow, strict=True)
                for later in (0, 1)
            ]
            self._rows(self._terms((best, 1.0), (paid, -mw), (switch, mw * bid), *held), 0.0, np.inf)
        beyond_best = self._summed(unit, count, (credit, 1.0), (best, -1.0))
        for columns, ramp in zip(shadow, (units.ramp_up, units.ramp_down), strict=True):
            slots = np.flatnonzero(columns)
            owner = slots // units.day.periods
            beyond_best -= self._summed(owner, count, (columns[slots], ramp[owner]))
        # A gradient can force a price past a limit. At the clipped price the unit does not earn its best.
        may_clip = (low <= units.day.floor + ROUNDING) | (high >= units.day.cap - ROUNDING)
        self._rows(beyond_best[ramped(units) & (units.total(may_clip[units.step_node]) == 0)], 0.0, np.inf)

        self._judge_units(on, tied, sold[while_on], credit[while_on], low)
        return [(credit, 1.0), (on, -units.fixed_term * units.scalable / units.day.hours)]

    def _judge_units(self, on: Ints, step: Ints, sold: Ints, credit: Ints, low: Floats) -> None:
        """A unit meets its income if it `runs`, which it must to sell more than its stop orders."""
        units = self.problem.book.units
        runs, apart, unit = on.copy(), idles_apart(units), units.step_unit[step]
        runs[apart] = self._binaries(int(apart.sum()))
        self._rows(self._terms((runs[apart], 1.0), (on[apart], -1.0)), -np.inf, 0.0)
        beyond_stops = self._terms((sold, 1.0), (runs[unit], -units.step_quantity[step]))
        self._rows(beyond_stops[apart[unit] & ~units.step_stop[step]], -np.inf, 0.0)
        excused = np.maximum(units.step_term - low[units.step_node], 0) * units.step_quantity
        excused = units.total(excused * units.step_stop)
        over_term = (units.step_price - units.step_term + ROUNDING)[step]
        surplus = self._summed(unit, len(on), (credit, 1.0), (sold, over_term))
        surplus += self._terms((on, excused), (runs, -excused - units.fixed_term / units.day.hours))
        self._rows(surplus[units.conditional], 0.0, np.inf)

    def _gradient_prices(self) -> list[Ints]:
        """Upward and downward, by unit and later period, and one more. Column 0 where there is no limit."""
        units, found = self.problem.book.units, []
        for ramp in (units.ramp_up, units.ramp_down):
            limited = np.r_[(np.isfinite(ramp)[:, None] & (np.arange(units.day.periods) > 0)).ravel(), False]
            found.append(np.zeros(len(limited), dtype=np.int64))
            found[-1][limited] = self._columns(int(limited.sum()), 0.0, np.inf)
        return found

    def _while(self, switch: Ints, node: Ints, price: Ints, low: Floats, high: Floats) -> Ints:
        """For each switch and node, a column with their product: the price while it is on, and else 0."""
        (switch, node), place = np.unique([switch, node], axis=1, return_inverse=True)
        paid = self._columns(len(node), -np.inf, np.inf)
        for sign, end in ((1.0, low[node]), (-1.0, high[node])):
            self._rows(sign * self._terms((paid, 1.0), (switch, -end)), 0.0, np.inf)
            self._rows(
                sign * self._terms((price[node], 1.0), (paid, -1.0), (switch, end)), sign * end, np.inf
            )
        return np.asarray(paid[place])
