"""A sweep's clearing prices against reference prices."""

import polars as pl

from ....sweep.analysis.variants import streamed
from ....sweep.schemas import BASE_CASE
from ...shared import densities, figures
from ...shared.figures import PRICE
from ...shared.page import Chart, Figure, Part, Table
from ...shared.words import count, figure, number, percent
from ..study import Study


def reference_errors(study: Study) -> pl.DataFrame:
    """By variant. A what-if case is not the market that set the reference prices, so only `base` counts."""
    compared = pl.col("reference_prices")
    return (
        study.good.filter(compared > 0, case=BASE_CASE)
        .group_by("variant", maintain_order=True)
        .agg(
            compared=compared.sum(),
            matched=pl.col("reference_matched").sum() / compared.sum(),
            in_range=pl.when(pl.col("reference_in_range").null_count() == 0).then(
                pl.col("reference_in_range").sum() / compared.sum()
            ),
            mean=(pl.col("reference_mean_error") * compared).sum() / compared.sum(),
            worst=pl.col("reference_max_error").max(),
        )
    )


def finding(study: Study) -> str | None:
    spans = [
        f"under {study.phrase(row['variant'])}, {percent(row['matched'])} of "
        f"{count(row['compared'], 'price')} lie within a cent, and the mean error is {figure(row['mean'])} "
        f"{PRICE}"
        for row in reference_errors(study).head(2).iter_rows(named=True)
    ]
    return f"Against the reference prices: {'; '.join(spans)}." if spans else None


def parts(study: Study) -> list[Part]:
    errors = reference_errors(study)
    rows = [
        (
            study.names[variant],
            number(compared),
            percent(matched),
            percent(in_range),
            figure(mean),
            figure(worst),
        )
        for variant, compared, matched, in_range, mean, worst in errors.iter_rows()
    ]
    header = ["Variant", "Prices", "Within 0.01 of mcp", "Within 0.01 of its range"]
    header += [f"Mean error, {PRICE}", f"Largest error, {PRICE}"]
    views: dict[tuple[str, ...], list[Figure]] = {}
    for variant in (variant for variant in errors["variant"] if variant in study.shown):
        prices = study.rows("prices", study.results(variant))
        misses = streamed(
            prices.select(
                "session", "row", "zone", error=pl.col("mcp") - pl.col("reference_price")
            ).drop_nulls()
        )
        by_zone = misses.group_by("zone").agg(pl.col("error").abs().mean())
        worst = by_zone.sort(-pl.col("error").round(4), "zone").head(12)
        views[study.names[variant],] = [
            densities.histogram(misses["error"], f"mcp less the reference price, {PRICE}", "Prices", misses),
            figures.bars(
                worst["zone"].to_list(), {"Error": worst["error"]}, f"Mean absolute error, {PRICE}", digits=4
            ),
        ]
    note = (
        "The range is that of the prices which support the same dispatch; it needs the setting price_ranges."
        " A session whose borders hold published flows or prices was given part of the answer."
    )
    return [
        Table("Errors against reference prices", header, rows, note),
        Chart("reference", "The spread of the errors, and the worst zones", views, ("Variant",)),
    ]
