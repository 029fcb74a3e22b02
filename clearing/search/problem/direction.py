"""Keep each lossy line to one direction at a time, and each lossy store to charging or discharging.

At negative prices the linear program would burn energy by doing both. A binary is added only where it does.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import MW_TOLERANCE, Flags, Floats, Ints
from ...formulation.network.direction import direction_rows
from ...tuning import TUNING
from .welfare import Point, Until, WelfareProblem

_NONE = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class _Pairs:
    """Two columns for each line or store and period. A binary of 1 allows only the forward one."""

    binary: str
    row: str
    forward: Ints
    backward: Ints
    lossy: Flags
    kept: Floats  # what a forward MW counts for against a backward one

    def held(self, problem: WelfareProblem) -> tuple[Ints, Ints]:
        """The places that have a binary, and its columns."""
        named = problem.columns.get(self.binary)
        return (_NONE, _NONE) if named is None else (named.keys, named.at)

    def forward_share(self, values: Floats, places: Ints) -> Floats:
        forward, backward = (np.maximum(values[way[places]], 0) for way in (self.forward, self.backward))
        forward *= self.kept[places]
        return np.asarray(
            np.divide(forward, forward + backward, out=np.ones(len(places)), where=backward > 1e-9)
        )


def _pairs(problem: WelfareProblem) -> tuple[_Pairs, _Pairs]:
    loss, stores = problem.book.network.lines.loss.ravel(), problem.book.stores
    forward, backward = (way.ravel() for way in problem.ways)
    charged, discharged = problem.at("charged"), problem.at("discharged")
    return (
        _Pairs("direction", "one_way", forward, backward, loss > 0, np.ones(len(loss))),
        _Pairs(
            "charging", "store_one_way", charged, discharged, stores.lossy, stores.efficiency[stores.store]
        ),
    )


def lossy_ways(problem: WelfareProblem) -> tuple[Ints, Ints]:
    """The forward and the backward columns of all that could burn energy."""
    ways = np.hstack([np.array([pairs.forward, pairs.backward])[:, pairs.lossy] for pairs in _pairs(problem)])
    return ways[0], ways[1]


def direction_columns(problem: WelfareProblem) -> Ints:
    named = (problem.columns.get(name) for name in ("direction", "charging"))
    return np.concatenate([_NONE, *(part.at for part in named if part is not None)])


def forward_share(problem: WelfareProblem, values: Floats) -> Floats:
    """For each direction binary, the forward share of what its line or store moves; 1 if that is nothing."""
    return np.concatenate([pairs.forward_share(values, pairs.held(problem)[0]) for pairs in _pairs(problem)])


def heading(problem: WelfareProblem, values: Floats) -> Floats:
    """For each direction binary, 1 unless more moves backward than forward."""
    return (forward_share(problem, values) >= 0.5).astype(np.float64)


def binaries(problem: WelfareProblem) -> Ints:
    """The columns of all the blocks', units' and directions' binaries."""
    return np.concatenate([problem.switches[problem.switches > 0], direction_columns(problem)])


def fix_directions(problem: WelfareProblem, values: Floats, only_new: bool = False) -> None:
    """As in `values`. The new ones are those that were added after that solve."""
    columns = direction_columns(problem)
    chosen = columns >= len(values) * only_new
    if chosen.any():
        ahead = heading(problem, values)[chosen]
        problem.bound_columns(columns[chosen], ahead, ahead)


def fix_choice(problem: WelfareProblem, values: Floats) -> None:
    """Fix every binary as in `values`."""
    problem.select(problem.selection(values))
    fix_directions(problem, values)


def forbid_burning(problem: WelfareProblem, values: Floats, free: bool) -> bool:
    """Add a binary, free or fixed at the net direction, where both ways are used. Returns whether any was."""
    added = False
    for pairs in _pairs(problem):
        burning = pairs.lossy & (
            np.minimum(values[pairs.forward], values[pairs.backward]) > MW_TOLERANCE / 10
        )
        burning[pairs.held(problem)[0]] = False
        if len(places := np.flatnonzero(burning)):
            binary = problem.add_columns(pairs.binary, places)
            rows = direction_rows(
                pairs.forward[places], pairs.backward[places], binary, problem.program.upper
            )
            problem.add_rows(pairs.row, np.r_[places, places], *rows)
            ahead = (pairs.forward_share(values, places) >= 0.5).astype(np.float64)
            problem.bound_columns(binary, 0.0 if free else ahead, 1.0 if free else ahead)
            added = True
    return added


def _turn_idle(problem: WelfareProblem, point: Point) -> bool:
    """Turn each line or store that is held to a direction it does not use, where the other one would pay."""
    turned = False
    for pairs, gain_of in zip(_pairs(problem), (_line_gain, _store_gain), strict=True):
        places, binary = pairs.held(problem)
        if len(places):
            ahead = point.values[binary].round()
            net = point.values[pairs.forward[places]] - point.values[pairs.backward[places]]
            turn = (np.abs(net) <= MW_TOLERANCE / 10) & (gain_of(problem, point, places, ahead) > 1e-4)
            problem.bound_columns(binary[turn], 1 - ahead[turn], 1 - ahead[turn])
            turned |= bool(turn.any())
    return turned


def _line_gain(problem: WelfareProblem, point: Point, places: Ints, ahead: Floats) -> Floats:
    lines = problem.book.network.lines
    other_way = np.zeros(lines.loss.size)
    other_way[places] = 0.5 - ahead
    gain = lines.spread(other_way.reshape(lines.loss.shape), point.prices) - lines.tariff
    return np.asarray(gain.ravel()[places])


def _store_gain(problem: WelfareProblem, point: Point, places: Ints, ahead: Floats) -> Floats:
    closed = np.where(ahead > 0, problem.at("discharged")[places], problem.at("charged")[places])
    duals = point.duals.copy()
    duals[problem.rows["store_one_way"].at] = 0
    return np.asarray(duals @ problem.program.matrix[:, closed] - problem.program.cost[closed])


def solve_one_way(
    problem: WelfareProblem,
    tolerance: float,
    at_least: float = -np.inf,
    until: Until | None = None,
    cold: bool = False,
) -> Point | None:
    """Solve with every binary fixed, and no energy burnt."""
    turns = 0
    while (point := problem.solve(tolerance, at_least, until, cold)) is not None:
        if forbid_burning(problem, point.values, free=False):
            continue
        if (turns := turns + 1) > TUNING.direction_turns or not _turn_idle(problem, point):
            break
    return point
