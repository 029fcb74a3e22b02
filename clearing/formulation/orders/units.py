"""Units: their sub-orders, scheduled stops (13) and on/off state."""

import numpy as np

from clearrun.clearing.arrays import Flags
from clearrun.clearing.formulation.book import Book, Units
from clearrun.clearing.formulation.draft import Draft


def outlives_unit(units: Units, conventional: bool) -> Flags:
    """The sub-orders that stay in the book when their unit is switched off."""
    return units.step_stop & conventional


def add_units(draft: Draft, book: Book, conventional: bool) -> None:
    """A sub-order runs only while its unit is on, and then for at least its minimum.

    The uplift design forces scheduled stops and switches only scalable units. The conventional one may
    switch off any unit with an income to meet. A scalable unit's fixed term is a cost.
    """
    units = book.units
    forced = units.step_forced & (not conventional)
    step = draft.variables("step", np.where(forced, units.step_quantity, 0), units.step_quantity)
    switched = units.conditional if conventional else units.scalable
    on = draft.variables("unit_on", np.zeros(len(units.ids)), 1.0, where=switched)
    draft.cost += zip(units.step_price.tolist(), step.values(), strict=True)
    draft.cost += [(float(units.fixed_term[u]) / book.hours, on[u]) for u in on if units.scalable[u]]
    for place, node in enumerate(units.step_node.tolist()):
        draft.supply[node].append((1.0, step[place]))

    unit, most, least = units.step_unit.tolist(), units.step_quantity.tolist(), units.step_minimum.tolist()
    tied = np.flatnonzero(switched[units.step_unit] & ~outlives_unit(units, conventional)).tolist()
    floored = np.flatnonzero(units.step_minimum > 0).tolist()
    draft.constrain("unit_off", {s: (-np.inf, [(1, step[s]), (-most[s], on[unit[s]])], 0) for s in tied})
    draft.constrain(
        "unit_minimum", {s: (0, [(1, step[s]), (-least[s], on[unit[s]])], np.inf) for s in floored}
    )
