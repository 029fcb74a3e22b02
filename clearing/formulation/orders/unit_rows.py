"""The rows of units: sub-orders, on/off state, load gradients (11, 12) and scheduled stops (13)."""

from collections import defaultdict

import numpy as np
import scipy.sparse as sp

from ...arrays import Flags, Floats, Sparse, sum_by
from ...tuning import TUNING
from ..draft import Draft, Limited, Terms, scaled
from ..index import Index, Label, by_id, by_period
from ..rules import DispatchRules
from .incomes import add_declared_costs, add_stop_copies
from .unit_arrays import UnitArrays


def add_sub_orders(draft: Draft, units: UnitArrays, rules: DispatchRules) -> None:
    """A sub-order runs only while its unit is on, and then for at least its minimum.

    The rules say which units may be off, and whether stops are forced. A scalable unit pays its fixed term.
    """
    forced = units.step_forced & rules.force_stops

    def label(step: int) -> Label:
        period = int(units.step_node[step]) % units.day.periods + 1
        return units.ids[units.step_unit[step]], period, int(units.step_order[step]) + 1

    steps = Index("unit_steps", label)  # the unit, the period, and the order's place in its table
    step = draft.variables("step", np.where(forced, units.step_quantity, 0), units.step_quantity, over=steps)
    switched = units.conditional if rules.switch_any_unit else units.scalable
    on = draft.variables(
        "unit_on", np.zeros(len(units.ids)), 1.0, over=by_id("units", units.ids), where=switched, binary=True
    )
    draft.cost += zip(units.step_price.tolist(), step.values(), strict=True)
    draft.cost += [(float(units.fixed_term[u]) / units.day.hours, on[u]) for u in on if units.scalable[u]]
    for place, node in enumerate(units.step_node.tolist()):
        draft.supply[node].append((1.0, step[place]))

    _tie_to_unit(draft, units, switched[units.step_unit] & ~units.outliving(rules), steps)
    if rules.incomes == "costs":
        add_stop_copies(draft, units, steps)
        add_declared_costs(draft, units)


def _tie_to_unit(draft: Draft, units: UnitArrays, tied: Flags, steps: Index) -> None:
    """A `tied` sub-order runs only while its unit is on. Any runs for at least its minimum while it is."""
    count, at_once = len(tied), draft.whole or len(tied) <= TUNING.many_sub_orders
    each, floored, free = np.arange(count), units.step_minimum > 0, np.full(count, np.inf)

    def terms(megawatts: Floats) -> dict[str, Sparse]:
        on = sp.csr_array((-megawatts, (each, units.step_unit)), shape=(count, len(units.ids)))
        return {"step": sp.eye_array(count, format="csr"), "unit_on": on}

    for name, megawatts, rows, lower, upper in (
        ("unit_off", units.step_quantity, tied, -free, np.where(tied, 0, free)),
        ("unit_minimum", units.step_minimum, floored, np.where(floored, 0, -free), free),
    ):
        draft.pool(name, terms(megawatts), lower, upper, over=steps, group=each, at_once=rows & at_once)
    if not at_once:
        # One row a unit says the same of a whole choice. It is a little loose, so that it never sets a price.
        room = 1.001 * units.total(units.step_quantity * tied)
        summed = sp.csr_array((tied.astype(np.float64), (units.step_unit, each)), shape=(len(room), count))
        draft.pool(
            "unit_summed",
            {"step": summed, "unit_on": sp.diags_array(-room, format="csr")},
            np.full(len(room), -np.inf),
            np.where(room > 0, 0, np.inf),
            over=by_id("units", units.ids),
            group=np.arange(len(room)),
            at_once=room > 0,
        )


def add_gradients(draft: Draft, units: UnitArrays, rules: DispatchRules) -> None:
    """A unit's output changes by at most its ramp, MW, from one period to the next, while it is on.

    Rows are numbered `unit * periods + period`, by the later period.
    """
    periods, slot, on = units.day.periods, units.step_slot, draft.var["unit_on"]
    output: dict[int, Terms] = defaultdict(list)
    for step, place in enumerate(slot.tolist()):
        output[place].append((1.0, draft.var["step"][step]))
    for step, alone in draft.var.get("stop_alone", {}).items():
        output[int(slot[step])].append((-1.0, alone))
    outliving = units.outliving(rules) & ("stop_alone" not in draft.var)
    when_off = sum_by(slot, units.step_quantity * outliving, len(units.ids) * periods)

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
