"""Imports seeded random networks, and compares them with PyPSA's solution.

python -m benchmarks.pypsa_networks 100
"""

import logging
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pypsa
from polars import col

from clearing.engine import clear
from clearing.errors import InputError
from clearing.market.session import Session
from clearing.result import Result
from clearing.settings import Settings
from scenarios.importers.parts.downloads import find_downloads
from scenarios.importers.parts.importer import Choices
from scenarios.importers.pypsa import days
from scenarios.importers.pypsa.books import OF_GENERATOR

LINE_TYPES = ("Al/St 240/40 4-bundle 380.0", "490-AL1/64-ST1A 380.0")


class _Draw:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.hours, self.count = int(self.rng.choice([1, 1, 3])), int(self.rng.integers(3, 9))

    def __call__(self, low: float, high: float, varying: float = 0) -> Any:
        return self.rng.uniform(low, high, self.count if self.chance(varying) else None)

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def some(self, share: float, **attributes: Any) -> dict[str, Any]:
        return {name: value for name, value in attributes.items() if self.chance(share)}

    def pick(self, *choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]


def random_network(seed: int) -> Any:
    """Up to five buses and eight snapshots, which may cross midnight. One in ten has something to refuse."""
    draw, n = _Draw(seed), pypsa.Network()
    start = pd.Timestamp("2030-01-07") + pd.Timedelta(hours=draw.pick(0, 0, 24 - 2 * draw.hours))
    n.set_snapshots(pd.date_range(start, periods=draw.count, freq=f"{draw.hours}h"))
    years = draw.chance(0.15)
    n.snapshot_weightings.loc[:, :] = draw.pick(draw.hours, draw.hours, 1)
    n.snapshot_weightings["objective"] *= draw.pick(1, 1, 1, 7)
    buses = [f"bus {number}" for number in range(draw.pick(1, 2, 3, 4, 5))]
    n.add("Bus", buses, v_nom=380)
    style = draw.pick("linear", "linear", "committed", "committed", "quadratic")
    for bus in buses:
        n.add("Load", bus, bus=bus, p_set=draw(60, 200, 0.9))
        n.add("Generator", f"{bus} load", bus=bus, p_nom=1e6, sign=1e-3, marginal_cost=draw(0.2, 0.3))
        for number in range(draw.pick(1, 2, 3)):
            life = draw.some(0.5 * years, build_year=draw.pick(2020, 2030, 2035), lifetime=draw.pick(10, 30))
            n.add("Generator", f"{bus} plant {number}", bus=bus, **_generator(draw, style), **life)
        if draw.chance(0.4):
            n.add("StorageUnit", f"{bus} dam", bus=bus, **_storage_unit(draw))
        if draw.chance(0.2):
            terms = draw.some(0.3, e_cyclic=True, e_max_pu=0.9, marginal_cost=draw(0, 30))
            terms |= draw.pick({}, {"e_initial": draw(20, 60)}, {"e_initial": 30, "e_min_pu": 0.1})
            n.add("Store", f"{bus} tank", bus=bus, e_nom=draw(80, 150), **terms)
    for number, bus in enumerate(buses):
        for other in buses[:number]:
            if draw.chance(0.75):
                _join(draw, n, *draw.pick((bus, other), (other, bus)))
    if draw.chance(0.1):
        kind, terms = draw.pick(
            ("Store", {"bus": buses[0], "e_nom": 50, "standing_loss": 0.05}),
            ("Generator", {"bus": buses[0], "p_nom": 50, "e_sum_max": 60}),
            ("StorageUnit", {"bus": buses[0], "p_nom": 50, "marginal_cost_storage": 1}),
        )
        n.add(kind, "unusual", **terms)
    if years:
        n.investment_periods = [2030]
    return n


