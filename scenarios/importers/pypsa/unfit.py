"""Refuses the values of carried attributes that no session can hold."""

import numpy as np
import polars as pl
from polars import col

from ....clearing.arrays import Flags
from ....clearing.tabular.faults import Faults
from .network import Network

_ELECTRICITY = r"(?i)^(ac|dc|el|elec|power|(low|medium|high)[ _]voltage)$|electric"
_LIMITS_BUILDING = r"expansion"  # in a global constraint's type


def not_electric(network: Network) -> pl.DataFrame:
    """The buses of heat, hydrogen and so on."""
    return network["buses"].filter(~col("carrier").str.contains(_ELECTRICITY))


def refuse_unfit(network: Network) -> None:
    """Raises InputError, with every such value."""
    faults, span = Faults(), network.extremes

    def refuse(kind: str, attribute: str, which: Flags | pl.Expr, problem: str, drop: str = "") -> None:
        mask = network[kind].select(which).to_series() if isinstance(which, pl.Expr) else pl.Series(which)
        cure = f"Change it, or give --drop {drop or f'{kind}.{attribute}'}"
        faults.where(network.tables[kind], mask, attribute, "{name} " + problem, cure)

    kind = "global_constraints"
    problem = "limits the whole dispatch, and a session has no place for that"
    refuse(kind, "type", ~col("type").str.contains(_LIMITS_BUILDING), problem, kind)

    kind = "generators"
    refuse(kind, "sign", col("sign") == 0, "has a sign of 0")
    least, most = span(kind, "marginal_cost_quadratic")
    refuse(kind, "marginal_cost_quadratic", least < 0, "has a cost that falls as it makes more")
    falling = network.pieces.filter((col("price").diff().over("name") < 0) | (col("end") <= col("start")))
    problem = "has a piecewise cost whose prices or breakpoints fall"
    refuse(kind, "marginal_cost", col("name").is_in(falling["name"].implode()), problem)
    for which, what in (
        (pl.Series(span(kind, "p_min_pu")[0] < 0) | (col("sign") < 0), "can consume"),
        (pl.Series(most > 0), "has a quadratic cost"),
        (col("p_nom_mod") > 0, "has modules"),
    ):
        refuse(kind, "committable", col("committable") & which, f"is committable and {what}, as no unit is")

    kind = "links"
    (least, most), (cheapest, dearest) = span(kind, "efficiency"), span(kind, "marginal_cost")
    gains = pl.lit(pl.Series((least <= 0) | (most > 1)))
    other = col("bus1").is_in(not_electric(network)["name"].implode())
    problem = "has an efficiency outside 0 to 1, as no line does"
    refuse(kind, "efficiency", gains & ~other, problem)
    refuse(kind, "efficiency", gains & other, problem + ", and its bus {bus1} is not electricity")
    refuse(kind, "bus1", col("bus0") == col("bus1"), "joins a bus to itself", kind)
    refuse(kind, "marginal_cost", cheapest < 0, "has a negative cost, as no line does")
    back = span(kind, "p_min_pu")[0] < 0
    problem = "can flow backward, where PyPSA turns its {} into a gain. Two links, one each way, would do"
    refuse(kind, "efficiency", back & (least < 1), problem.format("loss"))
    refuse(kind, "marginal_cost", back & (dearest > 0), problem.format("cost"))

    kind = "storage_units"
    refuse(kind, "marginal_cost", span(kind, "marginal_cost")[0] < 0, "has a negative cost, as no store does")
    for attribute, lowest in (("efficiency_store", 0), ("efficiency_dispatch", 1e-6)):
        least, most = span(kind, attribute)
        refuse(kind, attribute, (least < lowest) | (most > 1), "has an efficiency outside 0 to 1")
    refuse(kind, "p_min_pu", span(kind, "p_min_pu")[1] > 0, "has a p_min_pu above 0")
    refuse(kind, "p_max_pu", span(kind, "p_max_pu")[0] < 0, "has a p_max_pu below 0")

    for attribute in ("e_min_pu", "e_max_pu", "marginal_cost"):
        problem = f"has a {attribute} that varies, as no store does"
        refuse("stores", attribute, np.not_equal(*span("stores", attribute)), problem)
    faults.raise_any()
