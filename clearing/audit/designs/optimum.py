"""The few small optimisations that the audit needs, through SciPy."""

import time
from typing import Any

import numpy as np

from ...cancel import interruptibly
from ..columns import Flags, Numbers
from ..findings import UnreadableResultError

Range = tuple[Numbers | float, Numbers | float]


def maximise(gain: Numbers, bounds: Range, rows: Any, most: Numbers) -> Numbers:
    """The `x` with the largest `gain @ x` within `bounds`, and with `rows @ x <= most`."""
    if not len(gain):
        return gain
    if (found := _solve(gain, bounds, rows, most)).status != 0:
        raise UnreadableResultError(f"a best choice at the final prices was not found: {found.message}")
    return np.asarray(found.x, dtype=np.float64)


def search(
    gain: Numbers, bounds: Range, rows: Any, most: Numbers, whole: Flags, until: float
) -> tuple[Numbers, float]:
    """The same with some columns `whole`: the best `x` found `until` then, and the most that another adds.

    Zeros in the other columns must be a choice.
    """
    if not whole.any():
        return maximise(gain, bounds, rows, most), 0.0
    seconds = until - time.monotonic()
    found = _solve(gain, bounds, rows, most, whole, seconds) if seconds > 0 else None
    if found is None or found.x is None or not np.isfinite(found.mip_dual_bound):
        return 0 * gain, float(gain @ maximise(gain, bounds, rows, most))
    x, rounded = found.x, np.rint(found.x)
    if np.abs(x - rounded)[whole].max() > 1e-12:  # a binary that is nearly 0 lets a little through
        lower, upper = (np.where(whole, rounded, bound) for bound in bounds)
        x = _solve(gain, (lower, upper), rows, most).x
    x = 0 * gain if x is None or gain @ x < 0 else x
    return x, max(float(-found.mip_dual_bound - gain @ x), 0.0)


def _solve(
    gain: Numbers,
    bounds: Range,
    rows: Any,
    most: Numbers,
    whole: Flags | None = None,
    seconds: float = np.inf,
) -> Any:
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import, and most days need none

    limited = np.flatnonzero(np.isfinite(most))
    limits = LinearConstraint(rows.tocsr()[limited], ub=most[limited]) if len(limited) else ()
    options: Any = {"mip_rel_gap": 0.0, "presolve": False, "time_limit": seconds}
    return interruptibly(
        lambda: milp(-gain, bounds=Bounds(*bounds), constraints=limits, integrality=whole, options=options)
    )
