"""A session and its result, side by side as arrays."""

import time
from dataclasses import fields
from typing import Any

import numpy as np
import polars as pl

from ..errors import InputError
from ..market.session import Session
from ..result import RENT_CAUSES, SCHEMAS, SETTLED, Result
from ..settings import Settings
from .books import Blocks, Flexible, Orders, Stores, Units
from .columns import (
    Codes,
    Flags,
    Numbers,
    Stated,
    codes,
    distinct,
    flags,
    numbers,
    periods,
    total,
)
from .findings import UnreadableResultError


class Lines:
    """The lines, with an entry for each line and period: `line * periods + period`."""

    def __init__(self, session: Session, result: Result, zones: list[str]) -> None:
        self.periods = session.periods
        self.ids = distinct(session.lines["id"])
        keys = codes(session.lines["id"], self.ids) * self.periods + periods(session.lines)
        self.table = table = session.lines[np.argsort(keys)]
        self.period = periods(table)
        self.from_node = codes(table["from_zone"], zones) * self.periods + self.period
        self.to_node = codes(table["to_zone"], zones) * self.periods + self.period
        self.flow_based = flags(table["flow_based"])
        self.loss, self.tariff = numbers(table, "loss"), numbers(table, "tariff")
        self.capacity_forward = numbers(table, "capacity_forward", np.inf)
        self.capacity_backward = numbers(table, "capacity_backward", np.inf)

        stated = Stated.by_period("flows", result.flows, "id", self.ids, self.periods, self.name)
        self.flow, self.rent = stated.required("flow"), stated.required("rent")
        self.tso_contribution = stated.required("tso_contribution")
        self.rent_by_cause = {cause: stated.required(f"rent_{cause}") for cause in RENT_CAUSES}
        self.sender = np.where(self.flow < 0, self.to_node, self.from_node)
        self.receiver = np.where(self.flow < 0, self.from_node, self.to_node)
        self.sent = np.abs(self.flow)
        self.energy = self.sent * session.hours

    def margin(self, prices: Numbers) -> Numbers:
        """The rent per MWh sent, at the nodes' `prices`."""
        return (1 - self.loss) * prices[self.receiver] - prices[self.sender] - self.tariff

    def name(self, index: int) -> str:
        return f"line {self.ids[index // self.periods]!r} in period {index % self.periods + 1}"


class Pun:
    """The national price, with an entry for each period that has a PUN order of some quantity."""

    def __init__(self, session: Session, result: Result, orders: Orders) -> None:
        self.rows = np.flatnonzero(orders.pun & (orders.quantity > 0))
        self.periods = np.unique(orders.period[self.rows])
        self.count = len(self.periods)
        self.entry: Codes = np.searchsorted(self.periods, orders.period[self.rows])  # of each of `rows`
        given = periods(result.pun)
        keys = np.where(np.isin(given, self.periods), np.searchsorted(self.periods, given), -1)
        stated = Stated("pun", result.pun, keys, self.count, self.name)
        self.mcp, self.price = stated.required("mcp"), stated.required("price")
        self.uplift, self.imbalance = stated.required("uplift"), stated.required("imbalance")
        self.search = stated.text("search")
        self.energy = self.sum(orders.energy[self.rows])

    def sum(self, values: Numbers | Flags) -> Numbers:
        """Each period's sum over its PUN orders."""
        return total(self.entry, values, self.count)

    def name(self, index: int) -> str:
        return f"the PUN of period {self.periods[index] + 1}"


class Trades:
    """Everything bought or sold, with a row for each period. The hourly orders' first periods come first.

    `part` is a row's place among the orders, then the blocks, the flexible orders and the stores.
    """

    def __init__(self, ledger: "Ledger") -> None:
        orders, blocks, flexible, stores = ledger.orders, ledger.blocks, ledger.flexible, ledger.stores
        hours, pun = ledger.session.hours, ledger.pun
        first = np.cumsum([len(orders.ids), blocks.count, len(flexible.ids)])
        order, block = np.r_[: first[0], orders.later_order], blocks.row_block
        store = np.arange(stores.count)[:, None]
        kinds: list[tuple[Any, ...]] = [  # part, node, sign, energy, bid, true value
            (
                order,
                np.r_[orders.node, orders.later_node],
                orders.sign[order],
                orders.accepted[order] * hours,
                orders.average_bid[order],
                orders.average_value[order],
            ),
            (
                first[0] + block,
                blocks.row_node,
                blocks.row_sign,
                blocks.ratio[block] * blocks.row_quantity * hours,
                blocks.row_price,
                blocks.row_value,
            ),
            (
                np.arange(first[1], first[2]),
                flexible.node,
                flexible.sign,
                flexible.energy,
                flexible.price,
                flexible.value,
            ),
            (first[2] + store, stores.node, 1.0, stores.charged * hours, 0.0, 0.0),
            (first[2] + store, stores.node, -1.0, stores.discharged * hours, stores.cost, stores.true_cost),
        ]
        self.part, self.node, self.sign, self.energy, self.bid, self.value = (
            np.concatenate(column, axis=None)
            for column in zip(*(np.broadcast_arrays(*kind) for kind in kinds), strict=True)
        )
        self.uplift = np.r_[orders.uplift, blocks.uplift, flexible.uplift, stores.uplift][self.part]
        self.stored: Flags = self.part >= first[2]
        self.mcp, final = ledger.mcp[self.node], ledger.price[self.node]
        self.mcp[pun.rows], final[pun.rows] = pun.mcp[pun.entry], pun.price[pun.entry]
        self.settled = final + self.sign * self.uplift
        self.order_settled = total(order, self.settled[: len(order)], len(orders.ids)) / orders.span
        self.bought, self.sold = self.energy * (self.sign > 0), self.energy * (self.sign < 0)


