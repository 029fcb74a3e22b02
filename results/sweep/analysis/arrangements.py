"""Zones as they were against zones as a case draws them, each with its redispatch."""

import polars as pl
from polars import col

from ..run_tables.studies import ratio
from .variants import Variants

SIDES = ("before", "after")


def by_day(study: Variants) -> pl.DataFrame:
    """variant, row, session, party, zone; and energy, money and surplus, each `_before` and `_after`."""
    figures = (
        col(name).filter(arrangement=side).sum().alias(f"{name}_{side}")
        for name in ("energy", "money", "surplus")
        for side in SIDES
    )
    keys = ("variant", "row", "session", "party", "zone")
    return study.rows("arrangements", study.good).group_by(keys).agg(figures).sort(keys).collect()


def who_pays(study: Variants) -> pl.DataFrame:
    """By variant, party and zone: the means of a day. `change` adds up to the gain, redispatch included."""
    days = study.once(by_day).with_columns(days=col("row").n_unique().over("variant"))
    sums = days.group_by("variant", "days", "party", "zone").agg(col("^.*_(before|after)$").sum())
    prices = {
        f"price_{side}": pl.when(col("party").is_in(["buyers", "sellers"])).then(
            ratio(f"money_{side}", f"energy_{side}") * pl.when(party="buyers").then(-1).otherwise(1)
        )
        for side in SIDES
    }
    return sums.select(
        "variant",
        "party",
        "zone",
        "days",
        col("^(energy|surplus)_.*$") / col("days"),
        change=(col("surplus_after") - col("surplus_before")) / col("days"),
        **prices,
    ).sort("variant", "zone", "party", nulls_last=True)


def who_pays_table(study: Variants) -> pl.DataFrame:
    return study.labelled(study.once(who_pays))
