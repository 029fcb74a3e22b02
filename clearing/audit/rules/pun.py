"""PUN orders are accepted against the national price, and that price pays for them."""

import numpy as np

from ...options import PUN_IMBALANCE_EUROS
from ..columns import Numbers, extreme, ratio, total
from ..findings import Findings
from ..ledger import Ledger
from ..tolerances import PRICE, euros, megawatts


def check_pun(ledger: Ledger, found: Findings) -> None:
    if ledger.pun.count:
        _check_acceptance(ledger, found)
        _check_price(ledger, found)


def zonal_cost(ledger: Ledger, prices: Numbers) -> Numbers:
    """What each period's accepted PUN energy costs at the nodes' `prices`, in euros."""
    orders, rows = ledger.orders, ledger.pun.rows
    return ledger.pun.sum(orders.energy[rows] * prices[orders.node[rows]])


def _check_acceptance(ledger: Ledger, found: Findings) -> None:
    orders, pun = ledger.orders, ledger.pun
    node, bid, quantity = orders.node[pun.rows], orders.price[pun.rows], orders.quantity[pun.rows]
    served = orders.accepted[pun.rows] > megawatts(quantity)
    unserved = orders.accepted[pun.rows] < quantity - megawatts(quantity)
    national = pun.mcp[pun.entry]

    def name(index: int) -> str:
        return orders.name(int(pun.rows[index]))

    problem = "is accepted at a bid of {}, below the PUN of {}"
    found.forbid("pun_acceptance", served & (bid < national - PRICE), name, problem, bid, national)
    short = ledger.mcp[node] >= ledger.session.price_max - PRICE
    problem = "has volume rejected at a bid of {}, above the PUN of {}, though its zone is not short"
    found.forbid("pun_acceptance", unserved & ~short & (bid > national + PRICE), name, problem, bid, national)
    lowest_served = extreme(np.minimum, node[served], bid[served], ledger.nodes)[node]
    problem = "is curtailed at a bid of {}, while a bid of {} in its zone is served"
    found.forbid(
        "pun_acceptance", unserved & (bid > lowest_served + PRICE), name, problem, bid, lowest_served
    )


def _check_price(ledger: Ledger, found: Findings) -> None:
    orders, pun = ledger.orders, ledger.pun
    node, bid = orders.node[pun.rows], orders.price[pun.rows]
    known = (pun.search == "vertical") | (pun.search == "horizontal")
    found.forbid("pun_price", ~known, pun.name, "names its search as {}", pun.search)

    cost = zonal_cost(ledger, ledger.mcp)
    imbalance = pun.mcp * pun.energy - cost
    found.compare("pun_imbalance", pun.name, "imbalance", pun.imbalance, imbalance, euros(cost))
    on_a_step = pun.sum(np.abs(bid - pun.mcp[pun.entry]) <= PRICE) > 0
    absorbed = (pun.search == "horizontal") & on_a_step & (not ledger.conventional)
    low, high = PUN_IMBALANCE_EUROS
    slack = 10 * euros(cost)
    outside = ~absorbed & ((imbalance < low - slack) | (imbalance > high + slack))
    problem = f"leaves an imbalance of {{}} EUR, outside {low:g} to {high:g}"
    found.forbid("pun_imbalance", outside, pun.name, problem, imbalance)

    nodes, first = np.unique(node, return_index=True)
    entry = pun.entry[first]
    mean = ratio(total(entry, ledger.mcp[nodes], pun.count), total(entry, None, pun.count))
    idle = np.maximum(extreme(np.maximum, pun.entry, bid, pun.count), mean)
    found.compare("pun_price", pun.name, "mcp", pun.mcp, np.where(pun.energy > 0, pun.mcp, idle), PRICE)