class Ledger:
    """What every check reads. Prices and volumes have an entry for each node."""

    def __init__(self, session: Session, result: Result, spent: float = 0.0) -> None:
        _check_layout(result)
        self.session, self.result, self.summary = session, result, result.summary
        self.settings = _settings(result)
        self._until = time.monotonic() + self.settings.time_limit - spent
        self.conventional = self.settings.design == "conventional"
        self.costs = self.settings.incomes == "costs"  # whether minimum incomes count in the welfare
        self.free_units = self.conventional or self.costs  # any may be off, and no stop is forced
        self.zones: list[str] = session.zones["zone"].to_list()
        self.nodes = len(self.zones) * session.periods

        self.stated = Stated.by_period(
            "prices", result.prices, "zone", self.zones, session.periods, self.name
        )
        self.mcp, self.price, self.dual = map(self.stated.required, ("mcp", "price", "dual"))
        self.orders = Orders(session, result, self.zones)
        self.blocks = Blocks(session, result, self.zones)
        self.flexible = Flexible(session, result, self.zones)
        self.units = Units(session, result, self.orders)
        self.stores = Stores(session, result, self.zones)
        self.lines = Lines(session, result, self.zones)
        self.pun = Pun(session, result, self.orders)
        self.trades = trades = Trades(self)
        self.bought = total(trades.node, trades.bought, self.nodes) / session.hours
        self.sold = total(trades.node, trades.sold, self.nodes) / session.hours
        outside = codes(session.exchanges["zone"], self.zones) * session.periods + periods(session.exchanges)
        self.fixed_export = total(outside, numbers(session.exchanges, "export"), self.nodes)

        self._screened: list[tuple[str, str, str, bool]] = result.screened.select(
            "table", "id", "rule", "dropped"
        ).rows()
        self.dropped_blocks = self.listed("blocks", dropped=True)
        self.dropped_units = self.listed("units", dropped=True)
        # The screening check makes sure that a unit is listed so if, and only if, it should be.
        unforced = self.listed("units", rule="stop_gradient") | self.dropped_units | self.free_units
        self.sub_forced = self.units.sub_stop & ~unforced[self.units.sub_unit]

    def search_until(self) -> float:
        """When a search that begins now must end: with half the time left, but after two seconds at least."""
        now = time.monotonic()
        return now + max((self._until - now) / 2, 2.0)

    def listed(self, table: str, rule: str | None = None, dropped: bool = False) -> Flags:
        """Which blocks or units the table `screened` lists under `rule`, or as dropped."""
        ids = self.blocks.ids if table == "blocks" else self.units.ids.to_list()
        named = {
            row[1] for row in self._screened if row[0] == table and (row[3] if dropped else row[2] == rule)
        }
        for stranger in named.difference(ids):
            raise UnreadableResultError(
                f"the table screened lists {stranger!r}, which is not among the {table}"
            )
        return np.array([name in named for name in ids], dtype=bool)

    def name(self, node: int) -> str:
        zone, period = divmod(node, self.session.periods)
        return f"zone {self.zones[zone]!r} in period {period + 1}"


def _check_layout(result: Result) -> None:
    summary = result.summary
    if summary.status not in (*SETTLED, "no_settlement") or summary.welfare is None:
        raise UnreadableResultError(f"there is no result to audit: the status is {summary.status}")
    for title, table in result.tables().items():
        schema = table.schema
        for column, kind in SCHEMAS[title].items():
            if schema.get(column) != kind and not (
                kind.is_numeric() and schema.get(column, pl.Null).is_numeric()
            ):
                raise UnreadableResultError(f"the table {title} has no column {column} of type {kind}")


def _settings(result: Result) -> Settings:
    known = {item.name for item in fields(Settings)}
    given = {name: value for name, value in result.summary.settings.items() if name in known}
    try:
        return Settings(**{"design": result.summary.design, **given})
    except InputError as error:
        raise UnreadableResultError(
            f"the summary's settings are not valid: {error.args[0].problem}"
        ) from None
