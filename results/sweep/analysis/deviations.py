"""What each large owner gains by bidding otherwise, while all others bid as before.

A gain is the owner's surplus less that in `base`, at its true prices and terms, with its purchases counted
against its sales. The best of a grid is a lower bound on what the owner could gain.
"""

import polars as pl
from polars import col

from ...day.proof import HALF_CENT
from .variants import Variants

_TRIED = ("owner", "strategy", "kind")


def tries(study: Variants) -> pl.DataFrame:
    """A row for each run of the search that has ended. `variant` is that of its run in `base`."""
    sweep = study.sweep
    planned = [{"case": case, **tried} for case, tried in sweep.manifest.deviations.items()]
    pairs = (
        sweep.scan("comparison")
        .filter(compared="case")
        .join(
            pl.LazyFrame(planned, dict.fromkeys(("case", *_TRIED), pl.String)), "case", maintain_order="left"
        )
        .join(study.runs.lazy().select("variant", baseline_run="run"), "baseline_run", maintain_order="left")
    )
    owners = sweep.scan("owners").select("run", "owner", "sold", surplus="surplus_at_declared_cost")
    findings = sweep.scan("screened").group_by("run").agg(findings=pl.len())
    for run, end in (("run", ""), ("baseline_run", "_before")):
        own = owners.join(pairs.select("owner", run=run).unique(), ["run", "owner"], maintain_order="left")
        sums = (
            own.group_by("run", "owner")
            .agg("sold", "surplus")
            .with_columns(col("sold", "surplus").list.sum())
        )
        for figures, keys in ((sums, ["owner"]), (findings, [])):
            named = figures.select(col("run").alias(run), *keys, pl.exclude("run", *keys).name.suffix(end))
            pairs = pairs.join(named, [run, *keys], how="left", maintain_order="left")

    def change(name: str) -> pl.Expr:
        return pl.when("both_good").then(col(name).fill_null(0) - col(f"{name}_before").fill_null(0))

    return pairs.select(
        "variant",
        "session",
        *_TRIED,
        gain=change("surplus").round(2) + 0.0,
        surplus_before="surplus_before",
        sold_change=change("sold"),
        buyer_price_change="buyer_price_difference",
        welfare_change="welfare_at_declared_cost_difference",
        side_payments_change="side_payments_difference",
        breaks_entry_rule=change("findings") > 0,
        run="run",
    ).collect()


def best(study: Variants) -> pl.DataFrame:
    """By session, variant and owner: the most gainful try. Where none gains, the owner keeps its bids."""
    each, gain = study.once(tries), col("gain")
    keys = ["variant", "session", "owner"]
    each = each.with_columns(tried=pl.len().over(keys), failed=gain.null_count().over(keys))
    first = each.sort(gain.fill_null(-float("inf")), descending=True, maintain_order=True)
    gains = gain > HALF_CENT
    return (
        first.unique(keys, keep="first", maintain_order=True)
        .with_columns(
            pl.when(gains).then(col("strategy", "kind", "breaks_entry_rule", "run")),
            pl.when(gains).then(col("gain", "^.*_change$")).when(gain.is_not_null()).then(0.0).name.keep(),
        )
        .sort("variant", "session", maintain_order=True)
    )


def largest_gains(study: Variants) -> pl.DataFrame:
    """By variant and session: the most that any one owner gains."""
    return study.once(best).group_by("variant", "session").agg(gain_from_deviating=pl.max("gain"))


def strategies_table(study: Variants) -> pl.DataFrame:
    return study.labelled(study.once(tries)).drop("case")


def deviations_table(study: Variants) -> pl.DataFrame:
    return study.labelled(study.once(best)).drop("case")
