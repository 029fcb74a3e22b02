"""The designs that repay owners from a levy: ip, convex-hull and make-whole."""

import numpy as np

from ..columns import Numbers, ratio
from ..findings import Findings
from ..ledger import Ledger
from ..rules.pun import zonal_cost
from ..tolerances import MW, PRICE, SETTLED, euros, loss_edge
from .scores import Scores


def check_repaying(scores: Scores, found: Findings) -> None:
    owners, ledger = scores.owners, scores.ledger
    price, design = ledger.price, ledger.settings.design
    found.compare("final_pun", ledger.pun.name, "price", ledger.pun.price, _national(ledger, price), SETTLED)

    opportunity = ledger.settings.compensate == "opportunity"
    owed, slack = scores.lost_opportunity if opportunity else scores.loss()
    problem = f"is paid {{}} EUR, but its {'lost opportunity' if opportunity else 'loss'} as an owner is {{}}"
    wrong = np.abs(owners.payment - owed) > slack + euros(owed)
    found.forbid("repayment", wrong, owners.name, problem, owners.payment, owed)

    if design == "ip":
        found.compare("price_rule", ledger.name, "price", price, ledger.mcp, SETTLED)
    elif np.abs(price - ledger.mcp).max() > SETTLED:
        at_mcp = Scores(owners, ledger.mcp, _national(ledger, ledger.mcp))
        (_check_least_loss if design == "make-whole" else _check_least_opportunity)(scores, at_mcp, found)


def _national(ledger: Ledger, prices: Numbers) -> Numbers:
    pun = ledger.pun
    return np.where(
        pun.energy > MW * ledger.session.hours / 10, ratio(zonal_cost(ledger, prices), pun.energy), pun.mcp
    )


def _prices(_: int) -> str:
    return "the final prices"


def _check_least_loss(scores: Scores, at_mcp: Scores, found: Findings) -> None:
    """The prices keep the rent, and move only to lessen the losses."""
    ledger, lines, energy = scores.ledger, scores.ledger.lines, scores.owners.energy
    rent, before = (float(lines.margin(prices) @ lines.energy) for prices in (ledger.price, ledger.mcp))
    short = rent < min(before, 0) - euros(0) - 1e-6 * lines.energy.sum()
    found.forbid("price_rule", short, _prices, "leave a rent of {} EUR, below {}", rent, min(before, 0))
    # What a store's final level forces is taken as it is at `mcp`.
    left = np.maximum(-at_mcp.forced - scores.profit - loss_edge(energy), 0).sum()
    loss = sum(part.sum() for part in at_mcp.loss())
    problem = "leave losses of {} EUR, no less than the {} at mcp"
    found.forbid("price_rule", left >= loss, _prices, problem, left, loss)


def _check_least_opportunity(scores: Scores, at_mcp: Scores, found: Findings) -> None:
    """Where the relaxation is exact, no prices leave less lost opportunity, PUN orders aside."""
    owners, ledger, blocks = scores.owners, scores.ledger, scores.ledger.blocks
    clan = owners.owner[owners.of["blocks"]]
    tangled = np.isin(clan[blocks.parent >= 0], clan[blocks.group >= 0]).any()
    lossy = (ledger.lines.loss > 0).any() or len(owners.ids.get("storage", ()))
    at_limit = (
        ledger.price.min() <= ledger.session.price_min or ledger.price.max() >= ledger.session.price_max
    )
    if (
        tangled
        or at_limit
        or (lossy and ledger.price.min() <= 0)
        or (ledger.units.count and not ledger.costs)
    ):
        return
    counted = np.ones(owners.count)
    counted[ledger.pun.rows] = 0
    final, before = (float(each.lost_opportunity[0] @ counted) + each.network[0] for each in (scores, at_mcp))
    slack = euros(0) + PRICE * owners.energy.sum() / 10 + scores.network[1] + at_mcp.network[1]
    problem = "leave a lost opportunity of {} EUR, more than the {} at mcp"
    found.forbid("price_rule", final > before + slack, _prices, problem, final, before)
