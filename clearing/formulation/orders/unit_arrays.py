"""Units as arrays: their terms, and the incomes and choices that follow from those."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ...arrays import MW_TOLERANCE, Flags, Floats, Ints, sum_by
from ...tuning import TUNING
from ..rules import DispatchRules
from .kind import Day


@dataclass(frozen=True, kw_only=True)
class UnitArrays:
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
    def step_slot(self) -> Ints:
        """`unit * periods + period`."""
        return self.step_unit * self.day.periods + self.step_node % self.day.periods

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

    @cached_property
    def depend_on_rules(self) -> bool:
        """Whether any has a minimum income or a stop order. If not, all designs allow the same of them."""
        return bool((self.conditional & ~self.scalable).any() or self.step_stop.any())

    @property
    def have_free_stops(self) -> bool:
        """Whether a scalable unit has a stop order that is not forced. The designs' rows differ for those."""
        return bool((self.step_stop & ~self.step_forced & self.scalable[self.step_unit]).any())

    def kept_on(self, rules: DispatchRules) -> Flags:
        """The units that these rules never switch off."""
        forced = (self.total(self.step_forced) > 0) & rules.force_stops
        return np.asarray(forced | (~self.scalable & (not rules.switch_any_unit)))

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
