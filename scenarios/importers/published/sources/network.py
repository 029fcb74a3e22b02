"""The tables of the flow-based network, from JAO's."""

import polars as pl
from polars import col

from .....clearing.market.tables import PTDF
from ...jao import BOUND_ONLY, PRESOLVED_ONLY, only_bound
from ...jao.files import UNBOUND, Jao
from ...parts.times import day_and_minute
from .names import renamed, table_name

_DATE = day_and_minute(col("time"))[0]
_HOUR = col("time").dt.truncate("1h")


def network_tables(jao: Jao, notes: list[str]) -> dict[str, pl.DataFrame]:
    """Those that the files hold."""
    tables = {}
    if (branches := _branches(jao.domain, jao.priced, notes)) is not None:
        names = {
            name: PTDF + table_name(name.removeprefix(PTDF))
            for name in branches.columns
            if name.startswith(PTDF)
        }
        tables["branches"] = branches.drop("presolved", "nordic").rename(names | {"name": "id"})
    if jao.allocations is not None:
        ends = col("border").str.extract_groups("^(?<from_zone>[^_]+)_(?<to_zone>[^_]+)$").struct.unnest()
        rows = jao.allocations.select("time", ends, "capacity").drop_nulls()
        tables["allocations"] = renamed(rows, "from_zone", "to_zone")
    if jao.limits is not None:
        tables["position_limits"] = renamed(jao.limits.rename({"hub": "zone"}), "zone")
    if jao.alpha is not None:
        tables["alpha"] = jao.alpha
    return tables


def _branches(
    domain: pl.DataFrame | None, priced: pl.DataFrame | None, notes: list[str]
) -> pl.DataFrame | None:
    if domain is not None and domain["presolved"].all():
        notes.append(PRESOLVED_ONLY)
    if priced is None:
        return domain
    if domain is None:
        notes += [BOUND_ONLY] * only_bound(priced)
        return priced
    known = _DATE.is_in(domain.select(_DATE.unique()).to_series().implode())
    if (alone := priced.filter(~known)).height and only_bound(alone):
        notes.append(f"{alone.select(_DATE.n_unique()).item():,} of the days lack the domain. {BOUND_ONLY}")
    return pl.concat([_with_shadow_prices(domain, priced.filter(known)), alone], how="diagonal").sort(
        "time", maintain_order=True
    )


def _with_shadow_prices(domain: pl.DataFrame, priced: pl.DataFrame) -> pl.DataFrame:
    """A row that did not bind has a shadow price of zero, at the times for which any are published."""
    quartered = priced.filter(col("time") != _HOUR).select(_DATE.unique()).to_series()
    split = _DATE.is_in(quartered.implode()) & (col("time") == _HOUR).all().over(_DATE)
    domain = domain.with_columns(after=pl.int_ranges(0, pl.when(split).then(60).otherwise(1), 15)).explode(
        "after"
    )
    domain = (
        domain.with_columns(col("time") + pl.duration(minutes="after")).drop("after").with_row_index("row")
    )
    bound = priced.filter(col("name") != UNBOUND).with_row_index("bound")
    # Two operators may list one element under one name, each with its own margin.
    pairs = (
        bound.select("bound", "time", "name", "ram", "shadow_price")
        .join(domain.select("row", "time", "name", own="ram"), on=["time", "name"])
        .sort((col("ram") - col("own")).abs(), "row")
        .unique("bound", keep="first", maintain_order=True)
    )
    prices = pairs.group_by("row").agg(col("shadow_price").sum())
    told = col("time").is_in(priced["time"].unique().implode())
    domain = domain.join(prices, on="row", how="left", maintain_order="left").drop("row")
    domain = domain.with_columns(shadow_price=pl.when(told).then(col("shadow_price").fill_null(0)))
    unmatched = bound.join(pairs, on="bound", how="anti").join(domain, on="time", how="semi").drop("bound")
    return pl.concat([domain, unmatched], how="diagonal")
