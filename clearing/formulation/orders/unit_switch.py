"""The rows that tie a unit's sub-orders to its on/off choice."""

from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from clearrun.clearing.arrays import Flags, Floats, Sparse
from clearrun.clearing.formulation.draft import Draft
from clearrun.clearing.formulation.index import Index, by_id
from clearrun.clearing.tuning import TUNING

if TYPE_CHECKING:
    from clearrun.clearing.formulation.orders.units import Units


def tie_to_unit(draft: Draft, units: "Units", tied: Flags, steps: Index) -> None:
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
