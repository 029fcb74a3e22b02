"""Finds the variables that a set of equations leaves no room, though no single one of them says so."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import SuperLU, splu

from ..arrays import Flags, Floats, Sparse


def determined(equations: Sparse) -> Flags:
    """The columns that are zero in every solution of `equations @ x = 0`.

    Any other column is almost surely not zero in the projection of a random vector on those solutions.
    Nearly dependent equations leave the projection unfinished, which errs toward "not determined".
    """
    for axis in (0, 1):
        scale = sp.diags_array(1 / np.maximum(abs(equations).max(axis=axis).toarray(), 1e-9))
        equations = scale @ equations if axis else equations @ scale
    factors = normal_factors(equations, np.ones(equations.shape[1]), 1e-10)
    probes = np.random.default_rng(0).standard_normal((equations.shape[1], 2))
    for _ in range(4):
        probes -= equations.T @ factors.solve(equations @ probes)
    return np.asarray(np.abs(probes).max(axis=1) < 1e-10)


def normal_factors(rows: Sparse, weight: Floats, damping: float) -> SuperLU:
    """Those of `rows @ diag(weight) @ rows.T`, whose diagonal is raised since the rows may be dependent."""
    normal = rows @ sp.diags_array(weight) @ rows.T
    normal = sp.csc_array(normal + sp.diags_array(damping + 1e-14 * normal.diagonal()))
    return splu(normal, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
