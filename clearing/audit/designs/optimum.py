"""The few small optimisations that the audit needs, through SciPy."""

from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from clearrun.clearing.audit.columns import Flags, Numbers
from clearrun.clearing.audit.findings import UnreadableResultError


def maximise(
    gain: Numbers,
    bounds: tuple[Numbers | float, Numbers | float],
    rows: Any,
    most: Numbers,
    whole: Flags | None = None,
) -> Numbers:
    """The `x` with the largest `gain @ x` within `bounds`, and with `rows @ x <= most`."""
    if not len(gain):
        return gain
    limited = np.flatnonzero(np.isfinite(most))
    found = milp(
        -gain,
        bounds=Bounds(*bounds),
        constraints=LinearConstraint(rows.tocsr()[limited], ub=most[limited]) if len(limited) else (),
        integrality=whole,
        options={"mip_rel_gap": 0.0, "presolve": False},
    )
    if found.status != 0:
        raise UnreadableResultError(f"a best choice at the final prices was not found: {found.message}")
    return np.asarray(found.x, dtype=np.float64)
