"""Minimum incomes as costs: while it is on, a unit costs the larger of its bids and its required income."""

import numpy as np

from ...arrays import Flags, Floats, sum_by
from ..draft import Draft, Limited, Terms
from ..index import Index, by_id
from .unit_arrays import UnitArrays


def add_stop_copies(draft: Draft, units: UnitArrays, steps: Index) -> None:
    """`stop_alone` is what a stop order sells while its unit is off, MW. It is part of `step`.

    It scales with one less the unit's share, so that the relaxation is each unit's convex hull.
    """
    step, on = draft.var["step"], draft.var["unit_on"]
    copied = units.step_stop & units.conditional[units.step_unit]
    alone = draft.variables(
        "stop_alone", np.zeros(len(copied)), units.step_quantity, over=steps, where=copied
    )
    most, least, unit = units.step_quantity.tolist(), units.step_minimum.tolist(), units.step_unit.tolist()

    def beyond(s: int, mw: float) -> Terms:
        return [(1, step[s]), (-1, alone[s]), (-mw, on[unit[s]])]

    draft.constrain("stop_with_unit", {s: (-np.inf, beyond(s, most[s]), 0) for s in alone}, over=steps)
    draft.constrain("stop_minimum", {s: (0, beyond(s, least[s]), np.inf) for s in alone}, over=steps)
    without = {s: (-np.inf, [(1, alone[s]), (most[s], on[unit[s]])], most[s]) for s in alone}
    draft.constrain("stop_without_unit", without, over=steps)


def add_declared_costs(draft: Draft, units: UnitArrays) -> None:
    """`beyond_bids` is a unit's required income less its accepted bids, or 0. Euros an hour."""
    step, on, alone = draft.var["step"], draft.var["unit_on"], draft.var["stop_alone"]
    index, costed = by_id("units", units.ids), units.conditional & ~units.scalable
    beyond = draft.variables("beyond_bids", np.zeros(len(costed)), np.inf, over=index, where=costed)
    draft.cost += [(1.0, variable) for variable in beyond.values()]
    fixed = (units.fixed_term / units.day.hours).tolist()
    rows: dict[int, Limited] = {u: (-np.inf, [(fixed[u], on[u]), (-1, beyond[u])], 0) for u in beyond}
    unit, excess = units.step_unit.tolist(), (units.step_term - units.step_price).tolist()
    for s in np.flatnonzero(costed[units.step_unit]).tolist():
        rows[unit[s]][1].append((excess[s], step[s]))
        if s in alone:
            rows[unit[s]][1].append((-excess[s], alone[s]))
    draft.constrain("declared_cost", rows, over=index)


def cheapest_first(units: UnitArrays, output: Floats, on: Flags) -> Floats:
    """The same MW by unit and period, on the cheapest sub-orders, and pro rata among equal ones.

    A unit whose required income exceeds its bids costs the same whichever of them run.
    """
    slot, price = units.step_slot, units.step_price
    starts = np.r_[True, (np.diff(slot) != 0) | (np.diff(price) != 0)][: len(slot)]
    level, of_level = np.cumsum(starts) - 1, slot[starts]
    offered = sum_by(level, units.step_quantity, len(of_level))
    cheaper = np.cumsum(offered) - offered
    cheaper -= cheaper[np.searchsorted(of_level, of_level)]
    filled = np.clip(sum_by(slot, output, 0)[of_level] - cheaper, 0, offered)
    ordered = (np.where(filled > 1e-8, filled, 0) / offered)[level] * units.step_quantity
    astray = sum_by(slot, np.abs(ordered - output) > 1e-7, 0)[slot] > 0
    return np.where(astray & (units.conditional & ~units.scalable & on)[units.step_unit], ordered, output)
