"""PyPSA with HiGHS, on a session of step orders and plain ATC lines.

Purchases become a fixed load, and giving one up becomes an offer at its price. Offers of one price merge.
A zone's n-th cheapest offer of each period is one generator, so PyPSA gets few components with time series.
The model reaches HiGHS in memory, and PyPSA's power-flow post-processing, which an auction has no use for,
is left out.
"""

from pathlib import Path
from typing import Any

import highspy  # noqa: F401  (PyPSA would import it on the clock)
import pandas as pd
import polars as pl
import pypsa

from clearing.market.read import read_session

pypsa.options.general.allow_network_requests = False


def solve(folder: Path) -> dict[str, Any]:
    session = read_session(folder)
    day = pd.RangeIndex(1, session.periods + 1)

    def series(table: pl.DataFrame, name: str, value: str) -> Any:
        frame = pd.DataFrame({column: table[column].to_numpy() for column in ("period", name, value)})
        return frame.pivot(index="period", columns=name, values=value).reindex(day).fillna(0.0)

    network = pypsa.Network()
    network.set_snapshots(day)
    network.add("Bus", session.zones["zone"].to_list())
    purchases = session.orders.filter(side="buy")
    load = series(purchases.group_by("zone", "period").agg(pl.sum("quantity")), "zone", "quantity")
    network.add("Load", load.columns, bus=load.columns, p_set=load)

    offers = session.orders.group_by("zone", "period", "price").agg(pl.sum("quantity"))
    offers = offers.with_columns(
        slot=pl.format("{} {}", "zone", pl.col("price").rank("ordinal").over("zone", "period"))
    )
    quantity, price = series(offers, "slot", "quantity"), series(offers, "slot", "price")
    buses = [slot.rpartition(" ")[0] for slot in quantity.columns]
    network.add("Generator", quantity.columns, bus=buses, p_nom=1.0, p_max_pu=quantity, marginal_cost=price)

    if session.lines.height:
        forward, backward = (
            series(session.lines, "id", f"capacity_{way}") for way in ("forward", "backward")
        )
        ends = {name: pair for name, *pair in session.lines.select("id", "from_zone", "to_zone").rows()}
        starts, finishes = zip(*(ends[name] for name in forward.columns), strict=True)
        network.add(
            "Link",
            forward.columns,
            bus0=starts,
            bus1=finishes,
            p_nom=1.0,
            p_max_pu=forward,
            p_min_pu=-backward,
        )

    model = network.optimize.create_model(include_objective_constant=False)
    _, condition = model.solve("highs", io_api="direct", set_names=False, threads=1, output_flag=False)
    if condition != "optimal":
        raise RuntimeError(f"PyPSA ended with {condition}")
    network.optimize.assign_solution()
    network.optimize.assign_duals()
    value = float((purchases["quantity"] * purchases["price"]).sum())
    return {"welfare": (value - model.objective.value) * session.hours}
