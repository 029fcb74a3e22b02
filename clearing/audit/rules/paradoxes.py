"""Statuses tell the truth at `mcp`, and the conventional design accepts nothing at a loss."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..books import Blocks, Flexible
from ..columns import Flags, Numbers
from ..findings import Findings, Namer
from ..ledger import Ledger
from ..tolerances import PRICE, euros, loss_edge, megawatts


@dataclass(frozen=True, kw_only=True)
class _Verdicts:
    """Whether each order is on, and whether it is a paradox. Near the edge, either verdict is right."""

    name: Namer
    status: NDArray[np.object_]
    on: Flags
    gain: Numbers  # euros: made if on, forgone if off
    surely: Flags
    possibly: Flags


def check_paradoxes(ledger: Ledger, found: Findings) -> None:
    kinds = (
        (ledger.blocks.count, _blocks),
        (len(ledger.flexible.ids), _flexible),
        (ledger.units.count, _units),
    )
    for orders in (judge(ledger, found) for count, judge in kinds if count):
        plain = np.where(orders.on, "accepted", "rejected").astype(object)
        paradox = "paradoxically_" + plain
        right = ((orders.status == plain) & ~orders.surely) | ((orders.status == paradox) & orders.possibly)
        due = np.where(orders.surely, paradox, plain)
        problem = "has the status {}, but is {} with a gain of {} EUR at mcp"
        found.forbid("status", ~right, orders.name, problem, orders.status, due, orders.gain)
        if ledger.conventional and ledger.summary.status != "no_settlement":
            losing = orders.on & (orders.surely | (orders.status == paradox))
            found.forbid("no_loss", losing, orders.name, "is accepted at a loss of {} EUR", -orders.gain)


def _blocks(ledger: Ledger, found: Findings) -> _Verdicts:
    blocks = ledger.blocks
    in_full = blocks.gain_in_full(ledger.mcp)
    own = in_full * blocks.ratio
    found.compare("surplus", blocks.name, "surplus", blocks.surplus, own, euros(own))
    in_full = np.where(ledger.dropped_blocks, 0, in_full)  # a dropped child carries no parent
    in_full, full_energy = blocks.with_loop(in_full), blocks.with_loop(blocks.full_energy)
    gain = np.where(blocks.on, blocks.with_descendants(own), blocks.with_gainers(in_full))
    edge = loss_edge(np.where(blocks.on, blocks.with_descendants(blocks.energy), full_energy))
    orphan = (blocks.parent >= 0) & ~blocks.on[blocks.parent]
    eligible = blocks.on | ~(orphan | (blocks.group_ratio() > 1e-9) | ledger.dropped_blocks)
    return _verdicts(blocks, gain, edge, eligible)


def _flexible(ledger: Ledger, _: Findings) -> _Verdicts:
    flexible = ledger.flexible
    energy = flexible.quantity * ledger.session.hours
    prices = ledger.mcp.reshape(-1, ledger.session.periods)[flexible.zone]
    best = np.where(flexible.sign > 0, prices.min(axis=1), prices.max(axis=1))
    gain = flexible.sign * (flexible.price - np.where(flexible.on, ledger.mcp[flexible.node], best)) * energy
    return _verdicts(flexible, gain, loss_edge(energy))


def _verdicts(
    kind: Blocks | Flexible, gain: Numbers, edge: Numbers, eligible: Flags | bool = True
) -> _Verdicts:
    against = np.where(kind.on, -gain, gain)
    surely, possibly = eligible & (against > 2 * edge), eligible & (against > edge / 2)
    return _Verdicts(
        name=kind.name, status=kind.status, on=kind.on, gain=gain, surely=surely, possibly=possibly
    )


def _units(ledger: Ledger, found: Findings) -> _Verdicts:
    units, hours = ledger.units, ledger.session.hours
    mcp = ledger.mcp[units.sub_node]
    income = units.sum(units.sub_energy * mcp)
    for column, true, slack in (
        ("energy", units.energy, megawatts(units.energy)),
        ("income", income, euros(income)),
        ("required_income", units.required_income, euros(units.required_income)),
    ):
        found.compare("unit_income", units.name, column, units.stated[column], true, slack)
    loss, edge = units.must_earn * (units.required_income - income), loss_edge(units.energy)

    # What an idle unit would make on its orders in the money. Those at the money may count or not.
    cost = np.where(units.scalable[units.sub_unit], units.sub_price, units.variable_term[units.sub_unit])
    margin = (mcp - cost) * hours
    offered = units.sub_quantity > 0
    inside, near = offered & (mcp > units.sub_price + PRICE), offered & (mcp >= units.sub_price - PRICE)
    gains = margin * units.sub_quantity
    obliged = np.minimum(margin, 0) * units.sub_minimum
    least = (
        units.sum(np.where(inside, gains, np.where(near, np.minimum(gains, 0), obliged))) - units.fixed_term
    )
    most = units.sum(np.where(inside, gains, near * np.maximum(gains, 0))) - units.fixed_term
    reach = 2 * loss_edge(units.sum(units.sub_quantity * near) * hours)
    idle = units.has_condition & ~units.must_earn & ~ledger.dropped_units
    surely = idle & (units.sum(inside & ~units.sub_stop) > 0) & (least > reach)
    possibly = idle & (units.sum(near | (units.sub_minimum > 0)) > 0) & (most > -reach)

    # An active unit that runs only its stop orders counts as accepted, unless it would gain by running.
    left_out = surely | (possibly & (units.status == "paradoxically_rejected"))
    on = units.must_earn | (units.active & (units.energy > 1e-6 * hours) & ~left_out)
    return _Verdicts(
        name=units.name,
        status=units.status,
        on=on,
        gain=np.where(on, -loss, least),
        surely=np.where(on, loss > 2 * edge, surely),
        possibly=np.where(on, loss > edge / 2, possibly),
    )
