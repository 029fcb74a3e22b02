"""Who loses at given prices, and who is left out although they would gain. Money is euros."""

from dataclasses import dataclass

import numpy as np

from clearrun.clearing.arrays import MW_TOLERANCE, Flags, Floats, sum_by
from clearrun.clearing.formulation.book import Book
from clearrun.clearing.formulation.orders.kind import ACCEPTED_RATIO as ACCEPTED_RATIO
from clearrun.clearing.formulation.orders.kind import Acceptance as Acceptance

_PER_MWH, _FLAT = 1e-4, 1e-6  # a gain or loss below this many euros is rounding


@dataclass(frozen=True, kw_only=True)
class Standing:
    """Blocks, and then units. `loss` and `forgone` are zero but for paradoxical orders."""

    accepted: Flags
    loss: Floats
    forgone: Floats


def required_income(book: Book, output: Floats, on: Flags) -> Floats:
    """By unit: 0 with no terms, when off, or (for a minimum income) with no output beyond its stop orders."""
    units = book.units
    runs = units.total(output * ~units.step_stop) > MW_TOLERANCE
    per_mwh = np.where(
        units.scalable[units.step_unit], units.step_price, units.variable_term[units.step_unit]
    )
    required = units.fixed_term + units.total(per_mwh * output) * book.hours
    return np.where(has_income_to_meet(book, runs, on), required, 0)


def has_income_to_meet(book: Book, runs: Flags, on: Flags) -> Flags:
    return book.units.conditional & on & (runs | book.units.scalable)


def bound_to_income(book: Book, state: Acceptance) -> Flags:
    runs = book.units.total(state.output * ~book.units.step_stop) > MW_TOLERANCE
    return has_income_to_meet(book, runs, state.on)


def income(book: Book, output: Floats, prices: Floats) -> Floats:
    return book.units.total(output * prices[book.units.step_node]) * book.hours


def _beyond_rounding(euros: Floats, energy: Floats) -> Floats:
    return np.where(euros > _PER_MWH * energy + _FLAT, euros, 0)


def standing(book: Book, state: Acceptance, prices: Floats) -> Standing:
    blocks, units, hours = book.blocks, book.units, book.hours
    margin, accepted = blocks.margin(prices) * hours, state.ratio > ACCEPTED_RATIO
    family_energy = blocks.family_sum(state.ratio * blocks.quantity * hours)
    block_loss = _beyond_rounding(-blocks.family_sum(state.ratio * margin), family_energy) * accepted
    group_runs = sum_by(blocks.group + 1, accepted, len(accepted) + 1)[blocks.group + 1] > 0
    excused = ((blocks.parent >= 0) & ~accepted[blocks.parent]) | ((blocks.group >= 0) & group_runs)
    block_gain = _beyond_rounding(margin, blocks.quantity * hours) * (~accepted & ~excused)

    bound = bound_to_income(book, state)
    shortfall = required_income(book, state.output, state.on) - income(book, state.output, prices)
    unit_loss = _beyond_rounding(shortfall, units.total(state.output) * hours) * bound
    would = np.where(
        prices[units.step_node] > units.step_price + _PER_MWH, units.step_quantity, units.step_minimum
    )
    all_on = np.ones(len(units.ids), dtype=bool)
    surplus = income(book, would, prices) - required_income(book, would, all_on)
    wanted = units.total(would * ~units.step_stop) > MW_TOLERANCE
    unit_gain = _beyond_rounding(surplus, units.total(would) * hours) * (units.conditional & ~bound & wanted)
    return Standing(
        accepted=np.r_[accepted, bound | (state.on & (units.total(state.output) > MW_TOLERANCE))],
        loss=np.r_[block_loss, unit_loss],
        forgone=np.r_[block_gain, unit_gain],
    )
