"""How each comparison moves each zone's price."""

import polars as pl

from ...day import noise
from ...day.lineage import with_baseline_zone
from ...day.proof import HALF_CENT
from .pairs import Comparison, comparisons, zone_pairs
from .variants import Variants, streamed


def zone_days(study: Variants) -> pl.DataFrame:
    """run, zone, price, volume: the plain mean of the day's final prices, and the larger side's MWh."""
    keys, scan = ("run", "zone"), study.sweep.scan
    volumes = scan("settlement").group_by(keys).agg(volume=pl.max_horizontal(pl.col("bought", "sold").sum()))
    return streamed(
        scan("prices").group_by(keys).agg(pl.col("price").mean()).join(volumes, on=keys, how="left")
    )


def paired_days(study: Variants, comparison: Comparison) -> pl.DataFrame:
    return paired_zones(study, comparison.runs, comparison.baselines, blocks=comparison.blocks_are_noise)


def paired_zones(
    study: Variants, runs: pl.DataFrame, baselines: pl.DataFrame, *, blocks: bool
) -> pl.DataFrame:
    """Of aligned runs: session, run, both zones, both prices, change, volume and the noise's stakes."""
    means = study.once(zone_days)
    ours = (
        runs.select("session", "run")
        .with_columns(baseline_run=baselines["run"])
        .hstack(noise.stakes(runs, baselines, blocks=blocks))
        .join(means, on="run", maintain_order="left")
    )
    return (
        with_baseline_zone(ours.lazy(), study.once(zone_pairs).lazy(), "run", "baseline_run")
        .collect()
        .join(
            means.select(baseline_zone="zone", baseline_run="run", baseline_price="price"),
            on=("baseline_run", "baseline_zone"),
            maintain_order="left",
        )
        .with_columns(change=pl.col("price") - pl.col("baseline_price"))
    )


def by_zone(days: pl.DataFrame) -> pl.DataFrame:
    """Sums up `paired_days`, the largest change first."""
    change = pl.col("change")
    furthest = change.abs().arg_max()
    table = days.group_by("zone", "baseline_zone").agg(
        pl.len().alias("days"),
        pl.col("price", "baseline_price", "change").mean(),
        median=change.median(),
        p5=change.quantile(0.05, "linear"),
        p95=change.quantile(0.95, "linear"),
        up=(change >= HALF_CENT).sum(),
        down=(change <= -HALF_CENT).sum(),
        same=(change.abs() < HALF_CENT).sum(),
        furthest=change.get(furthest),
        furthest_session=pl.when(change.abs().max() >= HALF_CENT).then(pl.col("session").get(furthest)),
        without_furthest=noise.without_furthest(change),
        # A zone with no trade of its own has no curves to measure it by.
        noise=pl.when(pl.col("volume").min() > 0).then(
            noise.of_price(pl.col("baseline_price"), pl.col("volume"))
        ),
    )
    return table.sort(-change.abs().round(6), "zone", "baseline_zone")


def zone_changes(study: Variants) -> pl.DataFrame:
    """A row for each comparison and zone. A merged zone has one for each of its parts."""
    nothing = (
        study.once(zone_days)
        .clear()
        .with_columns(
            session="run",
            baseline_zone="zone",
            baseline_price="price",
            change="price",
            search=0.0,
            blocks=0.0,
        )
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
