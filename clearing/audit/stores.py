"""The stores as arrays: their terms, and what the result states. Grids are by store and period."""

import numpy as np

from clearrun.clearing.audit.columns import Numbers, Stated, codes, numbers, ratio, total
from clearrun.clearing.market.session import Session
from clearrun.clearing.result import Result


class Stores:
    def __init__(self, session: Session, result: Result, zones: list[str]) -> None:
        table = session.storage
        self.ids, self.count, self.periods, self.hours = (
            table["id"],
            table.height,
            session.periods,
            session.hours,
        )
        self.charge, self.discharge, self.capacity, self.efficiency, self.cost, self.initial, final = (
            numbers(table, name)[:, None]
            for name in ("charge", "discharge", "capacity", "efficiency", "cost", "initial", "final")
        )
        self.final = np.where(np.isnan(final), self.initial, final)
        self.node = codes(table["zone"], zones)[:, None] * self.periods + np.arange(self.periods)

        stated = Stated.by_period(
            "storage", result.storage, "id", self.ids.to_list(), self.periods, self.cell_name
        )
        self.charged, self.discharged, self.level = (
            stated.required(name).reshape(self.node.shape) for name in ("charged", "discharged", "level")
        )
        self.held = stated.text("held").reshape(self.node.shape)
        self.energy = (self.charged + self.discharged).sum(axis=1) * self.hours
        # A store has no uplift column: its payment is spread over all that it buys and sells.
        paid = result.payments.filter(table="storage")
        payment = total(
            codes(paid["id"], self.ids.to_list()) + 1, numbers(paid, "payment", 0), self.count + 1
        )
        self.uplift = -ratio(payment[1:], self.energy)

    def gain(self, prices: Numbers) -> Numbers:
        """Each store's profit in euros at the nodes' `prices`."""
        by_period = (prices[self.node] - self.cost) * self.discharged - prices[self.node] * self.charged
        return np.asarray(by_period.sum(axis=1) * self.hours)

    def name(self, index: int) -> str:
        return f"store {self.ids[index]!r}"

    def cell_name(self, index: int) -> str:
        return f"{self.name(index // self.periods)} in period {index % self.periods + 1}"
