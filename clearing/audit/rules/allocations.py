"""Long-term allocations take one share in each area and period, and the prices support their use."""

import numpy as np

from ..findings import Findings
from ..ledger import Ledger
from ..tolerances import MW, PRICE, RATIO
from .limits import Network


def check_allocations(ledger: Ledger, network: Network, found: Findings) -> None:
    domain, name = network.domain, ledger.lines.name
    share, area = domain.line_share, domain.line_area
    offered = domain.by_area(domain.lta_forward + domain.lta_backward)
    most = (offered > 0)[area]
    problem = "states an lta_share of {}, outside the range from 0 to {}"
    found.forbid("lta", (share < -RATIO) | (share > most + RATIO), name, problem, share, most)
    problem = "states an lta_share of {}, but another line of its region {}"
    found.forbid("lta", np.abs(share - domain.share[area]) > RATIO, name, problem, share, domain.share[area])
    if not offered.any():
        return
    problem = "has a long-term allocation, but flow_based is intuitive"
    found.forbid("lta", most & (ledger.settings.flow_based == "intuitive"), name, problem)

    charge = network.branch_charge(1)
    for way, sign in (("forward", 1), ("backward", -1)):
        rows = network.limits["lta", way]
        problem = "has room, though a MWh more on it would save {} EUR on the branches"
        wanting = (rows.used < rows.limit - 2 * MW) & (sign * charge > 2 * PRICE)
        found.forbid("lta_price", wanting, rows.name, problem, sign * charge)
        true = np.where(rows.listed, np.maximum(sign * charge, 0), 0)
        found.compare("lta_price", rows.name, "its shadow price", rows.shadow_price, true, 2 * PRICE)

    shadow = network.limits["branch", None].shadow_price[domain.branch]
    gain = domain.by_area(np.maximum(domain.lta_forward * charge, -domain.lta_backward * charge))
    cell, size = (domain.branch_area, domain.branch[1]), offered.copy()
    np.subtract.at(gain, cell, shadow * domain.ram)
    np.add.at(size, cell, (shadow > 0) * np.abs(domain.ram))
    broken = ((domain.share < 1 - RATIO) & (gain > PRICE * size)) | (
        (domain.share > RATIO) & (gain < -PRICE * size)
    )
    problem = "has an lta_share of {}, though its region's allocations earn {} EUR/h more than its branches"
    found.forbid("lta_price", most & broken[area], name, problem, share, gain[area])
