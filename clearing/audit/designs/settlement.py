"""Settlement prices add up, and keep to the rules of the design."""

import numpy as np

from ..columns import Numbers, ratio
from ..findings import Findings, Namer
from ..ledger import Ledger
from ..rules.pun import zonal_cost
from ..tolerances import MW, PRICE, SETTLED, euros, loss_edge, megawatts
from .owners import REPAYING


def check_settlement(ledger: Ledger, found: Findings) -> None:
    _check_accounts(ledger, found)
    if ledger.settings.design in ("uplift", *REPAYING):  # a user's own rule may pass the limits
        session, price = ledger.session, ledger.price
        outside = (price < session.price_min - SETTLED) | (price > session.price_max + SETTLED)
        found.forbid(
            "price_limit", outside, ledger.name, "has a final price of {}, outside the limits", price
        )
    if ledger.conventional or ledger.summary.status == "no_settlement":
        _check_pure(ledger, found)
    elif ledger.settings.design == "uplift":
        _check_final_prices(ledger, found)
        _check_pool(ledger, found)
        _check_tso(ledger, found)
        _check_no_loss(ledger, found)
        _check_pun(ledger, found)


def _check_accounts(ledger: Ledger, found: Findings) -> None:
    """What holds under any pricing rule."""
    orders, blocks, flexible = ledger.orders, ledger.blocks, ledger.flexible
    lines, pun = ledger.lines, ledger.pun
    block_price = ratio(blocks.in_full(ledger.price[blocks.row_node]), blocks.full_energy)
    for kind, settled in (
        (orders, ledger.trades.order_settled),
        (blocks, block_price + blocks.sign * blocks.uplift),
        (flexible, ledger.price[flexible.node] + flexible.sign * flexible.uplift),
    ):
        stated, unpriced = kind.settlement_price, np.isnan(kind.settlement_price)
        idle = (kind.energy == 0) | (unpriced & (kind.energy <= MW))
        problem = "has nothing accepted, but an uplift or a settlement price"
        found.forbid("settlement_price", idle & (~unpriced | (kind.uplift != 0)), kind.name, problem)
        stated, settled = np.where(idle, 0, (stated, settled))
        found.compare("settlement_price", kind.name, "settlement_price", stated, settled, SETTLED)

    given_up = (lines.margin(ledger.mcp) - lines.margin(ledger.price)) * lines.energy
    slack = euros(given_up) + SETTLED * lines.energy
    true = np.where((lines.sent > MW) & (ledger.settings.design == "uplift"), given_up, 0)
    found.compare("loaded_line", lines.name, "tso_contribution", lines.tso_contribution, true, slack)
    if pun.count and ledger.settings.design == "uplift":
        own, shared = orders.uplift[pun.rows], pun.uplift[pun.entry]
        differs = (orders.accepted[pun.rows] > MW) & (np.abs(own - shared) > SETTLED)
        problem = "has an uplift of {}, but the PUN's is {}"
        found.forbid(
            "pun_uplift", differs, lambda index: orders.name(int(pun.rows[index])), problem, own, shared
        )


def _check_pure(ledger: Ledger, found: Findings) -> None:
    """With no settlement step, everything trades at `mcp`."""
    found.compare("uniform_price", ledger.name, "price", ledger.price, ledger.mcp, SETTLED)
    found.compare("uniform_price", ledger.pun.name, "price", ledger.pun.price, ledger.pun.mcp, SETTLED)
    for kind in (ledger.orders, ledger.blocks, ledger.flexible, ledger.pun):
        found.forbid("uniform_price", kind.uplift != 0, kind.name, "has an uplift of {}", kind.uplift)


