"""Congestion rent, its split by cause (38-40), and the network constraints that bind."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearrun.clearing.arrays import MW_TOLERANCE, Floats, Ints
from clearrun.clearing.dispatch.problem import WelfareProblem
from clearrun.clearing.formulation.model import Named
from clearrun.clearing.formulation.program import Program
from clearrun.clearing.result import SCHEMAS
from clearrun.clearing.steps.prices.supporting import NETWORK_ROWS, Prices

_CAUSES = {
    "branch": ("branch", "patched_branch"),
    "line_ramp": ("line_ramp",),
    "set_ramp": ("set_ramp",),
    "position_ramp": ("position_ramp", "daily_ramp"),
}


@dataclass(frozen=True, kw_only=True)
class PricedNetwork:
    """The model as it stood when a dispatch was priced. Later trials may patch the market further."""

    program: Program
    rows: dict[str, Named]
    values: Floats
    prices: Prices

    def rows_of(self, *names: str) -> Ints:
        return np.concatenate([self.rows[name].at for name in names if name in self.rows])

    def reduced_costs(self) -> Floats:
        return np.asarray(self.program.cost - self.program.matrix.T @ self.prices.duals)


def rent_by_cause(problem: WelfareProblem, network: PricedNetwork) -> dict[str, Floats]:
    """Euros by line and period: `rent`, and `rent_<cause>`.

    At the optimum a flow's spread, less its tariff, equals the shadow prices of the rows that it loads plus
    that of its own bound. Each term times the energy sent is that cause's rent.
    """
    book, values, prices = problem.book, network.values, network.prices
    lines, flow = book.network.lines, problem.flows(values)
    sent = np.abs(flow) * book.hours

    def by_line(per_mwh: Floats) -> Floats:
        return sum(per_mwh[way] * values[way] for way in problem.ways) * book.hours + np.zeros_like(flow)

    rents = {"rent": sent * (lines.spread(flow, prices.mcp) - lines.tariff)}
    rents["rent_capacity"] = by_line(-network.reduced_costs())
    for cause, names in _CAUSES.items():
        duals = np.zeros(len(prices.duals))
        duals[network.rows_of(*names)] = prices.duals[network.rows_of(*names)]
        rents[f"rent_{cause}"] = by_line(-(network.program.matrix.T @ duals))
    rents["rent_price_limit"] = sent * lines.spread(flow, prices.mcp - prices.duals[: book.nodes])
    return rents


def binding_constraints(problem: WelfareProblem, network: PricedNetwork) -> pl.DataFrame:
    parts = [_capacities(problem, network, direction) for direction in ("forward", "backward")]
    parts += [part for name in NETWORK_ROWS if name in network.rows for part in _rows(problem, network, name)]
    columns = {name: np.concatenate([part[place] for part in parts]) for place, name in enumerate(_COLUMNS)}
    table = pl.DataFrame({name: values.tolist() for name, values in columns.items()}, SCHEMAS["constraints"])
    table = table.with_columns(pl.col("period").replace(0, None), pl.col("direction").replace("", None))
    return table.sort("kind", "id", "period", "direction")


_COLUMNS = tuple(SCHEMAS["constraints"])
_Part = tuple[np.ndarray, ...]


def _part(
    kind: str, ids: list[str], owner: Ints, period: Ints, direction: str, limit: Floats, shadow: Floats
) -> _Part:
    names = np.array(ids, dtype=object)[owner]
    kinds, directions = (np.full(len(owner), text, dtype=object) for text in (kind, direction))
    return kinds, names, period + 1, directions, limit + 0.0, np.maximum(shadow, 0) + 0.0


def _capacities(problem: WelfareProblem, network: PricedNetwork, direction: str) -> _Part:
    lines, reduced = problem.book.network.lines, network.reduced_costs()
    ahead = direction == "forward"
    own, other = problem.ways if ahead else problem.ways[::-1]
    limit, flow = (
        (lines.forward, problem.flows(network.values))
        if ahead
        else (lines.backward, -problem.flows(network.values))
    )
    # A plain line's backward capacity, and any negative one, bounds the other way's column from below.
    shadow = np.where((own > 0) & ((limit >= 0) | (other == 0)), -reduced[own], reduced[other])
    if "direction" in problem.columns:
        named = problem.columns["direction"]
        known = named.at < len(network.values)
        closed = named.keys[known][(network.values[named.at[known]] > 0.5) != ahead]
        limit, flow = limit.copy(), flow.copy()
        closed = closed[limit.ravel()[closed] > 0]
        limit.ravel()[closed] = flow.ravel()[closed] = 0
    line, period = np.nonzero(flow >= limit - MW_TOLERANCE)
    return _part("capacity", lines.ids, line, period, direction, limit[line, period], shadow[line, period])


def _rows(problem: WelfareProblem, network: PricedNetwork, name: str) -> list[_Part]:
    book, named, program = problem.book, network.rows[name], network.program
    grid, activity, dual = (
        book.network,
        (program.matrix @ network.values)[named.at],
        network.prices.duals[named.at],
    )
    at_upper = activity >= program.row_upper[named.at] - MW_TOLERANCE
    if name.endswith("branch"):
        listed = at_upper | (name == "patched_branch")
        keys, branches = named.keys[listed], grid.branches
        return [_part(name, branches.ids, keys, branches.period[keys], "", branches.ram[keys], -dual[listed])]
    owner, period = np.divmod(named.keys, book.periods)
    if name == "line_ramp":
        ids, up, down = grid.lines.ids, grid.lines.ramp_up[owner, period], grid.lines.ramp_down[owner, period]
    elif name == "set_ramp":
        ids = [item.id for item in grid.sets]
        up, down = np.array([(item.ramp_up, item.ramp_down) for item in grid.sets]).reshape(-1, 2)[owner].T
    elif name == "position_ramp":
        ids, up, down = book.zones, grid.ramp_up[owner], grid.ramp_down[owner]
    else:
        owner, period = named.keys, np.full(len(named.keys), -1)
        ids, up, down = book.zones, grid.daily_ramp_up[owner], grid.daily_ramp_down[owner]
    at_lower = activity <= program.row_lower[named.at] + MW_TOLERANCE
    return [
        _part(name, ids, owner[binds], period[binds], direction, limit[binds], shadow[binds])
        for direction, binds, limit, shadow in (("up", at_upper, up, -dual), ("down", at_lower, down, dual))
    ]
