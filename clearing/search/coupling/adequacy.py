"""The adequacy patch: under flow-based coupling, buyers at the price cap are served before any other.

Welfare alone would cut one of them off wherever its MW load a branch more than several cheaper MW elsewhere.
So what each gets is settled first, with the binaries fixed, and welfare is maximised around that.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from ...arrays import MW_TOLERANCE, Flags, Floats, Ints
from ...lp.pooled_face import PooledFace
from ..problem.welfare import WelfareProblem


def serve_price_takers(problem: WelfareProblem, values: Floats, warn: Callable[[str], None]) -> bool:
    """Guarantee them their MW, if some are curtailed in a period where a branch binds. Returns whether so."""
    congested = _congested_periods(problem, values)
    if problem.guaranteed.any() or not congested.any():
        return False
    book, curves = problem.book, problem.curves
    demand = np.where(curves.price[curves.last] >= book.cap, curves.buys[curves.last], 0)
    room = curves.right[curves.last] - values[problem.at("curve")]  # to sell more, or buy less
    room[curves.pun] = problem.pun_demand(values)
    short = ((room < demand - MW_TOLERANCE) @ curves.spread > 0).reshape(-1, book.periods).any(axis=0)
    if not (short & congested).any():
        return False
    period = curves.node % book.periods
    takers = np.flatnonzero(demand > 0)
    nodes = np.tile(short, len(book.zones))
    shared = (curves.spread @ nodes > 0)[takers]

    face = PooledFace(problem, values, warn)
    face.add_rows(problem.program.matrix, problem.program.row_lower, problem.program.row_upper)
    face.pin(problem.at("pun_excess"))
    now = np.clip(room, 0, demand)[takers]
    served = face.add_variables(now, np.where(shared, 0, now), demand[takers])
    taken, most = _volumes(problem)
    face.add_rows(sp.hstack([taken[takers], sp.eye_array(len(takers))]), -np.inf, most[takers])

    # A zone's own orders go to its own price takers first.
    at_node = sp.csr_array(curves.spread[takers].T)
    own = np.minimum(room @ curves.spread + problem.line_outflow(values), at_node @ demand[takers])
    local = np.flatnonzero((own > MW_TOLERANCE) & nodes)
    rows = sp.hstack([sp.csr_array((len(local), len(values))), at_node[local]])
    face.minimise(face.add_shortfalls(rows, own[local]), 1.0)
    _share_evenly(face, served[shared], demand[takers][shared], period[takers][shared])

    guaranteed = np.zeros(len(demand))
    guaranteed[takers] = face.point[served]
    problem.guarantee(np.where(guaranteed < demand - 1e-9, np.maximum(guaranteed - 1e-8, 0), demand))
    return bool(problem.guaranteed.any())


def _congested_periods(problem: WelfareProblem, values: Floats) -> Flags:
    """A full branch counts even with no shadow price, as where every zone is at the cap."""
    domain, program = problem.book.network.domain, problem.program
    full = np.flatnonzero((problem.pools["branch"].excess(values) >= -MW_TOLERANCE) & (domain.area_node >= 0))
    if (patched := problem.rows.get("patched_branch")) is not None:
        room = program.row_upper[patched.at] - (program.matrix @ problem.padded(values))[patched.at]
        full = np.r_[full, patched.keys[room <= MW_TOLERANCE]]
    return np.isin(np.arange(problem.book.periods), domain.period[full])


def _volumes(problem: WelfareProblem) -> tuple[sp.csr_array, Floats]:
    """By curve, a row and its bound: the difference is the most that its price takers get."""
    curves, width = problem.curves, len(problem.program.cost)
    own = np.isin(np.arange(len(curves.node)), curves.ordinary)
    each = sp.eye_array(width, format="csr")[problem.at("curve")]
    national = sp.diags_array(np.bincount(problem.pun_columns(), minlength=width).astype(np.float64))
    bought = sp.csr_array(problem.program.matrix)[curves.node] @ national
    rows = sp.diags_array(1.0 * own) @ each + sp.diags_array(1.0 * ~own) @ bought
    return sp.csr_array(rows), curves.right[curves.last] * own


def _share_evenly(face: PooledFace, served: Ints, demand: Floats, period: Ints) -> None:
    """Make each period's worst unserved share least. Then the same among those who could still do better."""
    while len(served):
        _, place = np.unique(period, return_inverse=True)
        count, size = len(served), demand / demand.max()
        unserved, start = demand - face.point[served], np.zeros(place.max() + 1)
        np.maximum.at(start, place, unserved / size)
        worst = face.add_variables(start, 0.0, np.inf)
        lead = face.add_variables(np.maximum(start[place] * size - unserved, 0), 0.0, np.inf)
        cells = (np.tile(np.arange(count), 3), np.r_[served, worst[place], lead])
        face.add_rows(sp.csr_array((np.r_[np.ones(count), size, -np.ones(count)], cells)), demand, demand)
        face.minimise(worst, 1.0)
        left = face.is_free(lead) & (face.point[worst][place] * size > MW_TOLERANCE)
        if left.all():
            return
        served, demand, period = served[left], demand[left], period[left]
