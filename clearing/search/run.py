"""Search a book, and hand over its result with no solver in it."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Ints
from ..clock import Clock
from ..dispatched import Dispatched
from ..formulation.book import Book
from ..formulation.network.limit import Solved
from ..formulation.program import Named
from ..formulation.rules import DispatchRules
from ..options import RunOptions
from ..tuning import Heuristics
from .pair import search_pair
from .problem.welfare import WelfareProblem
from .results import PricedDispatch
from .state import SearchState
from .uniform.solution import UniformSearch
from .welfare.again import gap_of
from .welfare.best import pure_solution


def search(
    book: Book,
    rules: DispatchRules,
    options: RunOptions,
    clock: Clock,
    *,
    uniform: bool,
    heuristics: Heuristics | None = None,
) -> Dispatched:
    """The dispatch with the most welfare; if `uniform`, of those that leave no accepted order at a loss."""
    with clock.step("model"):
        state = SearchState(WelfareProblem(book, rules), options, clock, heuristics)
    if not uniform:
        return _dispatched(state, pure_solution(state), {})
    rejecting = UniformSearch(state)
    rejecting.begin()
    rejecting.go_on()
    return _dispatched(state, rejecting.result, rejecting.figures())


def search_both(
    book: Book,
    rules: tuple[DispatchRules, DispatchRules],
    options: RunOptions,
    clock: Clock,
    heuristics: Heuristics | None = None,
) -> list[tuple[Dispatched, Clock]]:
    """The dispatch with the most welfare and the uniform one, by those `rules`, with their stopped clocks."""
    with clock.step("model"):
        optimum = SearchState(
            WelfareProblem(book, rules[1]), replace(options, exact=False), clock, heuristics
        )
    optimum.rules = rules[0]
    rejecting = UniformSearch(optimum.beside(rules[1], options))
    best = search_pair(optimum, rejecting)
    shared = {"paired": not (book.units.step_forced.any() and rules[0].force_stops)}
    found = []
    for state, priced, own in ((optimum, best, {}), (rejecting.state, rejecting.result, rejecting.figures())):
        with state.turn():
            found.append((_dispatched(state, priced, shared | own), state.clock))
    return found


def _dispatched(state: SearchState, priced: PricedDispatch, figures: dict[str, Any]) -> Dispatched:
    book, timed_out = state.book, state.cut_short and not figures.get("proven")
    shortfall = np.inf if state.bound is None else max(state.bound - priced.welfare, 0.0)
    gap = min(gap_of(state, priced.dispatch), shortfall)
    with state.clock.step("tables"), state.trial(priced.dispatch) as lp:
        hourly = priced.margins.accepted(book, lp.curves)
        hourly[book.units.step_order] = priced.state.output
        _warn(state, priced, timed_out)
        return Dispatched(
            book=book,
            rules=state.rules,
            state=replace(priced.state, hourly=hourly),
            standing=priced.standing,
            mcp=priced.mcp,
            ranges=priced.prices.ranges() if state.options.price_ranges else None,
            national=priced.national,
            network=_network(lp, priced),
            model=lp.as_model(),
            warm_start=priced.dispatch.point.start,
            welfare=priced.welfare,
            progress=tuple(state.progress),
            first_valid_seconds=state.first_valid,
            figures={
                "status": "time_limit" if timed_out else "optimal",
                "gap": gap,
                "asked_gap": state.allowed_gap,
                "bound": state.bound,
                "coupling_cost": shortfall - gap if gap < shortfall else 0.0,
                "pun_iterations": state.pun.iterations,
                "pun_simplex_iterations": state.pun.simplex_iterations,
                "solves": lp.solves,
                **figures,
            },
        )


def _network(lp: WelfareProblem, priced: PricedDispatch) -> Solved:
    """The model as it stood when the dispatch was priced. Later trials may have added to it."""
    known = {name: named.at < len(priced.values) for name, named in lp.columns.items()}
    return Solved(
        program=priced.prices.program,
        rows=priced.prices.rows,
        columns={name: Named(*(part[known[name]] for part in named)) for name, named in lp.columns.items()},
        pools=lp.pools,
        ways=lp.ways,
        values=priced.values,
        duals=priced.prices.duals,
        unpatched=lp.unpatched,
    )


def _warn(state: SearchState, priced: PricedDispatch, timed_out: bool) -> None:
    warn = state.clock.warn

    def first(nodes: Ints) -> str:
        zone, period = divmod(int(nodes[0]), state.book.periods)
        return f"such as that of {state.book.zones[zone]} in period {period + 1}"

    if len(clipped := np.flatnonzero(np.abs(priced.duals - priced.mcp) > 1e-6)):
        warn(
            f"{len(clipped)} price(s) were forced past the limits and clipped, {first(clipped)}. "
            "`dual` has them unclipped."
        )
    if len(arbitrary := priced.prices.by_limits()):
        warn(
            f"{len(arbitrary)} price(s) are the middle of a range that ends at a price limit, "
            f"{first(arbitrary)}. They say more of the limit than of the bids."
        )
    if priced.unintuitive:
        warn(
            "Ramps, forced flows or negative margins keep flow-based exchanges "
            f"non-intuitive in period(s) {', '.join(str(period + 1) for period in priced.unintuitive)}."
        )
    if timed_out:
        warn("The time limit cut the search short. This is the best result that it had found.")
