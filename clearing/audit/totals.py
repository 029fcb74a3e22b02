"""The summary's figures, and the curtailed volumes, follow from the tables."""

import numpy as np

from .columns import ratio
from .designs.owners import Owners
from .findings import Findings
from .ledger import Ledger
from .tolerances import MW, PRICE, SETTLED, euros, megawatts

_Figures = dict[str, tuple[float, float]]  # by key: the true value and its tolerance


def check_totals(owners: Owners, found: Findings) -> None:
    ledger = owners.ledger
    _check_curtailed(ledger, found)
    summary = ledger.summary
    figures = _money(owners) | _prices(ledger) | _counts(ledger)
    for key, (true, slack) in figures.items():
        stated = getattr(summary, key)
        stated = stated if isinstance(stated, int | float) else np.nan
        found.compare("summary", _the_summary, key, stated, true, slack)
    welfare, slack = figures["welfare_at_declared_cost" if ledger.costs else "welfare"]
    if summary.bound is not None:
        problem = "states a bound of {}, below the welfare of {}"
        low = not summary.bound >= welfare - 10 * slack
        found.forbid("summary", low, _the_summary, problem, summary.bound, welfare)
        stated = np.nan if summary.shortfall is None else summary.shortfall
        found.compare("summary", _the_summary, "shortfall", stated, max(summary.bound - welfare, 0), slack)
        if summary.coupling_cost is not None:
            parts = abs(summary.gap or 0) + abs(summary.coupling_cost)
            found.compare("summary", _the_summary, "gap plus coupling_cost", parts, stated, slack)
    if summary.gap is not None and summary.coupling_cost is None:
        found.forbid("summary", not summary.gap >= -slack, _the_summary, "states a gap of {}", summary.gap)
    problem = "names the design {}, but its settings name {}"
    design = ledger.settings.design
    found.forbid("summary", summary.design != design, _the_summary, problem, summary.design, design)


def _the_summary(_: int) -> str:
    return "the summary"


def _check_curtailed(ledger: Ledger, found: Findings) -> None:
    session, orders, pun = ledger.session, ledger.orders, ledger.pun
    limit = np.where(orders.sign > 0, session.price_max, session.price_min)
    counted = (orders.price == limit) & (orders.rise == 0) & (orders.unit < 0)
    counted[pun.rows] |= orders.price[pun.rows] > pun.mcp[pun.entry] + PRICE
    true = orders.by_node((orders.quantity - orders.accepted) * counted, ledger.nodes)
    slack = 10 * megawatts(ledger.bought + ledger.sold + true)
    found.compare("volumes", ledger.name, "curtailed", ledger.stated.required("curtailed"), true, slack)


def _money(owners: Owners) -> _Figures:
    ledger = owners.ledger
    # What no uplift shows: the levy, and payments that fall on no MWh.
    to_buyers = owners.idle[owners.buys].sum() - (ledger.summary.levy or 0.0)
    to_sellers = owners.idle[~owners.buys].sum()
    trades, lines, units = ledger.trades, ledger.lines, ledger.units
    fixed_terms = units.fixed_term[units.scalable & units.active].sum()
    tariffs = (lines.tariff * lines.energy).sum()
    welfare = ((trades.bought - trades.sold) * trades.bid).sum() - tariffs - fixed_terms
    undeclared = np.maximum(units.required_income - units.bids, 0)[units.must_earn & ~units.scalable].sum()
    # A store's purchases count against its sales, in the sellers' surplus.
    by_buyers, by_sellers = trades.bought * ~trades.stored, trades.sold - trades.bought * trades.stored
    true_welfare = ((trades.bought - trades.sold) * trades.value).sum() - tariffs - units.true_fixed.sum()
    sums = {
        "welfare": welfare,
        "welfare_at_declared_cost": welfare - undeclared,
        "true_welfare": true_welfare,
        "true_welfare_at_declared_cost": true_welfare - units.true_beyond.sum(),
        "payments": (trades.bought * trades.settled).sum() - to_buyers,
        "revenue": (trades.sold * trades.settled).sum() + to_sellers,
        "side_payments": (trades.energy * np.maximum(-trades.uplift, 0)).sum()
        + np.maximum(owners.idle, 0).sum(),
        "congestion_rent": (lines.margin(ledger.mcp) * lines.energy).sum(),
        "tso_contribution": lines.tso_contribution.sum(),
        "buyer_surplus": (by_buyers * (trades.value - trades.mcp)).sum(),
        "seller_surplus": (by_sellers * (trades.mcp - trades.value)).sum(),
        "buyer_surplus_change": (by_buyers * (trades.mcp - trades.settled)).sum() + to_buyers,
        "seller_surplus_change": (by_sellers * (trades.settled - trades.mcp)).sum() + to_sellers,
    }
    slack = float(euros((trades.energy * (np.abs(trades.bid) + np.abs(trades.settled))).sum()))
    figures = {key: (float(value), slack) for key, value in sums.items()}
    volume, bought = trades.sold.sum(), trades.bought.sum()
    figures["volume"] = (volume, float(megawatts(volume)))
    if bought > MW:
        figures["buyer_price"] = (sums["payments"] / bought, SETTLED)
    return figures


def _prices(ledger: Ledger) -> _Figures:
    trades, lines = ledger.trades, ledger.lines
    uplifts = np.concatenate([trades.uplift[trades.energy > 0], ratio(lines.tso_contribution, lines.energy)])
    return {
        "max_uplift": (uplifts.max(initial=0), SETTLED),
        "max_uplift_received": ((-uplifts).max(initial=0), SETTLED),
        "max_price_move": (np.abs(ledger.price - ledger.mcp).max(initial=0), SETTLED),
    }


def _counts(ledger: Ledger) -> _Figures:
    blocks = [*ledger.blocks.status, *ledger.flexible.status]
    units = list(ledger.units.status)
    return {
        "pab": (blocks.count("paradoxically_accepted"), 0),
        "prb": (blocks.count("paradoxically_rejected"), 0),
        "pamic": (units.count("paradoxically_accepted"), 0),
        "prmic": (units.count("paradoxically_rejected"), 0),
    }
