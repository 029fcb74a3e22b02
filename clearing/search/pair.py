"""Search a day under a design that keeps the optimum and under the conventional one, on one solver.

Apart, each would meet PUN volumes and patches of its own, which differ by more than the designs do.
"""

import numpy as np

from ..arrays import Flags
from ..tuning import TUNING
from .coupling.couple import couple
from .pricing.price import price
from .results import Dispatch, PricedDispatch
from .state import CENT, SearchState
from .uniform.reject import with_descendants
from .uniform.solution import UniformSearch
from .welfare.again import gap_of
from .welfare.best import best_dispatch, improved, once_more, pure_solution
from .welfare.choose import relaxed_bound


def search_pair(optimum: SearchState, uniform: UniformSearch) -> PricedDispatch:
    """Run both searches, and return the optimum. The first dispatch counts on both clocks."""
    with optimum.turn(), optimum.within(TUNING.first_choice_share), optimum.provisionally():
        start = best_dispatch(optimum, valid=True)
        if optimum.options.gap is None and optimum.altered and len(start.point.duals) <= TUNING.many_rows:
            # Most pairs prove close. Where that is cheap, tighten before a choice is priced twice in vain.
            with optimum.tightened(optimum.allowed_gap * TUNING.finest_share):
                start = once_more(optimum, start, valid=True)
    uniform.state.go_on_from(optimum, _alike(optimum))
    with optimum.turn():
        best = pure_solution(optimum, start)
    with uniform.state.turn():
        if not _alike(optimum):
            uniform.state.tighten(relaxed_bound(uniform.state))
        _follow(uniform, optimum, best)
        # A loss beyond the conventional gap is down to patches, which a finer search may avoid.
        difference = max(best.welfare - uniform.result.welfare, 0.0)
        difference = min(difference, gap_of(uniform.state, uniform.result.dispatch))
    if optimum.options.gap is None and difference < optimum.allowed_gap:
        finer = max(difference * TUNING.deciding_share, optimum.allowed_gap * TUNING.finest_share)
        with optimum.turn(), optimum.tightened(finer):
            before, best = best, improved(optimum, best)
        with uniform.state.turn(), uniform.state.tightened(finer):
            if best is not before:
                _follow(uniform, optimum, best)
            elif uniform.result is not best and not uniform.state.options.exact:
                uniform.go_on()
        with optimum.turn(), optimum.tightened(finer):
            return _better(optimum, best, uniform.result)
    with optimum.turn():
        return _better(optimum, best, uniform.result)


def _follow(uniform: UniformSearch, optimum: SearchState, best: PricedDispatch) -> None:
    """Search for the conventional result, from the optimum `best`."""
    state = uniform.state
    if _alike(state) and optimum.bound is not None:
        state.tighten(optimum.bound)
    if _alike(state) and best.valid:
        if (state.offer(best) or state.best is best) and not state.options.exact:
            return
    else:
        if (start := _adopted(state, best.dispatch)) is not None and not _alike(state):
            with state.within(TUNING.first_choice_share), state.provisionally():
                start = once_more(state, start)
        uniform.begin(start)
    if _costs_patches(uniform, best):
        for loser in np.argsort(-best.standing.loss)[
            : min(np.count_nonzero(best.standing.loss), TUNING.rivals)
        ]:
            leaving = with_descendants(state.book, np.arange(len(best.standing.loss)) == loser)
            if (start := _adopted(state, best.dispatch, leaving)) is not None:
                uniform.begin(start)
    uniform.go_on()


def _costs_patches(uniform: UniformSearch, best: PricedDispatch) -> bool:
    """Whether its rejections have led to patches that cost more than the gap. Others might not."""
    state, found = uniform.state, uniform.result
    lost = best.welfare - found.welfare
    return _alike(state) and lost > state.allowed_gap and lost > 2 * gap_of(state, found.dispatch)


def _better(state: SearchState, best: PricedDispatch, other: PricedDispatch) -> PricedDispatch:
    """`best`, unless the conventional result has more welfare, as far as this state's rules allow it.

    It is taken too where it is the same but for rounding, so that the two designs do not differ by that.
    """
    same = (state.lp.selection(best.values) == state.lp.selection(other.values)).all()
    least = best.welfare - CENT * same
    if other is best or other.welfare <= least:
        return best
    ratios = state.lp.at("block_ratio")
    held = other.dispatch.bounds.program.upper[ratios] < best.dispatch.bounds.program.upper[ratios]
    offered = other if _alike(state) and not (held & (state.book.blocks.min_ratio < 1)).any() else None
    with state.optional():
        if offered is None and (dispatch := _adopted(state, other.dispatch)) is not None:
            with state.trial(dispatch):
                offered = price(state, dispatch.point)
    if offered is None or offered.welfare <= least:
        return best
    state.note(offered.welfare)
    return improved(state, offered)


def _alike(state: SearchState) -> bool:
    """Whether both designs allow the same choices."""
    return state.rules.incomes == "costs" or not state.book.units.depend_on_rules


def _adopted(state: SearchState, dispatch: Dispatch, leaving: Flags | bool = False) -> Dispatch | None:
    """The other design's choice, PUN volumes and patches, as far as this one's rules allow them."""
    with state.trial(dispatch) as lp:
        lp.cap_ratios(1.0)
        lp.select(lp.selection(dispatch.point.values) & ~np.asarray(leaving))
        return couple(state, None, TUNING.rough)
