"""Narrow the priced model to what could beat a result, solve it, and check its answer in full."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....arrays import PRICE_TOLERANCE, Floats, Ints
from ....formulation.program import Program
from ....lp.solver import WarmLp, stall_seconds
from ....tuning import TUNING
from ...problem.direction import direction_columns, fix_choice
from ...results import PricedDispatch
from ...state import SearchState
from ..judge import cap_ratios, price_uniform
from .pieces import Pieces, pieces_within
from .priced_model import PricedModel

_SLACK = 0.01  # EUR/h, so that rounding narrows nothing away


@dataclass(frozen=True)
class Answer:
    bound: float  # euros: no valid result has more welfare
    valid: PricedDispatch | None = None  # the model's best, if the full model bears it out


def applies(state: SearchState) -> bool:
    """The model knows no PUN, no patch and no unit's income."""
    patched = "patched_branch" in state.lp.rows
    return not (patched or len(state.book.pun_nodes) or state.book.units.conditional.any())


def curtail(state: SearchState) -> Iterator[PricedDispatch | None]:
    """On a small day, look for a result that is valid only with curtailable blocks cut further."""
    if not state.out_of_time():
        with state.trial(state.best.dispatch):
            answer = solve_priced(state, state.best.welfare + state.least_gain, [], quick=True)
        yield answer.valid


def solve_priced(state: SearchState, least: float, seen: list[Floats], quick: bool = False) -> Answer:
    """The best result with more than `least` euros of welfare, in the caller's trial.

    Its net supplies are added to `seen`. With `quick`, only on a small day, and for a few nodes.
    """
    problem, hours = state.lp, state.book.hours
    if state.book.nodes > (TUNING.few_pieces if quick else TUNING.most_pieces):
        return Answer(np.inf)
    every = np.ones(len(problem.switches), dtype=bool)
    cap_ratios(problem, 1.0)
    problem.select(~every, every)
    base = _relaxed(state)
    if (relaxed := problem.solve(PRICE_TOLERANCE)) is None or "cut" in problem.rows:
        regret, duals = np.inf, np.zeros(state.book.nodes)
    else:
        regret, duals = max(relaxed.bound - least, 0) / hours, relaxed.prices
    pieces = pieces_within(problem, problem.curves.spread @ duals, regret)
    if len(pieces) > (TUNING.few_pieces if quick else TUNING.most_pieces):
        return Answer(np.inf)
    for _ in range(
        TUNING.tightenings
        if len(pieces) > TUNING.few_pieces and least > -np.inf and state.uses("bound tightening")
        else 0
    ):
        model = PricedModel(problem, base, duals, pieces, seen)
        if not _fix_switches(model, base, least) or (narrower := _narrowed(model, least)) is None:
            return Answer(least)
        pieces = narrower
    model = PricedModel(problem, base, duals, pieces, seen)
    model.forbid_losses()
    bound = np.inf
    if len(pieces) > TUNING.few_pieces and len(model.after_upright) and state.uses("half binaries"):
        first = _solved(state, model, np.setdiff1d(model.binaries, model.after_upright), least, seen, quick)
        if first.valid is not None or first.bound <= least + state.allowed_gap or state.cut_short:
            return first
        bound = first.bound
    answer = _solved(state, model, model.binaries, least, seen, quick)
    return Answer(min(answer.bound, bound), answer.valid)


def _solved(
    state: SearchState, model: PricedModel, binaries: Ints, least: float, seen: list[Floats], quick: bool
) -> Answer:
    program, hours = model.program.copy(), state.book.hours
    integer = np.isin(np.arange(len(program.cost)), binaries)
    outcome = state.solve_mip(
        program,
        integer,
        gap=0.5 * state.allowed_gap / hours,
        seconds=0.97 * state.left,
        proving=not quick,
        cutoff=model.cost_of(least),
        stall=stall_seconds(state.book.blocks.depth),
    )
    bound = model.welfare_of(outcome.bound)
    if outcome.values is None or model.welfare_of(float(program.cost @ outcome.values)) <= least:
        return Answer(bound)
    program.lower[integer] = program.upper[integer] = outcome.values[integer].round()
    polished = WarmLp(program).solve()  # so that a supply meant for a corner is on it
    return Answer(bound, _checked(state, outcome.values if polished is None else polished.values, seen))


def _relaxed(state: SearchState) -> Program:
    """The welfare problem with every binary free, and without the cuts."""
    problem = state.lp
    problem.bound_columns(direction_columns(problem), 0.0, 1.0)
    base = problem.program.copy()
    if "cut" in problem.rows:
        base.row_upper[problem.rows["cut"].at] = np.inf
    return base


def _fix_switches(model: PricedModel, base: Program, least: float) -> bool:
    """Fix, in `base` too, each switch that the relaxation needs to reach `least`. False if it cannot."""
    program, switches, most = model.program, model.binaries, model.cost_of(least) + _SLACK
    solver = WarmLp(program)
    if (root := solver.solve()) is None or program.cost @ root.values > most:
        return False
    moving = np.abs(program.cost - program.matrix.T @ root.duals) + program.cost @ root.values
    for column in switches[program.lower[switches] < program.upper[switches]][:, None]:
        if abs(root.values[column] - (state := root.values[column].round())) < 1e-9:
            solver.bound_columns(column, 1 - state, 1 - state)
            flipped = None if moving[column] > most else solver.solve()
            if flipped is None or program.cost @ flipped.values > most:
                program.lower[column] = program.upper[column] = state
            solver.bound_columns(column, program.lower[column], program.upper[column])
    base.lower[switches], base.upper[switches] = program.lower[switches], program.upper[switches]
    return True


def _narrowed(model: PricedModel, least: float) -> Pieces | None:
    """The pieces that the relaxation can reach with `least` euros of welfare."""
    program, supply = model.program, model.problem.at("curve")
    scale = max(float(np.abs(program.cost).max()) / 1e4, 1.0)
    most = np.array([(model.cost_of(least) + _SLACK) / scale])
    above = program.with_rows(program.cost[None] / scale, np.array([-np.inf]), most)
    above.cost[:] = 0
    solver, ends = WarmLp(above), np.zeros((2, len(supply)))
    for side, cost in enumerate((1.0, -1.0)):
        for place, column in enumerate(supply[:, None]):
            solver.price_columns(column, np.array([cost]))
            if (solution := solver.solve()) is None:
                return None
            ends[side, place] = solution.values[column[0]]
            solver.price_columns(column, np.zeros(1))
    return model.pieces.between(*ends)


def _checked(state: SearchState, values: Floats, seen: list[Floats]) -> PricedDispatch | None:
    problem = state.lp
    seen.append(values[problem.at("curve")])
    fix_choice(problem, values)
    for most in (1.0, values[problem.at("block_ratio")]):
        cap_ratios(problem, most)
        if (priced := price_uniform(state, None)) is not None and priced.valid:
            seen.append(priced.values[problem.at("curve")])
            return priced
    return None
