"""Units: their sub-orders, scheduled stops (13) and on/off state."""

import numpy as np

from clearrun.clearing.arrays import Flags
from clearrun.clearing.formulation.book import Book, Units
from clearrun.clearing.formulation.draft import Draft
from clearrun.clearing.formulation.index import Index, Label, by_id
from clearrun.clearing.formulation.rules import DispatchRules


def outlives_unit(units: Units, rules: DispatchRules) -> Flags:
    """The sub-orders that stay in the book when their unit is switched off."""
    return units.step_stop & (not rules.force_stops)


def add_units(draft: Draft, book: Book, rules: DispatchRules) -> None:
    """A sub-order runs only while its unit is on, and then for at least its minimum.

    The rules say which units may be off, and whether stops are forced. A scalable unit pays its fixed term.
    """
    units = book.units
    forced = units.step_forced & rules.force_stops

    def label(step: int) -> Label:
        period = int(units.step_node[step]) % book.periods + 1
        return units.ids[units.step_unit[step]], period, int(units.step_order[step]) + 1

    steps = Index("unit_steps", label)  # the unit, the period, and the order's place in its table
    step = draft.variables("step", np.where(forced, units.step_quantity, 0), units.step_quantity, over=steps)
    switched = units.conditional if rules.switch_any_unit else units.scalable
    on = draft.variables(
        "unit_on", np.zeros(len(units.ids)), 1.0, over=by_id("units", units.ids), where=switched, binary=True
    )
    draft.cost += zip(units.step_price.tolist(), step.values(), strict=True)
    draft.cost += [(float(units.fixed_term[u]) / book.hours, on[u]) for u in on if units.scalable[u]]
    for place, node in enumerate(units.step_node.tolist()):
        draft.supply[node].append((1.0, step[place]))

    unit, most, least = units.step_unit.tolist(), units.step_quantity.tolist(), units.step_minimum.tolist()
    tied = np.flatnonzero(switched[units.step_unit] & ~outlives_unit(units, rules)).tolist()
    floored = np.flatnonzero(units.step_minimum > 0).tolist()
    draft.constrain(
        "unit_off", {s: (-np.inf, [(1, step[s]), (-most[s], on[unit[s]])], 0) for s in tied}, over=steps
    )
    draft.constrain(
        "unit_minimum",
        {s: (0, [(1, step[s]), (-least[s], on[unit[s]])], np.inf) for s in floored},
        over=steps,
    )