def _generator(draw: _Draw, style: str) -> dict[str, Any]:
    terms = {"p_nom": draw(40, 200), "marginal_cost": draw(-5, 90, 0.2)}
    ramps = draw.some(0.25, ramp_limit_up=draw(0.1, 0.6, 0.3), ramp_limit_down=draw(0.1, 0.6, 0.3))
    if style == "committed" and draw.chance(0.6):
        terms |= {"committable": True, "p_min_pu": draw(0.1, 0.6), "up_time_before": draw.pick(0, 1, 3)}
        terms |= draw.some(0.5, start_up_cost=draw(0, 3000, 0.2), stand_by_cost=draw(0, 400, 0.2))
        terms |= draw.some(0.25, shut_down_cost=draw(0, 900), min_up_time=3, min_down_time=2)
        return terms | ramps | draw.some(0.15, ramp_limit_start_up=0.7, ramp_limit_shut_down=0.7)
    if style == "quadratic" and draw.chance(0.5):
        terms["marginal_cost_quadratic"] = draw(0.01, 0.2)
    elif style != "quadratic" and draw.chance(0.2):
        terms["marginal_cost"] = {0.0: 0.0, draw(0.2, 0.7): draw(5, 40), 1.0: draw(40, 90)}
    elif draw.chance(0.15):
        terms |= {"sign": -1, "marginal_cost": -draw(10, 60)}
    terms |= draw.some(0.3, p_max_pu=draw(0.3, 1, 0.9)) | draw.some(0.15, p_min_pu=draw(0, 0.1, 0.3))
    return terms | ramps | draw.some(0.03, active=False, p_init=10.0)


def _storage_unit(draw: _Draw) -> dict[str, Any]:
    terms = {"p_nom": draw(20, 80), "max_hours": draw(1, 6)}
    terms |= draw.some(0.6, efficiency_store=draw(0.7, 1, 0.1), efficiency_dispatch=draw(0.7, 1, 0.1))
    terms |= draw.some(0.4, cyclic_state_of_charge=True, state_of_charge_initial=draw(0, 20))
    terms |= draw.some(0.3, inflow=draw(0, 90, 0.8), marginal_cost=draw(0, 9, 0.2))
    return terms | draw.some(0.12, p_min_pu=0, spill_cost=draw(0, 5), p_max_pu=draw(0.5, 1, 0.5))


def _join(draw: _Draw, n: Any, bus0: str, bus1: str) -> None:
    kind, size = draw.pick("Line", "Line", "Line", "Transformer", "Link"), draw(30, 150)
    if kind == "Link":
        terms = draw.pick({"p_min_pu": -1}, {"efficiency": draw(0.8, 1, 0.2), "marginal_cost": draw(0, 4)})
        terms |= {"p_nom": size} | draw.some(0.15, ramp_limit_up=0.2, p_max_pu=draw(0.5, 1, 1))
    elif kind == "Line":
        typed = {"type": draw.pick(*LINE_TYPES), "length": draw(50, 300), "num_parallel": draw.pick(1, 2)}
        terms = draw.pick({"x": draw(10, 60)}, typed) | {"s_nom": size}
        terms |= draw.some(0.2, v_ang_max=draw(0.3, 2), s_max_pu=draw(0.6, 1, 0.5))
    else:
        own = {"x": draw(0.02, 0.1), "s_nom": size}
        own |= draw.some(0.4, tap_ratio=1.05, phase_shift=draw(-0.3, 0.3, 0.3), v_ang_max=draw(1, 3))
        terms = draw.pick(own, own, {"type": "160 MVA 380/110 kV", "tap_position": draw.pick(0, 3)})
    n.add(kind, f"{bus0} to {bus1}", bus0=bus0, bus1=bus1, **terms)


