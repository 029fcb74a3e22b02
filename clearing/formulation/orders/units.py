"""Units: what they trade and cost, and the most that each could earn."""

import numpy as np
import polars as pl
import scipy.sparse as sp

from ...arrays import Flags, Floats, floats, sum_by
from ..draft import Draft
from ..program import Program
from ..rules import DispatchRules
from .hourly import Hourly
from .kind import LABELS, Acceptance, Parts, Quote, Solve
from .unit_arrays import UnitArrays
from .unit_rows import add_gradients, add_sub_orders


class Units(UnitArrays):
    """The units as a kind of order."""

    def add_rows(self, draft: Draft, rules: DispatchRules) -> None:
        add_sub_orders(draft, self, rules)
        add_gradients(draft, self, rules)

    def owners(self) -> pl.DataFrame:
        return self.names.select(pl.lit("units").alias("kind"), *LABELS)

    def part_names(self) -> pl.DataFrame:
        return self.step_id.to_frame().select(table=pl.lit("orders"), id="id")

    def trades(self, state: Acceptance) -> Parts:
        count = len(self.step_node)
        cells = (state.output * self.day.hours, (np.arange(count), self.step_node))
        energy = sp.csr_array(cells, shape=(count, self.day.nodes))
        bids = self.step_price * state.output * self.day.hours
        return Parts(owner=self.step_unit, place=self.step_order, energy=energy, bids=bids)

    def cost(self, state: Acceptance, declared: bool) -> Floats:
        """A scalable unit's fixed term always counts. A minimum income counts only as `declared`."""
        bids = self.total(self.step_price * state.output) * self.day.hours
        bids += self.fixed_term * (self.scalable & state.on)
        charged = self.bound_to_income(state.output, state.on) & declared
        return np.where(charged, np.maximum(bids, self.required_income(state.output, state.on)), bids)

    def best_profit(self, quote: Quote, solve: Solve) -> Floats:
        """The better of running within its gradient, and of being off with only its stop orders."""
        price = quote.zonal[self.step_node]
        gain = np.maximum(price - self.step_price, 0) * self.step_quantity * self.day.hours
        able = self._can_run()
        output = solve(self._running(price, able), np.zeros(len(price) + len(able), dtype=bool))[: len(price)]
        bids = self.total(self.step_price * output) * self.day.hours
        required = self.fixed_term + self.total(self.step_term * output) * self.day.hours
        running = self.income(output, quote.zonal) - np.where(
            self.conditional, np.maximum(bids, required), bids
        )
        return np.maximum(running * able, self.total(gain * self.step_stop) * self.conditional)

    def _can_run(self) -> Flags:
        """The units whose minimums fit their gradient."""
        shape = (len(self.ids), self.day.periods)
        least, most = (
            sum_by(self.step_slot, mw, shape[0] * shape[1]).reshape(shape).T
            for mw in (self.step_minimum, self.step_quantity)
        )
        low, high, able = least[0], most[0], np.ones(len(self.ids), dtype=bool)
        for period in range(1, self.day.periods):
            low = np.maximum(low - self.ramp_down, least[period])
            high = np.minimum(high + self.ramp_up, most[period])
            able &= low <= high + 1e-9
        return able

    def _running(self, price: Floats, able: Flags) -> Program:
        """The columns are the sub-orders' MW, then each unit's required income beyond its bids."""
        count, periods, steps = len(self.ids), self.day.periods, np.arange(len(price))
        output = sp.csr_array((np.ones(len(steps)), (self.step_slot, steps)), (count * periods, len(steps)))
        ramped = np.repeat(np.isfinite(np.minimum(self.ramp_up, self.ramp_down)), periods)
        later = np.flatnonzero(ramped & (np.arange(len(ramped)) % periods > 0))
        beyond = (self.step_term - self.step_price) * self.conditional[self.step_unit]
        excess = sp.csr_array((beyond, (self.step_unit, steps)), (count, len(steps)))
        rows = [[output[later] - output[later - 1], None], [excess, -sp.eye_array(count)]]
        return Program(
            matrix=sp.block_array(rows, format="csc"),
            cost=np.r_[self.step_price - price, np.ones(count)],
            lower=np.r_[self.step_minimum * able[self.step_unit], np.zeros(count)],
            upper=np.r_[self.step_quantity * able[self.step_unit], np.full(count, np.inf)],
            row_lower=np.r_[-self.ramp_down[later // periods], np.full(count, -np.inf)],
            row_upper=np.r_[self.ramp_up[later // periods], -self.fixed_term / self.day.hours],
        )


def read_units(table: pl.DataFrame, hourly: Hourly, minimum: Floats, stop: Flags, forced: Flags) -> Units:
    order = np.flatnonzero((hourly.unit >= 0) & (hourly.quantity > 0))
    keys = (stop, minimum, hourly.quantity, hourly.price, hourly.node, hourly.unit)
    order = order[np.lexsort([key[order] for key in keys])]
    zone = table["zone"].cast(pl.Int64).to_numpy()
    return Units(
        day=hourly.day,
        names=table.with_columns(hourly.day.zone_names(zone), side=pl.lit("sell")).select(LABELS),
        step_id=hourly.names["id"].gather(order),
        ids=table["id"].to_list(),
        zone=zone,
        scalable=(table["kind"] == "scalable").to_numpy(),
        fixed_term=floats(table["fixed_term"]),
        variable_term=floats(table["variable_term"]),
        ramp_up=floats(table["ramp_up"], np.inf),
        ramp_down=floats(table["ramp_down"], np.inf),
        step_order=order,
        step_unit=hourly.unit[order],
        step_node=hourly.node[order],
        step_quantity=hourly.quantity[order],
        step_price=hourly.price[order],
        step_minimum=minimum[order],
        step_stop=stop[order],
        step_forced=forced[order],
    )
