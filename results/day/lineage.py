"""Sets a run beside its baseline, where a case has changed the zones or the length of the periods."""

import math

import polars as pl
from polars import col

from ...clearing.market.regions import joined

# `area` names the least group of zones that both runs have whole, so that their money compares.
ZONE_PAIRS = dict.fromkeys(("zone", "baseline_zone", "area"), pl.String())


def zone_pairs(zones: pl.Series, baseline_zones: pl.Series, origins: pl.DataFrame | None) -> pl.DataFrame:
    """Each new zone with each zone of the baseline that it came from. Other zones pair by name."""
    rows = []
    if origins is not None and set(zones) != set(baseline_zones):
        pairs = origins.filter(col("origin").is_in(baseline_zones.implode()))
        for group in joined(pairs.select(from_zone="+" + col("zone"), to_zone="-" + col("origin"))):
            new, old = ([name[1:] for name in group if name[0] == mark] for mark in "+-")
            area = new[0] if len(new) < len(old) and len(new) == 1 else "+".join(old)
            rows += [(*pair, area) for pair in pairs.filter(col("zone").is_in(new)).rows()]
    return pl.DataFrame(rows, schema=ZONE_PAIRS, orient="row")


def with_baseline_zone(rows: pl.LazyFrame, pairs: pl.LazyFrame, *keys: str) -> pl.LazyFrame:
    """With `baseline_zone`, from the `pairs` with the same `keys`. A merged zone has a row for each part."""
    own = pairs.select(*keys, "zone", "baseline_zone")
    found = rows.join(own, on=[*keys, "zone"], how="left", maintain_order="left_right")
    return found.with_columns(col("baseline_zone").fill_null(col("zone")))


def pair_name() -> pl.Expr:
    """The zone, and what it is set against where that is more than one."""
    several = col("baseline_zone").n_unique().over("zone") > 1
    return pl.when(several).then(pl.format("{} against {}", "zone", "baseline_zone")).otherwise("zone")


def in_slots(rows: pl.LazyFrame, step: int) -> pl.LazyFrame:
    """A row for each `slot` of `step` minutes that a period touches, counted from 0 at the day's start."""
    end = col("period") * col("period_minutes")
    slots = pl.int_ranges((end - col("period_minutes")) // step, (end - 1) // step + 1)
    return rows.with_columns(slot=slots).explode("slot")


def prices_side_by_side(
    prices: pl.DataFrame, baseline: pl.DataFrame, pairs: pl.DataFrame, minutes: tuple[int, int]
) -> pl.DataFrame:
    """zone, baseline_zone, period, price, baseline_price: in periods that fit into those of both runs."""
    ours, theirs = (
        in_slots(side.lazy().with_columns(period_minutes=own), math.gcd(*minutes))
        for side, own in zip((prices, baseline), minutes, strict=True)
    )
    return (
        with_baseline_zone(ours, pairs.lazy())
        .join(
            theirs.select("slot", baseline_zone="zone", baseline_price="price"),
            on=["baseline_zone", "slot"],
            maintain_order="left",
        )
        .select("zone", "baseline_zone", "price", "baseline_price", period=(col("slot") + 1).cast(pl.Int32))
        .collect()
    )


def in_areas(rows: pl.LazyFrame, pairs: pl.LazyFrame, *keys: str, baseline: bool) -> pl.LazyFrame:
    """The rows of a run, or of its `baseline`, with each zone that `pairs` has under its area's name."""
    areas = pairs.select(*keys, "area", zone="baseline_zone" if baseline else "zone").unique()
    found = rows.join(areas, on=[*keys, "zone"], how="left", maintain_order="left")
    return found.with_columns(zone=pl.coalesce("area", "zone")).drop("area")
