"""Random units with a minimum income, a load gradient or a scheduled stop."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from .curves import Floats, Integers, numbered, positions

_STEP_SHARES = np.array([0.45, 0.35, 0.2])  # of a unit's capacity
_STEP_PRICES = np.array([0.6, 0.9, 5.0])  # of the expected price; the last keeps the unit truthful


def draw_units(
    rng: np.random.Generator,
    zones: Sequence[str],
    counts: Integers,
    capacity_mw: Floats,
    expected_price: Floats,
    income_level: float,
    hours: float,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `units` table and its sub-orders: `counts[z]` units that share about `capacity_mw[z]`.

    expected_price: [zone, period]. income_level: the minimum income per MWh, as a share of that price.
    """
    zone, _ = positions(counts)
    count, periods = len(zone), expected_price.shape[1]
    size = capacity_mw[zone] / counts[zone] * rng.uniform(0.6, 1.4, count)
    level = np.maximum(expected_price.mean(axis=1), 10.0)[zone]
    step_mw = np.maximum((size[:, None] * _STEP_SHARES).round(1), 0.1)
    step_price = (level[:, None] * _STEP_PRICES * rng.uniform(0.85, 1.15, (count, 3))).clip(max=2900).round(2)

    required = level * income_level * rng.uniform(0.88, 1.12, count)  # EUR/MWh, on the two cheap steps
    variable_term = (0.75 * required).round(2)
    fixed_term = 0.25 * required * step_mw[:, :2].sum(axis=1) * periods * hours
    truthful = ((step_price - variable_term[:, None]) * step_mw).sum(axis=1) * periods * hours
    has_income = (np.arange(count) % 8 != 7) & (truthful > 0)
    has_gradient = np.arange(count) % 2 == 1
    ramp = np.maximum((size * hours * rng.uniform(0.15, 0.4, count)).round(1), 0.1)
    ramps = pl.Series(np.where(has_gradient, ramp, np.nan), nan_to_null=True)
    ids = numbered("U", np.arange(1, count + 1))
    units = pl.DataFrame(
        {
            "id": ids,
            "fixed_term": np.where(has_income, np.floor(np.minimum(fixed_term, 0.99 * truthful)), 0.0),
            "variable_term": np.where(has_income, variable_term, 0.0),
            "ramp_up": ramps,
            "ramp_down": ramps,
            "scheduled_stop": np.arange(count) % 3 == 1,
        }
    )
    unit, period, step = (axis.ravel() for axis in np.indices((count, periods, 3)))
    sub_orders = pl.DataFrame(
        {
            "zone": pl.Series(zones).gather(zone[unit]),
            "period": (period + 1).astype(np.int32),
            "side": pl.Series(["sell"]).gather(np.zeros_like(unit)),
            "quantity": step_mw[unit, step],
            "price": step_price[unit, step],
            "unit": ids.gather(unit),
            "participant": ids.gather(unit),
        }
    )
    return units, sub_orders
