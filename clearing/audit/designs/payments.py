"""Under every design, the uplifts follow from the payments, and the books close."""

import numpy as np

from ..columns import ratio, total
from ..findings import Findings
from ..tolerances import euros
from .owners import Owners


def check_payments(owners: Owners, found: Findings) -> None:
    ledger, trades = owners.ledger, owners.ledger.trades
    shared = ratio(owners.sum(owners.payment * owners.whole), owners.energy)[owners.owner]
    due = (owners.payment * ~owners.whole) * (owners.part_energy > 0) + shared * owners.part_energy
    given = -total(trades.part, trades.energy * trades.uplift, owners.count)
    problem = "gets {} EUR through its uplift, but its payments come to {}"
    broken = np.abs(given - due) > 1e-6 + 1e-9 * np.abs(due)
    found.forbid("payments", broken, owners.name, problem, given, due)
    if ledger.conventional or ledger.summary.status == "no_settlement":
        found.forbid("uniform_price", owners.payment != 0, owners.name, "is paid {} EUR", owners.payment)
    elif ledger.settings.design == "uplift":
        found.forbid("pool", owners.idle != 0, owners.name, "is paid {} EUR for nothing", owners.idle)

    money = (trades.bought - trades.sold) * trades.settled
    to_tsos = (ledger.lines.margin(ledger.price) + ledger.lines.tariff) * ledger.lines.energy
    from_outside = ledger.fixed_export @ ledger.price * ledger.session.hours
    unfunded = owners.idle.sum() + to_tsos.sum() - money.sum() - from_outside
    levy = np.nan if ledger.summary.levy is None else ledger.summary.levy
    # Each balance may be off by the solver's tolerance, and that energy has a price.
    slack = euros(np.abs(money).sum()) + 1e-6 * np.abs(ledger.price).sum() * ledger.session.hours
    problem = "do not close: {} EUR are unfunded, but the levy is {}"
    found.forbid("books", not abs(unfunded - levy) <= slack, lambda _: "the books", problem, unfunded, levy)
