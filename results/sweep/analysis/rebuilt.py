"""How far a case on rebuilt days rests on their slopes, and whether it stays within their window."""

import math
from typing import Any

import polars as pl
from polars import col

from ...day.lineage import in_slots, with_baseline_zone
from .pairs import Comparison, comparisons
from .variants import Variants, streamed

FACTORS = {"at_half": 0.5, "change": 1.0, "at_twice": 2.0}
_ROUNDING = {"price": 0.01, "position": 1.0}


def _cases(study: Variants) -> list[Comparison]:
    return [
        each for each in study.once(comparisons) if each.compared == "case" and each.runs["rebuilt"].any()
    ]


def _pairs(study: Variants) -> pl.LazyFrame:
    """Each good run of a case on a rebuilt day, with its base."""
    schema: dict[str, Any] = {"variant": pl.UInt32, "session": pl.String, "run": pl.String, "base": pl.String}
    schema["same_market"] = pl.Boolean
    rows = [
        each.runs.with_columns(
            base=each.baselines["run"], same_market=not (each.moves_demand or each.redraws)
        )
        .filter("rebuilt")
        .select(*schema)
        for each in _cases(study)
    ]
    return pl.concat([pl.DataFrame(schema=schema), *rows]).lazy()


def sensitivity(study: Variants) -> pl.DataFrame:
    """By variant and figure: the mean change against the base, and the same at half and twice the response.

    A case that changes demand has no row for welfare, whose level the price cap sets. Nor has one that
    changes the zones, which is judged with its redispatch. A new zone is set against those that it came from.
    """
    keys = ["figure", "subject", "factor"]
    rows = study.sweep.scan("at_response").select("run", *keys, "value")
    zones = study.sweep.scan("zone_pairs")
    both = (
        study.once(_pairs)
        .join(rows, on="run")
        .join(
            zones.select("run", "baseline_zone", subject="zone", figure=pl.lit("price")),
            on=["run", *keys[:2]],
            how="left",
        )
        .join(
            rows.rename({"run": "base", "value": "before"}),
            left_on=["base", "figure", pl.coalesce("baseline_zone", "subject"), "factor"],
            right_on=["base", *keys],
            how="left",
            nulls_equal=True,
        )
        .with_columns(change=col("value") - pl.when(figure="revenue").then(0.0).otherwise("before"))
        .filter(col("same_market") | (col("figure") != "welfare"))
        .drop_nulls("change")
        .sort("run")
    )
    means = {
        name: col("change").filter(factor=factor).implode().list.mean() for name, factor in FACTORS.items()
    }
    table = both.group_by("variant", "figure", "subject").agg(days=col("run").n_unique(), **means)
    return table.sort("variant", "figure", "subject").collect()


def sensitivity_table(study: Variants) -> pl.DataFrame:
    return study.labelled(study.once(sensitivity))


def beyond_window(study: Variants) -> pl.DataFrame:
    """variant, session, zone, `what` (price or position), and a `move` that is larger than its `reach`."""
    scan, runs = study.sweep.scan, study.good.filter("rebuilt")
    prices = in_slots(study.rows("prices", runs), math.gcd(*runs["period_minutes"].unique()) or 1)
    prices = prices.select("run", "zone", "slot", "price", position="net_position")
    ours = with_baseline_zone(study.once(_pairs).join(prices, on="run"), scan("zone_pairs"), "run")
    moves = streamed(
        ours.with_columns(pl.when(col("zone") == col("baseline_zone")).then("position"))
        .join(prices.rename({"run": "base", "zone": "baseline_zone"}), on=["base", "baseline_zone", "slot"])
        .group_by("variant", "session", "run", "zone")
        .agg((col(what) - col(f"{what}_right")).abs().max() for what in _ROUNDING)
        .join(scan("slopes").select("run", "zone", "^.*_reach$"), on=["run", "zone"])
    )
    return pl.concat(
        moves.select(
            "variant", "session", "zone", what=pl.lit(what), move=what, reach=f"{what}_reach"
        ).filter(col("move") > col("reach") + rounding)
        for what, rounding in _ROUNDING.items()
    ).sort("variant", -(col("move") / col("reach").clip(1)).round(6), "session", "zone", "what")
