"""Cut the curtailable blocks that compete with a selection's losers, until those lose no more."""

import numpy as np

from ....arrays import PRICE_TOLERANCE
from ....tuning import TUNING
from ...coupling.couple import solve
from ...results import PricedDispatch
from ...state import SearchState
from ..judge import judge


def trim(state: SearchState, invalid: PricedDispatch) -> PricedDispatch | None:
    """For days without a priced model. All are cut by one share, so this finds results but proves nothing."""
    book, blocks = state.book, state.book.blocks
    ratio, losing = invalid.state.ratio, invalid.standing.loss > 0
    cells, units = blocks.profile.tocoo(), book.units
    side = (blocks.sign[cells.row] * cells.data > 0) * book.periods + cells.col % book.periods
    steps = losing[len(ratio) + units.step_unit] & (invalid.state.output > 0)
    contested = np.r_[side[losing[cells.row]], book.periods + units.step_node[steps] % book.periods]
    competes = np.isin(np.arange(len(ratio)), cells.row[np.isin(side, contested)])
    room = np.maximum(ratio - blocks.min_ratio, 0) * competes
    if not (room > 1e-9).any() or not state.uses("trimming"):
        return None

    enough, too_little, share, found = 1.0, 0.0, 1.0, None
    for _ in range(TUNING.trim_halvings):
        with state.trial(invalid.dispatch) as lp:
            lp.cap_ratios(np.where(room > 0, ratio - share * room, 1.0))
            point = solve(state, PRICE_TOLERANCE)
            loss, priced = (None, None) if point is None else judge(state, point)
        if loss is None or not loss.any():
            enough, found = share, priced or found
        elif share == 1 or (point is not None and point.bound < state.goal):
            break
        else:
            too_little = share
        share = (enough + too_little) / 2
    return found
