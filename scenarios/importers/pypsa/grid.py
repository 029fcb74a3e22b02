"""Links as lines with capacities, and AC lines and transformers as a flow-based domain."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from polars import col

from ....clearing.market.tables import PTDF, TABLES
from ....clearing.tabular.faults import refusal
from ....clearing.tabular.limits import MAX_COLUMNS
from ..parts.timeline import Day
from .books import by_period, size
from .files import Network, named

_PASSIVE = ("lines", "transformers")


def links(network: Network, day: Day, taken: pl.Series, notes: list[str]) -> pl.DataFrame:
    """Rows of `lines`. `taken` holds the ids of the flow-based ones."""
    items, power = network.static["links"], size(network, "links", "p_nom")
    least, most, efficiency, cost = (
        network.values("links", attribute, day)
        for attribute in ("p_min_pu", "p_max_pu", "efficiency", "marginal_cost")
    )
    fits = ((efficiency > 0) & (efficiency <= 1)).all(axis=1) & (
        items["bus2"].is_null() & (items["bus0"] != items["bus1"])
    ).to_numpy()
    for which, note in (
        (~fits, "Dropped these links, which have a third bus, a single one, or an efficiency above 1"),
        (fits & (cost < 0).any(axis=1), "Dropped the negative costs of these links"),
        (
            fits & ((least < 0) & ((efficiency < 1) | (cost > 0))).any(axis=1),
            "These links have their loss and cost in both directions, where PyPSA gains on a flow backward",
        ),
    ):
        if which.any():
            notes.append(f"{note}: {named(items.filter(which))}.")
    name = pl.when(col("name").is_in(taken.implode())).then(col("name") + " link").otherwise("name")
    rows = by_period(
        items.select(id=name, from_zone="bus0", to_zone="bus1", fits=fits),
        day.periods,
        capacity_forward=power * most,
        capacity_backward=-power * least,
        loss=1 - efficiency,
        tariff=cost.clip(min=0),
    )
    return rows.filter("fits").drop("fits")


@dataclass(frozen=True)
class Mesh:
    """The lines and transformers, and the MW on each for one MW put in at each of their buses."""

    lines: pl.DataFrame
    ptdf: pl.DataFrame

    def branches(self, network: Network, day: Day) -> pl.DataFrame | None:
        """Two rows for each line and period, one for each direction."""
        if not self.lines.height:
            return None
        ram = np.vstack(
            [size(network, kind, "s_nom") * network.values(kind, "s_max_pu", day) for kind in _PASSIVE]
        )
        return pl.concat(
            by_period(
                self.ptdf.select(pl.all() * sign + 0.0, id=self.lines["id"] + f" {way}"), day.periods, ram=ram
            )
            for sign, way in ((1, "forward"), (-1, "backward"))
        )


def mesh_of(network: Network) -> Mesh:
    """By the linear power flow that PyPSA optimises with."""
    from scipy.sparse.csgraph import connected_components  # slow to load, and no other format needs it

    lines = pl.concat([_impedances(network, kind) for kind in _PASSIVE])
    later = col("id").is_first_distinct().not_()
    lines = lines.with_columns(id=pl.when(later).then(col("id") + " transformer").otherwise("id"))
    if not lines.height:
        return Mesh(lines.drop("impedance"), pl.DataFrame())
    if (unknown := lines.filter(~(col("impedance").abs() > 0) | col("impedance").is_infinite())).height:
        cure = "Give each its x, or call calculate_dependent_values() before the export"
        raise refusal(f"these lines have no reactance: {named(unknown.select(name='id'))}", cure)
    buses = pl.concat([lines["from_zone"], lines["to_zone"]]).unique(maintain_order=True)
    if len(buses) > (most := MAX_COLUMNS - len(TABLES["branches"])):
        raise refusal(
            f"its lines join {len(buses):,} buses, past the limit of {most:,}", "Cluster the network first"
        )
    ends = [lines[end].cast(pl.Enum(buses)).to_physical().to_numpy() for end in ("from_zone", "to_zone")]
    incidence = np.zeros((lines.height, len(buses)))
    for sign, end in zip((1, -1), ends, strict=True):
        incidence[np.arange(lines.height), end] += sign
    weighted = incidence / lines["impedance"].to_numpy()[:, None]
    _, island = connected_components(np.abs(incidence.T) @ np.abs(incidence), directed=False)
    free = np.ones(len(buses), dtype=bool)
    free[np.unique(island, return_index=True)[1]] = False  # each island's first bus takes what is put in
    ptdf = np.zeros_like(incidence)
    ptdf[:, free] = np.linalg.solve((incidence.T @ weighted)[np.ix_(free, free)], weighted[:, free].T).T
    columns = [PTDF + bus for bus in buses]
    return Mesh(
        lines.drop("impedance").with_columns(flow_based=True),
        pl.DataFrame(ptdf.round(10), columns, orient="row"),
    )


def _impedances(network: Network, kind: str) -> pl.DataFrame:
    """Per unit. One of a standard type has it only if PyPSA has worked it out."""
    buses = network.static["buses"].select(bus0="name", v_nom="v_nom", direct=col("carrier") == "DC")
    own = pl.when("direct").then("r").otherwise("x")
    per_unit = own / col("v_nom") ** 2 if kind == "lines" else own / col("s_nom") * col("tap_ratio")
    worked_out = pl.when("direct").then("r_pu_eff").otherwise("x_pu_eff")
    return (
        network.static[kind]
        .join(buses, on="bus0", how="left", maintain_order="left")
        .select(
            id="name",
            from_zone="bus0",
            to_zone="bus1",
            impedance=pl.when(col("type").is_null()).then(per_unit).otherwise(worked_out).fill_nan(0),
        )
    )
