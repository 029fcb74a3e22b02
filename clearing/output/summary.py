"""The summary's figures, from the trades and the settlement. So they hold for any design and order."""

from typing import Any

import numpy as np
import polars as pl

from ..arrays import MW_TOLERANCE, Floats, floats
from ..settle.accounts import Accounts, total
from .true_costs import TrueCosts


def figures(accounts: Accounts, costs: TrueCosts, tables: dict[str, pl.DataFrame]) -> dict[str, Any]:
    """Fields of `Summary`."""
    day, trades, flows = accounts.day, accounts.trades, tables["flows"]
    tariffs = total(np.abs(day.flow) * trades.book.network.lines.tariff) * day.session.hours
    given, sent = floats(flows["tso_contribution"]), np.abs(floats(flows["flow"]))
    tso_uplift = given[sent > MW_TOLERANCE] / sent[sent > MW_TOLERANCE] / day.session.hours
    statuses = pl.concat([tables["blocks"]["status"], tables["flexible"]["status"]])
    return _money(accounts, costs.by_part) | {
        "welfare": -total(trades.bid_cost) - tariffs + 0.0,
        "welfare_at_declared_cost": -total(trades.declared_cost) - tariffs + 0.0,
        "true_welfare": -total(costs.by_owner) - tariffs + 0.0,
        "true_welfare_at_declared_cost": -total(costs.with_incomes) - tariffs + 0.0,
        "congestion_rent": total(floats(flows["rent"])),
        "tso_contribution": total(given),
        "max_uplift": float(np.r_[accounts.uplift, tso_uplift].max(initial=0)),
        "max_uplift_received": float((0.0 - accounts.uplift).max(initial=0)),
        "max_price_move": float(np.abs(accounts.settlement.price - day.mcp).max(initial=0)),
        "pab": int((statuses == "paradoxically_accepted").sum()),
        "prb": int((statuses == "paradoxically_rejected").sum()),
        "pamic": int((tables["units"]["status"] == "paradoxically_accepted").sum()),
        "prmic": int((tables["units"]["status"] == "paradoxically_rejected").sum()),
    }


def _money(accounts: Accounts, cost: Floats) -> dict[str, Any]:
    """A payment that falls on no MWh counts on the side of its owner. The levy is the buyers'."""
    day, trades, final = accounts.day, accounts.trades, accounts.settlement
    cells = trades.parts.energy.tocoo()
    pun = trades.pun[trades.parts.owner][cells.row]

    def at(price: Floats, national: Floats) -> Floats:
        return np.asarray(np.where(pun, national[cells.col % len(national)], price[cells.col]))

    sold, bought = np.maximum(cells.data, 0), np.maximum(-cells.data, 0)
    mcp, uplift = at(day.mcp, day.national_mcp), accounts.uplift[cells.row]
    settled = at(final.price, final.national) - np.sign(cells.data) * uplift
    idle = np.flatnonzero(accounts.idle)
    buys = (trades.owners["side"].gather(idle) == "buy").to_numpy() if len(idle) else idle > 0
    to_buyers = total(accounts.idle[idle[buys]]) - accounts.levy
    to_sellers = total(accounts.idle[idle[~buys]])
    # A store's whole profit counts as a seller's: what it buys, it buys to sell.
    stores = trades.of_kind["stores"]
    selling = (stores.start <= trades.parts.owner) & (trades.parts.owner < stores.stop)
    selling[cells.row[sold > 0]] = True
    by_buyers, by_sellers = bought * ~selling[cells.row], cells.data * selling[cells.row]
    payments = total(bought * settled) - to_buyers
    return {
        "volume": total(sold),
        "buyer_price": payments / total(bought) if bought.any() else None,
        "payments": payments,
        "revenue": total(sold * settled) + to_sellers,
        "side_payments": total(np.maximum(-uplift, 0) * np.abs(cells.data))
        + total(np.maximum(accounts.idle[idle], 0)),
        "levy": accounts.levy,
        "buyer_surplus": -total(cost[~selling]) - total(by_buyers * mcp) + 0.0,
        "seller_surplus": total(by_sellers * mcp) - total(cost[selling]),
        "buyer_surplus_change": total(by_buyers * (mcp - settled)) + to_buyers,
        "seller_surplus_change": total(by_sellers * (settled - mcp)) + to_sellers,
    }
