"""How each comparison moves each zone's price."""

import polars as pl

from clearrun.results.sweep.analysis.pairs import Comparison, comparisons
from clearrun.results.sweep.analysis.variants import Variants, streamed

_CENT = 0.005


def zone_days(study: Variants) -> pl.DataFrame:
    """run, zone, price: the plain mean of the day's final prices."""
    return streamed(study.sweep.scan("prices").group_by("run", "zone").agg(pl.col("price").mean()))


def paired_days(study: Variants, comparison: Comparison) -> pl.DataFrame:
    """session, run, zone, price, baseline_price, change."""
    means = study.once(zone_days)
    return (
        comparison.runs.select("session", "run")
        .with_columns(baseline_run=comparison.baselines["run"])
        .join(means, on="run", maintain_order="left")
        .join(
            means.rename({"run": "baseline_run", "price": "baseline_price"}),
            on=("baseline_run", "zone"),
            maintain_order="left",
        )
        .with_columns(change=pl.col("price") - pl.col("baseline_price"))
    )


def by_zone(days: pl.DataFrame) -> pl.DataFrame:
    """Sums up `paired_days`, the largest change first."""
    change = pl.col("change")
    furthest = change.abs().arg_max()
    table = days.group_by("zone").agg(
        pl.len().alias("days"),
        pl.col("price", "baseline_price", "change").mean(),
        median=change.median(),
        p5=change.quantile(0.05, "linear"),
        p95=change.quantile(0.95, "linear"),
        up=(change >= _CENT).sum(),
        down=(change <= -_CENT).sum(),
        same=(change.abs() < _CENT).sum(),
        furthest=change.get(furthest),
        furthest_session=pl.when(change.abs().max() >= _CENT).then(pl.col("session").get(furthest)),
    )
    return table.sort(-change.abs().round(6), "zone")


def zone_changes(study: Variants) -> pl.DataFrame:
    """A row for each comparison and zone."""
    nothing = (
        study.once(zone_days).clear().with_columns(session="run", baseline_price="price", change="price")
    )
    about = {"variant": pl.UInt32, "compared": pl.String, "value": pl.String, "baseline": pl.String}
    listed: list[Comparison | None] = [*study.once(comparisons)] or [None]
    tables = [
        by_zone(paired_days(study, each) if each else nothing).select(
            *(pl.lit(each and getattr(each, name), kind).alias(name) for name, kind in about.items()),
            pl.all(),
        )
        for each in listed
    ]
    return study.labelled(pl.concat(tables))
