"""How far a figure may be off. Each is a small multiple of what the engine promises."""

from typing import Any

import numpy as np

from .columns import Numbers

PRICE = 2e-4  # EUR/MWh: prices support the dispatch to 1e-5, and to 1e-4 where nothing else fits
SETTLED = 1e-5  # EUR/MWh: a settlement is one linear program, solved to 1e-7
MW = 1e-5  # quantities are good to 1e-6
BINDING = 1e-6  # MW: a row this near its limit binds for certain
RATIO = 1e-7


def megawatts(size: Any) -> Numbers:
    """The tolerance of a quantity that is made up of `size` MW."""
    return np.asarray(MW + 1e-9 * np.abs(size))


def euros(gross: Any) -> Numbers:
    """The tolerance of a sum whose terms come to `gross` euros, signs aside."""
    return np.asarray(1e-3 + 1e-10 * np.abs(gross))


def loss_edge(energy: Any) -> Numbers:
    """The loss or gain in euros, on `energy` MWh, beyond which the engine calls an order a paradox."""
    return np.asarray(1e-4 * energy + 1e-6)
