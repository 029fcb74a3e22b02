"""Finds what ties a network's hours together, where PyPSA has not: commitment, and the state at midnight."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from polars import col

from ....clearing.arrays import Floats
from ....clearing.engine import clear
from ....clearing.errors import InputError
from ....clearing.settings import Settings
from ....clearing.tabular.faults import refusal
from ....clearing.tabular.limits import MAX_PERIODS
from ..parts.day import Imported
from ..parts.timeline import Day
from .books import KIND, OF_GENERATOR, stretches, was_on
from .grid import Mesh
from .network import LEVEL, POWER, Network, apart, named
from .ramps import bounds, limits
from .session import session_of
from .stores import room, store_ids

_MOST_CELLS = 300_000  # snapshots times components
_SECONDS = 300.0
_ROUNDS = 4
_WELFARE = Settings(design="ip", gap=0.01, time_limit=_SECONDS)


def held_day(network: Network, mesh: Mesh, day: Day) -> Imported:
    """The day, with a stretch held as it is in the solution wherever the auction would switch it.

    The auction would, since it knows no minimum times and no other day.
    """
    runs, held = stretches(network, day), set[str]()
    for _ in range(_ROUNDS):
        imported = session_of(network, mesh, day, held)
        if len(held) == runs.height:
            return imported
        result = clear(imported.session, _WELFARE)
        if not result.good:
            break
        active = col("id").is_in(result.units.filter("active")["id"].implode())
        if (switched := set(runs.filter(col("on") != active)["id"])) <= held:
            return imported
        held |= switched
    return session_of(network, mesh, day, set(runs["id"]))


def with_solution(network: Network, mesh: Mesh, days: list[Day]) -> Network:
    """With the series that its days need from a solution, found over all the snapshots at once."""
    committed, tied = network[KIND]["committable"].any(), len(days) > 1 and network.tied
    if network.solved or not (committed or tied):
        return network
    components = (
        sum(network[kind].height for kind in (*POWER, *LEVEL, "loads")) + np.prod(mesh.ptdf.shape) / 10
    )
    if network.snapshots > MAX_PERIODS or network.snapshots * components > _MOST_CELLS:
        raise _unsolved("it is too large to solve here")
    if len({day.minutes for day in days}) > 1 or network.weights.n_unique() > 1:
        raise _unsolved("its snapshots differ in length or weighting")
    whole = Day("", None, 0, network.snapshots, days[0].minutes)
    if committed:
        network = replace(
            network, series=network.series | {(KIND, "status"): _commitment(network, mesh, whole)}
        )
    if tied:
        network = replace(network, series=network.series | _dispatch(network, mesh, whole))
    return network


def _unsolved(why: str) -> InputError:
    problem = f"the network is unsolved, commitment, ramps or stores tie its hours together, and {why}"
    return refusal(problem, "Solve it in PyPSA before the export")


def _series(names: pl.Series, values: Floats) -> pl.DataFrame:
    return pl.DataFrame(dict(zip(names, values, strict=True)))


def _dispatch(network: Network, mesh: Mesh, whole: Day) -> dict[tuple[str, str], pl.DataFrame]:
    session = session_of(network, mesh, whole, set(stretches(network, whole)["id"]), simplify=False).session
    result = clear(session, _WELFARE)
    if not result.good:
        raise _unsolved(f"no dispatch was found here ({result.summary.status})")

    def grid(rows: pl.DataFrame, ids: pl.Series, value: str) -> Floats:
        rows, found = rows.filter(col("id").is_in(ids.implode())), np.zeros((len(ids), whole.periods))
        places = rows["id"].cast(pl.Enum(ids)).to_physical().to_numpy(), rows["period"].to_numpy() - 1
        np.add.at(found, places, rows[value].to_numpy())
        return found

    sold = session.orders.with_columns(result.orders["accepted"]).filter(OF_GENERATOR)
    sold = sold.select(
        "period", id="participant", mw=col("accepted") * pl.when(side="sell").then(1).otherwise(-1)
    )
    links = network["links"].select(apart(col("name"), mesh.lines["id"], "link")).to_series()
    found = {
        (KIND, "p"): grid(sold, network[KIND]["name"], "mw") / network.column(KIND, "sign"),
        ("links", "p0"): grid(result.flows, links, "flow"),
        ("buses", "marginal_price"): grid(
            result.prices.rename({"zone": "id"}), network["buses"]["name"], "mcp"
        ),
    }
    for kind, level in LEVEL.items():
        ids, (floor, full, scale) = store_ids(network, kind), room(network, kind, whole)
        found[kind, level] = floor + grid(result.storage, ids, "level") / scale
        cycled = result.blocks.with_columns(period=whole.periods)
        found[kind, level] += (full - floor) * grid(cycled, ids + " end", "ratio")
    return {key: _series(network[key[0]]["name"], values) for key, values in found.items()}


def _commitment(network: Network, mesh: Mesh, whole: Day) -> pl.DataFrame:
    """The cheapest status of each committable generator in each snapshot, under PyPSA's rules."""
    import pyomo.environ as pyo  # slow to load

    from ....clearing.export import welfare_model

    items, sign = network[KIND], network.column(KIND, "sign")
    if network.extremes(KIND, "marginal_cost_quadratic")[1].any():
        raise _unsolved(f"HiGHS cannot commit {named(items.filter('committable'))} beside quadratic costs")
    session = session_of(_uncommitted(network), mesh, whole, (), simplify=False).session
    model, sales = welfare_model(session, _WELFARE), defaultdict[tuple[str, int], Any](float)
    own = session.orders.filter(OF_GENERATOR)
    for order, name, period in own["id", "participant", "period"].iter_rows():
        if (order, period) in model.accepted:
            sales[name, period - 1] += model.accepted[order, period]
    rows, day = items["committable"].arg_true().to_list(), range(whole.periods)
    model.on = pyo.Var(rows, day, domain=pyo.Binary)
    model.start, model.stop = (pyo.Var(rows, day, bounds=(0, 1)) for _ in range(2))
    model.rules = pyo.ConstraintList()
    low, high = (np.minimum(mw * sign, 1e7) for mw in bounds(network, KIND, whole))
    (rising, starting), (falling, stopping) = np.array(limits(network, KIND, whole)) * sign
    fixed, hours = network.values(KIND, "p_set", whole), whole.minutes / 60
    start_cost, stop_cost, stand_by = (
        network.values(KIND, f"{n}_cost", whole) for n in ("start_up", "shut_down", "stand_by")
    )
    worth, before, cost = hours / network.weights["objective"][0], was_on(network), []
    for row in rows:
        unit, was = items.row(row, named=True), int(before[row, 0])
        earlier = unit["p_init"] and unit["p_init"] * unit["sign"] if was else 0.0
        way, state = "up" if was else "down", was
        kept = unit[f"min_{way}_time"] - unit[f"{way}_time_before"] if unit[f"{way}_time_before"] else 0
        for t in day:
            on, start, stop, power = (
                model.on[row, t],
                model.start[row, t],
                model.stop[row, t],
                sales[unit["name"], t],
            )
            rules = [power >= low[row, t] * on, power <= high[row, t] * on, start - stop == on - was]
            rules += [on == state] * (t < kept) + [on == 1] * bool(fixed[row, t] > 0)
            ups, downs = (
                day[max(t + 1 - max(int(unit[f"min_{n}_time"]), 1), 0) : t + 1] for n in ("up", "down")
            )
            rules += [
                sum(model.start[row, k] for k in ups) <= on,
                sum(model.stop[row, k] for k in downs) <= 1 - on,
            ]
            if earlier is not None and np.isfinite(rising[row, t]):
                rules.append(power - earlier <= rising[row, t] * was + starting[row, t] * (on - was))
            if earlier is not None and np.isfinite(falling[row, t]):
                rules.append(earlier - power <= falling[row, t] * on + stopping[row, t] * (was - on))
            for rule in rules:
                model.rules.add(rule)
            cost.append(
                worth * (start_cost[row, t] * start + stop_cost[row, t] * stop)
                + hours * stand_by[row, t] * on
            )
            was, earlier = on, power
    model.welfare.expr -= pyo.quicksum(cost)
    options = {"threads": 1, "mip_rel_gap": 0, "mip_abs_gap": _WELFARE.gap, "time_limit": _SECONDS}
    outcome = pyo.SolverFactory("appsi_highs").solve(model, options=options, load_solutions=False)
    if not pyo.check_optimal_termination(outcome):
        raise _unsolved(f"no best commitment was found here ({outcome.solver.termination_condition})")
    model.solutions.load_from(outcome)
    return _series(items["name"][rows], np.array([[model.on[row, t].value for t in day] for row in rows]))


def _uncommitted(network: Network) -> Network:
    """Its committable generators may make anything up to their most, with no ramps."""
    table, free = network.tables[KIND], col("committable")
    loose = dict.fromkeys(table.frame.select("^ramp_limit_.*$", "p_set").columns) | {"p_min_pu": 0.0}
    frame = table.frame.with_columns(
        **{key: pl.when(free).then(value).otherwise(key) for key, value in loose.items()}, committable=False
    )
    names = table.frame.filter(free)["name"].to_list()
    series = {
        (KIND, key): network.series[KIND, key].drop(names, strict=False)
        for key in loose
        if (KIND, key) in network.series
    }
    return replace(
        network, tables=network.tables | {KIND: table.holding(frame)}, series=network.series | series
    )
