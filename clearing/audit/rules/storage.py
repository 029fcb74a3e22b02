"""A store keeps to its terms, and could not do better at the prices."""

import numpy as np

from ..findings import Findings
from ..ledger import Ledger
from ..tolerances import PRICE, megawatts


def check_storage(ledger: Ledger, found: Findings) -> None:
    if ledger.stores.count:
        _check_terms(ledger, found)
        _check_prices(ledger, found)


def _check_terms(ledger: Ledger, found: Findings) -> None:
    stores, name = ledger.stores, ledger.stores.cell_name
    for what, stated, most in (
        ("charges {} MW", stores.charged, stores.charge),
        ("discharges {} MW", stores.discharged, stores.discharge),
        ("holds {} MWh", stores.level, stores.capacity),
    ):
        outside = (stated < -megawatts(most)) | (stated > most + megawatts(most))
        found.forbid("store_limit", outside, name, f"{what}, outside 0 to {{}}", stated, most)
    both = np.minimum(stores.charged, stores.discharged) > megawatts(stores.charge)
    problem = "charges {} MW and discharges {} MW at once"
    found.forbid("store_direction", both, name, problem, stores.charged, stores.discharged)
    against = np.select(
        [stores.held == "charging", stores.held == "discharging"], [stores.discharged, stores.charged]
    )
    wrong = (against > megawatts(stores.charge)) | (stores.held.astype(bool) & (stores.efficiency == 1))
    found.forbid("store_direction", wrong, name, "cannot be held to {}", stores.held)

    before, slack = np.c_[stores.initial, stores.level[:, :-1]], 10 * megawatts(stores.capacity)
    level = before + (stores.efficiency * stores.charged - stores.discharged) * stores.hours
    found.compare("store_level", name, "level", stores.level, level, slack)
    last = stores.level[:, -1:]
    missed = np.abs(last - stores.final) > slack
    found.forbid("store_level", missed, stores.name, "ends at {} MWh, and not at {}", last, stores.final)


def _check_prices(ledger: Ledger, found: Findings) -> None:
    """What a store does in a period bounds what a stored MWh is worth to it then.

    That worth is the same in the next period, but may rise after the store was full, and fall after it was
    empty. Its possible range is carried through the day.
    """
    stores, dual = ledger.stores, ledger.dual[ledger.stores.node]
    slack = megawatts(stores.charge + stores.discharge)
    may_charge = (stores.charged < stores.charge - slack) & (stores.held != "discharging")
    may_discharge = (stores.discharged < stores.discharge - slack) & (stores.held != "charging")
    to_buy, to_sell, leeway = dual / stores.efficiency, dual - stores.cost, PRICE / stores.efficiency
    least = np.maximum(
        np.where(stores.charged > slack, to_buy, -np.inf), np.where(may_discharge, to_sell, -np.inf)
    )
    most = np.minimum(
        np.where(may_charge, to_buy, np.inf), np.where(stores.discharged > slack, to_sell, np.inf)
    )
    least, most, slack = least - leeway, most + leeway, 10 * megawatts(stores.capacity)
    full, empty = stores.level >= stores.capacity - slack, stores.level <= slack
    low, high = np.full(stores.count, -np.inf), np.full(stores.count, np.inf)
    broken = np.zeros(dual.shape, dtype=bool)
    for period in range(stores.periods):
        low, high = np.maximum(low, least[:, period]), np.minimum(high, most[:, period])
        broken[:, period] = low > high
        low = np.where(empty[:, period] | broken[:, period], -np.inf, low)
        high = np.where(full[:, period] | broken[:, period], np.inf, high)
    found.forbid(
        "store_price", broken, stores.cell_name, "could earn more at these prices by another schedule"
    )
