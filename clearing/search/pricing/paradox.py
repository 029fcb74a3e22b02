"""Who loses at given prices, and who is left out although they would gain. Money is euros."""

import numpy as np

from ...arrays import MW_TOLERANCE, Flags, Floats, sum_by
from ...dispatched import Standing
from ...formulation.book import Book
from ...formulation.orders.blocks import Blocks
from ...formulation.orders.kind import ACCEPTED_RATIO, Acceptance
from ...formulation.orders.units import Units

_PER_MWH, _FLAT = 1e-4, 1e-6  # a gain or loss below this many euros is rounding


def _beyond_rounding(euros: Floats, energy: Floats) -> Floats:
    return np.where(euros > _PER_MWH * energy + _FLAT, euros, 0)


def standing(book: Book, state: Acceptance, prices: Floats) -> Standing:
    parts = _blocks(book.blocks, state, prices), _units(book.units, state, prices)
    return Standing(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})


def _blocks(blocks: Blocks, state: Acceptance, prices: Floats) -> Standing:
    """A block is judged with its accepted descendants, or if rejected with those that would gain.

    A rejected parent, or a group in use, excuses a rejection.
    """
    margin, accepted = blocks.margin(prices) * blocks.day.hours, state.ratio > ACCEPTED_RATIO
    energy = blocks.quantity * blocks.day.hours
    loss = _beyond_rounding(-blocks.family_sum(state.ratio * margin), blocks.family_sum(state.ratio * energy))
    group_runs = sum_by(blocks.group + 1, accepted, len(accepted) + 1)[blocks.group + 1] > 0
    excused = ((blocks.parent >= 0) & ~accepted[blocks.parent]) | ((blocks.group >= 0) & group_runs)
    gain = _beyond_rounding(blocks.with_gainful_descendants(margin), energy)
    return Standing(accepted=accepted, loss=loss * accepted, forgone=gain * (~accepted & ~excused))


def _units(units: Units, state: Acceptance, prices: Floats) -> Standing:
    """An idle unit is judged by its sub-orders in the money, with the others at their minimums."""

    def surplus(output: Floats, on: Flags) -> Floats:
        return units.income(output, prices) - units.required_income(output, on)

    bound, output = units.bound_to_income(state.output, state.on), units.total(state.output)
    in_the_money = prices[units.step_node] > units.step_price + _PER_MWH
    would = np.where(in_the_money, units.step_quantity, units.step_minimum)
    gain = _beyond_rounding(surplus(would, units.conditional), units.total(would) * units.day.hours)
    return Standing(
        accepted=bound | (state.on & (output > MW_TOLERANCE)),
        loss=_beyond_rounding(-surplus(state.output, state.on), output * units.day.hours) * bound,
        forgone=gain * (units.conditional & ~bound & units.runs(would)),
    )