def _objective(n: Any, cleared: list[tuple[Session, Result]]) -> float:
    """What clearrun's dispatch costs by PyPSA's own figures. Welfare lacks the costs of what must run."""

    def series(kind: str, attribute: str, name: str) -> Any:
        return n.get_switchable_as_dense(kind, attribute)[name].to_numpy()

    def of(name: str, table: str, value: pl.Expr, which: pl.Expr | bool = True) -> Any:
        """By snapshot, over all the days."""
        sums = []
        for session, result in cleared:
            rows = getattr(result, table)
            if table == "orders":
                units = result.units.select("active", unit="id")
                rows = (
                    session.orders.join(rows, "id")
                    .join(units, "unit", "left")
                    .with_columns(key="participant")
                )
            elif table == "storage":  # those with a zone of their own show in the flows
                at_bus = session.storage.filter(col("zone").is_in(list(n.buses.index)))
                rows = rows.join(at_bus.select("id", key="id"), "id")
            else:
                rows = rows.with_columns(key="id")
            rows = rows.filter(which, key=name).select("period", value=value)
            sums.append(np.bincount(rows["period"] - 1, rows["value"], session.periods))
        return np.concatenate(sums)

    sold = pl.when(side="sell").then("accepted").otherwise(-col("accepted"))

    running, starts, curves = np.zeros(len(n.snapshots)), 0.0, n.c.generators.piecewise["marginal_cost"]
    for name, plant in n.generators.iterrows():
        power = of(name, "orders", sold, OF_GENERATOR) / plant.sign
        if name in curves.columns.get_level_values(0):
            points = curves[name]["p_pu"].to_numpy() * plant.p_nom
            costs = np.cumsum(np.diff(points, prepend=0) * curves[name]["marginal_cost"].to_numpy())
            running = running + np.interp(power, points, costs)
        else:
            slope = series("Generator", "marginal_cost_quadratic", name)
            running = running + power * (series("Generator", "marginal_cost", name) + slope * power)
        if plant.committable and n.c.generators.get_active_assets(next(iter(n.periods), None))[name]:
            on = (of(name, "orders", col("active").fill_null(True).cast(int), OF_GENERATOR) > 0).astype(int)
            change = np.diff(on, prepend=int(plant.up_time_before > 0))
            running = running + on * series("Generator", "stand_by_cost", name)
            starts += (change > 0) @ series("Generator", "start_up_cost", name)
            starts += (change < 0) @ series("Generator", "shut_down_cost", name)
    for name in n.links.index:
        running = running + of(name, "flows", col("flow")) * series("Link", "marginal_cost", name)
    for name in n.storage_units.index:
        lined = of(f"{name} out", "flows", col("flow")) * series("StorageUnit", "efficiency_dispatch", name)
        plain = of(name, "storage", col("discharged"))
        spilt = series("StorageUnit", "inflow", name) - of(name, "orders", sold, col("side") == "sell")
        running = running + (lined + plain) * series("StorageUnit", "marginal_cost", name)
        running = running + spilt * series("StorageUnit", "spill_cost", name)
    for name, store in n.stores.iterrows():
        lined = of(f"{name} in and out", "flows", col("flow"))
        plain = of(name, "storage", col("discharged") - col("charged"))
        running = running + (lined + plain) * store.marginal_cost
    return float(running @ n.snapshot_weightings["objective"].to_numpy() + starts)


def compare(seed: int) -> str:
    """What became of the network: half are exported before PyPSA solves them, and half after."""
    logging.disable(logging.WARNING)
    with (
        warnings.catch_warnings(action="ignore"),
        pypsa.option_context("general.allow_network_requests", False),
        tempfile.TemporaryDirectory() as folder,
    ):
        n = random_network(seed)
        unsolved = n.copy()
        options = {"threads": 1, "mip_rel_gap": 0, "output_flag": False, "time_limit": 10}
        try:
            _, condition = n.optimize(
                multi_investment_periods=n.has_periods, solver_options=options, io_api="direct"
            )
        except ValueError as error:
            return f"PyPSA fails: {error}"[:60]
        if condition != "optimal":
            return "PyPSA finds no optimum"
        (n if seed % 2 else unsolved).export_to_csv_folder(folder)
        try:
            sessions = [build().session for build in days(find_downloads([Path(folder)]), Choices()).values()]
        except InputError as error:
            return "refused, as it should be" if "unusual" in str(error) else f"refused: {error}"
        cleared = [(session, clear(session, Settings(design="ip", gap=0.01))) for session in sessions]
        if not all(result.good for _, result in cleared):
            return f"WRONG: {[result.summary.status for _, result in cleared]}"
        if abs((found := _objective(n, cleared)) - n.objective) > 1e-6 * abs(n.objective) + 0.2:
            return f"WRONG: the objective is {found:.2f}, and PyPSA's {n.objective:.2f}"
    if n.generators.committable.any():
        return "equal objective, with commitment"
    prices = pd.concat(r.prices.pivot("zone", index="period", values="mcp").to_pandas() for _, r in cleared)
    same = np.allclose(prices[n.buses.index], n.buses_t.marginal_price[n.buses.index], atol=0.01)
    return f"equal objective, {'equal' if same else 'other'} prices, in {len(cleared)} day(s)"


if __name__ == "__main__":
    counts = Counter[str]()
    for seed in range(*map(int, sys.argv[1:])):
        counts[outcome := compare(seed)] += 1
        if not outcome.startswith(("equal", "refused,")) or "other" in outcome:
            print(seed, outcome, flush=True)
    print(*(f"{count:5} {outcome}" for outcome, count in counts.most_common()), sep="\n")
