"""Makes one zone of several."""

from collections.abc import Mapping

import polars as pl
from polars import col

from ....clearing.market.regions import regions
from ....clearing.market.session import Session
from ....clearing.market.tables import BOOKS, PTDF
from ....clearing.tabular.faults import refusal
from ..change import noting
from .tables import ENDS, each_period, is_cut_within, with_origins

_RENAMED = (*BOOKS, "exchanges")


def merged(session: Session, weights: Mapping[str, float], name: str) -> Session:
    """The zones of `weights` as one. Every bid keeps its row and its id."""
    zones = list(weights)
    inside = col("zone").is_in(zones)
    within = pl.all_horizontal(col(ENDS).is_in(zones))
    lines = session.lines.filter(~within).with_columns(col(ENDS).replace(dict.fromkeys(zones, name)))
    renamed = col("zone").replace(dict.fromkeys(zones, name))

    gone = col("line").is_in(session.lines.filter(within)["id"].implode())
    broken = session.line_sets.filter(gone, col("weight") != 0)["id"].unique(maintain_order=True)
    line_sets = session.line_sets.filter(~gone, ~col("id").is_in(broken.implode()))
    lapsed = [f"line set {each}" for each in broken]
    limits = {}
    for table, own, keys in (
        ("zones", session.zones.filter(inside), ["zone"]),
        ("position_limits", each_period(session, session.position_limits.filter(inside)), ["zone", "period"]),
    ):
        amounts = [column for column in own.columns if column not in keys]
        groups = own.with_columns(renamed).group_by(keys, maintain_order=True)
        summed = groups.agg(pl.when(col(c).count() == len(zones)).then(col(c).sum()) for c in amounts)
        limits[table] = pl.concat([getattr(session, table).filter(~inside), summed])
        for column in (c for c in amounts if not c.startswith("previous")):
            if own[column].count() > len(zones) * summed[column].count():
                lapsed.append(f"{column} of {' and '.join(own.drop_nulls(column)['zone'].unique().sort())}")

    weight = col("zone").replace_strict(weights, return_dtype=pl.Float64) + 1e-12
    published = (
        session.reference_prices.filter(inside)
        .group_by("period", maintain_order=True)
        .agg(price=((col("price") * weight).sum() / weight.sum()).round(9))
        .with_columns(zone=pl.lit(name))
    )
    one = session.replace(
        **{table: getattr(session, table).with_columns(renamed) for table in _RENAMED},
        **limits,
        lines=lines,
        line_sets=line_sets,
        set_limits=session.set_limits.filter(col("id").is_in(line_sets["id"].implode())),
        branches=_branches(session, lines, weights, name),
        neighbours=_neighbours(session.neighbours.with_columns(renamed)),
        slopes=session.slopes.group_by(renamed, maintain_order=True).agg(
            *_sums("response", "position_reach"), col("origin", "window_days", "price_reach").min()
        ),
        reference_prices=pl.concat([session.reference_prices.filter(~inside), published], how="diagonal"),
        origins=with_origins(session, zones, [name]),
    )
    if one.flow_based_rule() != session.flow_based_rule():  # The last allocations lay between the zones.
        one = one.replace(flow_based=session.flow_based_rule())
    if lapsed:
        text = f"These limits lie inside {name}, so only redispatch keeps them: {', '.join(lapsed)}."
        one = noting(one, text)
    return one


def _sums(*names: str) -> list[pl.Expr]:
    """In a group: each column's sum, which is empty if any of its cells is."""
    return [pl.when(~col(name).has_nulls()).then(col(name).sum()) for name in names]


def _branches(session: Session, lines: pl.DataFrame, weights: Mapping[str, float], name: str) -> pl.DataFrame:
    """`lines` are those that are left."""
    branches = session.branches.filter(~is_cut_within(list(weights)))
    touched = [region for region in regions(session) if weights.keys() & region]
    if branches.is_empty() or not touched:
        return branches
    if len(touched) > 1:
        first, second = (min(weights.keys() & region) for region in touched[:2])
        raise refusal(
            f"`merge`: {first} and {second} lie in different flow-based regions, whose PTDFs have no mean",
            "Merge zones of one region, or join these by a `new_line` with a large `capacity`",
        )
    meshed = {PTDF + zone: weight for zone, weight in weights.items() if zone in touched[0]}
    others = [column for column in branches.columns if column not in meshed]
    if weights.keys() >= set(touched[0]):  # The region's grid now lies inside the zone.
        kept = branches.filter(pl.all_horizontal(col(list(meshed)) == 0)).select(others)
        return kept if lines["flow_based"].any() else kept.clear()
    total, first_column = sum(meshed.values()), col(next(iter(meshed)))
    shares = {column: weight / total if total else 1 / len(meshed) for column, weight in meshed.items()}
    # As differences, so that the mean of equal PTDFs is exact.
    mean = first_column + pl.sum_horizontal((col(c) - first_column) * share for c, share in shares.items())
    return branches.select(*others, mean.alias(PTDF + name))


def _neighbours(neighbours: pl.DataFrame) -> pl.DataFrame:
    """Borders with one counterparty become one, whose response is the sum of theirs."""
    border, by_slope = ["zone", "period", "counterparty"], col("slope").is_not_null()
    for counterparty in neighbours.filter(by_slope.n_unique().over(border) > 1)["counterparty"]:
        problem = f"`merge`: one border with {counterparty} has a slope, and another only a load"
        raise refusal(problem, "Give each of them a slope in neighbours")
    response = pl.coalesce(1 / col("slope"), "load")
    return neighbours.group_by(border, maintain_order=True).agg(
        *_sums("load", "more_export", "more_import"),
        slope=pl.when(by_slope.all()).then(1 / response.sum()),
        base_price=pl.when(~col("base_price").has_nulls()).then(
            (col("base_price") * response).sum() / response.sum()
        ),
    )
