"""Units: their sub-orders, on/off state, incomes, load gradients (11, 12) and scheduled stops (13)."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
import scipy.sparse as sp

from clearrun.clearing.arrays import MW_TOLERANCE, Flags, Floats, Ints, floats, sum_by
from clearrun.clearing.formulation.draft import Draft, Limited, Terms, scaled
from clearrun.clearing.formulation.index import Index, Label, by_id, by_period
from clearrun.clearing.formulation.orders.hourly import Hourly
from clearrun.clearing.formulation.orders.incomes import add_declared_costs, add_stop_copies
from clearrun.clearing.formulation.orders.kind import LABELS, Acceptance, Day, Parts, Quote, Solve
from clearrun.clearing.formulation.orders.unit_switch import tie_to_unit
from clearrun.clearing.formulation.program import Program
from clearrun.clearing.formulation.rules import DispatchRules
from clearrun.clearing.tuning import TUNING


@dataclass(frozen=True, kw_only=True)
class Units:
    """Units, and their sub-orders as `step_*` arrays."""

    day: Day
    ids: list[str]
    names: pl.DataFrame  # `LABELS`
    zone: Ints
    scalable: Flags
    fixed_term: Floats
    variable_term: Floats
    ramp_up: Floats  # infinite for no limit
    ramp_down: Floats
    step_id: pl.Series
    step_order: Ints  # the sub-order's place in `Hourly`
    step_unit: Ints
    step_node: Ints
    step_quantity: Floats
    step_price: Floats
    step_minimum: Floats
    step_stop: Flags
    step_forced: Flags

    @cached_property
    def conditional(self) -> Flags:
        """The units that have an income to meet."""
        return np.asarray(self.scalable | (self.fixed_term != 0) | (self.variable_term != 0))

    @cached_property
    def plain(self) -> Flags:
        """Where sub-orders are many: the scalable units whose rules, once on or off, are all mere bounds."""
        free = ~np.isfinite(np.minimum(self.ramp_up, self.ramp_down)) & (self.total(self.step_stop) == 0)
        return np.asarray(self.scalable & free & (len(self.step_unit) > TUNING.many_sub_orders))

    def total(self, by_step: Floats | Flags) -> Floats:
        return sum_by(self.step_unit, by_step, len(self.ids))

    def most_profit(self, prices: Floats) -> Floats:
        """The euros that each unit earns over its bids when on, if no gradient holds it back."""
        margin = prices[self.step_node] - self.step_price
        earned = self.total(margin * np.where(margin > 0, self.step_quantity, self.step_minimum))
        return np.asarray(earned * self.day.hours - self.fixed_term * self.scalable)

    def runs(self, output: Floats) -> Flags:
        """The units with some output beyond their stop orders."""
        return self.total(output * ~self.step_stop) > MW_TOLERANCE

    def bound_to_income(self, output: Floats, on: Flags) -> Flags:
        """The units that have an income to meet at this output."""
        return self.conditional & on & (self.scalable | self.runs(output))

    def income(self, output: Floats, prices: Floats) -> Floats:
        return self.total(output * prices[self.step_node]) * self.day.hours

    @cached_property
    def step_term(self) -> Floats:
        """What each sub-order's MWh adds to its unit's required income."""
        return np.where(self.scalable[self.step_unit], self.step_price, self.variable_term[self.step_unit])

    def required_income(self, output: Floats, on: Flags) -> Floats:
        """0 with no income to meet."""
        required = self.fixed_term + self.total(self.step_term * output) * self.day.hours
        return np.where(self.bound_to_income(output, on), required, 0)

    def outliving(self, rules: DispatchRules) -> Flags:
        """The sub-orders that stay in the book when their unit is switched off."""
        return self.step_stop & (not rules.force_stops)

    def free_to_run(self, rules: DispatchRules) -> Flags:
        """The units that lose nothing by being on, even with no output."""
        stops, ramped = self.total(self.step_stop) > 0, np.isfinite(np.minimum(self.ramp_up, self.ramp_down))
        if rules.incomes == "costs":
            return np.asarray(~self.scalable & (self.fixed_term == 0) & ~stops)
        return np.asarray(~self.scalable & ~(ramped & stops))

    def idle_at_a_cost(self, output: Floats, rules: DispatchRules) -> Flags:
        """The units that would do as much for less if they were off."""
        idle = self.scalable & (self.total(output) <= MW_TOLERANCE)
        if rules.incomes == "costs":
            idle |= ~self.scalable & ~self.runs(output)
        return np.asarray(idle & (self.fixed_term > 0))

    def add_rows(self, draft: Draft, rules: DispatchRules) -> None:
        _add_sub_orders(draft, self, rules)
        _add_gradients(draft, self, rules)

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

    @cached_property
    def step_slot(self) -> Ints:
        """`unit * periods + period`."""
        return self.step_unit * self.day.periods + self.step_node % self.day.periods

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


def _add_sub_orders(draft: Draft, units: Units, rules: DispatchRules) -> None:
    """A sub-order runs only while its unit is on, and then for at least its minimum.

    The rules say which units may be off, and whether stops are forced. A scalable unit pays its fixed term.
    """
    forced = units.step_forced & rules.force_stops

    def label(step: int) -> Label:
        period = int(units.step_node[step]) % units.day.periods + 1
        return units.ids[units.step_unit[step]], period, int(units.step_order[step]) + 1

    steps = Index("unit_steps", label)  # the unit, the period, and the order's place in its table
    step = draft.variables("step", np.where(forced, units.step_quantity, 0), units.step_quantity, over=steps)
    switched = units.conditional if rules.switch_any_unit else units.scalable
    on = draft.variables(
        "unit_on", np.zeros(len(units.ids)), 1.0, over=by_id("units", units.ids), where=switched, binary=True
    )
    draft.cost += zip(units.step_price.tolist(), step.values(), strict=True)
    draft.cost += [(float(units.fixed_term[u]) / units.day.hours, on[u]) for u in on if units.scalable[u]]
    for place, node in enumerate(units.step_node.tolist()):
        draft.supply[node].append((1.0, step[place]))

    tie_to_unit(draft, units, switched[units.step_unit] & ~units.outliving(rules), steps)
    if rules.incomes == "costs":
        add_stop_copies(draft, units, steps)
        add_declared_costs(draft, units)


def _add_gradients(draft: Draft, units: Units, rules: DispatchRules) -> None:
    """A unit's output changes by at most its ramp, MW, from one period to the next, while it is on.

    Rows are numbered `unit * periods + period`, by the later period.
    """
    periods, slot, on = units.day.periods, units.step_slot, draft.var["unit_on"]
    output: dict[int, Terms] = defaultdict(list)
    for step, place in enumerate(slot.tolist()):
        output[place].append((1.0, draft.var["step"][step]))
    for step, alone in draft.var.get("stop_alone", {}).items():
        output[int(slot[step])].append((-1.0, alone))
    outliving = units.outliving(rules) & ("stop_alone" not in draft.var)
    when_off = sum_by(slot, units.step_quantity * outliving, len(units.ids) * periods)

    def limited(unit: int, higher: int, lower: int, ramp: float) -> Limited:
        change = output[higher] + scaled(output[lower], -1)
        if unit not in on:
            return -np.inf, change, ramp
        most = float(when_off[higher])
        return -np.inf, [*change, (most - ramp, on[unit])], most

    for name, ramps, back in (("gradient_up", units.ramp_up, 0), ("gradient_down", units.ramp_down, 1)):
        rows = {
            place: limited(unit, place - back, place - 1 + back, float(ramps[unit]))
            for unit in np.flatnonzero(np.isfinite(ramps)).tolist()
            for place in range(unit * periods + 1, (unit + 1) * periods)
        }
        draft.constrain(name, rows, over=by_period("unit_periods", units.ids, periods))
