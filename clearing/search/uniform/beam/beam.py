"""A beam search for valid selections of a surrogate's blocks.

Blocks are decided one by one, the weightiest first, in thousands of partial selections at once. Meanwhile
the undecided ones stand in the curves as hourly orders. That bounds what a partial selection can still
reach, and estimates its prices. Those with the least regret and the least estimated loss go on.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....arrays import MW_TOLERANCE, Flags, Floats, Ints
from ....tuning import BeamStyle
from .merged import Relaxed
from .relaxation import Duals, Relaxation

_ROUNDING = 5e-5  # EUR/MWh: a smaller loss is none


@dataclass(frozen=True)
class Found:
    selections: Flags  # valid on the surrogate, the best first
    gains: Floats  # EUR/h
    complete: bool  # no partial selection was dropped for lack of width, so the surrogate has no better one
    work: int  # prices looked up


class Beam:
    """Searches for selections that gain more than `least` EUR/h on the present one."""

    def __init__(self, relaxation: Relaxation, duals: Duals, least: float) -> None:
        self.relaxation, self.duals, self.surrogate = relaxation, duals, relaxation.surrogate
        self.size = np.maximum(np.abs(self.surrogate.supply).sum(axis=1), 1e-9)
        self._start(self.surrogate.on, np.zeros_like(self.surrogate.on))
        self.present = float(self.total[0])
        self.budget = self.present - least
        decided = np.abs(duals.reduced) >= max(self.budget, 1e-9)
        self._start((decided & (duals.reduced > 0)) | self.surrogate.fixed, ~decided & ~self.surrogate.fixed)

    def _start(self, on: Flags, undecided: Flags) -> None:
        """One partial selection. Arrays have a column for each."""
        surrogate, duals, relaxation = self.surrogate, self.duals, self.relaxation
        self.undecided, self.on = undecided, on[:, None].copy()
        shift = np.sign(surrogate.supply.T) * duals.reduced / self.size
        self.curves = [
            Relaxed(curve, price, mw * undecided, price - away)
            for curve, price, mw, away in zip(
                surrogate.curves, duals.prices, surrogate.supply.T, shift, strict=True
            )
        ]
        self.need = ((1.0 * surrogate.on - on) @ surrogate.supply)[:, None]  # MW from the curves
        found = [curve.at(need) for curve, need in zip(self.curves, self.need, strict=True)]
        self.regret, self.price = np.array(found).transpose(1, 0, 2)
        against = np.maximum(np.where(on, -duals.reduced, duals.reduced), 0)[~undecided].sum()
        self.total = self.regret.sum(axis=0) + against
        self.total += self._slack(np.arange(len(relaxation.limits)), self.on)

    def run(self, style: BeamStyle, must_stop: Callable[[], bool]) -> Found:
        """Usable once."""
        weight = (np.abs(self.duals.reduced) + style.bulk * self.size) * self.undecided
        heaviest = np.zeros(self.surrogate.owner.max() + 1)
        np.maximum.at(heaviest, self.surrogate.owner, weight)
        order = np.lexsort([self.surrogate.owner, -heaviest[self.surrogate.owner]])
        complete, work = True, 0
        for block in order[self.undecided[order]].tolist():
            if not len(self.total) or must_stop():
                return Found(self.on.T[:0], self.total[:0], complete and not len(self.total), work)
            work += (len(self.total) + 200) * int(np.count_nonzero(self.surrogate.supply[block]) + 8)
            complete &= self._decide(block, style)
        ends = [
            np.array([curve.at(need + way)[1] for curve, need in zip(self.curves, self.need, strict=True)])
            for way in (-MW_TOLERANCE, MW_TOLERANCE)
        ]
        supply = self.surrogate.supply
        margin = np.minimum(supply, 0) @ ends[0] + np.maximum(supply, 0) @ ends[1]
        margin += (self.surrogate.margin + _ROUNDING * self.size)[:, None]
        valid = (self.relaxation.family @ (margin * self.on) >= 0).all(axis=0) & (self.total < self.budget)
        best = np.flatnonzero(valid)[np.argsort(self.total[valid], kind="stable")]
        return Found(self.on.T[best], self.present - self.total[best], complete, work)

    def _decide(self, block: int, style: BeamStyle) -> bool:
        """Each partial selection becomes one without the block and one with it. False if some are dropped."""
        count, mw = len(self.total), self.surrogate.supply[block]
        areas, reduced = np.flatnonzero(mw), self.duals.reduced[block]
        self.undecided[block] = False
        need = np.concatenate([self.need[areas], self.need[areas] - mw[areas, None]], axis=1)
        regret, price = np.empty_like(need), np.empty_like(need)
        for row, area in enumerate(areas):
            self.curves[area].decide(block)
            regret[row], price[row] = self.curves[area].at(need[row])
        total = np.tile(self.total - self.regret[areas].sum(axis=0), 2) + regret.sum(axis=0)
        rules = np.flatnonzero(self.relaxation.rules[:, block])
        for state, half in enumerate(total.reshape(2, count)):
            self.on[block] = state
            half += max(-reduced if state else reduced, 0) + self._slack(rules, self.on)

        kept = np.flatnonzero(total < self.budget)
        room = len(kept) <= style.width
        if not room:
            prices = self.price.astype(np.float32).take(kept % count, axis=1)
            prices[areas] = price.take(kept, axis=1)
            score = total[kept] + style.aversion * self._loss(prices, kept % count, block, kept >= count)
            kept = np.sort(kept[np.argsort(score, kind="stable")[: style.width]])
        self.total, source = total[kept], kept % count
        self.on = self.on.take(source, axis=1)
        self.need, self.regret, self.price = (
            part.take(source, axis=1) for part in (self.need, self.regret, self.price)
        )
        self.on[block] = kept >= count
        for whole, part in ((self.need, need), (self.regret, regret), (self.price, price)):
            whole[areas] = part.take(kept, axis=1)
        return room

    def _slack(self, rules: Ints, on: Flags) -> Floats | float:
        """The regret of those of these rules that are wholly decided; infinite where one is broken."""
        if not len(rules):
            return 0.0
        rows = self.relaxation.rules[rules]
        members, pending = np.flatnonzero(rows.any(axis=0)), rows[:, self.undecided]
        slack = self.relaxation.limits[rules, None] - rows[:, members] @ on[members]
        broken = (slack < np.minimum(pending, 0).sum(axis=1, keepdims=True) - 0.5).any(axis=0)
        return np.where(broken, np.inf, (self.duals.rules[rules] * ~pending.any(axis=1)) @ slack)

    def _loss(self, prices: Floats, source: Ints, block: int, with_block: Flags) -> Floats:
        """The summed loss of running families. An undecided descendant helps if it gains."""
        surrogate, family = self.surrogate, self.relaxation.family
        ends = surrogate.supply * prices.min(axis=1), surrogate.supply * prices.max(axis=1)
        at_risk = self.on.any(axis=1) & (np.minimum(*ends).sum(axis=1) + surrogate.margin < 0)
        watched = np.flatnonzero(at_risk @ family)
        margin = surrogate.supply[watched].astype(np.float32) @ prices
        margin += surrogate.margin[watched, None].astype(np.float32)
        on = self.on[watched].take(source, axis=1)
        on[watched == block] = with_block
        helps = self.undecided[watched]
        gain = margin * on
        gain[helps] = np.maximum(margin[helps], 0)
        below = family[np.ix_(watched, watched)].astype(np.float32)
        heads = np.flatnonzero(below.sum(axis=1) > 1)
        gain[heads] = below[heads] @ gain
        return np.asarray(-np.minimum(gain, 0).sum(axis=0))
