"""Balances and network limits hold, prices support the flows, and the rent is split by its causes."""

import numpy as np

from ..columns import Numbers, total
from ..findings import Findings
from ..ledger import Ledger
from ..tolerances import MW, PRICE, euros, megawatts
from .adequacy import check_adequacy
from .allocations import check_allocations
from .intuitive import check_intuitive
from .limits import Network


def check_network(ledger: Ledger, found: Findings) -> None:
    _check_balance(ledger, found)
    network = Network(ledger)
    _check_limits(ledger, network, found)
    if ledger.lines.ids:
        forward, backward = (_charges(ledger, network, sign) for sign in (1, -1))
        _check_flow_support(ledger, 1, forward, found)
        _check_flow_support(ledger, -1, backward, found)
        _check_rent(ledger, network, forward, backward, found)
        check_allocations(ledger, network, found)
        check_intuitive(ledger, network, found)
        check_adequacy(ledger, network, found)


def _check_balance(ledger: Ledger, found: Findings) -> None:
    lines = ledger.lines
    sent = total(lines.sender, lines.sent, ledger.nodes)
    received = total(lines.receiver, lines.sent * (1 - lines.loss), ledger.nodes)
    export = sent - received + ledger.fixed_export
    position = ledger.sold - ledger.bought
    slack = megawatts(ledger.sold + ledger.bought + sent + received)
    problem = "sells {} MW more than it buys, but exports {}"
    found.forbid("balance", np.abs(position - export) > slack, ledger.name, problem, position, export)
    for column, true in (("net_position", position), ("bought", ledger.bought), ("sold", ledger.sold)):
        found.compare("volumes", ledger.name, column, ledger.stated.required(column), true, slack)


def _check_limits(ledger: Ledger, network: Network, found: Findings) -> None:
    lossy = ledger.lines.loss.reshape(-1, network.periods) > 0
    for rows in network.limits.values():
        if not rows.used.size:
            continue
        # A daily ramp sums a rounding error from every period.
        slack = megawatts(rows.used) * (network.periods if rows.kind == "daily_ramp" else 2)
        problem = "is {}, but the result uses {}"
        found.forbid(rows.kind, rows.used > rows.limit + slack, rows.name, problem, rows.limit, rows.used)
        listed, price = rows.listed, rows.shadow_price
        if not listed.any():
            continue
        right, binds = np.abs(rows.stated_limit - rows.limit) <= slack, rows.used >= rows.limit - slack
        if rows.kind == "capacity":
            closed = lossy & (rows.stated_limit == 0) & (rows.used <= slack)
            right, binds = right | closed, binds | closed
        elif rows.kind == "patched_branch":
            binds |= price <= PRICE
            plain = ledger.settings.flow_based == "plain"
            found.forbid("constraints", listed & plain, rows.name, "is listed, but flow_based is plain")
        problem = "is listed with a limit of {}, but that is {}"
        found.forbid("constraints", listed & ~right, rows.name, problem, rows.stated_limit, rows.limit)
        problem = "is listed as binding, but the result uses {} of {}"
        found.forbid("constraints", listed & ~binds, rows.name, problem, rows.used, rows.limit)
        found.forbid("constraints", price < -PRICE, rows.name, "has a negative shadow price of {}", price)


def _ends(ledger: Ledger, sign: int, prices: Numbers) -> Numbers:
    """What arrives less what is sent, at `prices`, for a MWh sent forward (1) or backward (-1)."""
    lines = ledger.lines
    sender, receiver = (lines.from_node, lines.to_node)[::sign]
    return np.asarray((1 - lines.loss) * prices[receiver] - prices[sender])


def _charges(ledger: Ledger, network: Network, sign: int) -> dict[str, Numbers]:
    """The shadow cost of a MWh sent forward (1) or backward (-1), by cause, for each line and period."""
    own, other = (network.limits["capacity", way] for way in ("forward", "backward")[::sign])
    forcing = other.shadow_price * (other.stated_limit < 0)
    position = network.ramp_charge("position_ramp") + network.ramp_charge("daily_ramp")
    return {
        "capacity": (own.shadow_price - forcing).ravel(),
        "branch": network.branch_charge(sign).ravel(),
        "line_ramp": sign * network.ramp_charge("line_ramp").ravel(),
        "set_ramp": sign * (network.members.T @ network.ramp_charge("set_ramp")).ravel(),
        "position_ramp": -_ends(ledger, sign, position.ravel()),
        "set_limit": sign * (network.members.T @ network.charge("set_limit", "forward", "backward")).ravel(),
        "position_limit": -_ends(ledger, sign, network.charge("position_limit", "export", "import").ravel()),
    }


def _check_flow_support(ledger: Ledger, sign: int, charges: dict[str, Numbers], found: Findings) -> None:
    """No flow could gain by growing, or by shrinking, once it pays for the room that it takes."""
    lines = ledger.lines
    way, capacity = ("forward", lines.capacity_forward) if sign > 0 else ("backward", lines.capacity_backward)
    gain = _ends(ledger, sign, ledger.dual) - lines.tariff - sum(charges.values())
    slack = 2 * PRICE + 1e-9 * sum(map(np.abs, charges.values()))
    may_grow = (capacity > 0) & ~((lines.loss > 0) & (sign * lines.flow < -MW))
    broken = (may_grow & (gain > slack)) | ((sign * lines.flow > MW) & (gain < -slack))
    problem = f"has a margin of {{}} EUR/MWh {way} that no listed constraint explains"
    found.forbid("flow_price", broken, lines.name, problem, gain)


def _check_rent(
    ledger: Ledger,
    network: Network,
    forward: dict[str, Numbers],
    backward: dict[str, Numbers],
    found: Findings,
) -> None:
    lines = ledger.lines
    margin = lines.margin(ledger.mcp)
    rent = margin * lines.energy
    found.compare("rent", lines.name, "rent", lines.rent, rent, euros(rent))
    parts = {cause: np.where(lines.flow < 0, backward[cause], forward[cause]) for cause in forward}
    parts["price_limit"] = margin - lines.margin(ledger.dual)
    allocated = network.domain.lta_flow.ravel() * ledger.session.hours
    amounts = {cause: part * lines.energy for cause, part in parts.items()}
    amounts["lta"], parts["lta"] = forward["branch"] * allocated, forward["branch"]
    amounts["branch"] -= amounts["lta"]
    for cause, amount in amounts.items():
        slack = euros(amount) + 2 * PRICE * (lines.energy + np.abs(allocated)) + MW * np.abs(parts[cause])
        found.compare("rent_cause", lines.name, f"rent_{cause}", lines.rent_by_cause[cause], amount, slack)
    slack = euros(rent) + 2 * PRICE * lines.energy + MW * np.abs(margin)
    stated = np.sum(list(lines.rent_by_cause.values()), axis=0)
    found.compare("rent_cause", lines.name, "the sum of its causes of rent", stated, rent, slack)
