"""The few small optimisations that the audit needs."""

import time
from typing import Any, NamedTuple

import highspy
import numpy as np

from ...cancel import interruptibly
from ..columns import Flags, Numbers
from ..findings import UnreadableResultError

_OPTIONS = {"output_flag": False, "threads": 1, "presolve": "off", "mip_rel_gap": 0.0}
Range = tuple[Numbers | float, Numbers | float]


class Found(NamedTuple):
    x: Numbers | None
    bound: float  # with whole columns: no `x` gains more


def maximise(gain: Numbers, bounds: Range, rows: Any, most: Numbers) -> Numbers:
    """The `x` with the largest `gain @ x` within `bounds`, and with `rows @ x <= most`."""
    if not len(gain):
        return gain
    if (x := _solve(gain, bounds, rows, most).x) is None:
        raise UnreadableResultError("a best choice at the final prices was not found")
    return x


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
    if found is None or found.x is None or not np.isfinite(found.bound):
        return 0 * gain, float(gain @ maximise(gain, bounds, rows, most))
    x: Numbers | None = found.x
    rounded = np.rint(found.x)
    if np.abs(found.x - rounded)[whole].max() > 1e-12:  # a binary that is nearly 0 lets a little through
        lower, upper = (np.where(whole, rounded, bound) for bound in bounds)
        x = _solve(gain, (lower, upper), rows, most).x
    x = 0 * gain if x is None or gain @ x < 0 else x
    return x, max(float(found.bound - gain @ x), 0.0)


def _solve(
    gain: Numbers,
    bounds: Range,
    rows: Any,
    most: Numbers,
    whole: Flags | None = None,
    seconds: float = np.inf,
) -> Found:
    limited, size, integer = np.flatnonzero(np.isfinite(most)), len(gain), whole is not None
    matrix, highs = rows.tocsr()[limited], highspy.Highs()
    for name, value in (_OPTIONS | {"time_limit": seconds}).items():
        highs.setOptionValue(name, value)
    highs.passModel(
        *(size, len(limited), matrix.nnz, highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMaximize, 0.0),
        *(gain, *(np.zeros(size) + bound for bound in bounds), np.full(len(limited), -np.inf), most[limited]),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        np.zeros(size, dtype=np.int32) + (0 if whole is None else whole),
    )

    def run() -> None:
        highs.resetGlobalScheduler(False)  # its threads are the process's, and a user's model may want more
        highs.run()
        highs.resetGlobalScheduler(False)

    interruptibly(run, stop=lambda: highs.setOptionValue("time_limit", 0.0))
    info, optimal = highs.getInfo(), highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible if integer else optimal
    return Found(np.array(highs.getSolution().col_value) if found else None, info.mip_dual_bound)
