"""No-good cuts, and stronger ones: rows that take invalid selections out of the welfare problem."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np

from ....arrays import PRICE_TOLERANCE, Flags, Floats, Ints
from ...problem.direction import direction_columns
from ...problem.welfare import Point
from ...results import PricedDispatch
from ...state import SearchState
from ...welfare.choose import Choice
from .monotone import is_monotone


class Cuts:
    """`unsure` is the most welfare of a selection that was cut off, though curtailing might make it valid."""

    def __init__(self, state: SearchState) -> None:
        self.state, self.problem, self.book = state, state.lp, state.book
        self.unsure = -np.inf

    @property
    def heuristic(self) -> bool:
        """Whether the PUN search or the patch has a say, so that nothing can be proven."""
        patched = "patched_branch" in self.problem.rows or self.state.lp.rationed
        return bool(len(self.book.pun_nodes)) or patched

    @cached_property
    def monotone(self) -> bool:
        return is_monotone(self.problem)

    @cached_property
    def _twins(self) -> list[Ints]:
        """Sets of identical blocks without children. Asking for them orders each, so the first ones run."""
        blocks, alike = self.book.blocks, defaultdict(list)
        profile = blocks.profile.sorted_indices()
        terms = np.column_stack([blocks.sign, blocks.price, blocks.min_ratio, blocks.parent, blocks.group])
        for block in np.setdiff1d(np.arange(len(terms)), blocks.parent).tolist():
            cells = slice(*profile.indptr[block : block + 2])
            key = terms[block], profile.indices[cells], profile.data[cells]
            alike[tuple(part.tobytes() for part in key)].append(block)
        twins = [self.problem.switches[members] for members in alike.values() if len(members) > 1]
        if twins:
            pairs = np.concatenate([np.column_stack([columns[1:], columns[:-1]]) for columns in twins])
            self._add(pairs, np.tile([1.0, -1.0], (len(pairs), 1)), np.zeros(len(pairs)))
        return twins

    def in_order(self, point: Point | None) -> Point | None:
        """From now on, search how many identical blocks run, and not which. Returns such a start."""
        twins = self._twins
        if point is None:
            return None
        values = point.values.copy()
        for columns in twins:
            values[columns] = -np.sort(-values[columns])
        return replace(point, values=values)

    def cut_off(self, choice: Choice, priced: PricedDispatch | None) -> None:
        """Add rows that this choice breaks, and that no valid selection does."""
        selection, blocks = self.problem.selection(choice.point.values), self.book.blocks
        changes = [] if priced is None or not self.monotone else self._directions(priced, selection)
        if (more := self._shrinking(selection, choice)) is not None:
            changes.append(more)
        if not changes:
            ratio = choice.point.values[self.problem.at("block_ratio")]
            if (ratio > blocks.min_ratio + 1e-9).any():
                self.unsure = max(self.unsure, choice.point.bound)
            changes = [np.ones(len(selection), dtype=bool)]
        for counted in changes:  # at least one of these must change
            real = counted & (self.problem.switches > 0)
            signs = np.where(selection[real], 1.0, -1.0)
            self._add(self.problem.switches[real][None], signs[None], np.array([(signs > 0).sum() - 1.0]))

    def _directions(self, priced: PricedDispatch, selection: Flags) -> list[Flags]:
        """For each family that loses even at its best prices, the orders that could move those its way.

        A seller needs higher prices: so a seller must leave its periods, or a buyer enter them. A buyer needs
        the reverse. (Ceyhan, Köksalan and Lokman, European Journal of Operational Research, 2022.)
        """
        book, blocks, units = self.book, self.book.blocks, self.book.units
        low, high = priced.prices.ranges()
        best = blocks.margin((low + high) / 2) + abs(blocks.profile) @ (high - low) / 2
        ratio = priced.state.ratio
        hopeless = blocks.family_sum(ratio * (best + 2e-4 * blocks.quantity)) < 0
        cells = blocks.profile.tocoo()
        mw = np.zeros((len(selection), book.periods))
        np.add.at(mw, (cells.row, cells.col % book.periods), blocks.sign[cells.row] * cells.data)
        mw[len(ratio) + units.step_unit, units.step_node % book.periods] = 1
        withdrawn = np.where(selection[:, None], mw, -mw)  # the supply that changing each order takes away
        curtailable = (mw[: len(ratio)][blocks.min_ratio < 1] != 0).any(axis=0)
        changes = []
        for loser in np.flatnonzero(hopeless & (ratio > 0)):
            family = np.zeros(len(selection), dtype=bool)
            family[: len(ratio)] = blocks.with_descendants(np.arange(len(ratio)) == loser)
            own = mw[family & selection]
            sells, buys = (own > 0).any(axis=0), (own < 0).any(axis=0)
            if not (curtailable & (sells | buys)).any():
                helps = (withdrawn[:, sells] > 0).any(axis=1) | (withdrawn[:, buys] < 0).any(axis=1)
                changes.append(family | helps)
        return changes

    def _shrinking(self, selection: Flags, choice: Choice) -> Flags | None:
        """The orders of which one must change, if no selection that adds to this one can be valid.

        At valid prices no accepted order loses, so shrinking accepted orders cannot add welfare. So none is
        valid if shrinking this selection's beats the bound on all selections. That needs a loss to be just
        what an order costs in welfare: not a minimum income, nor a family that can change its shape.
        """
        problem, blocks, units = self.problem, self.book.blocks, self.book.units
        curtailable = blocks.min_ratio < 1
        linked = blocks.by_owner(blocks.parent >= 0)[blocks.owner] > 0
        tangled = linked & (blocks.by_owner(curtailable)[blocks.owner] > 0)
        if self.heuristic or len(direction_columns(problem)) or (tangled & selection[: len(tangled)]).any():
            return None
        shrinks = np.r_[~tangled, units.scalable & (units.total(units.step_stop) == 0)]
        with self.state.trial() as lp:
            lp.select(selection & ~shrinks, selection)
            lp.bound_columns(lp.at("block_ratio")[curtailable], 0.0, blocks.min_ratio[curtailable])
            shrunk = lp.solve(PRICE_TOLERANCE)
        beaten = shrunk is not None and shrunk.objective > choice.bound + 1e-3
        return np.asarray(selection | ~shrinks) if beaten else None

    def _add(self, columns: Ints, signs: Floats, most: Floats) -> None:
        count = len(self.problem.rows["cut"].at) if "cut" in self.problem.rows else 0
        self.problem.add_rows("cut", count + np.arange(len(most)), columns, signs, most)
