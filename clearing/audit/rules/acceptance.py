"""Accepted quantities keep to each order's own terms."""

import numpy as np

from ..findings import Findings
from ..ledger import Ledger
from ..tolerances import RATIO, megawatts


def check_acceptance(ledger: Ledger, found: Findings) -> None:
    orders = ledger.orders
    slack = megawatts(orders.quantity)
    outside = (orders.accepted < -slack) | (orders.accepted > orders.quantity + slack)
    found.forbid(
        "quantity", outside, orders.name, "has {} of {} MW accepted", orders.accepted, orders.quantity
    )
    _check_blocks(ledger, found)
    if ledger.units.count:
        _check_units(ledger, found)


def _check_blocks(ledger: Ledger, found: Findings) -> None:
    blocks = ledger.blocks
    ratio, name = blocks.ratio, blocks.name
    allowed = (np.abs(ratio) <= RATIO) | ((ratio >= blocks.min_ratio - RATIO) & (ratio <= 1 + RATIO))
    problem = "has a ratio of {}, which is neither 0 nor between {} and 1"
    found.forbid("block_ratio", ~allowed, name, problem, ratio, blocks.min_ratio)
    led = ratio[blocks.leader]
    found.forbid(
        "loop", np.abs(ratio - led) > RATIO, name, "has a ratio of {}, but its loop has {}", ratio, led
    )
    parents = ratio[blocks.parent]
    above = (blocks.parent >= 0) & (ratio > parents + RATIO)
    found.forbid("linked_block", above, name, "has a ratio of {}, above its parent's {}", ratio, parents)
    shared = blocks.group_ratio()
    problem = "is in an exclusive group whose ratios sum to {}"
    found.forbid("exclusive_group", blocks.on & (shared > 1 + 10 * RATIO), name, problem, shared)


def _check_units(ledger: Ledger, found: Findings) -> None:
    units = ledger.units
    switchable = units.scalable | (units.has_condition & ledger.free_units)
    problem = "is switched off, which this design does not allow"
    found.forbid("unit_switch", ~units.active & ~switchable & ~ledger.dropped_units, units.name, problem)

    accepted, slack = units.sub_accepted, megawatts(units.sub_quantity)
    active = units.active[units.sub_unit]
    stray = ~active & ~(units.sub_stop & ledger.free_units) & (accepted > slack)
    found.forbid("unit_switch", stray, units.sub_name, "sells {} MW while the unit is off", accepted)
    short = active & (accepted < units.sub_minimum - slack)
    problem = "sells {} MW, under its minimum of {}"
    found.forbid("unit_minimum", short, units.sub_name, problem, accepted, units.sub_minimum)
    short = ledger.sub_forced & (accepted < units.sub_quantity - slack)
    problem = "is a forced stop order, but sells {} of {} MW"
    found.forbid("scheduled_stop", short, units.sub_name, problem, accepted, units.sub_quantity)

    change = np.diff(units.output, prepend=units.output[:, :1])
    for verb, move, limit in (("rises", change, units.ramp_up), ("falls", -change, units.ramp_down)):
        steep = units.active[:, None] & (move > limit[:, None] + megawatts(units.output))
        problem = f"{verb} by {{}} MW, more than its gradient of {{}}"
        found.forbid("load_gradient", steep, units.cell_name, problem, move, limit[:, None])
