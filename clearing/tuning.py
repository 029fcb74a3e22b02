"""Every number that trades time for welfare, and the heuristics' names. Tolerances stay with their rules.

`python -m benchmarks ablation` measures what each heuristic is worth.
"""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Heuristic = Literal[
    "price guess",
    "held units",
    "dive",
    "more dives",
    "decomposition",
    "neighbourhood search",
    "strong branching",
    "reduced-cost fixing",
    "second choice",
    "beam search",
    "reinsertion",
    "swaps",
    "second look",
    "proof",
    "early cuts",
    "bound tightening",
    "half binaries",
    "trimming",
]


class BeamStyle(NamedTuple):
    width: int  # partial selections
    aversion: float  # euros of regret that weigh as much as one of estimated loss
    bulk: float  # EUR/MWh: how much a block's size counts toward deciding it early, beside its margin


@dataclass(frozen=True)
class Tuning:
    # Shares of the time.
    least_reserve: float = 0.02  # of the limit, kept back to price, settle and audit
    reserve_per_build: float = 4  # or this many times what building the model took, up to half the limit
    # And this many times the first relaxation: for the last solves, which start warm, or where incomes
    # count as costs, for a settlement that solves it again with no unit held.
    reserve_per_relaxation: tuple[float, float] = (0.25, 2.5)
    first_choice_share: float = 0.6  # for a choice that the PUN, a patch or rejections may undo
    # For choosing again, each time at the PUN volumes and patches of the result before. What is left serves
    # to apply those to the new choice, and to bound it afresh.
    later_choices: tuple[float, ...] = (0.8, 0.9, 0.95)
    reject_share: float = 0.5  # of the time left, after which losers are rejected in ever larger numbers
    relaxed_proof_share: float = 0.5  # for the priced model, where it is only a relaxation
    least_choice_seconds: float = 2.0  # for the owners' best choices, even past the limit

    # Linear programs.
    rough: float = 1e-2  # EUR/MWh: the precision of prices that only guide the next solve
    refinements: int = 200  # of the outer approximation in one solve, before it gives up
    knots_each_side: int = 7  # tangents at a curve's steps, on each side of its price
    sloped_knots: int = 2  # the same on a curve with interpolated orders,
    tangent_offsets: tuple[float, ...] = (1, 2, 3.5, 6, 15, 100)  # which also has these, in spacings
    first_spacing: float = 4  # EUR/MWh
    spacings_in_reach: float = 3  # between a price and where its true price may lie, once refined
    spacing_per_error: float = 3  # no closer than this times the error in price that the euros allow
    milp_knots: int = 6  # the same for a MILP, which cannot refine them
    milp_offsets: tuple[float, ...] = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 2, 6)  # EUR/MWh
    lazy_rows: int = 6  # broken rows of a group that enter at a time
    nearly_broken: float = 20  # MW: rows with no more room fill up that number
    lazy_tie_rows: int = 12  # the same while ties are broken
    many_sub_orders: int = 3000  # with more, the rows that tie them to their units are lazy
    many_rows: int = 8000  # with more, a day is large: a price guess and steepest-edge weights pay
    sifted_price: float = 8  # EUR/MWh: a column that is further from the money is held at its bound,
    sifted_errors: float = 5  # or while only tangents change, this many times their largest error
    # The first-order method, which guesses the prices of a day with many rows.
    first_order_rounds: int = 16
    first_order_steps: int = 50  # in a round
    price_per_mw: float = 0.1  # EUR/MWh: what a MW of imbalance moves a price by in a step
    near_mw: float = 100  # a row with more room sits out a round
    near_price: float = 15  # EUR/MWh: and so does a column that is further from the money
    guessed_mw: float = 10  # a branch that the guess brings so near to its margin is admitted
    guessed_spacing: float = 0.7  # EUR/MWh: of the tangents around the guess
    many_variables: int = 500  # of a face: with more, look for those that its equations determine
    face_batch: int = 60  # variables: small groups share a solve, since each solve has a fixed cost
    large_least_squares: int = 600  # variables: HiGHS's active-set method grows with their cube
    direction_turns: int = 4  # rounds of turning idle lossy lines and stores

    # The choice with the most welfare.
    dives: tuple[tuple[bool, float], ...] = ((False, 0.5), (True, 0.5), (True, 0.15))  # largest first; share
    unit_guesses: int = 4  # rounds in which a contradicted unit is held the other way, before any is freed
    few_binaries: int = 300  # HiGHS soon settles so few by itself
    near_miss: float = 1.5  # times the gap. It is mostly the bound's fault, which no better choice can mend
    far_miss: float = 10  # times the gap: beyond this, a better choice is sought before a better bound
    part_balances: int = 600  # the most in a part that is much quicker to solve than the whole
    least_share: float = 1 / 50  # of a gap: a zone that can gain less gets no MILP of its own
    one_price_share: float = 0.9  # of the periods: zones that share a price so often share a bound
    decomposition_nodes: int = 500  # for the bound of one zone
    neighbourhood_nodes: int = 100  # for choosing one zone's blocks again
    neighbourhood_blocks: int = 100  # the single blocks nearest to the money that it frees
    strong_candidates: int = 10  # binaries whose two values are tried before the first branching
    strong_share: float = 0.9  # of what the bound must fall by: once they add up to it, no more are tried
    strong_misses: int = 2  # candidates that cost nothing, after one that does
    idle_share: float = 0.1  # of the gap: a binary whose values both cost less is branched on last
    strong_dives: int = 4  # from its nodes
    strong_nodes: tuple[int, int] = (100, 600)  # on the warm solver, and where HiGHS would take minutes
    quick_nodes: int = 300  # before HiGHS is given its own heuristics back
    # Two designs that differ by less than the gap are searched to this share of their difference,
    deciding_share: float = 0.1
    finest_share: float = 0.025  # but to no less than this share of the gap
    milps: int = 60  # rounds of branch and bound, each with more tangents

    # The PUN.
    pun_searches: int = 5  # of one period: ramps let other periods undo a finished search
    pun_steps: int = 60  # of one horizontal search
    pun_repairs: int = 20  # searches of the periods that pricing leaves unbalanced
    pun_choices: int = 8  # choices of blocks that fail, before PUN orders pay zonal prices
    pun_misses: int = 3  # the same for priced results

    # The best result with no order at a loss.
    late_trials: int = 50  # selections tried past the time limit, for a first result
    repairs: int = 3  # rounds of rejecting a proposal's losers
    rivals: int = 3  # accepted orders that are tried in exchange for a rejected one
    second_looks: int = 2_500  # over the day's nodes: failed trials of orders that the beam has seen
    efforts: tuple[int, ...] = (1, 4, 16, 64)  # by round: times those looks, and the beams' work and misses
    # No one style suits every day. Narrow beams come first, since each gain narrows the search of the next.
    beams: tuple[BeamStyle, ...] = (
        *(BeamStyle(100, 10, 5), BeamStyle(400, 10, 2), BeamStyle(200, 300, 5), BeamStyle(1000, 10, 100)),
        *(BeamStyle(2000, 3, 5), BeamStyle(2000, 30, 20), BeamStyle(2000, 5, 1), BeamStyle(4000, 6, 10)),
    )
    beam_work: int = 25_000_000  # prices looked up on a day: a count, so that results do not depend on speed
    beam_trials: int = 3  # of one beam's selections, solved in full
    beam_misses: int = 6  # trials on a day that the full model does not bear out
    surrogate_blocks: int = 400  # the most in one surrogate model
    surrogate_options: int = 6  # of an exclusive group
    surrogate_knots: tuple[int, int] = (100, 24)  # near and far ones, kept on each side of a price

    # The proof.
    proof_nodes: int = 250  # zones times periods: on a larger day only `exact` tries it
    proof_work: int = 22_000_000  # matrix entries times nodes, at which it ends without `exact`
    cheap_rows: int = 2000  # with more, a node's work grows with them too
    few_pieces: int = 150  # of curves: so small a priced model is solved as it is
    wide_pieces: int = 1000  # a larger one is first asked for half of the stake
    stake_halvings: int = 4  # at most
    most_pieces: int = 30_000  # no larger one is built
    tightenings: int = 2  # rounds of narrowing the priced model
    priced_refinements: int = 30  # of its tangents on sloped curves, or of its selections among units
    many_nodes: int = 100  # with more, a few no-good cuts are tried before it
    early_cuts: int = 40  # so many, which is also the most without `exact`
    trim_halvings: int = 16  # of the share by which curtailable blocks are cut


TUNING = Tuning()


@dataclass(frozen=True)
class Heuristics:
    """Those that a clearing must do `without`, and those that it has come to ask for."""

    without: frozenset[Heuristic] = frozenset()
    asked: set[Heuristic] = field(default_factory=set)

    def use(self, name: Heuristic) -> bool:
        self.asked.add(name)
        return name not in self.without