def _check_final_prices(ledger: Ledger, found: Findings) -> None:
    orders, price = ledger.orders, ledger.price
    if ledger.settings.price_rule == "fixed":
        found.compare("price_rule", ledger.name, "price", price, ledger.mcp, SETTLED)
    elif ledger.settings.price_rule == "guarded":
        slack, final = megawatts(orders.quantity), orders.mean(price)
        rejected = orders.ordinary & (orders.accepted < orders.quantity - slack)
        bid = orders.bid_at(orders.accepted + slack)
        moved = orders.sign * (orders.mean(ledger.mcp) - final) > SETTLED
        broken = rejected & moved & (orders.sign * (bid - final) > PRICE)
        problem = "has volume rejected at a bid of {}, in the money at the final price of {}"
        found.forbid("price_rule", broken, orders.name, problem, bid, final)


def _check_pool(ledger: Ledger, found: Findings) -> None:
    money = ledger.trades.energy * ledger.trades.uplift
    slack = euros(0) + 1e-8 * ledger.trades.energy.sum() + 1e-7 * np.abs(money).sum()
    problem = "takes in {} EUR, but pays out {}"
    taken, paid = money[money > 0].sum(), -money[money < 0].sum()
    found.forbid("pool", abs(taken - paid) > slack, lambda _: "the pool of uplifts", problem, taken, paid)


def _check_tso(ledger: Ledger, found: Findings) -> None:
    lines, settings = ledger.lines, ledger.settings
    share = settings.tso_cap if settings.uplift_config in (3, 4) else 0.0
    margin = lines.margin(ledger.mcp)
    given_up, most = margin - lines.margin(ledger.price), share * np.maximum(margin, 0)
    broken = (lines.sent > MW) & ((given_up < -SETTLED) | (given_up > most + SETTLED))
    problem = "gives up {} EUR/MWh of its spread, outside 0 to {}"
    found.forbid("tso_cap", broken, lines.name, problem, given_up, most)


def _check_no_loss(ledger: Ledger, found: Findings) -> None:
    def forbid_loss(rule: str, name: Namer, gain: Numbers, energy: Numbers) -> None:
        losing = gain < -2 * loss_edge(energy) - euros(0)
        found.forbid(rule, losing, name, "loses {} EUR after settlement", -gain)

    orders, blocks, flexible, units = ledger.orders, ledger.blocks, ledger.flexible, ledger.units
    settled = ledger.trades.order_settled
    whole = units.must_earn & ~units.scalable & ledger.costs  # judged as one, at its declared cost
    gain = orders.sign * (orders.average_bid - settled) * orders.energy
    gain[units.rows[whole[units.sub_unit]]] = 0
    forbid_loss("no_loss", orders.name, gain, orders.energy)
    gain = blocks.gain_in_full(ledger.price) * blocks.ratio - blocks.uplift * blocks.energy
    forbid_loss("no_loss", blocks.name, blocks.with_descendants(gain), blocks.with_descendants(blocks.energy))
    margin = flexible.sign * (flexible.price - ledger.price[flexible.node]) - flexible.uplift
    forbid_loss("no_loss", flexible.name, margin * flexible.energy, flexible.energy)
    required = np.where(whole, np.maximum(units.required_income, units.bids), units.required_income)
    stores = ledger.stores
    forced = (stores.final != stores.initial).ravel() & (stores.gain(ledger.mcp) < 0)
    gain = stores.gain(ledger.price) - stores.uplift * stores.energy
    forbid_loss("no_loss", stores.name, gain * ~forced, stores.energy)
    spare = units.sum(settled[units.rows] * units.sub_energy) - required
    forbid_loss("minimum_income", units.name, units.must_earn * spare, units.energy)


def _check_pun(ledger: Ledger, found: Findings) -> None:
    pun = ledger.pun
    average = np.where(pun.energy > MW, ratio(zonal_cost(ledger, ledger.price), pun.energy), pun.price)
    found.compare("final_pun", pun.name, "price", pun.price, average, SETTLED)
    if ledger.settings.uplift_config in (1, 3):
        problem = "contributes {} EUR/MWh, which this config does not allow"
        found.forbid("pun_uplift", pun.uplift > SETTLED, pun.name, problem, pun.uplift)
