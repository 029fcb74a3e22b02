"""Load gradients (11, 12)."""

from collections import defaultdict

import numpy as np

from clearrun.clearing.arrays import sum_by
from clearrun.clearing.formulation.book import Book
from clearrun.clearing.formulation.draft import Draft, Limited, Terms, scaled
from clearrun.clearing.formulation.index import by_period
from clearrun.clearing.formulation.orders.units import outlives_unit
from clearrun.clearing.formulation.rules import DispatchRules


def add_gradients(draft: Draft, book: Book, rules: DispatchRules) -> None:
    """A unit's output changes by at most its ramp, MW, from one period to the next, while it is on.

    Rows are numbered `unit * periods + period`, by the later period.
    """
    units, periods, on = book.units, book.periods, draft.var["unit_on"]
    slot = units.step_unit * periods + units.step_node % periods
    output: dict[int, Terms] = defaultdict(list)
    for step, place in enumerate(slot.tolist()):
        output[place].append((1.0, draft.var["step"][step]))
    when_off = sum_by(slot, units.step_quantity * outlives_unit(units, rules), len(units.ids) * periods)

    def limited(unit: int, higher: int, lower: int, ramp: float) -> Limited:
        change = output[higher] + scaled(output[lower], -1)
        if unit not in on:
            return -np.inf, change, ramp
        most = float(when_off[higher])
        return -np.inf, [*change, (most - ramp, on[unit])], most

    for name, ramps, back in (("gradient_up", units.ramp_up, 0), ("gradient_down", units.ramp_down, 1)):
        rows = {
            place: limited(unit, place - back, place - 1 + back, float(ramps[unit]))
            for unit in np.flatnonzero(np.isfinite(ramps)).tolist()
            for place in range(unit * periods + 1, (unit + 1) * periods)
        }
        draft.constrain(name, rows, over=by_period("unit_periods", units.ids, periods))
