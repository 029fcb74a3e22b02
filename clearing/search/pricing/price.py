"""Price the dispatch of the caller's trial."""

from ...arrays import PRICE_TOLERANCE, Floats
from ...tuning import TUNING
from ..coupling.adequacy import serve_price_takers
from ..coupling.couple import couple, patch_intuitive
from ..coupling.intuitive import unintuitive_periods
from ..problem.welfare import Point
from ..results import Dispatch, PricedDispatch
from ..state import SearchState
from .paradox import standing
from .supporting import find_prices
from .ties import break_ties


def price(state: SearchState, point: Point | None) -> PricedDispatch | None:
    """Couple at full precision, break ties, and find prices. `point` is the trial's optimum, if known."""
    unbalanced, repairs = None, 0
    while (dispatch := couple(state, point, PRICE_TOLERANCE, unbalanced)) is not None:
        priced = _priced(state, dispatch)
        # Breaking ties may fill a branch, or turn an exchange round.
        patched = patch_intuitive(state, priced.values, priced.mcp, PRICE_TOLERANCE)
        if patched or serve_price_takers(state.lp, priced.values, state.clock.warn):
            point, unbalanced = None, None
        elif state.lp.rules.balance_pun and priced.unbalanced and repairs < TUNING.pun_repairs:
            point, unbalanced, repairs = dispatch.point, priced.unbalanced, repairs + 1
        else:
            return priced
    return None


def rough_losses(state: SearchState, point: Point) -> Floats:
    """Each order's loss at an optimum's best prices, short of the patches, the PUN and the tie-breaks."""
    with state.clock.step("prices"):
        accepted, balance = state.lp.acceptance(point.values), state.pun.balance(point.values)
        prices = find_prices(state.lp, point, point.values, accepted, balance, intuitive=False)
        return standing(state.book, accepted, prices.mcp).loss


def _priced(state: SearchState, dispatch: Dispatch) -> PricedDispatch:
    lp, point, intuitive = state.lp, dispatch.point, state.options.flow_based == "intuitive"
    with state.clock.step("ties"):
        values, margins = break_ties(lp, point, state.clock.warn)
    with state.clock.step("prices"):
        accepted, balance, choice = (
            lp.acceptance(values),
            state.pun.balance(values),
            state.options.price_choice,
        )
        prices = find_prices(lp, point, values, accepted, balance, intuitive=intuitive, choice=choice)
        return PricedDispatch(
            dispatch=dispatch,
            values=values,
            prices=prices,
            margins=margins,
            state=accepted,
            standing=standing(state.book, accepted, prices.mcp),
            national=state.pun.national_prices(values, prices.mcp),
            unintuitive=unintuitive_periods(lp, values, prices.mcp) if intuitive else [],
        )
