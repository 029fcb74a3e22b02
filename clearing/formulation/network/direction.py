"""A lossy line never carries both directions at once.

At negative prices the linear program would burn energy that way. A binary is added only where it does.
"""

import numpy as np

from ...arrays import Floats, Ints


def direction_rows(forward: Ints, backward: Ints, binary: Ints, upper: Floats) -> tuple[Ints, Floats, Floats]:
    """`forward <= capacity * binary` and `backward <= capacity * (1 - binary)`, for these columns.

    Returns each row's columns, its coefficients and its upper limit. `upper` holds the capacities.
    """
    columns = np.r_[np.c_[forward, binary], np.c_[backward, binary]]
    coefficients = np.c_[np.ones(len(columns)), np.r_[-upper[forward], upper[backward]]]
    return columns, coefficients, np.r_[np.zeros(len(binary)), upper[backward]]
