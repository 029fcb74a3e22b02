"""Links as lines with capacities, and AC lines and transformers as a flow-based domain."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from polars import col

from ....clearing.arrays import Floats
from ....clearing.market.checks import check_known
from ....clearing.market.tables import PTDF, TABLES
from ....clearing.tabular.faults import Faults, refusal
from ....clearing.tabular.limits import MAX_COLUMNS
from .network import UNLIMITED, Network, Parts, apart, named
from .ramps import power_range

_PASSIVE = ("lines", "transformers")


def add_links(network: Network, parts: Parts, taken: pl.Series) -> None:
    """`taken` holds the ids of the flow-based lines."""
    items, day = network["links"], parts.day
    power = power_range(network, "links", day, np.ones((items.height, day.periods + 2)))
    parts.line(
        items.select(id=apart(col("name"), taken, "link"), from_zone="bus0", to_zone="bus1"),
        np.ones(items.height, dtype=bool),
        power.low,
        power.high,
        loss=1 - network.values("links", "efficiency", day),
        tariff=network.values("links", "marginal_cost", day),
        ramp_up=power.up.clip(max=UNLIMITED),
        ramp_down=power.down.clip(max=UNLIMITED),
    )


@dataclass(frozen=True)
class Mesh:
    """The lines and transformers, and the MW on each for one MW put in at each of their buses."""

    lines: pl.DataFrame
    ptdf: pl.DataFrame
    incidence: Floats

    def add(self, network: Network, parts: Parts) -> None:
        """Two branches for each line and period, one for each direction."""
        if not self.lines.height:
            return
        day, shape = parts.day, (network["lines"].height, parts.day.periods)
        size, impedance, per_degree, angle, typed = (
            self.lines[name].to_numpy()[:, None]
            for name in ("size", "impedance", "per_degree", "angle", "shift")
        )
        rating = size * np.vstack([network.values(kind, "s_max_pu", day) for kind in _PASSIVE])
        shift = np.r_[np.zeros(shape), network.values("transformers", "phase_shift", day)]
        shift = np.where(np.isnan(typed), shift, typed)
        pushed = np.radians(shift) / impedance
        circling = self.ptdf.to_numpy() @ (self.incidence.T @ pushed) - pushed  # with nothing put in
        parts.rows["lines"].append(self.lines.select("id", "from_zone", "to_zone", flow_based=True))
        for sign, way in ((1, "forward"), (-1, "backward")):
            ram = np.fmin(rating, (angle - sign * shift) * per_degree).clip(max=UNLIMITED) - sign * circling
            rows = self.ptdf.select(pl.all() * sign, id=self.lines["id"] + f" {way}")
            parts.rows["branches"].append(parts.by_period(rows, ram=ram))


def mesh_of(network: Network) -> Mesh:
    """By the linear power flow that PyPSA optimises with."""
    from scipy.sparse.csgraph import connected_components  # slow to load, and no other format needs it

    lines = pl.concat([_impedances(network, kind) for kind in _PASSIVE])
    later = col("id").is_first_distinct().not_()
    unknown = lines.select(~((col("impedance").abs() > 0) & col("impedance").is_finite())).to_series()
    lines = lines.with_columns(
        id=pl.when(later).then(col("id") + " transformer").otherwise("id"),
        impedance=pl.when(unknown).then(1e-3).otherwise("impedance"),  # any will do outside a loop
    )
    buses = pl.concat([lines["from_zone"], lines["to_zone"]]).unique(maintain_order=True)
    if not lines.height:
        return Mesh(lines, pl.DataFrame(), np.zeros((0, 0)))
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
    try:
        ptdf[:, free] = np.linalg.solve((incidence.T @ weighted)[np.ix_(free, free)], weighted[:, free].T).T
    except np.linalg.LinAlgError:
        raise refusal("the reactances of a loop add up to 0", "Check the negative ones") from None
    if (
        looped := lines.filter(unknown & pl.Series(np.abs((ptdf * incidence).sum(axis=1) - 1) > 1e-8))
    ).height:
        cure = "Give each its x, or a type and a length; its r, if its buses' carrier is not AC"
        raise refusal(f"these lines in a loop have no reactance: {named(looped.select(name='id'))}", cure)
    return Mesh(lines, pl.DataFrame(ptdf, [PTDF + bus for bus in buses], orient="row"), incidence)


def _impedances(network: Network, kind: str) -> pl.DataFrame:
    """Per unit, with each line's size, and its limit on the angle. A type overrules a line's own values."""
    own, faults = network[f"{kind[:-1]}_types"], Faults()
    standard = pl.read_csv(Path(__file__).with_name(f"{kind[:-1]}_types.csv"), schema_overrides=own.schema)
    types = pl.concat([own, standard.select(own.columns)]).unique("name", keep="first")
    check_known(
        network.tables[kind], faults, "type", set(types["name"]), "type", f"Add it to {kind[:-1]}_types.csv"
    )
    faults.raise_any()
    items = (
        network[kind]
        .with_columns(size=network.size(kind, "s_nom")[:, 0])
        .join(network["buses"].select("v_nom", bus0="name", current="carrier"), "bus0", maintain_order="left")
        .join(types.rename({"name": "type"}), "type", "left", suffix="_typed", maintain_order="left")
    )
    size, shift, angle = col("size"), pl.lit(None, pl.Float64), col("v_ang_max")
    if kind == "lines":
        x, r = (
            (col(f"{n}_per_length") * col("length") / col("num_parallel")).fill_null(col(n)) for n in "xr"
        )
        base = col("v_nom") ** 2
        angle = pl.when(pl.coalesce("carrier", "current") == "AC").then(angle)
    else:
        x = ((col("vsc") ** 2 - col("vscr") ** 2).sqrt() / 100 / col("num_parallel")).fill_null(col("x"))
        r = (col("vscr") / 100 / col("num_parallel")).fill_null(col("r"))
        tap = (1 + (col("tap_position") - col("tap_neutral")) * col("tap_step") / 100).fill_null(
            col("tap_ratio")
        )
        base, shift = pl.coalesce("s_nom_typed", "s_nom") / tap, col("phase_shift_typed")
        size = pl.when(~(col("s_nom_extendable") & network.solved)).then("s_nom_typed").fill_null(size)
    return items.select(
        id="name",
        from_zone="bus0",
        to_zone="bus1",
        impedance=pl.when(current="AC").then(x).otherwise(r) / base,
        size=size,
        shift=shift,
        angle=angle,
        per_degree=pl.when(x > 0).then(np.pi / 180 * base / x),
    )
