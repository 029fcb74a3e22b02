"""Keep each lossy line to one direction at a time."""

import numpy as np

from clearing.arrays import MW_TOLERANCE, Floats, Ints
from clearing.dispatch.market import Market, Point
from clearing.formulation.direction import direction_rows

_MOST_TURNS = 4


def direction_columns(market: Market) -> Ints:
    return market.at("direction") if "direction" in market.columns else np.zeros(0, dtype=np.int64)


def forward_share(market: Market, values: Floats) -> Floats:
    """For each direction binary, the forward share of what its line sends; 1 if it sends nothing."""
    places = market.columns["direction"].keys if "direction" in market.columns else direction_columns(market)
    forward, backward = (np.maximum(values[way.ravel()[places]], 0) for way in market.ways)
    return np.asarray(np.divide(forward, forward + backward, out=np.ones(len(places)), where=backward > 1e-9))


def heading(market: Market, values: Floats) -> Floats:
    """For each direction binary, 1 unless more is sent backward than forward."""
    return (forward_share(market, values) >= 0.5).astype(np.float64)


def forbid_burning(market: Market, values: Floats, free: bool) -> bool:
    """Add a binary, free or fixed at the net direction, where both ways are used. Returns whether any was."""
    forward, backward = (way.ravel() for way in market.ways)
    lossy = market.book.network.lines.loss.ravel() > 0
    if "direction" in market.columns:
        lossy[market.columns["direction"].keys] = False
    places = np.flatnonzero(lossy & (np.minimum(values[forward], values[backward]) > MW_TOLERANCE / 10))
    if len(places):
        binary = market.add_columns("direction", places)
        rows = direction_rows(forward[places], backward[places], binary, market.program.upper)
        market.add_rows("one_way", np.r_[places, places], *rows)
        ahead = heading(market, values)[-len(places) :]
        market.bound_columns(binary, 0.0 if free else ahead, 1.0 if free else ahead)
    return bool(len(places))


def _turn_idle_lines(market: Market, point: Point) -> bool:
    """Turn each line that is held to a direction it does not use, where the other one would pay."""
    if not len(binary := direction_columns(market)):
        return False
    lines, places = market.book.network.lines, market.columns["direction"].keys
    ahead, idle = (
        point.values[binary],
        np.abs(market.flows(point.values).ravel()[places]) <= MW_TOLERANCE / 10,
    )
    other_way = np.zeros(lines.loss.size)
    other_way[places] = 0.5 - ahead
    gain = (lines.spread(other_way.reshape(lines.loss.shape), point.prices) - lines.tariff).ravel()[places]
    turn = idle & (gain > 1e-4)
    market.bound_columns(binary[turn], 1 - ahead[turn].round(), 1 - ahead[turn].round())
    return bool(turn.any())


def solve_one_way(market: Market, tolerance: float, at_least: float = -np.inf) -> Point | None:
    """Solve with every binary fixed, and no energy burnt."""
    turns = 0
    while (point := market.solve(tolerance, at_least)) is not None:
        if forbid_burning(market, point.values, free=False):
            continue
        if (turns := turns + 1) > _MOST_TURNS or not _turn_idle_lines(market, point):
            break
    return point
