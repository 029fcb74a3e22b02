"""Narrow the priced model to what could beat a result, solve it, and check its answer in full."""

from dataclasses import dataclass, field

import numpy as np

from ....arrays import PRICE_TOLERANCE, Flags, Floats, Ints
from ....formulation.program import Program
from ....lp.solver import WarmLp, stall_seconds
from ....tuning import TUNING
from ...problem.direction import direction_columns, fix_choice
from ...results import PricedDispatch
from ...state import SearchState
from ..judge import price_uniform
from .effort import Effort, work_of
from .income_model import IncomeModel
from .monotone import GRADIENTS, is_monotone, reachable
from .pieces import Pieces, all_pieces
from .priced_model import PricedModel

_SLACK = 0.01  # EUR/h, so that rounding narrows nothing away


@dataclass(frozen=True)
class Answer:
    bound: float  # euros: no valid result has more welfare
    valid: PricedDispatch | None = None  # the model's best, if the full model bears it out


@dataclass
class Seen:
    """What the model's earlier answers teach the next."""

    supplies: list[Floats] = field(default_factory=list)  # by curve
    # Those that were priced in full. Where a tie decides an income, the model may favour one in vain.
    selections: list[Flags] = field(default_factory=list)


def applies(state: SearchState) -> bool:
    """The model knows no PUN and no patch, and units' incomes only on plain lines."""
    problem, book = state.lp, state.book
    if "patched_branch" in problem.rows or len(book.pun_nodes):
        return False
    plain = is_monotone(problem, but_for=GRADIENTS) and not book.network.lines.tariff.any()
    return plain or not book.units.conditional.any()


def solve_priced(state: SearchState, least: float, seen: Seen, effort: Effort, halved: int = 0) -> Answer:
    """The best result with more than `least` euros of welfare, in the caller's trial.

    The more is at stake, the larger the model. So a large one is first asked for half of the stake.
    """
    problem, incomes = state.lp, state.book.units.conditional.any()
    if state.book.nodes > TUNING.most_pieces:
        return Answer(np.inf)
    every = np.ones(len(problem.switches), dtype=bool)
    problem.cap_ratios(1.0)
    problem.select(~every, every)
    problem.bound_columns(direction_columns(problem), 0.0, 1.0)
    problem.lift_cuts()
    base, pieces = problem.program.copy(), all_pieces(problem)
    if incomes:
        pieces = reachable(problem, base, pieces)
        problem.select(~every, problem.selection(base.upper))
    if (relaxed := problem.solve(PRICE_TOLERANCE)) is None:
        return Answer(np.inf)
    duals, bound = relaxed.prices, max(relaxed.bound, least)
    pieces = pieces.within(problem.curves, problem.curves.spread @ duals, (bound - least) / state.book.hours)
    if len(pieces) > TUNING.most_pieces:
        return Answer(bound)
    narrows = len(pieces) > TUNING.few_pieces and least > -np.inf and state.uses("bound tightening")
    for _ in range(TUNING.tightenings * narrows):
        model = PricedModel(problem, base, duals, pieces, seen.supplies)
        if not effort.affords(work_of(model.program) * (len(model.binaries) + len(duals)) / 10):
            return Answer(bound)
        if not _fix_switches(model, base, least):
            return Answer(least)
        if (narrower := reachable(problem, base, pieces) if incomes else _narrowed(model, least)) is None:
            return Answer(least)
        pieces = narrower
    wide = len(pieces) > TUNING.wide_pieces and not incomes and least > -np.inf
    if wide and halved < TUNING.stake_halvings:
        first = solve_priced(state, middle := (least + bound) / 2, seen, effort, halved + 1)
        if first.valid is not None or (bound := first.bound) > middle + state.allowed_gap:
            return first
    model = (IncomeModel if incomes else PricedModel)(problem, base, duals, pieces, seen.supplies)
    model.forbid_losses()
    model.rule_out(seen.selections)
    if len(pieces) > TUNING.few_pieces and len(model.after_upright) and state.uses("half binaries"):
        first = _solved(state, model, np.setdiff1d(model.binaries, model.after_upright), least, seen, effort)
        bound = min(first.bound, bound)
        if first.valid is not None or bound <= least + state.allowed_gap or state.cut_short:
            return Answer(bound, first.valid)
    answer = _solved(state, model, model.binaries, least, seen, effort)
    return Answer(min(answer.bound, bound), answer.valid)


def _solved(
    state: SearchState, model: PricedModel, binaries: Ints, least: float, seen: Seen, effort: Effort
) -> Answer:
    program, hours, node = model.program.copy(), state.book.hours, work_of(model.program)
    integer = np.isin(np.arange(len(program.cost)), binaries)
    if not effort.affords(node * (1 + (program.lower < program.upper)[integer].sum() / 3)):  # the root
        return Answer(np.inf)
    outcome = state.solve_mip(
        program,
        integer,
        gap=0.5 * state.allowed_gap / hours,
        seconds=0.97 * state.left,
        proving=True,
        nodes=None if effort.left == np.inf else 1 + int(effort.left / node),
        cutoff=model.cost_of(least),
        stall=stall_seconds(state.book.blocks.depth),
    )
    effort.left = max(effort.left - node * outcome.nodes, 0)
    bound = model.welfare_of(outcome.bound)
    if outcome.values is None or model.welfare_of(float(program.cost @ outcome.values)) <= least:
        return Answer(bound)
    program.lower[integer] = program.upper[integer] = outcome.values[integer].round()
    polished = WarmLp(program).solve()  # so that a supply meant for a corner is on it
    return Answer(bound, _checked(state, outcome.values if polished is None else polished.values, seen))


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


def _checked(state: SearchState, values: Floats, seen: Seen) -> PricedDispatch | None:
    problem = state.lp
    seen.supplies.append(values[problem.at("curve")])
    if state.book.units.conditional.any() and (state.book.blocks.min_ratio == 1).all():
        seen.selections.append(problem.selection(values))
    fix_choice(problem, values)
    for most in (1.0, values[problem.at("block_ratio")]):
        problem.cap_ratios(most)
        if (priced := price_uniform(state, None)) is not None and priced.valid:
            seen.supplies.append(priced.values[problem.at("curve")])
            return priced
    return None
