"""Start a large day's first relaxation from a guess at its prices.

Blocks and stores tie the periods together, so each simplex iteration is dear, and from nothing most are
spent on prices that are far off. With a guess, the tangents, the lazy rows, the units' holds and the
solver's duals are all nearly right at once. A bad guess costs time, and changes no bound.
"""

import numpy as np

from ...cancel import checkpoint
from ...lp.first_order import FirstOrder
from ...tuning import TUNING
from .milp import Milp


def start_from_guess(milp: Milp) -> None:
    lp, book = milp.lp, milp.lp.book
    with milp.trial():
        program = lp.program.copy()
    waiting, height = np.flatnonzero(lp.waiting("branch")), len(program.row_lower)
    whole = program.with_rows(*lp.pools["branch"].rows(waiting, len(program.cost)))
    guess = FirstOrder(whole, lp.curves, lp.at("curve"), np.full(book.nodes, np.median(lp.grid.alone)))
    _iterate(milp, guess)
    prices, branches = guess.duals[: book.nodes], guess.duals[height:]
    near = (branches != 0) | (lp.pools["branch"].excess(guess.values)[waiting] > -TUNING.guessed_mw)
    milp.held.follow(prices)
    lp.admit("branch", waiting[near])
    lp.grid = lp.grid.centred(lp.curves.spread @ prices, TUNING.guessed_spacing)
    with milp.trial():
        lp.start_near(np.r_[guess.duals[:height], branches[near]])


def _iterate(milp: Milp, guess: FirstOrder) -> None:
    """A held unit runs at the share of the rounds in which it would have gained, the later counting more."""
    lp, units, program = milp.lp, milp.lp.book.units, guess.program
    steps = np.flatnonzero(units.plain[units.step_unit])
    columns, switches = lp.at("step")[steps], lp.switches[len(lp.book.blocks.ids) :][units.plain]
    share = np.zeros(len(units.ids))
    for count in range(TUNING.first_order_rounds):
        checkpoint()
        share += ((units.most_profit(guess.duals[: lp.book.nodes]) > 0) - share) * 2 / (count + 2)
        program.lower[switches] = program.upper[switches] = share[units.plain]
        program.lower[columns] = (units.step_minimum * share[units.step_unit])[steps]
        program.upper[columns] = (units.step_quantity * share[units.step_unit])[steps]
        guess.round()
