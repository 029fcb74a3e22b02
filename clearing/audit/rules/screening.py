"""The findings of the screening are the right ones, and what was dropped did not trade."""

from collections import Counter

import numpy as np

from ..books import Blocks, Units
from ..columns import Flags, extreme
from ..findings import Findings
from ..ledger import Ledger
from ..tolerances import MW, euros


def check_screening(ledger: Ledger, found: Findings) -> None:
    blocks, units, settings = ledger.blocks, ledger.units, ledger.settings
    limit = settings.block_limit(ledger.session.max_block_mw)
    large = extreme(np.maximum, blocks.row_block, blocks.row_quantity, blocks.count) > limit
    crowded = _in_large_portfolio(blocks, settings.max_portfolio_blocks)
    energy = units.sub_quantity * ledger.session.hours
    allowed = (ledger.session.max_income_ratio or 1) * units.sub_price
    spare = units.sum((allowed - units.variable_term[units.sub_unit]) * energy) - units.fixed_term
    judged = units.has_condition & ~units.scalable
    near = np.abs(spare) <= euros(units.fixed_term)
    untruthful = judged & np.where(near, ledger.listed("units", "truth_telling"), spare < 0)
    contradictory = _stops_break_gradient(units)

    for table, name, rule, offends in (
        ("blocks", blocks.name, "block_size", large),
        ("blocks", blocks.name, "portfolio_size", crowded),
        ("units", units.name, "truth_telling", untruthful),
        ("units", units.name, "stop_gradient", contradictory),
    ):
        listed = ledger.listed(table, rule)
        found.forbid("screening", offends & ~listed, name, f"breaks {rule}, but is not listed")
        found.forbid("screening", listed & ~offends, name, f"is listed under {rule}, but keeps to it")
        if settings.screen == "error":
            found.forbid("screening", offends, name, f"breaks {rule}, so the session should be refused")

    drop = settings.screen == "drop"
    to_drop = drop & (blocks.with_loop((large | crowded).astype(np.float64)) > 0)
    while (orphans := ~to_drop & (blocks.parent >= 0) & to_drop[blocks.parent]).any():
        to_drop |= orphans
    for name, dropped, due, traded in (
        (blocks.name, ledger.dropped_blocks, to_drop, blocks.on),
        (units.name, ledger.dropped_units, drop & (untruthful | contradictory), units.energy > MW),
    ):
        found.forbid("screening", due & ~dropped, name, "should be dropped, but is not")
        found.forbid("screening", dropped & ~due, name, "is dropped for no reason")
        found.forbid("screening", dropped & traded, name, "is dropped, but trades")


def _in_large_portfolio(blocks: Blocks, limits: dict[str, int]) -> Flags:
    owners = list(zip(blocks.heads["participant"].to_list(), blocks.heads["zone"].to_list(), strict=True))
    held = Counter(owners)
    over = [who is not None and held[who, zone] > limits.get(zone, np.inf) for who, zone in owners]
    return np.array(over, dtype=bool)


def _stops_break_gradient(units: Units) -> Flags:
    """Whether the least output that covers a unit's stop orders and gradient exceeds what it offers."""
    stops = units.sum(units.sub_quantity * units.sub_stop) > 0
    if not stops.any():
        return stops
    least = units.profile(np.where(units.sub_stop, units.sub_quantity, units.sub_minimum))
    for period in range(1, units.periods):
        least[:, period] = np.maximum(least[:, period], least[:, period - 1] - units.ramp_down)
    for period in range(units.periods - 2, -1, -1):
        least[:, period] = np.maximum(least[:, period], least[:, period + 1] - units.ramp_up)
    return stops & np.asarray((least > units.profile(units.sub_quantity) + 1e-7).any(axis=1))
