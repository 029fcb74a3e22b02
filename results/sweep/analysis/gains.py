"""What each zone gains in a comparison: its buyers, its sellers, and its share of the congestion rent."""

import polars as pl
from polars import col

from ...day.lineage import in_areas
from .measures import BUYER_PRICE, DECLARED_WELFARE
from .pairs import Comparison
from .variants import Variants, streamed

PARTIES = ("buyers", "sellers", "rent")
_PARTY = (
    pl.when(kind="exchanges")
    .then(pl.lit("exchanges"))
    .when(col("side") == "buy", col("kind").ne_missing("storage"))
    .then(pl.lit("buyers"))
    .otherwise(pl.lit("sellers"))
)


def _surpluses(study: Variants) -> pl.DataFrame:
    """run, zone, party, surplus. A line's rent goes half to each end; a hub such as `DE_X` is its zone.

    What the network keeps beyond that, as in a region without lines, is shared by net position.
    """
    scan, keys = study.sweep.scan, ("run", "zone")
    settled = scan("settlement")
    bidders = streamed(settled.drop_nulls("zone").group_by(*keys, party=_PARTY).agg(pl.sum("surplus")))
    trading = bidders["zone"].unique().implode()
    lines = streamed(
        scan("flows").group_by("run", "id").agg(surplus=(col("rent") - col("tso_contribution")).sum() / 2)
    ).join(scan("lines").collect(), on=["run", "id"])
    home = col("zone").str.split("_").list.first()
    ends = pl.concat(lines.select("run", "surplus", zone=end) for end in ("from_zone", "to_zone"))
    ends = ends.with_columns(
        zone=pl.when(~col("zone").is_in(trading), home.is_in(trading)).then(home).otherwise("zone")
    )
    kept = settled.filter(kind="network").select("run", "surplus").collect()
    left = pl.concat([kept, ends.select("run", -col("surplus"))]).group_by("run").sum()
    weight = col("net_position") + 1e-9
    rest = (
        streamed(scan("prices").group_by(keys).agg(col("net_position").abs().sum()))
        .join(left, on="run")
        .select(*keys, surplus=col("surplus") * weight / weight.sum().over("run"))
    )
    rent = pl.concat([ends, rest], how="diagonal").group_by(keys).agg(pl.sum("surplus"))
    return pl.concat([bidders, rent.with_columns(party=pl.lit("rent"))], how="diagonal")


def zone_gains(study: Variants, comparison: Comparison) -> pl.DataFrame:
    """By zone, on an average day: `PARTIES`, their sum `net` and its `noise`, and the fixed `exchanges`.

    The largest net gain comes first. Stores count as sellers.
    """
    columns, days = ("zone", "party", "surplus"), comparison.runs.height
    sides = [
        in_areas(
            study.once(_surpluses).lazy().join(runs.lazy().select("run", "session"), on="run"),
            comparison.zone_pairs(study),
            "session",
            baseline=sign < 0,
        ).select("zone", "party", col("surplus") * sign)
        for sign, runs in ((1, comparison.runs), (-1, comparison.baselines))
    ]
    apart = comparison.surplus_apart(study).with_columns(party=_PARTY, surplus=-col("surplus"))
    means = {name: col("surplus").filter(party=name).sum() / days for name in (*PARTIES, "exchanges")}
    gains = pl.concat([*sides, apart.select(columns)]).group_by("zone").agg(**means)
    traded = (
        study.rows("prices", comparison.runs)
        .group_by("zone")
        .agg(mwh=(col("net_position") * col("period_minutes") / 60).abs().sum() / days)
    )
    price, welfare = (
        (found.noise or 0.0) if (found := comparison.spread(measure)) else 0.0
        for measure in (BUYER_PRICE, DECLARED_WELFARE)
    )
    return (
        gains.join(traded, on="zone", how="left")
        .with_columns(net=pl.sum_horizontal(PARTIES), noise=col("mwh").fill_null(0) * price + welfare)
        .drop("mwh")
        .sort(-col("net").round(2), "zone")
        .collect()
    )
